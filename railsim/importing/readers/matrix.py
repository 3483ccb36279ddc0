"""Tables with a row or a column for each train, as printed timetables have."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.importing.readers.call_rows import Listed, parse_km, visit_from
from railsim.importing.readers.cells import Clocks, Mark
from railsim.importing.readers.headers import Headers, in_miles
from railsim.importing.source import DAY, Trip, Visit
from railsim.io.tables import HEADER_SEARCH, MAX_CELLS, Row, Sheet, is_note

_AXES = ("train", "station")
_EVENTS = ("arrival", "departure")
_WITH_EVENT = re.compile(
    r"(.+?)(?:[\s_(（\[]+(a|d|arr\w*|dep\w*|lv)\.?|[\s(（]*(到|到达|到達|发|發|出发|出發))[)）\]]?", re.IGNORECASE
)
Cell = tuple[int, ...] | Mark


class NoTimetable(InputError):
    """Says why a sheet is none. A workbook may well have others."""


@dataclass
class _Labels:
    """A row above the times or a column beside them: one label for each train, or for each station."""

    title: str
    role: str | None
    values: list[str]


@dataclass
class _Axis:
    lines: list[_Labels]
    headers: Headers

    def titled(self, role: str) -> _Labels | None:
        return next((line for line in self.lines if line.role == role and any(line.values)), None)

    def events(self) -> _Labels | None:
        """The line that says `arr` and `dep`."""
        for line in self.lines:
            events = {self.headers.event(value) for value in line.values if value}
            if "departure" in events and None not in events:
                return line
        return None

    def names(self, role: str) -> _Labels | None:
        plain = [
            line
            for line in self.lines
            if line.role in (None, "train", "station", "time") and line is not self.events() and any(line.values)
        ]

        def fitness(line: _Labels) -> tuple[bool, bool, int]:
            distinct = set(line.values) - {""}
            worded = role == "train" or not all(re.fullmatch(r"[\d.,]+", value) for value in distinct)
            return line.role == role and len(distinct) > 1, worded, len(distinct)

        return max(plain, key=fitness, default=None)

    def numbered(self) -> float:
        """The share of its names that have a digit, as trains' do."""
        line = self.names("station")
        names = [value for value in line.values if value] if line else []
        return sum(any(map(str.isdigit, name)) for name in names) / len(names) if names else 1


def read_matrix(sheet: Sheet, headers: Headers, layout: str | None, ledger: Ledger) -> list[Listed]:
    """Nothing, if the sheet is no such table."""
    width = max(len(row.cells) for row in sheet.rows)
    if width * len(sheet.rows) > MAX_CELLS:
        raise sheet.fault(None, f"is past the limit of {MAX_CELLS:,} cells")
    rows = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in sheet.rows if not is_note(row)]
    if not rows:
        return []
    clocks = Clocks(cell for row in rows for cell in row.cells)
    *others, last = [row for row in sheet.rows if not is_note(row) and len(row.cells) > 1] or sheet.rows
    if len(last.cells) < width and others and all(len(row.cells) == width for row in others[-10:]):
        raise sheet.fault(last, f"has {len(last.cells)} cells, but the rows above have {width}; is the file cut off?")
    listed = []
    for heads, body in _blocks(_names_first(rows, headers), clocks, headers):
        listed += _Block(sheet, heads, body, clocks, headers).trains(layout, ledger)
    return listed


def _names_first(rows: list[Row], headers: Headers) -> list[Row]:
    """Moves the column of train or station names to the left, where it nearly always is."""
    titled = (c for row in rows[:HEADER_SEARCH] for c, cell in enumerate(row.cells) if headers.role(cell) in _AXES)
    column = next(titled, next((c for c in range(len(rows[0].cells)) if any(row.cells[c] for row in rows)), 0))
    if column == 0 or any(headers.role(row.cells[0]) in _AXES for row in rows[:HEADER_SEARCH]):
        return rows
    return [Row(line, [cells[column], *cells[:column], *cells[column + 1 :]]) for line, cells in rows]


