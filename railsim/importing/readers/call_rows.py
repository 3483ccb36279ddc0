"""Tables with a row for each call."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

from railsim.importing.options import TimeUnit
from railsim.importing.readers.call_columns import TIMES, Columns, lacking
from railsim.importing.readers.cells import Clocks, Mark, date_of, looks_like_time
from railsim.importing.readers.headers import STOCK, Headers, km_in
from railsim.importing.readers.journey_days import count_on, journey_day, place_by_dates
from railsim.importing.readers.own_columns import own_columns, read_own
from railsim.importing.readers.reading import EQUAL_TIMES_PASS, Reading, parse_km, visit_from
from railsim.importing.readers.table_limits import refuse_past_limits
from railsim.importing.readers.table_links import note_stock
from railsim.importing.readers.zeros import settle_zeros
from railsim.importing.source import DAY, Trip, Visit
from railsim.importing.spelling import commonest
from railsim.io.tables import Row, Sheet, is_note, parse_whole, sound
from railsim.io.workbooks import Merged

T = TypeVar("T")


class _Call(NamedTuple):
    number: int
    """Its place in the sequence, or else its row."""
    visit: Visit
    row: Row


@dataclass
class _Train:
    name: str
    days: str
    calls: list[_Call] = field(default_factory=list)
    seen: set[object] = field(default_factory=set)
    """Numbers and timed calls. One that comes again starts another train of the same name."""


def read_call_rows(reading: Reading, header: Row, headers: Headers, unit: TimeUnit | None) -> None:
    """Adds the sheet's trains to `reading`."""
    sheet, ledger = reading.sheet, reading.notes
    titles = [row for row in sheet.rows[: header.line] if row.line < header.line]
    for row in titles:
        reading.skip_row(row, "stands above the header", matters=_has_times(row))
    tables = []
    for section, own in _sections(sheet, header, headers):
        tables.append(_Table(reading, section, own, headers, unit, " ".join(c for row in titles for c in row.cells)))
        tables[-1].read()
    visits = [visit for trip, _ in reading.listed for visit in trip.visits[1:-1]]
    if sheet.is_own_frame or any(
        visit.arrival != visit.departure for trip, _ in reading.listed for visit in trip.visits
    ):
        for visit in visits:
            if visit.stops and visit.arrival == visit.departure and not visit.open_arrival:
                visit.stops = False
                ledger.assume(EQUAL_TIMES_PASS)
    for table in tables:
        table.read_train_columns()


def _has_times(row: Row) -> bool:
    return sum(map(bool, row.cells)) > 2 and any(looks_like_time(cell, False) for cell in row.cells)


def _sections(sheet: Sheet, header: Row, headers: Headers) -> Iterator[tuple[Sheet, Row]]:
    """A later header, such as that of the other direction, may have its columns in another order."""
    rows = [row for row in sheet.rows if row.line > header.line]
    column = headers.columns(header.cells)["station"][0]
    titles = {cell for cell in {row.cells[column] for row in rows if len(row.cells) > column} if headers.role(cell)}
    later = [
        index
        for index, row in enumerate(rows if titles else ())
        if not titles.isdisjoint(row.cells) and row.cells != header.cells and not lacking(row, headers)
    ]
    for start, end in pairwise([-1, *later, len(rows)]):
        yield replace(sheet, rows=rows[start + 1 : end]), header if start < 0 else rows[start]


