"""Shorthand for the small railways of the contract."""

from collections.abc import Sequence
from typing import Any

from railsim.model.schema import (
    Rules,
    Station,
)
from railsim.model.timetable import Call, Train

RULES = Rules(min_dwell=60, start_supplement=45, stop_supplement=30, recovery_percent=7)


def at(minutes: float) -> int:
    """Minutes after 08:00."""
    return round(8 * 3600 + 60 * minutes)


def train_over(name: str, route: str, leaves: float, run: float = 10, weight: float = 1, **dwells: float) -> Train:
    """Each letter of the route is a station, passed unless it is given a dwell. All in minutes."""
    calls, clock = [Call(route[0], None, at(leaves))], leaves + run
    for station in route[1:-1]:
        leaves = clock + dwells.get(station, 0)
        calls.append(Call(station, at(clock), at(leaves)))
        clock = leaves + run
    return Train(name, (*calls, Call(route[-1], at(clock), None)), weight)


def stations_named(names: str, **common: Any) -> tuple[Station, ...]:
    return tuple(Station(name=name, km=30.0 * index, tracks=2, **common) for index, name in enumerate(names))


def between(kind: Any, ends: Sequence[str], **values: Any) -> Any:
    return kind.model_validate({"from": ends[0], "to": ends[1], **values})
