"""A railway that the user states in a scenario file, in place of the inferred one."""

from itertools import pairwise
from pathlib import Path

from railsim.errors import InputError
from railsim.importing.inference.railway import Railway
from railsim.importing.ledger import Ledger
from railsim.importing.source import Source
from railsim.importing.spelling import as_stated, respell_stations
from railsim.io.scenarios import read_infrastructure
from railsim.model.schema import Segment


def read_railway(path: Path) -> Railway:
    stations, segments, diversions, rules, objective = read_infrastructure(path)
    in_a_row = [Segment.model_validate({"from": a.name, "to": b.name}) for a, b in pairwise(stations)]
    return Railway(list(stations), list(segments) or in_a_row, rules, list(diversions), objective)


def fit_to_railway(source: Source, railway: Railway, path: Path, ledger: Ledger) -> None:
    """Trains keep their calls on this railway, and find their way along it anew."""
    ledger.assume(f"The network, and whatever else it states, is that of {path.name}.")
    known = {station.name for station in railway.stations}
    respelt = as_stated((visit.station for trip in source.trips for visit in trip.visits), known, ledger)
    respell_stations(source, respelt)
    kept = []
    for trip in source.trips:
        elsewhere = [visit.station for visit in trip.visits if visit.published and visit.station not in known]
        if timed := [visit.station for visit in trip.visits if visit.published]:
            trip.starts_short |= timed[0] not in known
            trip.ends_short |= timed[-1] not in known
        trip.visits = [visit for visit in trip.visits if (visit.published or visit.stops) and visit.station in known]
        if elsewhere and len(trip.visits) < 2:
            ledger.pass_over(trip.name, f"does not run on the railway of {path.name}")
            continue
        if elsewhere:
            ledger.shorten(trip.name, f"its calls off the railway are not used: {', '.join(elsewhere)}")
        kept.append(trip)
    if not kept:
        raise InputError.at(path, "no train calls at two of its stations; are their names spelt as in the timetable?")
    source.trips = kept
