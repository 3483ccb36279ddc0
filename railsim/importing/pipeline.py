"""From a source to a scenario, step by step."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx

from railsim.checker.judge import timetable_conflicts
from railsim.errors import InputError
from railsim.importing.assembly import assemble
from railsim.importing.choices import MIN_TURN, allowed
from railsim.importing.clashes import break_rounded_ties, drop_shared_paths, lengthen_instant_runs
from railsim.importing.cleaning import clean, name_apart
from railsim.importing.inference.corridor import Corridor
from railsim.importing.inference.distances import SHORTEST_KM, measure
from railsim.importing.inference.network import infer_network
from railsim.importing.inference.pairing import guess_links
from railsim.importing.inference.railway import Railway, Survey
from railsim.importing.inference.routing import route_trips
from railsim.importing.inference.rulers import minimum_runs, stated_runs
from railsim.importing.inference.timing import complete_times, keep_stated_tracks
from railsim.importing.ledger import Ledger, count
from railsim.importing.links import link_trips, stated_links
from railsim.importing.options import Options
from railsim.importing.outcome import FILES, Imported
from railsim.importing.readers.detect import read_source
from railsim.importing.source import Link, Pair, Source, Trip, both_ways
from railsim.importing.stated import fit_to_railway, read_railway
from railsim.io.frames import FRAME
from railsim.io.output import ensure_writable
from railsim.io.sources import as_path
from railsim.model.schema import Segment
from railsim.model.validation import Misfit

if TYPE_CHECKING:
    from pandas import DataFrame


@contextmanager
def _collector_paused() -> Iterator[None]:
    """An import makes many small objects that all stay in use, so looking for garbage among them only costs time."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


@_collector_paused()
def import_timetable(
    source: "str | PathLike[str] | DataFrame", *, out: str | PathLike[str] | None = None, **options: object
) -> Imported:
    """Make a scenario from a GTFS feed, a table or a train graph.

    Args:
        source: A file or folder, or a pandas DataFrame. Its times may be text, time spans, datetimes or times of day.
        out: A folder for `scenario.toml`, `timetable.csv` and `import.json`. Without it, nothing is written.
        **options: Those of `railsim import` and `railsim.allow`, with `origin` and `destination` for `--from` and
            `--to`, and a dictionary `columns` for `--column`.

    Returns:
        The `scenario`, with a `summary()` and a `to_dict()` of all that was assumed, moved or left out.

    Raises:
        InputError: For a bad option, a source that cannot be read, or a file of the user's in the way.
    """
    checked = Options.checked(options)
    if out is not None:
        ensure_writable(as_path("out", out), FILES)
    # Whoever has a frame has imported pandas.
    frame: Any = source if "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame) else None
    path = as_path("source", source) if frame is None else FRAME
    try:
        imported = _import(path, frame, checked)
    except Misfit as misfit:
        raise InputError.at(path, misfit) from None
    if out is not None:
        imported.write(out)
    return imported


def _import(path: Path, frame: "DataFrame | None", options: Options) -> Imported:
    ledger = Ledger()
    kind, source = read_source(path, frame, options, ledger)
    stated = read_railway(options.railway) if options.railway else Railway()
    if options.railway:
        fit_to_railway(source, stated, options.railway, ledger)
    clean(source, path, ledger)
    links = [] if options.links == "none" else stated_links(source, ledger)
    graph = _network(source, stated, options, ledger)
    trips = _some_left(route_trips(source.trips, graph, path, ledger), path, ledger)
    corridor = None
    if options.origin is not None and options.destination is not None:
        corridor = Corridor(options.origin, options.destination, graph, trips, ledger)
        trips = corridor.narrow(trips, ledger)

    trips = drop_shared_paths(trips, ledger)
    name_apart(trips, ledger)
    lengthen_instant_runs(trips, ledger)
    break_rounded_ties(trips, ledger)
    km = {both_ways(a, b): max(SHORTEST_KM, length) for a, b, length in graph.edges(data="km")}
    watched = corridor.segments if corridor else set(km)
    single = _single_track(stated.segments or source.segments, options, watched)
    trips = complete_times(
        trips, km, watched, single, headway=options.headway, parallel=not options.tracks, ledger=ledger
    )
    if frame is not None and not options.tracks:
        keep_stated_tracks(trips, single, ledger)
    if corridor:
        trips = corridor.cut(trips)
        name_apart(trips, ledger)
    if passes := sum(not visit.published for trip in trips for visit in trip.visits):
        ledger.assume(f"Trains run through the stations that they skip, at {count(passes, 'interpolated time')}.")

    _link(trips, links, stated, options, ledger)
    minimums = stated_runs(trips, ledger) if kind == "table" else minimum_runs(trips, source.rulers, ledger)
    railway = Survey(trips, graph, source, stated, options, ledger).railway(
        single, corridor.ends[0] if corridor else None
    )
    scenario = allowed(assemble(path.stem, railway, trips, minimums), options, ledger.assume)
    # What is inferred fits the timetable by construction. What the user states may not.
    has_minimums = kind == "table" and any(v.min_run or v.min_dwell for trip in trips for v in trip.visits)
    is_stated = options.railway or options.headway or has_minimums
    conflicts = timetable_conflicts(scenario).violations if is_stated else ()
    return Imported(scenario, path, kind, ledger, conflicts)


def _network(source: Source, stated: Railway, options: Options, ledger: Ledger) -> nx.Graph:
    if not stated.segments and not source.segments:
        ledger.assume("The network is inferred from the trains' stopping patterns (--railway).")
        return infer_network(source.trips, measure(source, options.speed, ledger), source.urban_routes)
    km = {station.name: station.km or 0 for station in stated.stations}
    return nx.Graph(
        (s.source, s.target, {"km": abs(km[s.source] - km[s.target]) if s.km is None else s.km})
        for s in stated.segments or source.segments
    )


def _single_track(segments: list[Segment], options: Options, watched: set[Pair]) -> set[Pair]:
    if options.tracks:
        return set(watched) if options.tracks == 1 else set()
    return {both_ways(segment.source, segment.target) for segment in segments if segment.single_track} & watched


def _some_left(trips: list[Trip], path: Path, ledger: Ledger) -> list[Trip]:
    if not trips:
        why = "".join(f"; for one, {entry['train']}: {entry['reason']}" for entry in ledger.left_out[:1])
        raise InputError.at(path, f"has no train that can be imported{why}")
    return trips


def _link(trips: list[Trip], links: list[Link], stated: Railway, options: Options, ledger: Ledger) -> None:
    link_trips(links, trips, ledger)
    if options.links == "guess":
        given = (time for time in (options.min_turn, stated.rules.min_turn) if time is not None)
        guess_links(trips, next(given, MIN_TURN), ledger)
    elif not ledger.links:
        ledger.assume("No train waits for the unit of another, so delay does not carry over (--links guess).")
