"""What the trains placed so far leave free.

Time is counted in ticks of the timetable's resolution. A set of times is an int with one bit for each tick, so a
shift moves every time at once, and a whole day is searched in a few operations.
"""

from collections import defaultdict
from typing import Any, NamedTuple

from railsim.model.form import NONE, UNLIMITED, Model, records


def between(start: int, end: int) -> int:
    """The ticks of `[start, end)` that are not negative."""
    return (1 << end) - (1 << max(0, start)) if end > max(0, start) else 0


def _before(times: int, length: int) -> int:
    """The starts of all periods of that length which hold one of the times."""
    starts = 0
    for offset in range(length if times else 0):
        starts |= times >> offset
    return starts


class Window(NamedTuple):
    """The part of the timetable that a search looks at. Its times count from `origin`."""

    origin: int
    mask: int

    def cut(self, times: int) -> int:
        return times >> self.origin & self.mask


class Bookings:
    """Events and resources are those of `model`, which holds one sample train for each route."""

    def __init__(self, model: Model, resolution: int) -> None:
        self._resolution = resolution
        self._resources, self._sites = records(model.resources), records(model.sites)
        self.longest_clearance = self.ticks(max(resource.clearance for resource in self._resources))
        self._runs: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._clashes: dict[int, dict[int, int]] = defaultdict(dict)
        """For each segment and length of run, the departures that would come too close to another train."""
        self._levels: dict[int, list[int]] = defaultdict(list)
        """For each resource, when it holds at least one train, at least two, and so on."""
        self._gaps: dict[tuple[int, bool], dict[int, int]] = defaultdict(lambda: defaultdict(int))
        """For arrivals or departures at a site, the times that the traffic of each neighbour rules out."""

    def ticks(self, seconds: int) -> int:
        return -(-seconds // self._resolution)

    def barred_runs(self, resource: int, length: int, window: Window) -> int:
        """The times at which a run of that length cannot start."""
        clashes = self._clashes[resource]
        if length not in clashes:
            clashes[length] = 0
            for used in (resource, self._resources[resource].opposite):
                for run in self._runs[used]:
                    clashes[length] |= self._clash(resource, length, used, *run)
        return window.cut(clashes[length]) | _before(self.full(resource, window), length)

    def barred_leaving(self, resource: int, window: Window) -> int:
        """The times at which a train cannot leave a station, since its track is wanted before it is clear."""
        clearance = self.ticks(self._resources[resource].clearance)
        return _before(self.full(resource, window), clearance)

    def barred_by_gaps(self, event: Any, window: Window) -> int:
        barred = 0
        for neighbour, times in self._gaps[event.site, event.arrival].items():
            if neighbour != event.neighbour:
                barred |= window.cut(times)
        return barred

    def full(self, resource: int, window: Window) -> int:
        levels = self._levels[resource]
        return window.cut(levels[-1]) if len(levels) == self._resources[resource].capacity else 0

    def book(self, events: list[Any], times: list[int]) -> None:
        for event, start, end in zip(events, times, [*times[1:], 0], strict=True):
            if event.site != NONE:
                self._book_gap(event, start)
            if event.resource == NONE:
                continue
            if event.arrival:
                end += self.ticks(self._resources[event.resource].clearance)
            else:
                self._book_run(event.resource, start, end)
            self._occupy(event.resource, between(start, end))

    def _clash(self, resource: int, length: int, used: int, enter: int, leave: int) -> int:
        """The departures into `resource` that one run on `used`, the same or the opposite way, rules out."""
        limits = self._resources[resource]
        if used != resource:
            clearance = self.ticks(limits.opposing_clearance)
            return between(enter - clearance - length + 1, leave + clearance)
        # A tick at least, so that the order of two trains is never in doubt.
        at_entry, at_exit = max(1, self.ticks(limits.entry_headway)), max(1, self.ticks(limits.exit_headway))
        last_ahead = min(enter - at_entry, leave - at_exit - length)
        first_behind = max(enter + at_entry, leave + at_exit - length)
        return between(last_ahead + 1, first_behind)

    def _book_run(self, used: int, enter: int, leave: int) -> None:
        self._runs[used].append((enter, leave))
        for resource in (used, self._resources[used].opposite):
            clashes = self._clashes[resource]
            for length in clashes:
                clashes[length] |= self._clash(resource, length, used, enter, leave)

    def _book_gap(self, event: Any, time: int) -> None:
        site = self._sites[event.site]
        before, after = self.ticks(site.arrive_depart_gap), self.ticks(site.depart_arrive_gap)
        if event.arrival:
            before, after = after, before
        self._gaps[event.site, not event.arrival][event.neighbour] |= between(time - before + 1, time + after)

    def _occupy(self, resource: int, times: int) -> None:
        if self._resources[resource].capacity == UNLIMITED:
            return
        levels = self._levels[resource]
        for index, level in enumerate(levels):
            levels[index], times = level | times, level & times
        if times:
            levels.append(times)
