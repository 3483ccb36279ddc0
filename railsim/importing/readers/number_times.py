"""Times written as bare numbers, such as `0805`, `8.05`, 485 minutes or 29100 seconds from midnight."""

import re
from collections.abc import Collection
from itertools import pairwise

from railsim.importing.options import TimeUnit
from railsim.importing.source import DAY
from railsim.model.units import parse_clock

NUMBER = re.compile(r"\d{1,20}([.,]\d+)?(e[-+]?\d\d?)?|\d{1,3},\d{3}\.\d+|\d\d?[ '’]\d{3}")
_POINTED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
"""Thousands in some countries, and decimals in others."""
MEANINGS: dict[TimeUnit, str] = {
    "hhmm": "hours and minutes, so 805 is 8:05",
    "hhmmss": "hours, minutes and seconds, so 80530 is 8:05:30",
    "hh.mm": "hours and minutes, so 8.05 is 8:05",
    "seconds": "seconds from midnight",
    "minutes": "minutes from midnight",
    "hours": "hours from midnight, so 8.5 is 8:30",
    "days": "fractions of a day",
}
_SECONDS_IN = {"seconds": 1, "minutes": 60, "hours": 3600, "days": DAY}
_STATED: dict[TimeUnit, str] = {
    "seconds": r"(?<![a-z])sec(ond)?s?\b|[(\[_/]s\b|(?<!分)秒",
    "minutes": r"(?<![a-z])min(ute)?s?\b|分钟|分鐘|[(/:]分",
}
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}(\.\d+)?")
SERIAL_DATES = range(30_000, 60_000)
"""Excel's numbers for the days from 1982 to 2064."""
_MANY = 10
"""So many numbers do not all look like clock times by chance."""


def value_of(text: str) -> float:
    text = re.sub("[ '’]", "", text)
    return float(text.replace(",", "" if _GROUPED.fullmatch(text) and text[:2] != "1," else "."))


def guess_unit(numbers: Collection[str], titles: str) -> TimeUnit:
    """From a table's distinct numbers, and the titles above them. Raises `ValueError` if they leave it open."""
    values = sorted(filter(None, map(value_of, numbers))) or [0]
    # One mistyped number must be refused, and not change the meaning of all others.
    high = values[(len(values) - 1) * 9 // 10]
    whole = all(value.is_integer() for value in values)
    stated = [unit for unit, words in _STATED.items() if re.search(words, titles)]
    if len(stated) == 1:
        return stated[0]
    if not whole and (high < 3 or (int(high) in SERIAL_DATES and 0 < high - values[0] < 3)):
        return "days"
    if high < 200 and all(_POINTED.fullmatch(text) for text in numbers if value_of(text)) and any(values):
        raise ValueError(f"is a time such as {max(numbers)} in seconds, or in hours? Say --times seconds or hours")
    if not whole and high < 48:
        return _hours_or_clock(numbers)
    if whole and high > 0:
        packed: TimeUnit = "hhmm" if high < 3600 else "hhmmss"
        fitting = sum(value % 100 < 60 and (packed == "hhmm" or value // 100 % 100 < 60) for value in values)
        if any(re.match(r"0\d\d", text) for text in numbers) or fitting >= max(_MANY, 0.95 * len(values)):
            return packed
        if fitting == len(values) and (packed == "hhmm" or high > 2 * DAY) and values[len(values) // 2] >= 300:
            return packed
    return "seconds" if high > 2 * 24 * 60 else "minutes"


def _hours_or_clock(numbers: Collection[str]) -> TimeUnit:
    """A spreadsheet drops the last zero of 8.50, which then looks like half past eight."""
    decimals = [re.split("[.,]", f"{text}.")[1] for text in numbers if value_of(text)]
    fitting = sum(len(digits) <= 2 and int(digits.ljust(2, "0")) < 60 for digits in decimals)
    if any(len(digits) > 2 for digits in decimals):
        return "hours"
    if fitting >= max(_MANY, 0.95 * len(decimals)) or (fitting == len(decimals) and set(map(len, decimals)) == {2}):
        return "hh.mm"
    example = min(text for text in numbers if not value_of(text).is_integer())
    raise ValueError(f"is a time such as {example} on the clock, or in decimal hours? Say --times hh.mm or hours")


def number_time(text: str, unit: TimeUnit) -> int:
    """Seconds from midnight. Raises `ValueError` if the number is no time in this unit."""
    value = value_of(text.replace(".", "") if unit == "seconds" and _POINTED.fullmatch(text) else text)
    if unit == "days" and int(value) in SERIAL_DATES:
        value %= 1
    if unit in _SECONDS_IN:
        return round(value * _SECONDS_IN[unit])
    digits = round(value * {"hhmmss": 1, "hhmm": 100, "hh.mm": 10_000}[unit], 6)
    if digits % (1 if unit == "hhmmss" else 100):
        raise ValueError(text)
    return parse_clock(f"{digits // 10_000:.0f}:{digits // 100 % 100:02.0f}:{digits % 100:02.0f}")


def run_one_way(lines: list[list[float]]) -> bool:
    """Whether most lines of numbers only rise or only fall, but for midnight, as times do and other figures do not."""
    steady = 0
    lines = [line for line in lines if len(line) > 1]
    for line in lines:
        rises, falls = sum(a < b for a, b in pairwise(line)), sum(a > b for a, b in pairwise(line))
        wraps = max(line) > 8 * min(line) and max(abs(a - b) for a, b in pairwise(line)) == max(line) - min(line)
        steady += max(rises, falls) >= (len(line) - 1) / 3 and min(rises, falls) <= wraps
    return steady >= max(1, 0.6 * len(lines))
