"""Tables with a row for each call."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from railsim.importing.ledger import Ledger, some
from railsim.importing.readers.cells import Clocks, Mark
from railsim.importing.readers.headers import Headers, in_miles
from railsim.importing.source import DAY, Trip, Visit
from railsim.io.tables import HEADER_SEARCH, Row, Sheet, parse_number, parse_whole

T = TypeVar("T")
TIMES = ("arrival", "departure", "time")
Listed = tuple[Trip, str]
"""A train and the text of its running days."""


def call_header(sheet: Sheet, headers: Headers) -> tuple[Row, list[str]]:
    """The row that comes closest to a header, and the roles that it lacks."""

    def lacking(row: Row) -> list[str]:
        roles = headers.columns(row.cells)
        missing = [role for role in ("train", "station") if role not in roles]
        return missing if roles.keys() & TIMES else [*missing, "departure"]

    row = min(sheet.rows[:HEADER_SEARCH], key=lambda row: (len(lacking(row)), sum(map(bool, row.cells)) < 3))
    return row, lacking(row)


@dataclass
class _Train:
    name: str
    days: str
    calls: list[tuple[int, Visit]] = field(default_factory=list)
    """With their sequence numbers, or else their rows."""
    seen: set[object] = field(default_factory=set)
    """Numbers and timed calls. One that comes again starts another train of the same name."""


def read_call_rows(sheet: Sheet, header: Row, headers: Headers, ledger: Ledger) -> list[Listed]:
    table = _Table(sheet, header, headers)
    roles = ", ".join(f"{role}={header.cells[index]}" for role, index in table.columns.items())
    ledger.assume(f"The table has a row for each call, with {roles} (--column).")
    trains = table.trains()
    visits = [visit for train in trains for _, visit in train.calls]
    if any(visit.arrival != visit.departure for visit in visits):
        for train in trains:
            for _, visit in train.calls[1:-1]:
                if visit.stops and visit.arrival == visit.departure and not visit.open_arrival:
                    visit.stops = False
                    ledger.assume("Equal arrival and departure times mean a pass.")
    if table.skipped:
        ledger.assume(f"Rows with no station are skipped: {some(table.skipped)}.")
    return [(Trip(train.name, [visit for _, visit in train.calls]), train.days) for train in trains]


class _Table:
    def __init__(self, sheet: Sheet, header: Row, headers: Headers) -> None:
        self.sheet, self.header = sheet, header
        self.rows = list(sheet.below(header))
        # A header may stand twice, once for the whole train and once for the call. The call's is the fuller.
        self.columns = {
            role: max(found, key=lambda column: (sum(bool(row.cells[column]) for row in self.rows), column))
            for role, found in headers.columns(header.cells).items()
            if role != "other"
        }
        if self.columns.keys() & {"arrival", "departure"}:
            self.columns.pop("time", None)
        times = [self.columns[role] for role in TIMES if role in self.columns]
        self.clocks = Clocks(row.cells[column] for row in self.rows for column in times)
        self.km_factor = 1.609344 if "km" in self.columns and in_miles(header.cells[self.columns["km"]]) else 1
        self.skipped: list[int] = []

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.columns[role]] if role in self.columns else ""

    def parsed(self, row: Row, role: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.cell(row, role))
        except ValueError as error:
            raise self.sheet.fault(row, f"`{self.header.cells[self.columns[role]]}`: {error}") from None

    def trains(self) -> list[_Train]:
        trains: list[_Train] = []
        latest: dict[tuple[str, str], _Train] = {}
        days_of: dict[str, str] = defaultdict(str)
        name = ""
        filled_once = sum(not self.cell(row, "train") for row in self.rows) >= len(self.rows) / 2
        for row in self.rows:
            named = self.cell(row, "train")
            name = named or name
            days_of[name] = self.cell(row, "days") or ("" if named and filled_once else days_of[name])
            if named and filled_once:
                latest.pop((name, days_of[name]), None)
            if not self.cell(row, "station"):
                if any(self.clocks.is_time(self.cell(row, role)) for role in TIMES):
                    raise self.sheet.fault(row, "has a time but no station")
                self.skipped.append(row.line)
                continue
            if not name:
                raise self.sheet.fault(row, "has no train, and there is none in the rows above")
            number = self.parsed(row, "sequence", parse_whole) if self.cell(row, "sequence") else row.line
            train = latest.get((name, days_of[name]))
            visit = self.visit(row)
            marks = {number, (visit.station, visit.arrival, visit.departure) if visit.published else number}
            repeated_row = train and train.calls[-1][1] == visit
            if train is None or (marks & train.seen and not repeated_row):
                train = latest[name, days_of[name]] = _Train(name, days_of[name])
                trains.append(train)
            train.seen |= marks
            train.calls.append((number, visit))
        for train in trains:
            train.calls.sort(key=lambda call: call[0])
        if _in_other_order(trains):
            for train in trains:
                _sort_by_time(train)
        return trains

    def visit(self, row: Row) -> Visit:
        arrival = self.parsed(row, "arrival", self.clocks.read)
        departure = self.parsed(row, "time" if "time" in self.columns else "departure", self.clocks.read)
        visit = visit_from(self.cell(row, "station"), arrival, departure)
        if any(map(str.isdigit, self.cell(row, "km"))):
            visit.km = self.km_factor * self.parsed(row, "km", parse_km)
        return visit


def parse_km(text: str) -> float:
    km = parse_number(text.casefold().removesuffix("km").removesuffix("公里").strip())
    if not abs(km) < 1e6:
        raise ValueError(f"{text!r} is not a distance")
    return km


def visit_from(station: str, arrival: tuple[int, ...] | Mark, departure: tuple[int, ...] | Mark) -> Visit:
    times = [time for cell in (arrival, departure) if not isinstance(cell, Mark) for time in cell]
    if not times:
        return Visit(station)
    visit = Visit.timed(station, times[0], times[-1], stops=Mark.PASSES not in (arrival, departure))
    visit.open_arrival = visit.stops and len(times) == 1 and isinstance(arrival, Mark)
    return visit


def _in_other_order(trains: list[_Train]) -> bool:
    """Whether the rows were sorted by something else, such as the station. Midnight explains one step back only."""
    steps = [
        (b.departure - a.departure) % DAY > DAY / 2
        for train in trains
        for a, b in pairwise(visit for _, visit in train.calls if visit.published)
    ]
    return sum(steps) > max(1, len(steps) / 5)


def _sort_by_time(train: _Train) -> None:
    """The train starts after the longest time in which it is nowhere."""
    calls = sorted((call for call in train.calls if call[1].published), key=lambda call: call[1].departure)
    gaps = [(calls[index][1].departure - calls[index - 1][1].departure) % DAY for index in range(len(calls))]
    start = gaps.index(max(gaps)) if gaps else 0
    train.calls = calls[start:] + calls[:start]
