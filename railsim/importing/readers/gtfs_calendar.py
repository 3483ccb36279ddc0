"""Which of a feed's services run on which date. Days are counted as `date.toordinal` counts them."""

import datetime
from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from railsim.errors import InputError
from railsim.importing.ledger import Ledger, some
from railsim.importing.options import parse_date
from railsim.importing.readers.days import WEEKDAYS, choose_date
from railsim.importing.readers.gtfs_feed import Feed, flag

_ADDED, _REMOVED = 1, 2
_SPANS_SHOWN = 6


def _day(text: str) -> int:
    return parse_date(text.removesuffix(".0")).toordinal()


class Calendar:
    def __init__(self, feed: Feed, services: set[str]) -> None:
        if not {"calendar", "calendar_dates"} & feed.files.keys():
            raise InputError.at(feed.path, "has neither calendar.txt nor calendar_dates.txt, so no train has a date")
        self.feed = feed
        self.weekly: dict[str, list[tuple[int, int, tuple[int, ...]]]] = defaultdict(list)
        """Each period's first and last day, and its flags from Monday on."""
        self.changes: dict[str, dict[int, bool]] = defaultdict(dict)

        table = feed.table("calendar", ("service_id", *WEEKDAYS, "start_date", "end_date"), needed=False)
        self.others = set(table.service_id.unique()) - services
        """Services that the calendars name, beside those asked for."""
        table = table[table.service_id.isin(services)]
        periods = (feed.parsed("calendar", table[column], _day) for column in ("start_date", "end_date"))
        weeks = zip(*(feed.parsed("calendar", table[day], flag(0, 1)) for day in WEEKDAYS), strict=True)
        for service, first, last, week in zip(table.service_id, *periods, weeks, strict=True):
            self.weekly[service].append((first, last, week))

        for piece in feed.pieces("calendar_dates", ("service_id", "date", "exception_type"), needed=False):
            self.others |= set(piece.service_id.unique()) - services
            table = piece[piece.service_id.isin(services)]
            days = feed.parsed("calendar_dates", table.date, _day)
            kinds = feed.parsed("calendar_dates", table.exception_type, flag(_ADDED, _REMOVED))
            for service, day, kind in zip(table.service_id.tolist(), days, kinds, strict=True):
                self.changes[service][day] = kind == _ADDED

    def ever_runs(self, service: str) -> bool:
        periods, changes = self.weekly.get(service, ()), self.changes.get(service, {})
        return any(first <= last and any(week) for first, last, week in periods) or any(changes.values())

    def runs(self, service: str, date: datetime.date) -> bool:
        day = date.toordinal()
        return self.changes.get(service, {}).get(day, self._usually_runs(service, day))

    def _usually_runs(self, service: str, day: int) -> bool:
        return any(first <= day <= last and week[(day - 1) % 7] for first, last, week in self.weekly.get(service, ()))

    def choose(self, trains: Mapping[str, int], wanted: datetime.date | None, ledger: Ledger) -> datetime.date:
        """The date asked for, or else the first of the busiest, given the number of trains of each service."""
        start, counts = self._trains_by_day(trains)
        served = np.flatnonzero(counts) + start
        if wanted and len(served) and wanted.toordinal() not in served:
            raise InputError.at(self.feed.path, f"no train runs on {wanted}; there is service on {_spans(served)}")
        day = wanted.toordinal() if wanted else start + int(counts.argmax())
        trains_on = {datetime.date.fromordinal(day): int(counts[day - start])} if len(served) else {}
        return choose_date(trains_on, wanted, self.feed.path, ledger)

    def _trains_by_day(self, trains: Mapping[str, int]) -> tuple[int, np.ndarray]:
        """A Monday, and the counts from then on. Periods are summed up by their ends, as some last until 9999."""
        days = [day for service in trains for period in self.weekly.get(service, ()) for day in period[:2]]
        days += [end(self.changes[s]) for s in trains if self.changes.get(s) for end in (min, max)]
        start = min(days, default=1)
        start -= (start - 1) % 7
        steps = np.zeros(((max(days, default=1) - start) // 7 + 2, 7), np.int64)
        for service, number in trains.items():
            periods = sorted(self.weekly.get(service, ()))
            for weekday in range(7):
                counted = 0
                for first, last, week in periods:
                    # In weeks. Periods of one service may overlap.
                    begin, end = max(counted, (first - start - weekday + 6) // 7), (last - start - weekday) // 7 + 1
                    if week[weekday] and begin < end:
                        steps[begin, weekday] += number
                        steps[end, weekday] -= number
                        counted = end
        counts = steps.cumsum(axis=0).ravel()
        for service, number in trains.items():
            for day, runs in self.changes.get(service, {}).items():
                counts[day - start] += number * (runs - self._usually_runs(service, day))
        return start, counts


def _spans(days: np.ndarray) -> str:
    date = datetime.date.fromordinal
    breaks = np.flatnonzero(np.diff(days) > 1)[: _SPANS_SHOWN + 1]
    spans = zip([days[0], *days[breaks + 1]], [*days[breaks], days[-1]], strict=True)
    texts = [str(date(first)) if first == last else f"{date(first)} to {date(last)}" for first, last in spans]
    rest = [f"other days up to {date(days[-1])}"] if len(texts) > _SPANS_SHOWN else []
    return some(texts[:_SPANS_SHOWN] + rest, _SPANS_SHOWN + 1)
