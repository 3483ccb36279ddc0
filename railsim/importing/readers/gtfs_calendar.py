"""Which of a feed's services run on which date."""

import datetime
from collections import defaultdict

from railsim.errors import InputError
from railsim.importing.options import parse_date
from railsim.importing.readers.days import WEEKDAYS
from railsim.importing.readers.gtfs_feed import Feed
from railsim.io.tables import parse_whole

_HORIZON = 3 * 366
"""Days that are followed from a service's start, since some feeds run theirs until the year 9999."""


def services_by_date(feed: Feed, services: set[str], wanted: datetime.date | None) -> dict[datetime.date, set[str]]:
    if not {"calendar", "calendar_dates"} & feed.files.keys():
        raise InputError.at(feed.path, "has neither calendar.txt nor calendar_dates.txt, so no train has a date")
    running: dict[datetime.date, set[str]] = defaultdict(set)

    weekly = feed.table("calendar", ("service_id", *WEEKDAYS, "start_date", "end_date"), needed=False)
    weekly = weekly[weekly.service_id.isin(services)]
    periods = (feed.parsed("calendar", weekly[column], parse_date) for column in ("start_date", "end_date"))
    weeks = zip(*(feed.parsed("calendar", weekly[day], parse_whole) for day in WEEKDAYS), strict=True)
    for service, start, end, week in zip(weekly.service_id, *periods, weeks, strict=True):
        dates = [start + datetime.timedelta(day) for day in range(min((end - start).days + 1, _HORIZON))]
        for date in dates + ([wanted] if wanted and start <= wanted <= end else []):
            if week[date.weekday()]:
                running[date].add(service)

    changes = feed.table("calendar_dates", ("service_id", "date", "exception_type"), needed=False)
    changes = changes[changes.service_id.isin(services)]
    dates = feed.parsed("calendar_dates", changes.date, parse_date)
    kinds = feed.parsed("calendar_dates", changes.exception_type, parse_whole)
    for service, date, kind in zip(changes.service_id, dates, kinds, strict=True):
        if kind == 1:
            running[date].add(service)
        else:
            running[date].discard(service)
    return running
