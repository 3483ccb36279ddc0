"""The day of its journey on which a train makes a call: 1 on the day that it leaves, and 2 after midnight."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from railsim.importing.ledger import Ledger
from railsim.importing.readers.cells import folded
from railsim.importing.readers.dates import year_first
from railsim.importing.source import DAY, Trip, Visit

_WORDS = {"当": 1, "當": 1, "次": 2, "翌": 2} | {sign: day for day, sign in enumerate("一二三四五六七", 1)}
_MOSTLY = 0.6
_OF_ONE_DAY = ("date", "day", "日期")
"""Headers that do not speak of running."""


@lru_cache(maxsize=1024)
def journey_day(cell: str) -> int | None:
    """From `2`, `Day 2`, `+1`, `第2天` or `次日`. None if it is none of these."""
    text = folded(cell).replace(" ", "")
    if match := re.fullmatch(r"(?:第|day|d)?(\+?)(\d)(?:\.0+)?[天日]?", text):
        return int(match[2]) + len(match[1])
    match = re.fullmatch(r"第(.)[天日]|([当當次翌])[天日]", text)
    return match and _WORDS.get(match[1] or match[2])


def are_journey_days(calls: Iterable[tuple[str, str, str]], header: str) -> bool:
    """For each call its train, station and cell. Days of the week are numbers too, but a train keeps its own."""
    stations: dict[str, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    plain = True
    for train, station, cell in calls:
        if cell:
            if (day := journey_day(cell)) is None:
                return False
            plain = plain and cell[0] in "1234567" and not cell.endswith(("天", "日"))
            stations[train][day].add(station)
    if not plain or not stations:
        return not plain
    # Versions of a train for two days of the week call at the same stations. Two days of one journey do not.
    shared = [set.intersection(*days.values()) for days in stations.values() if len(days) > 1]
    versions = sum(len(common) > 1 for common in shared)
    first_day = sum(min(days) == 1 for days in stations.values()) / len(stations)
    return versions <= len(shared) / 2 and first_day >= (_MOSTLY if shared or folded(header) in _OF_ONE_DAY else 1)


def count_on(calls: list[tuple[Visit, int | None]]) -> None:
    """Moves each call to its day of the journey, which midnight alone cannot tell for a run or a wait of a day."""
    timed = [(visit, day) for visit, day in calls if visit.published]
    if not timed or timed[0][1] is None or any(visit.departure >= DAY for visit, _ in timed):
        return
    origin, first = timed[0][0], timed[0][1]
    # The day of a call that spans midnight may be that of its arrival.
    first += origin.arrival > origin.departure
    days, reached = 0, origin.departure
    for visit, day in timed[1:]:
        overnight = visit.arrival > visit.departure
        days = max(days, (day or first) - first - overnight)
        if days or visit.arrival >= reached:
            visit.arrival, visit.departure = visit.arrival + days * DAY, visit.departure + days * DAY
            reached = visit.departure


def place_by_dates(starts: dict[Trip, str], ledger: Ledger) -> dict[Trip, str]:
    """Takes the dates written before the trains' first times. Returns them if they are running days."""
    if len(set(starts.values())) < 2:
        return {}
    respelt = year_first(starts.values(), ledger)
    starts = {trip: respelt.get(date, date) for trip, date in starts.items()}
    dates = sorted(set(starts.values()))
    with suppress(ValueError):
        first, *_, last = map(datetime.date.fromisoformat, dates)
        if len({(trip.name, date) for trip, date in starts.items()}) > len({trip.name for trip in starts}):
            return starts
        if (last - first).days == 1:
            for visit in (v for trip, date in starts.items() if date == dates[1] for v in trip.visits if v.published):
                visit.arrival, visit.departure = visit.arrival + DAY, visit.departure + DAY
            ledger.assume(f"The day is {first}, so trains that start on {last} have hours past 24.")
            return {}
    ledger.assume(f"Trains start on {len(dates):,} different dates, which are laid over each other as one day.")
    return {}
