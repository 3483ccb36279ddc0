"""Turns each train's line of cells into its calls."""

from itertools import groupby, pairwise
from typing import NamedTuple

from railsim.importing.ledger import Ledger, some
from railsim.importing.readers.axes import Axis
from railsim.importing.readers.cells import Cell, Mark
from railsim.importing.readers.reading import EQUAL_TIMES_PASS, visit_from
from railsim.importing.readers.zeros import settle_zeros
from railsim.importing.source import DAY, Trip, Visit


class Place(NamedTuple):
    """What a row or a column of times is for."""

    station: str
    event: str | None
    km: float | None


class _Stop(NamedTuple):
    visit: Visit
    mark: Mark | None
    both_times: bool
    """The table gives an arrival and a departure, so equal ones may mean a pass."""


def _joined(arrival: Cell, departure: Cell) -> Cell:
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


def _stops(places: list[Place], cells: list[Cell]) -> list[_Stop]:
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
        stops.append(_Stop(visit, marks[0] if marks else None, times > 1))
    return stops


def _lines(trains: Axis, names: list[str], grid: list[list[Cell]], ledger: Ledger) -> dict[int, list[Cell]]:
    """A train may have one line for its arrivals and the next for its departures."""
    lines = dict(enumerate(grid))
    if trains.events:
        events = [trains.headers.event(label) for label in trains.events.values]
        seconds = [i for i in range(1, len(grid)) if events[i] == "departure" != events[i - 1]]
        seconds = [i for i in seconds if not names or "" in (names[i], names[i - 1]) or names[i] == names[i - 1]]
    else:
        pairs = list(zip(names[::2], names[1::2], strict=False))
        paired = len(names) % 2 == 0 and all(first and second in ("", first) for first, second in pairs)
        seconds = list(range(1, len(grid), 2)) if pairs and paired and not trains.titled("days") else []
        if seconds:
            ledger.assume("Each train has two lines: its arrivals, and then its departures.")
    for index in seconds:
        lines[index - 1] = list(map(_joined, grid[index - 1], lines.pop(index)))
        if names:
            names[index - 1] = names[index - 1] or names[index]
    return lines


def trips_of(
    trains: Axis, names: list[str], places: list[Place], grid: list[list[Cell]], ledger: Ledger
) -> dict[int, Trip]:
    """`grid` has a line of cells for each label of `trains`. Each train is given under the index of its first."""
    stops = {index: _stops(places, cells) for index, cells in _lines(trains, names, grid, ledger).items()}
    through = {v.station for own in stops.values() for v in [s.visit for s in own if s.visit.published][1:-1]}
    marked = any(Mark.PASSES in cells for cells in grid)

    def on_its_way(stop: _Stop) -> bool:
        """A blank is a pass, unless the table has a sign for that, or the station is the end of a branch."""
        blank = stop.mark is Mark.BLANK and not marked and stop.visit.station in through
        return stop.visit.published or stop.mark is Mark.PASSES or blank

    trips = {
        index: Trip(str(names[index]) if names else "", [stop.visit for stop in own if on_its_way(stop)])
        for index, own in stops.items()
    }
    if unnamed := [index for index, trip in trips.items() if not trip.name]:
        for index in unnamed:
            trips[index].name = f"train {index + 1}"
        ledger.assume(f"Trains with no name are numbered: {some(trips[index].name for index in unnamed)}.")
    for trip in trips.values():
        trip.trim()
    settle_zeros(list(trips.values()), ledger)
    timed = [stop.visit for own in stops.values() for stop in own if stop.both_times and stop.visit.published]
    if any(visit.arrival != visit.departure for visit in timed):
        ends = {id(visit) for trip in trips.values() for visit in trip.visits[:1] + trip.visits[-1:]}
        for visit in (visit for visit in timed if visit.arrival == visit.departure and id(visit) not in ends):
            visit.stops = False
            ledger.assume(EQUAL_TIMES_PASS)
    return trips