def _blocks(rows: list[Row], clocks: Clocks, headers: Headers) -> Iterator[tuple[list[Row], list[Row]]]:
    """Header rows and the rows under them. A sheet may have several, such as one for each direction."""
    heads: list[Row] = []
    body: list[Row] = []
    for row in rows:
        role = headers.role(row.cells[0])
        labels = [cell for cell in row.cells[1:] if any(map(str.isalnum, cell))]
        if clocks.packed:
            # Train numbers look like these times, so only the first cell tells a header.
            timed = role is None and bool(heads) and any(map(clocks.is_time, labels))
        else:
            timed = role not in ("km", "other", "days") and any(map(clocks.is_time, row.cells[1:]))
            timed = timed and bool(heads or body)
        corners = {head.cells[0] for head in heads}
        if body and not timed and len(labels) > 1 and (role in _AXES or row.cells[0] in corners - {""}):
            yield heads, body
            heads, body = [], []
        if timed or (body and role is None):
            body.append(row)
        else:
            heads.append(row)
    if body:
        yield heads, body


class _Block:
    def __init__(self, sheet: Sheet, heads: list[Row], body: list[Row], clocks: Clocks, headers: Headers) -> None:
        self.sheet, self.clocks, self.headers = sheet, clocks, headers
        every = range(len(body[0].cells))
        above = [head for head in heads if head.line < body[0].line]
        titles = [next((head.cells[c] for head in above[::-1] if head.cells[c]), "") for c in every]
        # The first column also holds the titles of the header rows, such as that of the running days.
        titles[0] = next((h.cells[0] for h in above[::-1] if headers.role(h.cells[0]) in _AXES), titles[0])
        roles = [self._column_role(title, column, heads) for column, title in enumerate(titles)]
        self.columns = [c for c in every[1:] if roles[c] is None and self._holds_times([row.cells[c] for row in body])]
        self.body = [row for row in body if self._holds_times([row.cells[c] for c in self.columns])]
        beside = [c for c in every if c not in self.columns]
        self.side = _Axis([_Labels(titles[c], roles[c], [row.cells[c] for row in self.body]) for c in beside], headers)
        self.top = _Axis([], headers)
        for head in heads:
            corner = [cell for cell in head.cells[: min(self.columns, default=0)] if cell]
            title = next((cell for cell in corner if headers.role(cell) in ("train", "station", "days")), "")
            title = title or "".join(corner[:1])
            self.top.lines.append(_Labels(title, headers.role(title), [head.cells[c] for c in self.columns]))

    def _column_role(self, title: str, column: int, heads: list[Row]) -> str | None:
        """`arr` and `dep` under a station's name head times. On their own, they are a train's first and last."""
        role = self.headers.role(title)
        named = any(
            h.cells[c] and not self.headers.role(h.cells[c]) for h in heads for c in {column, column - 1} if c > 0
        )
        return None if role in _EVENTS and named and len(heads) > 1 else role

    def _holds_times(self, cells: list[str]) -> bool:
        return any(self.clocks.is_time(cell) or self._is_pass(cell) for cell in cells)

    def _is_pass(self, cell: str) -> bool:
        return not any(map(str.isdigit, cell)) and not cell.startswith("#") and self.clocks.read(cell) is Mark.PASSES

    def _layout(self) -> str:
        if abs(difference := self.side.numbered() - self.top.numbered()) > 0.5:
            return "train-rows" if difference > 0 else "train-columns"
        if self.side.events() or self.top.events():
            return "train-columns" if self.side.events() else "train-rows"
        if self.side.titled("train") or self.side.titled("station"):
            return "train-columns" if self.side.titled("station") else "train-rows"
        cause = "is each row a train or a station? Say --layout train-rows or train-columns"
        raise NoTimetable(self.sheet.fault(self.body[0], cause))

    def _is_something_else(self) -> bool:
        """A list of calls under unknown headers, or plain numbers that could be read as times."""
        words = [line for line in self.side.lines if line.role in (None, *_AXES) and all(line.values)]
        cells = [row.cells[c] for row in self.body for c in self.columns if any(map(str.isdigit, row.cells[c]))]
        clock_like = sum(len(cell) > 2 and self.clocks.is_time(cell) for cell in cells)
        return (len(self.columns) <= 2 and len(words) > 1 + bool(self.side.events())) or clock_like < 0.6 * len(cells)

    def _cell(self, row: Row, column: int) -> Cell:
        try:
            return self.clocks.read(row.cells[column])
        except ValueError as error:
            raise self.sheet.fault(row, error) from None

    def trains(self, layout: str | None, ledger: Ledger) -> list[Listed]:
        if not self.columns or not self.body or (not layout and self._is_something_else()):
            return []
        layout = layout or self._layout()
        by_row = layout == "train-rows"
        trains, stations = (self.side, self.top) if by_row else (self.top, self.side)
        places = self._places(stations)
        if len({name for name, _, _ in places}) < 2:
            return []
        grid = [[self._cell(row, column) for column in self.columns] for row in self.body]
        grid = grid if by_row else [list(cells) for cells in zip(*grid, strict=True)]
        ledger.assume(f"The table has a {'row' if by_row else 'column'} for each train (--layout).")
        names, days, events = trains.names("train"), trains.titled("days"), trains.events()
        lines = dict(enumerate(grid))
        for index, label in enumerate(events.values if events else ()):
            # A train may have one line for its arrivals and the next for its departures.
            if self.headers.event(label) == "departure" and index - 1 in lines:
                lines[index - 1] = list(map(_joined, grid[index - 1], lines.pop(index)))
        stops = {index: _stops(places, cells) for index, cells in lines.items()}
        through = {visit.station for own in stops.values() for visit in [v for v, _ in own if v.published][1:-1]}
        marked = any(Mark.PASSES in cells for cells in grid)
        listed = []
        for index, own in stops.items():
            # A blank is a pass, unless the table has a sign for that, or the station is the end of a branch.
            visits = [
                visit
                for visit, mark in own
                if visit.published
                or mark is Mark.PASSES
                or (mark is Mark.BLANK and not marked and visit.station in through)
            ]
            name = (names and names.values[index]) or f"train {index + 1}"
            listed.append((Trip(name, visits), days.values[index] if days else ""))
        return listed

    def _places(self, stations: _Axis) -> list[tuple[str, str | None, float | None]]:
        """For each row or column of times: its station, whether it is the arrival or departure, and its km."""
        names, events, distances = stations.names("station"), stations.events(), stations.titled("km")
        places: list[tuple[str, str | None, float | None]] = []
        for index, label in enumerate(names.values if names else ()):
            event, km = events and self.headers.event(events.values[index]), None
            if not events and (match := _WITH_EVENT.fullmatch(label)) and (match[2] or "a") not in "AD":
                label, event = match[1], self.headers.event(match[2] or match[3])
            if distances and any(map(str.isdigit, distances.values[index])):
                try:
                    km = parse_km(distances.values[index]) * (1.609344 if in_miles(distances.title) else 1)
                except ValueError as error:
                    raise self.sheet.fault(None, f"`{distances.title}`: {error}") from None
            if not label and not places:
                return []
            places.append((label or places[-1][0], event or None, km))
        return places