class _Table:
    def __init__(
        self, reading: Reading, sheet: Sheet, header: Row, headers: Headers, unit: TimeUnit | None, titles: str
    ) -> None:
        self.reading, self.sheet, self.header, self.headers = reading, sheet, header, headers
        self.rows = list(sheet.below(header))
        self.columns = Columns(header, self.rows, headers)
        self.of = self.columns.of
        self.own = own_columns(sheet, header, self.rows, headers.is_off)
        self.of |= self.own
        self.trains: dict[Trip, _Train] = {}
        self._take_headings()
        self.times = [self.of[role] for role in TIMES if role in self.of]
        self.rows = [row for row in self.rows if not self._is_aside(row)] if "event" in self.of else self.rows
        titles = " ".join([titles, *(row.cells[c] for row in (header, *self.rows[:1]) for c in self.times)])
        try:
            self.clocks = Clocks((row.cells[column] for row in self.rows for column in self.times), unit, titles)
        except ValueError as error:
            raise sheet.fault(header, error) from None
        self.km_factor = km_in(header.cells[self.of["km"]]) if "km" in self.of else 1

    def _take_headings(self) -> None:
        """A name alone in its row is no note, where the calls under it have no train of their own."""
        if len(self.rows) == len(self.sheet.rows):
            return
        notes = [row for row in self.sheet.rows if is_note(row)]
        if self.of["train"] == 0 and not any(
            self.cell(row, "train") and self.cell(row, "station") for row in self.rows
        ):
            blanks = [""] * (len(self.header.cells) - 1)
            self.rows = sorted(self.rows + [Row(row.line, [row.cells[0], *blanks]) for row in notes])
        else:
            for row in notes:
                self.reading.skip_row(row, "is a note")

    def _is_aside(self, row: Row) -> bool:
        if aside := self.headers.role(self.cell(row, "event")) == "other":
            self.reading.skip_row(row, f"gives the {self.cell(row, 'event')}, and no arrival or departure")
        return aside

    def cell(self, row: Row, role: str) -> str:
        return row.cells[self.of[role]] if role in self.of else ""

    def parsed(self, row: Row, role: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(self.cell(row, role))
        except ValueError as error:
            raise self.sheet.fault(row, f"`{self.header.cells[self.of[role]]}`: {error}", self.of[role]) from None

    def read(self) -> None:
        ledger = self.reading.notes
        trains = self._trains()
        for train in trains:
            train.calls.sort(key=lambda call: call.number)
        trips = [Trip(train.name, [call.visit for call in train.calls]) for train in trains]
        self.trains = dict(zip(trips, trains, strict=True))
        if _in_other_order(trips):
            ledger.assume("The rows are not in the order of the calls, so each train's are sorted by time.")
            for trip in trips:
                if untimed := [visit.station for visit in trip.visits if not visit.published]:
                    ledger.shorten(trip.name, f"its calls with no time have no place: {', '.join(untimed)}")
                _sort_by_time(trip)
        settle_zeros(trips, ledger)
        starts = {}
        for trip, train in zip(trips, trains, strict=True) if "day" in self.of or self.clocks.dates else ():
            rows = {id(call.visit): call.row for call in train.calls}
            count_on([(visit, journey_day(self.cell(rows[id(visit)], "day"))) for visit in trip.visits])
            dates = (date_of(rows[id(visit)].cells[c]) for visit in trip.visits for c in self.times[::-1])
            starts[trip] = next(filter(None, dates), "")
        dated = {} if "days" in self.of else place_by_dates({t: date for t, date in starts.items() if date}, ledger)
        self.reading.listed += [(trip, dated.get(trip, train.days)) for trip, train in zip(trips, trains, strict=True)]
        self.reading.unit = self.clocks.unit
        self.columns.account(self.clocks, self.reading.within, ledger)
        self.clocks.tell(ledger)

    def read_train_columns(self) -> None:
        """Those that say nothing of where and when a train runs."""
        roles = [role for role in STOCK if role in self.of]
        for trip, train in self.trains.items() if roles or self.own else ():
            read_own(self.sheet, self.own, trip, [(call.visit, call.row) for call in train.calls])
            for role in roles:
                rows = {self.parsed(call.row, role, sound): call.row for call in train.calls}
                note_stock(self.reading, trip, role, [(text, self.sheet.place(row)) for text, row in rows.items()])

    def _named_rows(self) -> Iterator[tuple[str, bool, str, Row]]:
        """Each call's train, whether that starts here for certain, and its station."""
        stated = [row for row in self.rows if self.cell(row, "station")]
        blank = [type(name := self.cell(row, "train")) is Merged or not name for row in stated]
        filled_once = sum(blank) >= len(stated) / 2
        # The arrival and the departure may have a row each, with the station on the first.
        unstated = sum(self._has_time(row) for row in self.rows if not self.cell(row, "station"))
        two_rows = "event" in self.of or unstated >= max(2, len(stated) / 4)
        respelt = self._spellings(stated)
        name, starts, above = "", False, ""
        for row in self.rows:
            named, station = self.parsed(row, "train", sound), self.parsed(row, "station", sound)
            named = "" if type(named) is Merged else respelt.get(named, named)
            if not station and not self._has_time(row):
                name, starts, above = named or name, starts or bool(named), ""
                self.reading.skip_row(row, "has no station and no time")
                continue
            if not station and not (two_rows and above and named in ("", name)):
                raise self.sheet.fault(row, "has a time but no station", self.of["station"])
            name = named or name
            if not name:
                raise self.sheet.fault(row, "has no train, and there is none in the rows above", self.of["train"])
            yield name, filled_once and (starts or bool(named and station)), station or above, row
            starts, above = False, station

    def _has_time(self, row: Row) -> bool:
        return any(looks_like_time(row.cells[column], self.clocks.unit is not None) for column in self.times)

    def _spellings(self, rows: list[Row]) -> dict[str, str]:
        stations: dict[str, set[str]] = defaultdict(set)

        def apart(names: list[str]) -> bool:
            """Trains `1a` and `1A` are two if they both run between the same stations."""
            train = ""
            for row in () if stations else rows:
                train = self.cell(row, "train") or train
                stations[train].add(self.cell(row, "station"))
            return any(len(stations[a] & stations[b]) > 1 for a in names for b in names if a < b)

        return commonest(
            "train", filter(None, (self.cell(row, "train") for row in self.rows)), apart, self.reading.notes
        )

    def _trains(self) -> list[_Train]:
        trains: list[_Train] = []
        latest: dict[tuple[str, str], _Train] = {}
        days_of: dict[str, str] = defaultdict(str)
        for name, starts, station, row in self._named_rows():
            before = None if starts else latest.get((name, days_of[name]))
            days = self.parsed(row, "days", sound) or ("" if starts else days_of[name])
            days_of[name] = days
            call = self._call(station, row, before)
            train = None if starts else latest.get((name, days))
            if before and before is not train and self._goes_on_after_midnight(before, call):
                self.reading.notes.assume("A train whose date changes at midnight runs on the day that it starts.")
                train = before
            elif train and station == train.calls[0].visit.station and (train.days != days or _set_apart(train, row)):
                train = None
            visit = call.visit
            marks: set[object] = {(station, visit.arrival, visit.departure)} if visit.published else set()
            marks |= {call.number} if self.cell(row, "sequence") else set()
            if train is None or not (marks.isdisjoint(train.seen) or self._is_same_call(train.calls[-1], call)):
                train = _Train(name, days)
                trains.append(train)
                refuse_past_limits(self.sheet, len(trains), 0)
            latest[name, days] = train
            train.seen |= marks
            if not (train.calls and self._joins(train.calls[-1], call)):
                train.calls.append(call)
        return trains

    def _call(self, station: str, row: Row, train: _Train | None) -> _Call:
        arrival = self.parsed(row, "arrival", self.clocks.read)
        departure = self.parsed(row, "time" if "time" in self.of else "departure", self.clocks.read)
        if self.headers.event(self.cell(row, "event")) == "arrival" and "time" in self.of:
            arrival, departure = departure, Mark.BLANK
        visit = visit_from(str(station), arrival, departure)
        if "km" in self.of and (km := self.parsed(row, "km", parse_km)) is not None:
            visit.km = self.km_factor * km
        if self.cell(row, "sequence"):
            return _Call(self.parsed(row, "sequence", parse_whole), visit, row)
        # With no number of its own, a call stays behind the one above.
        return _Call(train.calls[-1].number if train and "sequence" in self.of else row.line, visit, row)

    def _is_same_call(self, above: _Call, call: _Call) -> bool:
        return above.visit.station == call.visit.station and ("sequence" not in self.of or above.number == call.number)

    def _joins(self, above: _Call, call: _Call) -> bool:
        """Makes one call of a row for the arrival and one for the departure, if they are labelled so."""
        events = [self.headers.event(self.cell(own.row, "event")) for own in (above, call)]
        first, second = above.visit, call.visit
        if set(events) != {"arrival", "departure"} or first.station != second.station:
            return False
        if not (first.published and second.published):
            return False
        arrival, departure = (first, second) if events[0] == "arrival" else (second, first)
        first.arrival, first.departure, first.open_arrival = arrival.arrival, departure.departure, False
        return True

    def _goes_on_after_midnight(self, train: _Train, call: _Call) -> bool:
        """Whether a row with another date is the next day of this train, and not its version for that date."""
        last = train.calls[-1]
        if "sequence" in self.of and call.number <= last.number:
            return False
        timed = [own.visit for own in train.calls if own.visit.published]
        if not timed or not call.visit.published:
            return "sequence" in self.of
        if any(own.station == call.visit.station for own in timed[:-1]):
            return "sequence" in self.of and call.number == last.number + 1
        wraps = call.visit.departure < timed[-1].arrival or timed[-1].arrival < DAY <= call.visit.departure
        return wraps or ("sequence" in self.of and call.number == last.number + 1)


def _set_apart(train: _Train, row: Row) -> bool:
    """Whether there is a gap between this row and those of the train, which have none between them."""
    lines = [call.row.line for call in train.calls]
    return len(lines) > 1 and lines[-1] - lines[0] == len(lines) - 1 and row.line > lines[-1] + 1


def _in_other_order(trips: list[Trip]) -> bool:
    """Whether the rows were sorted by something else, such as the station. Midnight explains one step back only."""
    steps = [
        (b.departure - a.departure) % DAY > DAY / 2
        for trip in trips
        for a, b in pairwise(visit for visit in trip.visits if visit.published and visit.departure)
    ]
    return sum(steps) > max(1, len(steps) / 5)


def _sort_by_time(trip: Trip) -> None:
    """The train starts after the longest time in which it is nowhere."""
    visits = sorted((visit for visit in trip.visits if visit.published), key=lambda visit: visit.departure)
    gaps = [(visits[index].departure - visits[index - 1].departure) % DAY for index in range(len(visits))]
    start = gaps.index(max(gaps)) if gaps else 0
    trip.visits = visits[start:] + visits[:start]
