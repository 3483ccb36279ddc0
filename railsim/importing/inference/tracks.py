"""The trains on each track of each segment, in order, and the gaps that they leave for another."""

from bisect import bisect_left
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
        entry, exit, way, _, _ = track[index - 1]
        first_entry, first_exit = (entry if way == forward else exit) + at_entry, exit + at_exit
    if index < len(track):
        entry, exit, way, _, _ = track[index]
        last_entry, last_exit = entry - at_entry, (exit if way == forward else entry) - at_exit
    return first_entry, last_entry, first_exit, last_exit


def fits(track: Track, entry: int, exit: int, forward: bool, at_entry: int, at_exit: int) -> bool:
    gap = gap_before(track, bisect_left(track, (entry,)), forward, at_entry, at_exit)
    return gap[0] <= entry <= gap[1] and gap[2] <= exit <= gap[3]


def remove(track: Track, run: Run) -> None:
    del track[bisect_left(track, run)]


def around(track: Track, run: Run) -> Track:
    """The two runs that enter before this one, and the two after."""
    index = bisect_left(track, run)
    return track[max(0, index - 2) : index + 3]
