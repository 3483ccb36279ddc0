"""The further columns of railsim's own timetables, for a table that has no others."""

from collections.abc import Callable
from typing import TypeVar

from railsim.importing.readers.cells import is_blank
from railsim.importing.source import Trip, Visit
from railsim.io.call_table import OPTIONAL, REQUIRED
from railsim.io.tables import Row, Sheet, parse_flag, parse_number, parse_span, parse_whole

T = TypeVar("T")
_READ = ("stop", "weight", "min_run", "min_dwell")


def own_columns(sheet: Sheet, header: Row, rows: list[Row], is_off: Callable[[str], bool]) -> dict[str, int]:
    """By name. In other tables, a `weight` may be in tonnes. A `track` is mostly a platform, in a file even here."""
    titles = [cell.lower() for cell in header.cells]
    if not set(REQUIRED) <= set(titles) <= {*REQUIRED, *OPTIONAL, ""}:
        return {}
    read = (*_READ, "track") if sheet.is_own_frame else _READ
    found = {title: column for column, title in enumerate(titles) if title in read and not is_off(title)}
    return {title: c for title, c in found.items() if all(_fits(title, row.cells[c]) for row in rows[:100])}


def _fits(title: str, cell: str) -> bool:
    """A column of stop numbers, or of durations with no unit, is someone else's."""
    try:
        return is_blank(cell) or _PARSERS[title](cell) is not None
    except ValueError:
        return False


_PARSERS: dict[str, Callable[[str], float]] = {
    "stop": parse_flag,
    "weight": parse_number,
    "min_run": parse_span,
    "min_dwell": parse_span,
    "track": parse_whole,
}


def read_own(sheet: Sheet, columns: dict[str, int], trip: Trip, calls: list[tuple[Visit, Row]]) -> None:
    """Gives the train and its visits what these columns say."""
    for visit, row in calls:
        for title, column in columns.items():
            if is_blank(row.cells[column]):
                continue
            try:
                value = _PARSERS[title](row.cells[column])
            except ValueError as error:
                raise sheet.fault(row, f"`{title}`: {error}", column) from None
            if title == "weight":
                trip.weight = value
            elif title == "stop":
                visit.stops |= bool(value)
            else:
                setattr(visit, "stated_track" if title == "track" else title, value)
