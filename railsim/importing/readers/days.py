"""Which day to import."""

import datetime
from collections.abc import Mapping
from pathlib import Path

from railsim.errors import InputError
from railsim.importing.ledger import Ledger, count, some

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def choose_date(
    trains_on: Mapping[datetime.date, int], wanted: datetime.date | None, path: Path, ledger: Ledger
) -> datetime.date:
    """The date asked for, or else the first of the busiest."""
    served = sorted(date for date, trains in trains_on.items() if trains)
    if not served:
        raise InputError.at(path, "no train runs on any date")
    if wanted is None:
        wanted = max(served, key=trains_on.__getitem__)
        ledger.assume(
            f"The date is {wanted:%A} {wanted}, the busiest, with {count(trains_on[wanted], 'train')} (--date)."
        )
    elif wanted not in served:
        raise InputError.at(path, f"no train runs on {wanted}; there is service on {some(_spans(served), 8)}")
    ledger.date = wanted.isoformat()
    return wanted


def _spans(dates: list[datetime.date]) -> list[str]:
    spans = [[dates[0], dates[0]]]
    for date in dates[1:]:
        if (date - spans[-1][1]).days == 1:
            spans[-1][1] = date
        else:
            spans.append([date, date])
    texts = [str(first) if first == last else f"{first} to {last}" for first, last in spans]
    return texts if len(texts) <= 8 else [*texts[:6], f"other days up to {dates[-1]}"]
