"""Timetables and plans as CSV."""

import csv
import io
import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from railsim.io.call_table import REQUIRED, CallRow, call_rows
from railsim.io.formulas import guarded
from railsim.io.tables import parse_number, parse_whole
from railsim.model.rows import PlanRow
from railsim.model.timetable import Call, Train
from railsim.model.units import format_clock, format_duration, parse_clock, parse_duration

_FLAGS = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("0", "false", "no"), False)
log = logging.getLogger("railsim")


def _flag(text: str) -> bool:
    if text.lower() in _FLAGS:
        return _FLAGS[text.lower()]
    with suppress(ValueError):
        if (number := parse_number(text)) in (0, 1):
            return number == 1
    raise ValueError(f"{text!r} is neither 0 nor 1")


def read_timetable(path: Path) -> tuple[Train, ...]:
    calls: dict[str, list[Call]] = defaultdict(list)
    weights: dict[str, float] = {}
    doubts: dict[str, CallRow] = {}
    for row in call_rows(path):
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
            if weights.get(train, weight) != weight:
                doubts.setdefault("a train has more than one `weight`; its last one counts.", row)
            weights[train] = weight
        if any(_FLAGS.get(row.cells.get(column, "").lower()) for column in ("slow", "cancelled")):
            doubts.setdefault("`slow` and `cancelled` are for plans, and mean nothing in a timetable.", row)
    for doubt, first in doubts.items():
        log.warning("%s", first.fault(doubt))
    return tuple(Train(name, tuple(own), weights.get(name, 1.0)) for name, own in calls.items())


def read_plan(path: Path) -> list[PlanRow]:
    trains: dict[str, list[tuple[CallRow, PlanRow]]] = defaultdict(list)
    for row in call_rows(path):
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
    cells = (
        (guarded(r.train), guarded(r.station), _clock(r.arrival), _clock(r.departure), int(r.slow), int(r.cancelled))
        for r in rows
    )
    return _csv(PlanRow._fields, cells)


def timetable_csv(trains: Sequence[Train]) -> str:
    """Optional columns appear only where some call needs them."""
    owners = [train for train in trains for _ in train.calls]
    calls = [call for train in trains for call in train.calls]
    columns = {
        "train": [guarded(train.name) for train in owners],
        "station": [guarded(call.station) for call in calls],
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
