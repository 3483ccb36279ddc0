"""Turns a train's line of cells into its calls."""

from itertools import groupby, pairwise
from typing import NamedTuple

from railsim.importing.readers.cells import Cell, Mark
from railsim.importing.readers.reading import visit_from
from railsim.importing.source import DAY, Visit


class Place(NamedTuple):
    """What a row or a column of times is for."""

    station: str
    event: str | None
    km: float | None


class Stop(NamedTuple):
    visit: Visit
    mark: Mark | None
    both_times: bool
    """The table gives an arrival and a departure, so equal ones may mean a pass."""


def joined(arrival: Cell, departure: Cell) -> Cell:
    if isinstance(arrival, Mark) or isinstance(departure, Mark):
        return arrival if departure is Mark.BLANK or not isinstance(arrival, Mark) else departure
    return arrival + departure


def _reads_backwards(entries: list[tuple[Place, Cell]]) -> bool:
    timed = [(place.station, cell[0]) for place, cell in entries if not isinstance(cell, Mark)]
    # A zero may stand for no time.
    nonzero = [(station, time) for station, time in timed if time]
    timed = nonzero if len(dict(nonzero)) > 1 else timed
    steps = [(b - a) % DAY for (here, a), (there, b) in pairwise(timed) if a != b and here != there]
    return sum(step > DAY * 3 / 4 for step in steps) > len(steps) / 2


def _is_earlier(a: Cell, b: Cell) -> bool:
    return not isinstance(a, Mark) and not isinstance(b, Mark) and (a[0] - b[0]) % DAY > DAY / 2


def stops_of(places: list[Place], cells: list[Cell]) -> list[Stop]:
    """One train at each station, in the order of its run. It may read against the order of the table."""
    entries = list(zip(places, cells, strict=True))
    backwards = _reads_backwards(entries)
    stops = []
    for station, group in groupby(entries[::-1] if backwards else entries, lambda entry: entry[0].station):
        own = list(group)
        (place, arrival), departure = own[0], own[-1][1]
        if len(own) == 1 and place.event != "arrival":
            arrival = Mark.BLANK
        elif (backwards or place.event == "departure") and _is_earlier(departure, arrival):
            # The labels may be meant for either direction, so the earlier time is the arrival.
            arrival, departure = departure, arrival
        visit = visit_from(station, arrival, departure)
        visit.km = next((place.km for place, _ in own if place.km is not None), None)
        marks = [mark for mark in (Mark.PASSES, Mark.ELSEWHERE, Mark.BLANK) if mark in (arrival, departure)]
        times = sum(len(cell) for _, cell in own if not isinstance(cell, Mark))
        stops.append(Stop(visit, marks[0] if marks else None, times > 1))
    return stops


def run_one_way(lines: list[list[float]]) -> bool:
    """Whether most lines of numbers only rise or only fall, but for midnight, as times do and other figures do not."""
    steady = 0
    lines = [line for line in lines if len(line) > 1]
    for line in lines:
        rises, falls = sum(a < b for a, b in pairwise(line)), sum(a > b for a, b in pairwise(line))
        wraps = max(line) > 8 * min(line) and max(abs(a - b) for a, b in pairwise(line)) == max(line) - min(line)
        steady += max(rises, falls) >= (len(line) - 1) / 3 and min(rises, falls) <= wraps
    return steady >= max(1, 0.6 * len(lines))
