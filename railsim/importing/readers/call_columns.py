"""Which column plays which role in a table with a row for each call."""

from collections import Counter
from itertools import groupby

from railsim.importing.ledger import Ledger
from railsim.importing.readers.cells import Clocks, is_clock, is_number
from railsim.importing.readers.headers import STOCK, Headers, event_by_stem, is_dwell
from railsim.importing.readers.journey_days import are_journey_days
from railsim.importing.readers.running_days import parse_days
from railsim.io.sheet_xml import column_letters
from railsim.io.tables import HEADER_SEARCH, Row, Sheet

EVENTS = ("arrival", "departure")
TIMES = (*EVENTS, "time")


def call_header(sheet: Sheet, headers: Headers) -> tuple[Row, list[str]]:
    """The row that comes closest to a header, and the roles that it lacks. A header of two rows is made one."""
    top = sheet.rows[:HEADER_SEARCH]
    row = min(top, key=lambda row: (len(lacking(row, headers)), sum(map(bool, row.cells)) < 3))
    below = next((other for other in top if other.line == row.line + 1), None)
    if below and {"train", "station"} <= headers.columns(row.cells).keys():
        under = headers.columns(below.cells)
        if all(event in under for event in EVENTS) and not any(map(str.isdigit, "".join(below.cells))):
            row = _stacked(row, below, headers)
    return row, lacking(row, headers)


def _stacked(upper: Row, lower: Row, headers: Headers) -> Row:
    """`Planned` over `arr` and `dep` becomes `arr (Planned)` and `dep (Planned)`."""
    cells, over = [], ""
    for above, cell in zip(upper.cells + [""] * len(lower.cells), lower.cells + [""] * len(upper.cells), strict=False):
        over = above or over
        cells.append(f"{cell} ({over})" if cell and over != cell and headers.role(cell) else above or cell)
    return Row(lower.line, cells[: max(len(upper.cells), len(lower.cells))])


def lacking(row: Row, headers: Headers) -> list[str]:
    roles = headers.columns(row.cells)
    missing = [role for role in ("train", "station") if role not in roles]
    return missing if roles.keys() & TIMES else [*missing, "departure"]


class Columns:
    def __init__(self, header: Row, rows: list[Row], headers: Headers) -> None:
        self.titles, self.rows, self.headers = header.cells, rows, headers
        self.of = {
            role: found[0] if len(found) == 1 else self._of_the_call(found)
            for role, found in headers.columns(header.cells).items()
            if role not in ("other", "latitude", "longitude")
        }
        """For each role, its column."""
        if "time" in self.of and headers.is_mapped(self.titles[self.of["time"]]):
            self.of = {
                role: c for role, c in self.of.items() if role not in EVENTS or headers.is_mapped(self.titles[c])
            }
        if self.of.keys() & EVENTS:
            self.of.pop("time", None)
            self._find_other_event()
        else:
            self._find_event_labels()
        self._tell_days_apart()
        for role in STOCK:
            if role in self.of and not self._values(self.of[role]):
                del self.of[role]

    def _of_the_call(self, columns: list[int]) -> int:
        """A header may stand twice, once for the whole train and once for the call, whose cells change more often."""
        changes = {c: sum(1 for _ in groupby(filter(None, (row.cells[c] for row in self.rows)))) for c in columns}
        return next(column for column in columns if changes[column] > 0.8 * max(changes.values()) - 0.1)

    def _values(self, column: int) -> Counter[str]:
        values = Counter([row.cells[column] for row in self.rows])
        del values[""]
        return values

    def _spare(self) -> list[int]:
        return [column for column in range(len(self.titles)) if column not in self.of.values()]

    def _find_other_event(self) -> None:
        """Beside the arrivals, a column whose header has a word for leaving holds the departures, and vice versa."""
        for event in set(EVENTS) - self.of.keys() - self.headers.off:
            unknown = [column for column in self._spare() if self.headers.role(self.titles[column]) is None]
            found = [column for column in unknown if event_by_stem(self.titles[column]) == event]
            if len(found) == 1 and _mostly_times(self._values(found[0]), numbers=True):
                self.of[event] = found[0]

    def _find_event_labels(self) -> None:
        """With one column of times, another may say on each row whether it is the arrival or the departure."""
        for column in self._spare() if "event" not in self.of.keys() | self.headers.off else ():
            values = self._values(column)
            if len(values) < 10 and set(map(self.headers.event, values)) >= set(EVENTS):
                self.of["event"] = column
                return

    def _tell_days_apart(self) -> None:
        """`Day` or `日期` may head the days on which trains run, or the days of a journey."""
        for role, other in (("days", "day"), ("day", "days")):
            if role not in self.of or self.headers.is_mapped(self.titles[self.of[role]]):
                continue
            if are_journey_days(self._calls(self.of[role]), self.titles[self.of[role]]) != (role == "day"):
                column = self.of.pop(role)
                fits = other == "day" or all(map(parse_days, self._values(column)))
                if fits and other not in self.of.keys() | self.headers.off:
                    self.of[other] = column
                    return

    def _calls(self, column: int) -> list[tuple[str, str, str]]:
        calls, train = [], ""
        for _, cells in self.rows:
            train = cells[self.of["train"]] or train
            calls.append((train.casefold(), cells[self.of["station"]], cells[column]))
        return calls

    def account(self, clocks: Clocks, within: str, ledger: Ledger) -> None:
        roles = ", ".join(f"{role}={self.titles[column]}" for role, column in self.of.items())
        ledger.assume(f"The table has a row for each call, with {roles} (--column).")
        if "day" in self.of:
            ledger.assume(f"`{self.titles[self.of['day']]}` counts the days of each train's journey (--column).")
        for used_as, column in self.of.items():
            ledger.use("column", self._name(column), used_as, within)
        for column in self._spare():
            title, values = self.titles[column], self._values(column)
            role = self.headers.role(title)
            if role in ("latitude", "longitude") or not (title or values):
                continue
            timed = _mostly_times(values, numbers=role in TIMES or (role is None and clocks.unit is not None))
            if self.headers.is_off(title):
                reason, timed = "is turned off by --column", False
            elif is_dwell(title) and values and not self.of.keys() >= set(EVENTS):
                reason, timed = "dwells are not read; give each call an arrival and a departure", True
            elif timed:
                what = "holds times" if role in TIMES or not clocks.unit else "holds numbers that may be times"
                reason = f"{what}; to use them, add --column arrival=HEADER or departure=HEADER"
            elif role in self.of:
                reason = f"the {role} is taken from {self._name(self.of[role])}"
            else:
                reason = "has no role in a timetable" if values else "is empty"
            ledger.ignore("column", self._name(column), reason, within, matters=timed)

    def _name(self, column: int) -> str:
        """With its letter, if the header alone does not tell it."""
        title = self.titles[column]
        return title if title and self.titles.count(title) == 1 else f"{title} ({column_letters(column)})".strip()


def _mostly_times(values: Counter[str], *, numbers: bool) -> bool:
    figures = {cell: uses for cell, uses in values.items() if any(map(str.isdigit, cell))}
    times = sum(uses for cell, uses in figures.items() if is_clock(cell) or (numbers and is_number(cell)))
    return times > 0 and times >= sum(figures.values()) / 2
