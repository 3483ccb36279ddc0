"""Trains from frequencies.txt. A template is a trip that is repeated, and a band is one period with one interval."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from railsim.importing.ledger import Ledger, count, some
from railsim.importing.readers.gtfs_feed import Feed, flag
from railsim.importing.source import DAY, Pair, Trip
from railsim.io.tables import parse_whole
from railsim.model.units import format_clock, parse_clock

_ROOMY, _CLOSE = 90, 60
"""Gaps between trains, in seconds."""
_FURTHEST_SHIFT = 600


class Band(NamedTuple):
    starts: range
    exact: bool
    """The feed promises these very times, and not only the interval."""


class _Start(NamedTuple):
    time: int
    template: Trip
    band: Band


def read_bands(feed: Feed, chosen: pd.Series, listed: set[str], ledger: Ledger) -> dict[str, list[Band]]:
    """The bands of each chosen trip that is a template. `listed` holds every trip in trips.txt."""
    columns = ("trip_id", "start_time", "end_time", "headway_secs")
    table = feed.table("frequencies", columns, ("exact_times",), needed=False)
    if table.empty:
        return {}
    for line, trip in table.trip_id[~table.trip_id.isin(listed)].items():
        ledger.ignore("line", str(line), f"trip {trip!r} is not in trips.txt", "frequencies.txt", matters=True)
    table = table[table.trip_id.isin(chosen)].drop_duplicates()
    times = (feed.parsed("frequencies", table[column], parse_clock) for column in ("start_time", "end_time"))
    intervals = feed.parsed("frequencies", table.headway_secs, parse_whole)
    exacts = feed.parsed("frequencies", table.exact_times, flag(0, 1, blank=0))
    bands: dict[str, list[Band]] = defaultdict(list)
    for line, trip, start, end, interval, exact in zip(
        table.index, table.trip_id, *times, intervals, exacts, strict=True
    ):
        if end < start and 0 < end + DAY - start <= DAY * 7 // 8:
            end += DAY
            ledger.assume("A band in frequencies.txt that ends before it starts runs past midnight.")
        if end < start or (interval == 0 and end > start):
            cause = "ends before it starts" if end < start else "has a `headway_secs` of 0"
            raise feed.fault("frequencies", f"line {line}", f"trip {trip!r} {cause}")
        if end == start:
            ledger.assume("A band in frequencies.txt that ends as it starts is one train.")
        bands[trip].append(Band(range(start, max(end, start + 1), interval or DAY), bool(exact)))
    return bands


def with_repeats(trips: list[Trip], bands: dict[Trip, list[Band]], ledger: Ledger) -> list[Trip]:
    """The trips, with each template replaced by its trains."""
    timed = {trip: [visit for visit in trip.visits if visit.published] for trip in bands}
    templates = [trip for trip in bands if len(timed[trip]) > 1]
    if not templates:
        return trips
    services: dict[tuple[str | None, ...], list[_Start]] = defaultdict(list)
    for trip in templates:
        services[trip.route, *(visit.station for visit in timed[trip][:2])] += _starts(trip, bands[trip], ledger)
    starts = [start for service in services.values() for start in _without_doubles(service, ledger)]
    made: dict[Trip, list[Trip]] = {trip: [] for trip in templates}
    loose = []
    for start in starts:
        train = Trip(_name(start), [replace(visit) for visit in start.template.visits], route=start.template.route)
        _shift(train, start.time - timed[start.template][0].departure)
        made[start.template].append(train)
        if not start.band.exact:
            loose.append((train, start))
    ledger.assume(
        f"frequencies.txt repeats {count(len(templates), 'trip')} at the stated intervals,"
        f" which gives {count(len(starts), 'train')}."
    )
    trains = [train for trip in trips for train in made.get(trip, [trip])]
    _interleave(trains, loose, ledger)
    return trains


def _name(start: _Start) -> str:
    return f"{start.template.name}@{format_clock(start.time, short=True)}"


def _shift(train: Trip, seconds: int) -> None:
    for visit in train.visits:
        if visit.published:
            visit.arrival, visit.departure = max(0, visit.arrival + seconds), visit.departure + seconds


def _starts(template: Trip, bands: list[Band], ledger: Ledger) -> Iterator[_Start]:
    """Where bands overlap, which GTFS forbids, the one that began last holds."""
    bands = sorted(bands, key=lambda band: (band.starts.start, -band.starts.stop))
    begun: list[int] = []
    following = 0
    for time, number in sorted((time, number) for number, band in enumerate(bands) for time in band.starts):
        while following < len(bands) and bands[following].starts.start <= time:
            begun.append(following)
            following += 1
        while bands[begun[-1]].starts.stop <= time:
            begun.pop()
        start = _Start(time, template, bands[number])
        if begun[-1] == number:
            yield start
        elif time not in bands[begun[-1]].starts:
            ledger.leave_out(_name(start), "falls within a later band of its trip in frequencies.txt")


def _without_doubles(starts: list[_Start], ledger: Ledger) -> Iterator[_Start]:
    """Where one band hands over to the next, the old band's last train may be the new one's first over again."""
    starts.sort(key=lambda start: (start.time, start.band.starts.start))
    for start, after in pairwise(starts):
        old, new, gap = start.band.starts, after.band.starts, after.time - start.time
        hands_over = start.template is after.template or (start.time == old[-1] != old[0] and after.time == new[0])
        if hands_over and gap < min(old.step, new.step, _CLOSE if start.band.exact else _ROOMY):
            ledger.leave_out(_name(start), f"would leave {gap}s before {_name(after)}, where two frequency bands meet")
        else:
            yield start
    yield starts[-1]


_Legs = list[tuple[Pair, tuple[int, int]]]
_Runs = dict[Pair, list[tuple[int, int]]]
"""Departures and arrivals between two timed calls, in order."""


def _legs(train: Trip) -> _Legs:
    timed = (visit for visit in train.visits if visit.published)
    return [((a.station, b.station), (a.departure, b.arrival)) for a, b in pairwise(timed)]


def _interleave(trains: list[Trip], loose: list[tuple[Trip, _Start]], ledger: Ledger) -> None:
    """Loose trains have only an interval. Where two services share a line, chance would put them on one path."""
    movable = {train for train, _ in loose}
    runs: _Runs = defaultdict(list)
    for train in trains if loose else ():
        for pair, run in () if train in movable else _legs(train):
            insort(runs[pair], run)
    stuck = []
    shifts: dict[tuple[Trip, Band], int] = {}
    for train, start in loose:
        legs, interval = _legs(train), start.band.starts.step
        least, reach = min(_CLOSE, interval), min(interval, _FURTHEST_SHIFT)
        # The band's last shift is tried first, so that its trains keep their interval.
        key = start.template, start.band
        shift = next((shift for shift in (shifts.get(key, 0), 0) if _is_clear(legs, runs, shift, least)), None)
        gap = least
        for closer in (_ROOMY, least, least * 3 // 4, least // 2, least // 4):
            if shift is None:
                shift, gap = _least_shift(legs, runs, closer, reach), closer
        if shift is None or gap < least:
            stuck.append(train.name)
        if shift:
            first = next(visit for visit in train.visits if visit.published)
            reason = "another train has that path, and frequencies.txt gives only an interval; all its times move alike"
            ledger.move(train, first, "departure", first.departure + shift, reason)
            first.departure -= shift
            _shift(train, shift)
        shifts[key] = shift = shift or 0
        for pair, (departure, arrival) in legs:
            insort(runs[pair], (departure + shift, arrival + shift))
    if stuck:
        ledger.assume(f"The frequencies leave no gap of a minute for {count(len(stuck), 'train')}: {some(stuck)}.")


def _barred(legs: _Legs, runs: _Runs, gap: int, around: int, reach: int) -> Iterator[range]:
    """The shifts, within reach of `around`, that bring a train closer than `gap` to another or past it."""
    for pair, (departure, arrival) in legs:
        others, time = runs[pair], departure + around
        first, last = bisect_left(others, (time - reach - gap,)), bisect_left(others, (time + reach + gap,))
        for entered, left in others[max(0, first - 1) : last + 1]:
            early, late = sorted((entered - departure, left - arrival))
            yield range(early - gap + 1, late + gap)


def _is_clear(legs: _Legs, runs: _Runs, shift: int, gap: int) -> bool:
    return not any(shift in barred for barred in _barred(legs, runs, gap, shift, 0))


def _least_shift(legs: _Legs, runs: _Runs, gap: int, reach: int) -> int | None:
    """Only later, so that no train leaves before its band begins."""
    shift = 0
    for barred in sorted(set(_barred(legs, runs, gap, reach // 2, reach // 2 + 1)), key=lambda span: span.start):
        if shift in barred:
            shift = barred.stop
    return shift if shift < reach else None
