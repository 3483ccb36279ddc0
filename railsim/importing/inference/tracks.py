"""The trains on each track of each segment, in order, and the gaps that they leave for another."""

from bisect import bisect_left
from collections.abc import Iterator
from math import inf
from typing import NamedTuple


class Run(NamedTuple):
    """One train on one segment."""

    entry: int
    exit: int
    forward: bool
    """Tells the two directions apart on single track."""
    leg: int
    step: int


Track = list[Run]
Gap = tuple[float, float, float, float]
"""The earliest and latest entry, then the earliest and latest exit."""


def gap_before(track: Track, index: int, forward: bool, at_entry: int, at_exit: int) -> Gap:
    """The room before the run at `index`, with these headways to the trains on both sides."""
    first_entry = first_exit = -inf
    last_entry = last_exit = inf
    if index > 0:
        lead = track[index - 1]
        first_entry = (lead.entry if lead.forward == forward else lead.exit) + at_entry
        first_exit = lead.exit + at_exit
    if index < len(track):
        follow = track[index]
        last_entry = follow.entry - at_entry
        last_exit = (follow.exit if follow.forward == forward else follow.entry) - at_exit
    return first_entry, last_entry, first_exit, last_exit


def fits(track: Track, entry: int, exit: int, forward: bool, at_entry: int, at_exit: int) -> bool:
    gap = gap_before(track, bisect_left(track, (entry,)), forward, at_entry, at_exit)
    return gap[0] <= entry <= gap[1] and gap[2] <= exit <= gap[3]


def gaps(track: Track, earliest: float, latest: float, forward: bool, at_entry: int, at_exit: int) -> Iterator[Gap]:
    """Every gap that a train could enter between these times."""
    for index in range(bisect_left(track, (earliest,)), len(track) + 1):
        gap = gap_before(track, index, forward, at_entry, at_exit)
        if gap[0] > latest:
            return
        yield gap


def remove(track: Track, run: Run) -> None:
    del track[bisect_left(track, run)]


def around(track: Track, run: Run) -> Track:
    """The two runs that enter before this one, and the two after."""
    index = bisect_left(track, run)
    return track[max(0, index - 2) : index + 3]