def _joined(arrival: Cell, departure: Cell) -> Cell:
    if isinstance(arrival, Mark) or isinstance(departure, Mark):
        return arrival if departure is Mark.BLANK else departure
    return arrival + departure


def _stops(places: list[tuple[str, str | None, float | None]], cells: list[Cell]) -> list[tuple[Visit, Mark | None]]:
    """One train at each station, in the order of its run. It may read against the order of the table."""
    times = [cell[0] for cell in cells if not isinstance(cell, Mark)]
    steps = [(later - earlier) % DAY for earlier, later in pairwise(times) if later != earlier]
    entries = list(zip(places, cells, strict=True))
    if sum(step > DAY * 3 / 4 for step in steps) > len(steps) / 2:
        entries.reverse()
    stops = []
    for station, group in groupby(entries, lambda entry: entry[0][0]):
        own = list(group)
        single = len(own) == 1 and own[0][0][1] != "arrival"
        arrival, departure = (Mark.BLANK, own[0][1]) if single else (own[0][1], own[-1][1])
        visit = visit_from(station, arrival, departure)
        visit.km = next((km for (_, _, km), _ in own if km is not None), None)
        marks = [mark for mark in (Mark.PASSES, Mark.ELSEWHERE, Mark.BLANK) if mark in (arrival, departure)]
        stops.append((visit, marks[0] if marks else None))
    return stops
