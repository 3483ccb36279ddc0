"""Timetables and plans as CSV."""

import csv
import io
import logging
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Sequence
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path

from railsim.io.call_table import REQUIRED, CallRow, call_rows
from railsim.io.formulas import guarded
from railsim.io.tables import FLAGS, parse_flag, parse_number, parse_span, parse_time, parse_whole
from railsim.model.rows import ChoiceRow, PlanRow, Row
from railsim.model.timetable import Call, Train
from railsim.model.units import format_clock, format_duration

log = logging.getLogger("railsim")


def read_timetable(path: Path) -> tuple[Train, ...]:
    calls: dict[str, list[Call]] = defaultdict(list)
    weights: dict[str, float] = {}
    fleets: dict[str, str] = {}
    links: dict[str, CallRow] = {}
    doubts: dict[str, CallRow] = {}
    for row in call_rows(path):
        train, track = row.name("train"), row.get("track", parse_whole)
        call = Call(
            station=row.name("station"),
            arrival=row.get("arrival", parse_time),
            departure=row.get("departure", parse_time),
            stop=bool(row.get("stop", parse_flag)),
            min_run=row.get("min_run", parse_span),
            min_dwell=row.get("min_dwell", parse_span),
            track=1 if track is None else track,
            line=row.line,
        )
        calls[train].append(call)
        if train in links:
            raise links[train].fault(f"`forms` belongs on the last row of train {train!r}, where its unit is free")
        if row.cells.get("forms") and row.label("forms"):
            links[train] = row
        if row.cells.get("fleet") and (fleet := row.label("fleet")) and fleets.setdefault(train, fleet) != fleet:
            raise row.fault(f"train {train!r} has two fleets, {fleets[train]!r} and {fleet!r}")
        if (weight := row.get("weight", parse_number)) is not None:
            if weights.get(train, weight) != weight:
                doubts.setdefault("a train has more than one `weight`; its last one counts.", row)
            weights[train] = weight
        if any(FLAGS.get(row.cells.get(column, "").lower()) for column in ("slow", "cancelled", "wrong_track")):
            doubts.setdefault(
                "`slow`, `cancelled` and `wrong_track` are for plans, and mean nothing in a timetable.", row
            )
    for doubt, first in doubts.items():
        log.warning("%s", first.fault(doubt))
    forms = {name: _train_among(row.label("forms"), calls) for name, row in links.items()}
    return tuple(
        Train(name, tuple(own), weights.get(name, 1.0), forms.get(name, ""), fleets.get(name, ""))
        for name, own in calls.items()
    )


def read_plan(path: Path) -> list[ChoiceRow]:
    trains: dict[str, list[tuple[CallRow, ChoiceRow]]] = defaultdict(list)
    for row in call_rows(path):
        times = row.get("arrival", parse_time), row.get("departure", parse_time)
        slow, cancelled, wrong_track = (
            bool(row.get(column, parse_flag)) for column in ("slow", "cancelled", "wrong_track")
        )
        choices = row.get("track", parse_whole), wrong_track, row.label("forms")
        arrival, departure = (None, None) if cancelled else times
        call = ChoiceRow(row.name("train"), row.name("station"), arrival, departure, slow, cancelled, *choices)
        trains[call.train].append((row, call))
    for calls in trains.values():
        for row, call in calls[:-1]:
            if call.track == 0 and call.departure is not None:
                raise row.fault("`track`: tracks count from 1; leave it blank for the planned one")
        if not any(call.cancelled or call.arrival is not None or call.departure is not None for _, call in calls):
            raise calls[0][0].fault(f"train {calls[0][1].train!r} is not cancelled, but has no times")
    rows = (call for calls in trains.values() for _, call in calls)
    return [row._replace(forms=_train_among(row.forms, trains)) if row.forms else row for row in rows]


def _train_among(name: str, trains: Container[str]) -> str:
    """In a column with blanks, pandas writes train 803 as `803.0`."""
    return name if name in trains or name.removesuffix(".0") not in trains else name.removesuffix(".0")


def _csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return text.getvalue()


@lru_cache(maxsize=2**15)
def _clock(seconds: int | None) -> str:
    return "" if seconds is None else format_clock(seconds)


def plan_csv(rows: Iterable[Row]) -> str:
    """The columns for choices appear only where trains have some."""
    listed = list(rows)
    header = listed[0]._fields if listed else PlanRow._fields
    return _csv(header, (_plan_cells(row)[: len(header)] for row in listed))


def _plan_cells(row: Row) -> tuple[object, ...]:
    call = guarded(row.train), guarded(row.station), _clock(row.arrival), _clock(row.departure)
    way = ("", "") if row.departure is None else (row.track, int(row.wrong_track))
    return *call, int(row.slow), int(row.cancelled), *way, guarded(row.forms)


def timetable_csv(trains: Sequence[Train]) -> str:
    """Optional columns appear only where some call needs them."""

    def by_train(cell: Callable[[Train], str]) -> list[str]:
        return list(chain.from_iterable([cell(train)] * len(train.calls) for train in trains))

    calls = [call for train in trains for call in train.calls]
    columns = {
        "train": by_train(lambda train: guarded(train.name)),
        "station": list(map(cache(guarded), [call.station for call in calls])),
        "arrival": [_clock(call.arrival) for call in calls],
        "departure": [_clock(call.departure) for call in calls],
        "stop": ["1" if call.stop and call.arrival == call.departure else "" for call in calls],
        "weight": by_train(lambda train: "" if train.weight == 1 else repr(train.weight)),
        "min_run": ["" if call.min_run is None else format_duration(call.min_run) for call in calls],
        "min_dwell": ["" if call.min_dwell is None else format_duration(call.min_dwell) for call in calls],
        "track": ["" if call.track == 1 else str(call.track) for call in calls],
        "forms": [cell for train in trains for cell in [""] * (len(train.calls) - 1) + [guarded(train.forms)]],
        "fleet": by_train(lambda train: guarded(train.fleet)),
    }
    header = [name for name, cells in columns.items() if name in REQUIRED or any(cells)]
    return _csv(header, zip(*(columns[name] for name in header), strict=True))
