"""How long a run takes while disruptions hold or slow it."""

from collections.abc import Sequence
from fractions import Fraction
from math import ceil
from typing import Any

from railsim.model.form import HALTED, OF_TRAIN


def run_end(periods: Sequence[Any], least: int, enter: int, need: int) -> tuple[int, str]:
    """When a train that enters at `enter` has made `need` seconds of progress, and what last hindered it."""
    time, left, cause = enter, Fraction(need), ""
    for period in periods:
        if period.end <= time or period.crossing <= least:
            continue
        if left <= period.start - time or left == 0:
            break
        left -= max(0, period.start - time)
        time = max(time, period.start)
        rate, cause = Fraction(least, period.crossing), "speed_limit"
        if period.crossing == HALTED:
            rate, cause = Fraction(0), "failure" if period.cause & OF_TRAIN else "blockage"
        if left <= rate * (period.end - time):
            return time + ceil(left / rate), cause
        left -= rate * (period.end - time)
        time = period.end
    return time + ceil(left), cause
