"""A table's column of running days, and which of its trains make the timetable."""

import datetime
import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from railsim.errors import InputError
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.options import parse_date
from railsim.importing.readers.cells import folded
from railsim.importing.readers.dates import year_first
from railsim.importing.readers.days import WEEKDAYS, choose_date
from railsim.importing.readers.reading import Listed
from railsim.importing.source import Trip

_MOSTLY_DAILY = 0.75
"""A table whose busiest day has this share of its trains is one timetable with extras, not several."""
_ANY_WEEK = [datetime.date.fromisocalendar(2024, 1, day) for day in range(1, 8)]


@dataclass(frozen=True)
class Days:
    """When a train runs: on its dates if it has any, else on its days of the week."""

    weekdays: frozenset[int] = frozenset(range(7))
    dates: frozenset[datetime.date] = frozenset()

    def include(self, date: datetime.date) -> bool:
        return date in self.dates if self.dates else date.weekday() in self.weekdays


_DAY_SETS = {
    "1234567": ("", "all", "daily", "everyday", "每日", "每天", "天天"),
    "12345": ("weekday", "weekdays", "m-f", "sx", "平日", "工作日"),
    "67": ("weekend", "weekends", "周末", "週末", "假日"),
}
_DAY_NAMES = {name[:length]: str(day) for day, name in enumerate(WEEKDAYS, 1) for length in range(2, 10)}
_DAY_NAMES |= dict(zip("一二三四五六日天", "12345677", strict=True))


@lru_cache(maxsize=4096)
def parse_days(cell: str) -> Days | None:
    """From `1-3-5--`, `1111100`, `Mon-Fri`, `周六、日` or a list of dates. None if it is none of these."""
    text = re.sub(r"\s\d\d:\d\d:\d\d", "", folded(cell))
    if re.match(r"(19|20)\d\d\D?\d", text):
        try:
            return Days(dates=frozenset(parse_date(part) for part in re.split(r"[|,;、\s]+", text) if part))
        except ValueError:
            return None
    text = next((days for days, words in _DAY_SETS.items() if text.replace(" ", "") in words), text)
    if re.fullmatch(r"[01]{7}|[yn]{7}|[m\-.][t\-.][w\-.][t\-.][f\-.][s\-.]{2}", text):
        return Days(frozenset(day for day, sign in enumerate(text) if sign not in "0n-."))
    if not re.fullmatch(r"[1\-.][2\-.][3\-.][4\-.][5\-.][6\-.][7\-.]", text):
        text = re.sub(r"周|週|星期|\b(only|and)\b", "", re.sub(r"\bto\b|至|–", "-", text))
        text = re.sub(r"[a-z]+|\D", lambda word: _DAY_NAMES.get(word[0], word[0]), text)
        text = re.sub(r"([1-7])\s*-\s*([1-7])", lambda span: _span(int(span[1]), int(span[2])), text)
    if not re.fullmatch(r"[1-7\-.,;/&+、\s]+", text):
        return None
    return Days(frozenset(int(sign) - 1 for sign in text if sign.isdigit()) or Days().weekdays)


def _span(first: int, last: int) -> str:
    return ("1234567" * 2)[first - 1 : last + 7 * (last < first)]


def trains_of_one_day(listed: list[Listed], path: Path, wanted: datetime.date | None, ledger: Ledger) -> list[Trip]:
    respelt = year_first((text for _, text in listed), ledger)
    listed = [(trip, respelt.get(text, text)) for trip, text in listed]
    if unknown := sorted({text for _, text in listed if parse_days(text) is None}):
        ledger.assume(f"Trains with these running days, which are not understood, run daily: {some(unknown)}.")
    trains = [(trip, parse_days(text) or Days()) for trip, text in listed]
    patterns = Counter(days for _, days in trains)
    if set(patterns) == {Days()}:
        if wanted:
            ledger.assume("The table has no running days, so --date changes nothing.")
        return [trip for trip, _ in trains]
    dates = sorted({day for days in patterns for day in days.dates})
    trains_on = {
        day: sum(number for days, number in patterns.items() if days.include(day))
        for day in (dates or _ANY_WEEK) + ([wanted] if wanted else [])
    }
    day = wanted or max(trains_on, key=trains_on.__getitem__)
    if not wanted and trains_on[day] >= _MOSTLY_DAILY * len(trains):
        return _laid_over(trains, day, ledger)
    if dates:
        when = str(choose_date(trains_on, wanted, path, ledger))
    elif not trains_on[day]:
        served = some((_every(other) for other in _ANY_WEEK if trains_on[other]), 7)
        raise InputError.at(path, f"no train runs on {wanted}; there is service on {served}")
    else:
        when, ledger.date = _every(day), wanted.isoformat() if wanted else None
        if not wanted:
            ledger.assume(f"The trains are those of {when}, the busiest day (--date).")
    for trip, days in trains:
        if not days.include(day):
            ledger.pass_over(trip.name, f"does not run on {when}")
    return [trip for trip, days in trains if days.include(day)]


def _every(day: datetime.date) -> str:
    return f"{WEEKDAYS[day.weekday()].title()}s"


def _laid_over(trains: list[tuple[Trip, Days]], busiest: datetime.date, ledger: Ledger) -> list[Trip]:
    """The busiest day's trains and those of other days, as a planner's graph shows them. Each number runs once."""
    names = {trip.name for trip, days in trains if days.include(busiest)}
    kept = []
    for trip, days in trains:
        trip.spare = not days.include(busiest)
        if trip.spare and trip.name in names:
            ledger.pass_over(trip.name, "is another day's version of a train of this name")
        else:
            names.add(trip.name)
            kept.append(trip)
    extras = count(sum(days != Days() for _, days in trains), "train")
    ledger.assume(f"All days are laid over each other, though the table has {extras} on some days only (--date).")
    return kept
