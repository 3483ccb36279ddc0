"""What the readers of the three table layouts share."""

from dataclasses import dataclass, field

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.importing.readers.cells import Cell, Mark
from railsim.importing.source import Trip, Visit
from railsim.io.tables import Row, Sheet, parse_number, sound

Listed = tuple[Trip, str]
"""A train and the text of its running days."""
EQUAL_TIMES_PASS = "Equal arrival and departure times mean a pass."


class NoTimetable(InputError):
    """Says why a sheet is none. A workbook may well have others."""


@dataclass(eq=False)
class Reading:
    """The trains of one sheet."""

    sheet: Sheet
    within: str
    """The sheet's name, if the workbook has others."""
    listed: list[Listed] = field(default_factory=list)
    notes: Ledger = field(default_factory=Ledger)
    """They count only if the sheet is used."""
    unit: str | None = None
    """That of its times, if they are bare numbers."""
    forms: list[tuple[Trip, str, str]] = field(default_factory=list)
    """A train, the name of the one that it forms, and where that stands."""

    def skip_row(self, row: Row, reason: str, *, matters: bool = False) -> None:
        text = next(filter(None, row.cells))
        self.notes.ignore("row", f"{row.line} ({' '.join(text[:30].split())})", reason, self.within, matters=matters)


def parse_km(text: str) -> float | None:
    """None for a blank or a dash."""
    if not any(map(str.isdigit, sound(text))):
        return None
    km = parse_number(text.casefold().removesuffix("km").removesuffix("公里").strip())
    if not abs(km) < 1e6:
        raise ValueError(f"{text!r} is not a distance")
    return km


def visit_from(station: str, arrival: Cell, departure: Cell) -> Visit:
    times = [time for cell in (arrival, departure) if not isinstance(cell, Mark) for time in cell]
    if not times:
        return Visit(station)
    visit = Visit.timed(station, times[0], times[-1], stops=Mark.PASSES not in (arrival, departure))
    visit.open_arrival = visit.stops and len(times) == 1 and isinstance(arrival, Mark)
    return visit
