"""Completes the trains' times, and finds out where the line is single and where trains wait to be overtaken."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from itertools import pairwise

from railsim.importing.inference.passing import MAX_PARALLEL_TRACKS, Paths
from railsim.importing.inference.traffic import Traffic
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.source import Pair, Trip, Visit, both_ways
from railsim.model.units import format_clock

_USUAL_HEADWAY = 180
_USUAL_DWELL = 120


def complete_times(
    trips: list[Trip],
    km: dict[Pair, float],
    watched: set[Pair],
    single: set[Pair],
    *,
    headway: int | None,
    parallel: bool,
    ledger: Ledger,
) -> list[Trip]:
    """The sets hold each segment once. Those on which trains turn out to meet are taken out of `single`."""
    km = km | {(b, a): length for (a, b), length in km.items()}

    def placed() -> Paths:
        while True:
            paths = Paths(trips, km, _directions(single), _directions(watched))
            paths.place_all()
            crowded = {pair for pair in single if len(paths.segments.get(pair, ())) > 1}
            if not crowded:
                return paths
            single.difference_update(crowded)
            ledger.assume(
                f"Trains meet on {some('–'.join(pair) for pair in sorted(crowded))}, so that is not single track."
            )

    if opened := _open_arrivals(trips):
        placed().write(headway or _USUAL_HEADWAY)
        waiting = _close_unused_arrivals(trips, opened, single, ledger)
        reason = f", except at {count(waiting, 'stop')} where the train waits for another" if waiting else ""
        ledger.assume(f"A station's one time is the departure. The arrival is the same{reason}.")
    paths = placed()
    while not parallel and (misfits := {leg.trip: leg for leg in paths.on_parallel_tracks()}):
        for trip, leg in misfits.items():
            way = f"{leg.visits[0].station} and {leg.visits[-1].station}"
            ledger.leave_out(trip.name, f"needs a parallel track between {way}, which --tracks rules out")
        trips = [trip for trip in trips if trip not in misfits]
        paths = placed()
    paths.write(headway or _USUAL_HEADWAY)
    return trips


def keep_stated_tracks(trips: list[Trip], single: set[Pair], ledger: Ledger) -> None:
    """The source's own choice of parallel tracks replaces the inferred one, unless trains would collide by it."""
    visits = [visit for trip in trips for visit in trip.visits]
    if not any(visit.stated_track for visit in visits):
        return
    inferred = [visit.track for visit in visits]
    for visit in visits:
        visit.track = visit.stated_track or 1
    traffic = Traffic(trips)
    gaps = [gap for own in (*traffic.entry_gaps.values(), *traffic.exit_gaps.values()) for gap in own]
    gaps += [gap for pair in single if (gap := traffic.opposing_gap(pair)) is not None]
    if min(gaps, default=1) < 1 or max(traffic.tracks.values()) > MAX_PARALLEL_TRACKS:
        ledger.assume("Trains would collide on the tracks in `track`, or there are too many, so tracks are inferred.")
        for visit, track in zip(visits, inferred, strict=True):
            visit.track = track


def _directions(segments: set[Pair]) -> set[Pair]:
    return segments | {(b, a) for a, b in segments}


def _open_arrivals(trips: list[Trip]) -> list[Visit]:
    """Where only departures are published, a train arrives as early as the fastest run on its leg suggests."""
    legs = [
        (a, b)
        for trip in trips
        for a, b in pairwise(visit for visit in trip.visits if visit.published)
        if b.open_arrival and b is not trip.visits[-1]
    ]
    fastest: dict[Pair, int] = {}
    for a, b in legs:
        pair, run = both_ways(a.station, b.station), b.arrival - a.departure
        fastest[pair] = min(run, fastest.get(pair, run))
    opened = []
    for a, b in legs:
        run = fastest[both_ways(a.station, b.station)]
        if run >= _USUAL_DWELL:
            b.arrival = a.departure + run - min(_USUAL_DWELL, run // 4)
            opened.append(b)
    return opened


def _close_unused_arrivals(trips: list[Trip], opened: list[Visit], single: set[Pair], ledger: Ledger) -> int:
    """Puts an arrival back to the departure, unless another train needs the line behind it in the meantime."""
    needed: dict[Pair, list[int]] = defaultdict(list)
    for trip in trips:
        for a, b in pairwise(trip.visits):
            needed[a.station, b.station].append(b.arrival)
            if both_ways(a.station, b.station) in single:
                needed[b.station, a.station].append(a.departure)
    for times in needed.values():
        times.sort()
    early, waiting = set(map(id, opened)), 0
    for trip in trips:
        for a, b in pairwise(trip.visits):
            if id(b) in early:
                times = needed[a.station, b.station]
                if bisect_right(times, b.arrival) < bisect_left(times, b.departure + _USUAL_DWELL):
                    waiting += 1
                    role = f"a departure; the train arrives at {format_clock(b.arrival)} and waits for another"
                    ledger.use("call", f"{trip.name} at {b.station} {format_clock(b.departure)}", role)
                else:
                    b.arrival = b.departure
    return waiting
