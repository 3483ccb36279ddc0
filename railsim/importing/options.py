"""What the user may say about a source, and the guesses that they may override."""

import datetime
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field

from railsim.errors import InputError
from railsim.importing.choices import Choices, OneOrMore, flag_of
from railsim.model.schema import Clearance, Count, Positive

OFF = "none"
"""In place of a header: no column has this role."""
TimeUnit = Literal["hhmm", "hhmmss", "hh.mm", "seconds", "minutes", "hours", "days"]


def parse_date(text: str) -> datetime.date:
    """The year comes first, since 01/02/2024 is two different days."""
    match = re.fullmatch(r"(\d{4})(?:[-/.年](\d\d?)[-/.月](\d\d?)日?|(\d\d)(\d\d))", text.strip())
    try:
        year, month, day = (int(part) for part in (match.groups() if match else ()) if part)
        return datetime.date(year, month, day)
    except ValueError:
        raise ValueError(f"{text!r} is not a date; write YYYY-MM-DD") from None


_Date = Annotated[datetime.date, BeforeValidator(lambda value: parse_date(value) if isinstance(value, str) else value)]
_ONLY_FOR = {
    "GTFS feed": ("route", "agency", "route_type"),
    "table": ("columns", "sheet", "layout", "times"),
    "train graph": ("line", "ruler"),
}


class Options(Choices):
    date: _Date | None = None
    origin: str | None = None
    destination: str | None = None
    encoding: str | None = None
    links: Literal["read", "guess", "none"] = "read"

    route: Annotated[tuple[str, ...], OneOrMore] = ()
    agency: Annotated[tuple[str, ...], OneOrMore] = ()
    route_type: Annotated[tuple[int, ...], OneOrMore] = ()

    columns: Mapping[str, Annotated[str, BeforeValidator(lambda header: header or OFF)]] = Field(default_factory=dict)
    sheet: Annotated[tuple[str, ...], OneOrMore] = ()
    layout: Literal["calls", "train-rows", "train-columns"] | None = None
    times: TimeUnit | None = None

    line: str | None = None
    ruler: str | None = None

    railway: Path | None = None
    headway: Clearance | None = None
    tracks: Literal[1, 2] | None = None
    station_tracks: Count | None = None
    speed: Positive | None = None

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> Self:
        options = super().checked(given)
        if (options.origin is None) != (options.destination is None):
            raise InputError("--from and --to name the two ends of a corridor, so give both")
        return options

    def refuse_others_than(self, kind: str, path: Path) -> None:
        for other, names in _ONLY_FOR.items():
            for name in names:
                # A feed has one column to choose: that of the trains' names.
                if other != kind and getattr(self, name) and (kind, name) != ("GTFS feed", "columns"):
                    raise InputError.at(path, f"is a {kind}, and {flag_of(name)} is for a {other}")
