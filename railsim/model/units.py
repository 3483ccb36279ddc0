"""Times of day and durations, as whole seconds."""

import re
from fractions import Fraction
from math import ceil

DAY = 24 * 3600
LONGEST = 10_000 * 3600
"""No time or duration may pass this, which keeps all arithmetic far from overflow."""

_CLOCK = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DURATION = re.compile(r"(\d{1,12}(?:\.\d*)?|\.\d+)\s*(s|min|h)", re.IGNORECASE)
_SECONDS_IN = {"s": 1, "min": 60, "h": 3600}


def parse_clock(text: str) -> int:
    """Seconds from the start of the service day, from `8:05`, `25:05:30` or `8:05 PM`."""
    match = _CLOCK.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a time; write HH:MM or HH:MM:SS")
    hours, minutes, seconds = int(match[1]), int(match[2]), int(match[3] or 0)
    if half := match[4]:
        if not 1 <= hours <= 12:
            raise ValueError(f"{text!r} is not a time; with AM or PM the hour runs from 1 to 12")
        hours = hours % 12 + 12 * (half.lower() == "p")
    return _bounded(hours * 3600 + minutes * 60 + seconds, text)


def parse_seconds(text: str) -> float:
    """A duration such as `90s`, `3min` or `0.25s`, with its fraction of a second."""
    if text.strip() == "0":
        return 0.0
    match = _DURATION.fullmatch(text.strip())
    if not match:
        raise ValueError(f"{text!r} is not a duration; write a number with its unit, such as 90s, 3min or 1.5h")
    return float(Fraction(match[1]) * _SECONDS_IN[match[2].lower()])


def parse_duration(text: str) -> int:
    """A duration to the nearest whole second."""
    return _bounded(round(parse_seconds(text)), text)


def _bounded(seconds: int, text: str) -> int:
    if seconds > LONGEST:
        raise ValueError(f"{text!r} is past the limit of {LONGEST // 3600} hours")
    return seconds


def format_clock(seconds: int, *, short: bool = False) -> str:
    """`HH:MM:SS`; with `short`, a whole minute is `HH:MM`."""
    text = f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}"
    return text if short and seconds % 60 == 0 else f"{text}:{seconds % 60:02d}"


def day_later_hint(time: int, earlier: int) -> str:
    """The end of a message about a time that should have come after `earlier`, if midnight may lie between them."""
    if time < earlier < time + DAY:
        return f"; if {format_clock(time, short=True)} is on the next day, write {format_clock(time + DAY, short=True)}"
    return ""


def format_duration(seconds: int) -> str:
    """The shortest exact spelling that `parse_duration` reads back."""
    return f"{seconds // 60}min" if seconds and seconds % 60 == 0 else f"{seconds}s"


def exact(number: float) -> Fraction:
    """The decimal that the user wrote, so that a whole result stays whole when rounded up."""
    return Fraction(str(number))


def travel_time(km: Fraction, speed: float) -> Fraction:
    return km * 3600 / exact(speed)


def braking_time(speed: float, deceleration: float) -> Fraction:
    return exact(speed) / exact(3.6) / exact(deceleration)


def round_up(seconds: Fraction) -> int:
    return min(ceil(seconds), LONGEST)
