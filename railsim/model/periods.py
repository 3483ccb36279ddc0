"""Periods in which a place is closed or slow, as rows of `Model.periods`."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from operator import or_

Period = tuple[int, int, int, bool, int]


def disjoint(periods: Sequence[Period]) -> Iterator[Period]:
    """The same periods in order, with none overlapping. Where several apply, the lowest rate does."""
    for start, end in pairwise(sorted({time for period in periods for time in period[:2]})):
        if active := [period for period in periods if period[0] <= start < period[1]]:
            _, _, crossings, closures, causes = zip(*active, strict=True)
            yield start, end, max(crossings), any(closures), reduce(or_, causes)
