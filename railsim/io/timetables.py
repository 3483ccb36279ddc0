"""Timetables and plans as CSV."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TypeVar

from railsim.errors import InputError, suggest
from railsim.io.tables import HEADER_SEARCH, Row, Sheet, parse_number, parse_whole, read_sheets
from railsim.model.rows import PlanRow
from railsim.model.timetable import Call, Train
from railsim.model.units import format_clock, format_duration, parse_clock, parse_duration

T = TypeVar("T")
REQUIRED = ("train", "station", "arrival", "departure")
OPTIONAL = ("stop", "weight", "min_run", "min_dwell", "track", "slow", "cancelled")
_FLAGS = dict.fromkeys(("1", "1.0", "true", "yes"), True) | dict.fromkeys(("0", "0.0", "false", "no"), False)


@dataclass(slots=True)
class _Row:
    sheet: Sheet
    line: int
    cells: dict[str, str]

    def fault(self, cause: str) -> InputError:
        return self.sheet.fault(Row(self.line, []), cause)

    def name(self, column: str) -> str:
        if not self.cells[column]:
            raise self.fault(f"`{column}` is blank")
        return self.cells[column]

    def get(self, column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(text) if (text := self.cells.get(column)) else None
        except ValueError as error:
            raise self.fault(f"`{column}`: {error}") from None


def _flag(text: str) -> bool:
    if text.lower() not in _FLAGS:
        raise ValueError(f"{text!r} is neither 0 nor 1")
    return _FLAGS[text.lower()]


def _columns(row: Row) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in row.cells]


def _header(path: Path) -> tuple[Sheet, Row]:
    """The first row that names the most of the required columns, under any titles."""
    candidates = ((sheet, row) for sheet in read_sheets(path) for row in sheet.rows[:HEADER_SEARCH])
    sheet, row = max(candidates, key=lambda found: len(set(_columns(found[1])) & set(REQUIRED)))
    header = _columns(row)
    for column in REQUIRED:
        if column not in header:
            raise sheet.fault(row, f"no column `{column}`; the header is {','.join(header)[:200]}")
    for column in header:
        if column not in REQUIRED + OPTIONAL and (hint := suggest(column, OPTIONAL, listed=0)):
            raise sheet.fault(row, f"unknown column {column!r}{hint}")
        if column in REQUIRED + OPTIONAL and header.count(column) > 1:
            raise sheet.fault(row, f"there are two columns `{column}`")
    return sheet, row


def _rows(path: Path) -> Iterator[_Row]:
    sheet, header = _header(path)
    columns = _columns(header)
    for row in sheet.below(header):
        yield _Row(sheet, row.line, dict(zip(columns, row.cells, strict=True)))


def read_timetable(path: Path) -> tuple[Train, ...]:
    calls: dict[str, list[Call]] = defaultdict(list)
    weights: dict[str, float] = {}
    for row in _rows(path):
        train, track = row.name("train"), row.get("track", parse_whole)
        call = Call(
            station=row.name("station"),
            arrival=row.get("arrival", parse_clock),
            departure=row.get("departure", parse_clock),
            stop=bool(row.get("stop", _flag)),
            min_run=row.get("min_run", parse_duration),
            min_dwell=row.get("min_dwell", parse_duration),
            track=1 if track is None else track,
            line=row.line,
        )
        calls[train].append(call)
        if (weight := row.get("weight", parse_number)) is not None:
            weights[train] = weight
    return tuple(Train(name, tuple(own), weights.get(name, 1.0)) for name, own in calls.items())


def read_plan(path: Path) -> list[PlanRow]:
    trains: dict[str, list[tuple[_Row, PlanRow]]] = defaultdict(list)
    for row in _rows(path):
        times = row.get("arrival", parse_clock), row.get("departure", parse_clock)
        flags = bool(row.get("slow", _flag)), bool(row.get("cancelled", _flag))
        trains[row.name("train")].append((row, PlanRow(row.name("train"), row.name("station"), *times, *flags)))
    for calls in trains.values():
        if any(call.cancelled for _, call in calls):
            continue
        for index, (row, call) in enumerate(calls):
            if (call.arrival is None and index > 0) or (call.departure is None and index < len(calls) - 1):
                raise row.fault(f"train {call.train!r} is not cancelled, but lacks a time at {call.station!r}")
    return [call for calls in trains.values() for _, call in calls]


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


@lru_cache(maxsize=2**15)
def _clock(seconds: int | None) -> str:
    return "" if seconds is None else format_clock(seconds)


def plan_csv(rows: Iterable[PlanRow]) -> str:
    cells = ((r.train, r.station, _clock(r.arrival), _clock(r.departure), int(r.slow), int(r.cancelled)) for r in rows)
    return _csv(PlanRow._fields, cells)


def timetable_csv(trains: Sequence[Train]) -> str:
    """Optional columns appear only where some call needs them."""
    owners = [train for train in trains for _ in train.calls]
    calls = [call for train in trains for call in train.calls]
    columns = {
        "train": [train.name for train in owners],
        "station": [call.station for call in calls],
        "arrival": [_clock(call.arrival) for call in calls],
        "departure": [_clock(call.departure) for call in calls],
        "stop": ["1" if call.stop and call.arrival == call.departure else "" for call in calls],
        "weight": ["" if train.weight == 1 else repr(train.weight) for train in owners],
        "min_run": ["" if call.min_run is None else format_duration(call.min_run) for call in calls],
        "min_dwell": ["" if call.min_dwell is None else format_duration(call.min_dwell) for call in calls],
        "track": ["" if call.track == 1 else str(call.track) for call in calls],
    }
    header = [name for name, cells in columns.items() if name in REQUIRED or any(cells)]
    return _csv(header, zip(*(columns[name] for name in header), strict=True))
