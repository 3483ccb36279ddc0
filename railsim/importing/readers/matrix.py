"""Tables with a row or a column for each train, as printed timetables have."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from itertools import chain, takewhile
from typing import TypeVar

from railsim.importing.options import Options
from railsim.importing.readers.axes import Axis, Labels
from railsim.importing.readers.blocks import AXES, Block, find_blocks
from railsim.importing.readers.cells import (
    Clocks,
    Mark,
    folded,
    has_bare_numbers,
    is_number,
    looks_like_time,
    mark_in,
)
from railsim.importing.readers.headers import STOCK, Headers, km_in
from railsim.importing.readers.matrix_calls import Place, trips_of
from railsim.importing.readers.number_times import run_one_way, value_of
from railsim.importing.readers.reading import NoTimetable, Reading, parse_km
from railsim.importing.readers.table_limits import refuse_past_limits
from railsim.importing.readers.table_links import note_stock
from railsim.io.sheet_xml import MAX_CELLS, column_letters
from railsim.io.tables import Row, is_note, sound

T = TypeVar("T")
_EVENTS = ("arrival", "departure")
_WITH_EVENT = re.compile(
    r"(.+?)(?:[\s_(（\[]+(a|d|arr\w*|dep\w*|lv)\.?|[\s_(（]*(到|到达|到達|到站|发|發|出发|出發|发车|发站)(?:时间|时刻)?)[)）\]]?",
    re.IGNORECASE,
)


def read_matrix(reading: Reading, headers: Headers, options: Options) -> None:
    """Adds the sheet's trains to `reading`: none, if the sheet is no such table."""
    sheet = reading.sheet
    width = max(len(row.cells) for row in sheet.rows)
    if width * len(sheet.rows) > MAX_CELLS:
        raise sheet.fault(None, f"is past the limit of {MAX_CELLS:,} cells")
    bare = has_bare_numbers(Counter(chain.from_iterable(row.cells for row in sheet.rows)))
    *others, last = [row for row in sheet.rows if not is_note(row) and len(row.cells) > 1] or sheet.rows
    if len(last.cells) < width and others and all(len(row.cells) == width for row in others[-10:]):
        raise sheet.fault(last, f"has {len(last.cells)} cells, but the rows above have {width}; is the file cut off?")
    rows, notes = [], []
    for row, after in zip(sheet.rows, [*sheet.rows[1:], sheet.rows[0]], strict=True):
        # A station's name may stand alone, with its times in the next row.
        if is_note(row) and (after.cells[0] or after is sheet.rows[0]):
            reading.skip_row(row, "is a note")
            notes.append(row.cells[0])
        else:
            rows.append(row if len(row.cells) == width else Row(row.line, row.cells + [""] * (width - len(row.cells))))
    for block in find_blocks(rows, bare, headers) if rows else ():
        if not (block.body and _Table(reading, block, bare, headers).read(options, " ".join(notes))):
            for row in sorted(block.heads + block.body + block.asides):
                timed = any(looks_like_time(cell, bare) for cell in row.cells[1:])
                reading.skip_row(row, "is not in a table of trains and stations", matters=timed)


def _has_content(cell: str) -> bool:
    return any(map(str.isalnum, cell))


@lru_cache(maxsize=2**16)
def _is_entry(cell: str, bare: bool) -> bool:
    """A time, a bare 0 or a sign for passing."""
    return looks_like_time(cell, bare) or cell in ("0", "0.0") or mark_in(folded(cell)) is Mark.PASSES


