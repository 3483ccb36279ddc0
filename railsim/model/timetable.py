"""Trains as planned."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass, field
from math import isnan
from numbers import Integral, Real
from typing import Any

from railsim.errors import InputError
from railsim.model.refusals import expect, tuple_of
from railsim.model.units import LONGEST, parse_clock, parse_duration

_READERS = {"arrival": parse_clock, "departure": parse_clock, "min_run": parse_duration, "min_dwell": parse_duration}


def _seconds(value: Any, parse: Callable[[str], int]) -> int | None:
    """From text as a file has it, a time of day, a time span or a number. NaN is how pandas leaves a cell blank."""
    if isinstance(value, datetime.time | str):
        return parse(str(value)) if value != "" else None
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if value is None or (isinstance(value, float) and isnan(value)):
        return None
    if not isinstance(value, Real) or value < -LONGEST or not value <= LONGEST:
        raise ValueError(f"{value!r} is neither text nor a number of seconds up to {LONGEST // 3600} hours")
    if parse is parse_duration and value < 0:
        raise ValueError(f"{value!r} is negative")
    return round(float(value))


def _name(what: str, value: object) -> str:
    expect(what, value, str, Integral)
    return str(value)


@dataclass(frozen=True, slots=True)
class Call:
    """A train at one station. The first call's arrival and the last call's departure are ignored.

    Times and durations are held in seconds, and may be given as text too. A bad value raises `InputError`.
    """

    station: str
    arrival: int | None
    departure: int | None
    stop: bool = False
    """Marks a stop with no dwell. Different times always mean a stop."""
    min_run: int | None = None
    min_dwell: int | None = None
    track: int = 1
    """Which of the next segment's parallel tracks the train takes."""
    line: int | None = field(default=None, compare=False)
    """Where the call stands in its file, for messages."""

    def __post_init__(self) -> None:
        if type(self.station) is not str:
            object.__setattr__(self, "station", _name("Call: station", self.station))
        if isinstance(self.stop, str):
            expect(f"Call at {self.station!r}: stop", self.stop, bool)
        if type(self.stop) is not bool and self.stop not in (None, 0, 1):
            raise InputError.at(f"Call at {self.station!r}", "stop", f"{self.stop!r} is neither True nor False")
        if type(self.track) is not int:
            expect(f"Call at {self.station!r}: track", self.track, Real)
        # Most calls hold two plain times and nothing else, and a timetable has many.
        arrival, departure = self.arrival, self.departure
        plain = type(arrival) is int and type(departure) is int and 0 <= arrival <= departure <= LONGEST
        if plain and self.min_run is self.min_dwell is None:
            return
        for key, parse in _READERS.items():
            value = getattr(self, key)
            if value is not None and not (type(value) is int and 0 <= value <= LONGEST):
                try:
                    object.__setattr__(self, key, _seconds(value, parse))
                except ValueError as error:
                    raise InputError.at(f"Call at {self.station!r}", key, error) from None

    @property
    def stops(self) -> bool:
        return self.stop or self.arrival != self.departure


@dataclass(frozen=True, slots=True)
class Train:
    """One journey, with a call at every station on its way. Its `weight` multiplies its cost."""

    name: str
    calls: tuple[Call, ...]
    weight: float = 1.0
    forms: str = ""
    """The train that its unit works next."""
    fleet: str = ""
    """Only units of one fleet can take over each other's trains."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", _name("Train: name", self.name))
        object.__setattr__(self, "calls", tuple_of(f"Train {self.name!r}: calls", self.calls, Call))
        expect(f"Train {self.name!r}: weight", self.weight, Real)
        object.__setattr__(self, "weight", float(self.weight))
        for key in ("forms", "fleet"):
            value = getattr(self, key)
            object.__setattr__(self, key, "" if value is None else _name(f"Train {self.name!r}: {key}", value))

    @property
    def revisits(self) -> bool:
        """Whether it calls at a station twice. Such a train is neither diverted nor cut."""
        return len({call.station for call in self.calls}) < len(self.calls)
