"""Dates as spreadsheets write them in different countries."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

from railsim.importing.ledger import Ledger
from railsim.importing.readers.number_times import SERIAL_DATES

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2((?:19|20)\d\d|\d\d)(?: [\d:]+)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SERIAL_ZERO = datetime.date(1899, 12, 30)


def _date(year: str, month: str | int, day: str) -> datetime.date:
    return datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))


def _unmistakable(text: str) -> datetime.date | None:
    """With the month's name, or as Excel's number for the day."""
    if re.fullmatch(r"\d{5}(\.0+)?", text) and int(text[:5]) in SERIAL_DATES:
        return _SERIAL_ZERO + datetime.timedelta(int(text[:5]))
    months = [_MONTHS.index(word[:3]) + 1 for word in re.findall(r"[a-z]+", text.lower()) if word[:3] in _MONTHS]
    numbers = re.findall(r"\d+", text)
    if len(months) == 1 and len(numbers) == 2 and len(numbers[1]) in (2, 4):
        with suppress(ValueError, OverflowError):
            return _date(numbers[1], months[0], numbers[0])
    return None


def year_first(cells: Iterable[str], ledger: Ledger) -> dict[str, str]:
    """As YYYY-MM-DD, those of a column's cells that are one date written another way."""
    texts = sorted(set(cells))
    # Such a number may also list days of the week, as 34567 does.
    dates = {text: date for text in texts if list(text) != sorted(set(text)) and (date := _unmistakable(text))}
    dates |= {text: date for text in texts if dates and (date := _unmistakable(text))}
    matches = [match for text in texts if (match := _YEAR_LAST.fullmatch(text))]
    readings = []
    for first, month, day in (("day", 3, 1), ("month", 1, 3)) if matches else ():
        with suppress(ValueError):
            readings.append((first, {match[0]: _date(match[4], match[month], match[day]) for match in matches}))
    if readings:
        # A timetable's dates lie close together.
        first, read = min(readings, key=lambda own: max(own[1].values()) - min(own[1].values()))
        if len(readings) > 1 and readings[0][1] != readings[1][1]:
            text = matches[0][0]
            ledger.assume(f"Dates have the {first} first, so {text} is {read[text]}. If not, write them as YYYY-MM-DD.")
        dates |= read
    return {text: date.isoformat() for text, date in dates.items()}