class _Table:
    """One block. Its columns of times are `columns`, and its rows of times `body`."""

    def __init__(self, reading: Reading, block: Block, bare: bool, headers: Headers) -> None:
        self.reading, self.block, self.bare, self.headers = reading, block, bare, headers
        every = range(len(block.places))
        above = [head for head in block.heads if head.line < block.body[0].line]
        self.titles = [next((head.cells[c] for head in above[::-1] if head.cells[c]), "") for c in every]
        # The first column also holds the titles of the header rows, such as that of the running days.
        corners = (head.cells[0] for head in above[::-1] if headers.role(head.cells[0]) in AXES)
        self.titles[0] = next(corners, self.titles[0])
        for head in above:
            for column in (c for c in every[1:] if headers.role(head.cells[c]) in STOCK):
                self.titles[column] = head.cells[column]
        roles = [self._column_role(title, column) for column, title in enumerate(self.titles)]
        # Such as the row numbers that pandas writes before the names.
        for column in takewhile(lambda c: not self.titles[c] and block.places[c] < block.places[0], every[1:]):
            roles[column] = "other"
        self.columns = [c for c in every[1:] if roles[c] is None and self._holds_times(c)]
        self.body = [row for row in block.body if any(_is_entry(row.cells[c], bare) for c in self.columns)]
        self.lenders = self._lenders()
        beside = sorted(set(every) - set(self.columns))
        self.side = Axis([self._side_labels(column, roles[column]) for column in beside], headers)
        self.top = Axis([self._top_labels(head, roles) for head in block.heads], headers)

    def _column_role(self, title: str, column: int) -> str | None:
        """`arr` and `dep` under a station's name head times. On their own, they are a train's first and last."""
        role, heads = self.headers.role(title), self.block.heads
        if role not in _EVENTS:
            # The first column has the titles of the header rows too.
            own = [head.cells[column] for head in heads[:5]] if column else [title]
            return "other" if any(map(self.headers.is_off, own)) else role
        near = range(max(1, column - 2), column + 1)
        named = any(head.cells[c] and not self.headers.role(head.cells[c]) for head in heads for c in near)
        return None if named and len(heads) > 1 else role

    def _holds_times(self, column: int) -> bool:
        """Zeros alone may be a train that leaves or arrives at midnight, but also the first of the km."""
        cells = [row.cells[column] for row in self.block.body]
        entries = [cell for cell in cells if _is_entry(cell, self.bare)]
        if any(cell.strip("0.") for cell in entries):
            return True
        return bool(entries) and all(_is_entry(cell, self.bare) or not _has_content(cell) for cell in cells)

    def _lenders(self) -> dict[int, Row]:
        """For a row with no name, the one above that has a name and no times, such as the origin's arrivals."""
        rows = {row.line: row for row in self.block.heads + self.block.body}
        above = {index: rows.get(row.line - 1) for index, row in enumerate(self.body) if not row.cells[0]}
        timed = {row.line for row in self.body}
        return {
            index: row
            for index, row in above.items()
            if row and row.line not in timed and not any(_has_content(row.cells[c]) for c in self.columns)
        }

    def _side_labels(self, column: int, role: str | None) -> Labels:
        values = [row.cells[column] for row in self.body]
        for index, row in self.lenders.items():
            values[index] = values[index] or row.cells[column]
        cells = [(row, self.block.places[column]) for row in self.body]
        return Labels(self.titles[column], role, values, "column", self._column_name(column), cells)

    def _top_labels(self, head: Row, roles: list[str | None]) -> Labels:
        corner = [cell for cell in head.cells[: min(self.columns, default=0)] if cell]
        title = next(
            (cell for cell in corner if self.headers.role(cell) in (*AXES, "days", *STOCK)), "".join(corner[:1])
        )
        values, timed = [], set(self.columns)
        for column in self.columns:
            # The name may stand over a column with no times, such as that of the arrivals at the origin.
            left = column - 1
            lends = not head.cells[column] and left > 0 and left not in timed and roles[left] is None
            lends = lends and not any(_has_content(row.cells[left]) for row in self.body)
            values.append(head.cells[left if lends else column])
        cells = [(head, self.block.places[column]) for column in self.columns]
        name = f"{head.line} ({title[:30]})" if title else str(head.line)
        return Labels(title, self.headers.role(title), values, "row", name, cells)

    def _column_name(self, column: int) -> str:
        return f"{self.titles[column]} ({column_letters(self.block.places[column])})".strip()

    def _layout(self) -> str:
        if abs(difference := self.side.numbered() - self.top.numbered()) > 0.5:
            return "train-rows" if difference > 0 else "train-columns"
        if self.side.events or self.top.events:
            return "train-columns" if self.side.events else "train-rows"
        if self.side.titled("train") or self.side.titled("station"):
            return "train-columns" if self.side.titled("station") else "train-rows"
        cause = "is each row a train or a station? Say --layout train-rows or train-columns"
        raise NoTimetable(self.reading.sheet.fault(self.body[0], cause))

    def _is_something_else(self, texts: list[list[str]]) -> bool:
        """A list of calls under unknown headers, or figures that are no times."""
        words = [line for line in self.side.lines if line.role in (None, *AXES) and all(line.values)]
        figures = {cell: n for cell, n in Counter(chain.from_iterable(texts)).items() if any(map(str.isdigit, cell))}
        short = self.bare and min(len(texts), len(self.columns)) < 3 and max(len(texts), len(self.columns)) < 3
        times = sum(n for cell, n in figures.items() if _is_entry(cell, self.bare) and not (short and len(cell) < 3))
        listing = len(self.columns) <= 2 and len(words) > 1 + bool(self.side.events)
        return listing or times < 0.6 * sum(figures.values())

    def _parsed(self, parse: Callable[[str], T], text: str, row: Row, column: int) -> T:
        try:
            return parse(text)
        except ValueError as error:
            raise self.reading.sheet.fault(row, error, column) from None

    def _values(self, labels: Labels | None, parse: Callable[[str], T]) -> list[T]:
        pairs = zip(labels.values, labels.cells, strict=True) if labels else ()
        return [self._parsed(parse, value, *cell) for value, cell in pairs]

    def read(self, options: Options, notes: str) -> bool:
        """Whether the block is a timetable."""
        texts = [[row.cells[column] for column in self.columns] for row in self.body]
        if not self.columns or not self.body or (not options.layout and self._is_something_else(texts)):
            return False
        by_row = (options.layout or self._layout()) == "train-rows"
        trains, stations = (self.side, self.top) if by_row else (self.top, self.side)
        places = self._places(stations)
        if len({place.station for place in places}) < 2:
            return False
        self._refuse_past_limits(texts, trains, places)
        if self.bare and not (options.layout or options.times) and not self._numbers_are_times(texts, trains, places):
            return False
        try:
            titles = " ".join(
                [notes, *(head.cells[0] for head in self.block.heads if not self.headers.role(head.cells[0]))]
            )
            clocks = Clocks(chain.from_iterable(texts), options.times, f"{titles} {self.titles[0]}")
        except ValueError as error:
            raise NoTimetable(self.reading.sheet.fault(self.body[0], error)) from None
        grid = [
            [self._parsed(clocks.read, row.cells[c], row, self.block.places[c]) for c in self.columns]
            for row in self.body
        ]
        ledger = self.reading.notes
        ledger.assume(f"The table has a {'row' if by_row else 'column'} for each train (--layout).")
        clocks.tell(ledger)
        if len(clocks.dates) > 2:
            ledger.assume(f"The times have {len(clocks.dates):,} different dates, which are laid over each other.")
        self.reading.unit = clocks.unit
        names, days = self._values(trains.names("train"), sound), self._values(trains.titled("days"), sound)
        lines = grid if by_row else [list(cells) for cells in zip(*grid, strict=True)]
        trips = trips_of(trains, names, places, lines, ledger)
        self.reading.listed += [(trip, days[index] if days else "") for index, trip in trips.items()]
        for role in STOCK:
            if labels := trains.titled(role):
                values, places_of = self._values(labels, sound), [self.reading.sheet.place(*at) for at in labels.cells]
                for (index, trip), end in zip(trips.items(), [*list(trips)[1:], len(values)], strict=True):
                    note_stock(self.reading, trip, role, zip(values[index:end], places_of[index:end], strict=True))
        self._account(trains, stations)
        return True

    def _refuse_past_limits(self, texts: list[list[str]], trains: Axis, places: list[Place]) -> None:
        """Every train may pass every station, so each cell can become a call."""
        lines = len(texts) * len(self.columns) // len(places) // (2 if trains.events else 1)
        refuse_past_limits(
            self.reading.sheet, len(self.reading.listed) + lines, lines * len({p.station for p in places})
        )

    def _numbers_are_times(self, texts: list[list[str]], trains: Axis, places: list[Place]) -> bool:
        """Workbooks also have tables of running times, dwells, fares, and distances from station to station."""
        names = trains.names("train")
        if names and not all(map(is_number, names.values)) and {place.station for place in places} >= set(names.values):
            return False
        lines = texts if trains is self.side else zip(*texts, strict=True)
        at_stations = [
            {
                place.station: value
                for place, cell in zip(places, line, strict=True)
                if is_number(cell) and (value := value_of(folded(cell)))
            }
            for line in lines
        ]
        return run_one_way([list(numbers.values()) for numbers in at_stations])

    def _places(self, stations: Axis) -> list[Place]:
        """Nothing, if the first row or column of times has no station."""
        names = self._values(stations.names("station"), sound)
        events = [self.headers.event(label) for label in stations.events.values] if stations.events else []
        distances = stations.titled("km")
        kms = self._values(distances, parse_km)
        places: list[Place] = []
        for index, label in enumerate(names):
            event, km = events[index] if events else None, kms[index] if kms else None
            if not label and events[index : index + 2] == list(_EVENTS):
                label = names[index + 1]
            if not events and (match := _WITH_EVENT.fullmatch(label)) and (match[2] or "a") not in "AD":
                label, event = match[1], self.headers.event(match[2] or match[3])
            if not label and not places:
                return []
            km = km * km_in(distances.title) if km and distances else km
            places.append(Place(str(label or places[-1].station), event, km))
        return places

    def _account(self, trains: Axis, stations: Axis) -> None:
        reading, ledger = self.reading, self.reading.notes
        used = {trains.names("train"): "train", trains.titled("days"): "days", trains.events: "event"}
        used |= {stations.names("station"): "station", stations.titled("km"): "km", stations.events: "event"}
        used |= {trains.titled(role): role for role in STOCK}
        for line in self.side.lines + self.top.lines:
            off = self.headers.is_off(line.title)
            if line in used:
                ledger.use(line.kind, line.name, used[line], reading.within)
            elif not off and any(looks_like_time(value, self.bare and line.role in _EVENTS) for value in line.values):
                reason = "holds times, but its title is not that of a station or a train"
                ledger.ignore(line.kind, line.name, reason, reading.within, matters=True)
            elif line.title or any(line.values):
                reason = "is turned off by --column" if off else "has no times"
                ledger.ignore(line.kind, line.name, reason, reading.within)
        for column in self.columns:
            ledger.use("column", self._column_name(column), "times", reading.within)
        timed = {row.line for row in self.body}
        for row in self.block.body:
            if row.line not in timed:
                reading.skip_row(row, "has no times", matters=any(map(str.isdigit, "".join(row.cells[1:]))))
        for row in self.block.asides:
            reading.skip_row(row, "gives no arrivals or departures")
