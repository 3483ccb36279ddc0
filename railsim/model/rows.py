"""Plans as a planner reads them: one row for each call."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from railsim.model.form import NONE, Model
from railsim.model.plan import Plan


class PlanRow(NamedTuple):
    train: str
    station: str
    arrival: int | None
    departure: int | None
    slow: bool = False
    cancelled: bool = False


def plan_rows(model: Model, plan: Plan) -> Iterator[PlanRow]:
    """The rows of a plan for a timetable's model."""
    times = [None if time == NONE else time for time in plan.times.tolist()]
    slow, stations = plan.slow.tolist(), [model.station_names[s] for s in model.events.station.tolist()]
    for train, name in enumerate(model.train_names):
        events, cancelled = model.events_of(train), bool(plan.cancelled[train])
        for departure in events[::2]:
            arrival = times[departure - 1] if departure > events[0] else None
            yield PlanRow(name, stations[departure], arrival, times[departure], slow[departure], cancelled)
        yield PlanRow(name, stations[events[-1]], times[events[-1]], None, False, cancelled)


def by_train(rows: Iterable[PlanRow]) -> dict[str, list[PlanRow]]:
    trains = defaultdict(list)
    for row in rows:
        trains[row.train].append(row)
    return dict(trains)


def plan_from_rows(model: Model, trains: dict[str, list[PlanRow]]) -> Plan:
    """The inverse of `plan_rows`, for rows that follow the timetable's routes."""
    times: list[int | None] = []
    slow: list[bool] = []
    cancelled = [any(row.cancelled for row in trains[name]) for name in model.train_names]
    for name, gone in zip(model.train_names, cancelled, strict=True):
        times += [None if gone else time for row in trains[name] for time in (row.arrival, row.departure)][1:-1]
        slow += [flag and not gone for row in trains[name] for flag in (False, row.slow)][1:-1]
    return Plan(np.array([NONE if time is None else time for time in times]), np.array(slow), np.array(cancelled))
