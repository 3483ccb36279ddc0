"""Plans as a planner reads them: one row for each call."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from railsim.model.form import CALL, NONE, WITHDRAW, Array, Model
from railsim.model.plan import Plan
from railsim.model.routes import along, first_ways


class PlanRow(NamedTuple):
    train: str
    station: str
    arrival: int | None
    departure: int | None
    slow: bool = False
    cancelled: bool = False

    @property
    def track(self) -> int | None:
        return None

    @property
    def wrong_track(self) -> bool:
        return False

    @property
    def forms(self) -> str:
        return ""


class ChoiceRow(NamedTuple):
    """A row of a plan whose trains have choices. It has the attributes of a `PlanRow`."""

    train: str
    station: str
    arrival: int | None
    departure: int | None
    slow: bool = False
    cancelled: bool = False
    track: int | None = None
    """The parallel copy that leads to the next row; None for the planned one."""
    wrong_track: bool = False
    forms: str = ""
    """The train that the unit takes from here."""


Row = PlanRow | ChoiceRow


def never_leaves(model: Model, plan: Plan) -> Array:
    """For each train of a chain: it is cancelled, be that before or after it took a track at its origin."""
    return plan.cancelled | (model.events.role[model.trains.last] == WITHDRAW)


def plan_rows(model: Model, plan: Plan) -> Iterator[Row]:
    """The rows of a plan for a timetable's model, in the timetable's order of trains."""
    model = along(model, plan)
    parts = _rows_of_parts(model, plan)
    if model.routes is None:
        yield from (PlanRow(*row[:6]) for rows in parts for row in rows)
        return
    calls, own = model.events.call[model.trains.first].tolist(), defaultdict(list)
    for train in np.flatnonzero(~never_leaves(model, plan)).tolist():
        own[model.train_names[train]].append((calls[train], model.events.call[model.trains.last[train]], parts[train]))
    for name, stations in planned_stations(model).items():
        done = 0
        for first, last, rows in sorted(own[name], key=lambda part: part[0]):
            yield from (ChoiceRow(name, station, None, None, cancelled=True) for station in stations[done:first])
            yield from rows
            done = last + 1
        yield from (ChoiceRow(name, station, None, None, cancelled=True) for station in stations[done:])


def planned_stations(model: Model) -> dict[str, list[str]]:
    """For each train of the timetable, where it is planned to call."""
    routes = model.routes or model
    events = routes.events if model.routes is None else routes.events[first_ways(routes)]
    events = events[(events.role == CALL) & ~routes.trains.tail[events.train] & (events.arrival | (events.call == 0))]
    stations = defaultdict(list)
    for train, station in zip(events.train.tolist(), events.station.tolist(), strict=True):
        stations[routes.train_names[train]].append(routes.station_names[station])
    return dict(stations)


def _rows_of_parts(model: Model, plan: Plan) -> list[list[ChoiceRow]]:
    events, trains = model.events, model.trains
    times = [None if time == NONE else time for time in plan.times.tolist()]
    slow, stations = plan.slow.tolist(), [model.station_names[s] for s in events.station.tolist()]
    tracks = [model.places[resource] for resource in events.resource.tolist()]
    firsts, lasts = trains.first + (events.role[trains.first] != CALL), trains.last - (events.role[trains.last] != CALL)
    parts = []
    for train, (name, first, last) in enumerate(zip(model.train_names, firsts.tolist(), lasts.tolist(), strict=True)):
        gone, rows = bool(plan.cancelled[train]), []
        for run in range(first, last, 2):
            when = times[run - 1] if run > first else None, times[run]
            rows.append(
                ChoiceRow(name, stations[run], *when, slow[run], gone, tracks[run].track, tracks[run].wrong_track)
            )
        forms = model.train_names[train + 1] if model.turns[train] else ""
        parts.append([*rows, ChoiceRow(name, stations[last], times[last], None, cancelled=gone, forms=forms)])
    return parts


def by_train(rows: Iterable[Row]) -> dict[str, list[Row]]:
    trains = defaultdict(list)
    for row in rows:
        trains[row.train].append(row)
    return dict(trains)
