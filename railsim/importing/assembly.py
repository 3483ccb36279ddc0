"""Makes a scenario of the finished trips and their railway."""

from collections.abc import Mapping, Sequence

from railsim.importing import through
from railsim.importing.inference.railway import Railway
from railsim.importing.source import Trip
from railsim.model.scenario import Scenario
from railsim.model.timetable import Call, Train


def assemble(name: str, railway: Railway, trips: list[Trip], minimums: Mapping[Trip, Sequence[int | None]]) -> Scenario:
    trains = {trip.name: _train(trip, minimums.get(trip, ())) for trip in trips}
    running_on = {trip.name for trip in trips if trip.through}
    for parts in through.through_trains(trains.values(), lambda train, _: train.name in running_on):
        trains |= through.marked(parts)
    return Scenario(
        tuple(railway.stations),
        tuple(trains.values()),
        tuple(railway.segments),
        railway.rules,
        railway.objective,
        name=name,
        diversions=tuple(railway.diversions),
    )


def _train(trip: Trip, minimums: Sequence[int | None]) -> Train:
    first, *between, last = trip.visits
    least = minimums or [None] * (len(trip.visits) - 1)
    calls = [Call(first.station, None, first.departure, False, least[0], None, first.track)]
    calls += [
        Call(v.station, v.arrival, v.departure, v.stops and v.arrival == v.departure, run, v.min_dwell, v.track)
        for v, run in zip(between, least[1:], strict=True)
    ]
    calls.append(Call(last.station, last.arrival, None))
    return Train(trip.name, tuple(calls), trip.weight, trip.forms.name if trip.forms else "", trip.fleet)
