"""A result as pandas DataFrames. Import this only when one is asked for, since pandas is slow to load."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from railsim.control.operations import operations_of
from railsim.control.result_data import ResultData
from railsim.control.waits import waits_of
from railsim.errors import InputError, suggest
from railsim.model.displib import Displib
from railsim.model.form import Model
from railsim.model.frames import spans
from railsim.model.rows import Row, by_train
from railsim.model.scenario import Scenario
from railsim.model.schema import describe
from railsim.model.timetable import Train

_TIME = "time"
"""In place of a column's type: whole seconds or None, which become `Timedelta`s."""


def frame_of(result: ResultData, table: str) -> pd.DataFrame:
    tables: dict[str, Callable[[ResultData], pd.DataFrame]] = {
        "calls": _plan,
        "decisions": _decisions,
        "waits": _waits,
        "choices": _choices,
    }
    if not isinstance(table, str) or table not in tables:
        raise InputError(f"a result has no table {table!r}{suggest(str(table), tables)}")
    return tables[table](result)


def _frame(rows: Sequence[Sequence[Any]], **types: Any) -> pd.DataFrame:
    """The columns have their types even if there is no row, so that frames can be joined end to end."""
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return pd.DataFrame(
        {
            name: spans(values) if kind is _TIME else pd.Series(values, dtype=kind)
            for (name, kind), values in zip(types.items(), columns, strict=True)
        }
    )


def _difference(later: int | None, earlier: int | None) -> int | None:
    return None if later is None or earlier is None else later - earlier


def _plan(result: ResultData) -> pd.DataFrame:
    scenario = result.scenario
    return _operations(result, scenario) if isinstance(scenario, Displib) else _calls(result, scenario)


def _calls(result: ResultData, scenario: Scenario) -> pd.DataFrame:
    units, trains = _units(result.model), by_train(result.rows())
    return _frame(
        [call for name, rows in trains.items() for call in _calls_of(scenario.train_named[name], rows, units)],
        train=str,
        station=str,
        planned_arrival=_TIME,
        arrival=_TIME,
        arrival_delay=float,
        planned_departure=_TIME,
        departure=_TIME,
        departure_delay=float,
        planned_stop=bool,
        cancelled=bool,
        diverted=bool,
        slow=bool,
        track="Int64",
        wrong_track=bool,
        unit=str,
    )


def _units(model: Model) -> dict[tuple[str, int], str]:
    """For each train of a chain, by its name and the call where it starts: the first train that its unit works."""
    own, calls = np.arange(len(model.trains)), model.events.call[model.trains.first].tolist()
    firsts = np.maximum.accumulate(np.where(model.fed, 0, own)).tolist()
    names = model.train_names
    return {(name, call): names[first] for name, call, first in zip(names, calls, firsts, strict=True)}


def _calls_of(train: Train, rows: list[Row], units: dict[tuple[str, int], str]) -> Iterator[tuple[Any, ...]]:
    stations, unit = [call.station for call in train.calls], ""
    # A diverted train comes to no station twice, so its rows are found by name. Its diversions' are not found.
    numbers: Sequence[int | None] = range(len(rows))
    if stations != [row.station for row in rows]:
        numbers = [stations.index(row.station) if row.station in stations else None for row in rows]
    for row, number, onward in zip(rows, numbers, [*numbers[1:], len(stations)], strict=True):
        arrival = departure = None
        stop, track = False, row.track
        if number is not None:
            call, first, last = train.calls[number], number == 0, number == len(stations) - 1
            arrival, departure = None if first else call.arrival, None if last else call.departure
            stop, track, unit = first or last or call.stops, track or call.track, units.get((train.name, number), unit)
        yield (
            *(row.train, row.station),
            *(arrival, row.arrival, _difference(row.arrival, arrival)),
            *(departure, row.departure, _difference(row.departure, departure)),
            *(stop, row.cancelled, _difference(onward, number) != 1, row.slow),
            *(None if row.departure is None else track, row.wrong_track, "" if row.cancelled else unit),
        )


def _operations(result: ResultData, problem: Displib) -> pd.DataFrame:
    rows = [
        (
            *(str(own.train), own.operation, tuple(usage.resource for usage in own.resources)),
            *(own.start, own.end, own.threshold, _difference(own.start, own.threshold), own.cost),
        )
        for own in ([] if result.plan is None else operations_of(problem, result.plan))
    ]
    times = dict.fromkeys(("start", "end", "threshold"), _TIME)
    return _frame(rows, train=str, operation=int, resources=object, **times, delay=float, cost=float)


def _decisions(result: ResultData) -> pd.DataFrame:
    rows = [
        (
            *(d.time, d.reason, d.status, d.seconds, d.objective, d.bound, d.optimal, d.changed_trains),
            *("; ".join(map(describe, d.believed)), d.message, d.info.get("fallback") or ""),
        )
        for d in result.decisions
    ]
    numbers = {"seconds": float, "objective": float, "bound": float, "optimal": bool, "changed_trains": int}
    return _frame(rows, time=_TIME, reason=str, status=str, **numbers, believed=str, message=str, fallback=str)


def _waits(result: ResultData) -> pd.DataFrame:
    rows = [
        (w.train, w.station, w.start, w.end, w.end - w.start, w.cause, w.place, w.other or "", w.reason)
        for w in waits_of(result)
    ]
    why = dict.fromkeys(("cause", "place", "other", "reason"), str)
    return _frame(rows, train=str, station=str, start=_TIME, end=_TIME, seconds=int, **why)


def _choices(result: ResultData) -> pd.DataFrame:
    return _frame(result.choices, kind=str, trains=object, stations=object, start=_TIME, end=_TIME, text=str)
