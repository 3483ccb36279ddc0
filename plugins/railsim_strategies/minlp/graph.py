"""Each train's routes as one graph, through which a plan takes one path. A chain is the case of a single path.

A *row* is an event that a train might make. A *train* here is a head together with its tail. An *arc* leads from a
row to the next, or from NONE into the graph, or out of it to NONE; the arc from NONE to NONE cancels the train. On an
arc that *hands over*, the unit goes on to form another train, and the path either ends or jumps to a start of the tail.

Rows of which a path can use only one, such as the same departure on different tracks, make a *moment*, and share one
time. Those of a moment that also use the same resource make a *stay*, which is named by its first row. A moment at
which a unit may be handed over, or is needed, is a *port*.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from railsim import Problem
from railsim.kernels import BREACH, CALL, NONE, WITHDRAW, Array, Table, record, records, table

ARC = record(
    source="i4",
    target="i4",
    train="i4",
    hands_over="?",
    timed="?",  # the target ends the source's step
    least="i8",  # the time that this takes, whatever the disruptions and choices
    cost="f8",
    rate="f8",  # what it adds to the cost of a second's lateness at its source
)


class Records(NamedTuple):
    """Tables as named tuples, which plain Python reads many times faster."""

    events: list[Any]
    arcs: list[Any]
    resources: list[Any]
    periods: list[Any]
    sites: list[Any]
    trains: list[Any]
    charges: list[Any]
    moment: list[int]
    stay: list[int]
    owner: list[int]


class Graph:
    def __init__(self, problem: Problem) -> None:
        self.model, self.routed = problem.model.routes or problem.model, problem.model.routes is not None
        self.timetabled = any(place.source for place in self.model.places)
        # Deadlines are constraints here, and not costs.
        charges = problem.routes.charges
        self.instance = problem.routes._replace(charges=charges.copy())
        self.instance.charges.rate[charges.lump >= BREACH] = self.instance.charges.lump[charges.lump >= BREACH] = 0
        self.events, parts = self.instance.events, self.instance.trains
        self.heads = np.flatnonzero(~parts.tail)
        self.trains = parts[self.heads]
        self.trains.last = np.append(self.trains.first[1:], len(self.events)) - 1
        self.owner = (np.cumsum(~parts.tail) - 1)[self.events.train]
        """For each row, its train."""
        self.arcs = self._arcs()
        """Sorted by train and source, so that all arcs into a row stand before those out of it."""
        self.first_arc = np.searchsorted(self.arcs.train, np.arange(len(self.trains) + 1))
        self.moment, self.moment_row = self._moments()
        """For each row its moment, and for each moment its first row. Those of a train stand together, in order."""
        self.stay = self._stays()
        self.port = np.full(len(self.moment_row), NONE)
        """For each moment, its row in `instance.handovers`, or NONE."""
        self.port[self.moment[self.instance.handovers.event]] = np.arange(len(self.instance.handovers))

    def _arcs(self) -> Table:
        instance, events, joints = self.instance, self.events, self.instance.joints
        targets = np.repeat(np.arange(len(events)), joints.end_source - joints.first_source)
        sources, handovers = instance.arcs[: len(targets)], instance.handovers
        exits = np.setdiff1d(np.flatnonzero(events.resource == NONE), handovers.event[handovers.short])
        others = [(row, NONE, self.owner[row], False, False, 0, 0, 0) for row in exits.tolist()]
        costs = enumerate(self.trains.cancel_cost.tolist())
        others += [(NONE, NONE, train, False, False, 0, cost, 0) for train, cost in costs if cost < np.inf]
        arcs = table(ARC, len(targets))
        arcs.source, arcs.target, arcs.train, arcs.timed = sources, targets, self.owner[targets], sources != NONE
        at_once = ~arcs.timed | events.passing[sources] | (events.role[targets] == WITHDRAW)
        arcs.least = np.where(at_once, 0, (events.duration + events.supplement)[sources])
        headless = ~arcs.timed & instance.trains.tail[events.train[targets]]
        arcs.cost = self.trains.headless_cost[arcs.train] * headless
        others += self._handing_arcs(targets[headless])
        both = table(ARC, len(arcs) + len(others))
        both[: len(arcs)], both[len(arcs) :] = arcs, table(ARC, others)
        return both[np.lexsort((both.target, both.source, both.train))]

    def _handing_arcs(self, short_starts: Array) -> Iterator[tuple[Any, ...]]:
        calls, handovers = self.events.call, self.instance.handovers
        bounds = np.searchsorted(self.owner[short_starts], np.arange(len(self.trains) + 1))
        for end in records(handovers[self.events.arrival[handovers.event]]):
            train = self.owner[end.event]
            starts = short_starts[bounds[train] : bounds[train + 1]]
            for target in (NONE, *starts[calls[starts] > calls[end.event]].tolist()):
                yield end.event, target, train, True, False, 0, end.lump, end.rate

    def _moments(self) -> tuple[Array, Array]:
        events, rows = self.events, np.arange(len(self.events))
        if not self.routed:
            return rows, rows
        if self.timetabled:
            firsts = _first_alike(self.owner, events.call, events.station, events.arrival, events.role)
            moment_row, moment = np.unique(firsts, return_inverse=True)
            return moment, moment_row
        # No path has two operations that lie equally deep.
        depths, arcs = [0] * len(rows), self.arcs[self.arcs.timed]
        for source, target in zip(arcs.source.tolist(), arcs.target.tolist(), strict=True):
            depths[target] = max(depths[target], depths[source] + 1)
        _, moment_row, moment = np.unique(self.owner * len(rows) + depths, return_index=True, return_inverse=True)
        return moment, moment_row

    def _stays(self) -> Array:
        if self.routed and self.timetabled:
            return _first_alike(self.moment, self.events.resource, self.events.neighbour)
        return np.arange(len(self.events))

    @cached_property
    def records(self) -> Records:
        instance = self.instance
        tables = self.events, self.arcs, instance.resources, instance.periods, instance.sites, self.trains
        columns = self.moment.tolist(), self.stay.tolist(), self.owner.tolist()
        return Records._make((*map(records, (*tables, instance.charges)), *columns))

    @cached_property
    def usual(self) -> Array:
        """For each row: it lies on its train's first way, which for a timetable is the planned one."""
        return self.instance.joints.usual & ~self.instance.trains.tail[self.events.train]

    @cached_property
    def changes(self) -> Array:
        """For each row: it starts a run that is not on the usual way or track."""
        return ~np.isin(self.stay, self.stay[self.usual]) & ~self.events.arrival & (self.events.role == CALL)

    @cached_property
    def linked(self) -> Array:
        """For each train: it may form another, or be formed."""
        return self.any_of_train(self.port[self.moment] != NONE)

    def any_of_train(self, rows: Array) -> Array:
        """For each train: a mask holds one of its rows."""
        return np.logical_or.reduceat(rows, self.trains.first)

    def least_of_moment(self, values: Array) -> Array:
        """For each moment, the least value of its rows."""
        least = values[self.moment_row]
        np.minimum.at(least, self.moment, values)
        return least

    def turn_times(self, arrivals: Array, departures: Array) -> Array:
        """For each pair of such ports, the least time between them; NONE if the one cannot form the other."""
        handovers = self.instance.handovers
        brought, taken = handovers[self.port[arrivals]][:, None], handovers[self.port[departures]]
        pooled = (brought.pool != NONE) & (brought.pool == taken.pool)
        pooled &= self.owner[brought.event] != self.owner[taken.event]
        planned = (brought.link != NONE) & (brought.link == taken.link)
        return np.where(planned, brought.planned_turn, np.where(pooled, brought.min_turn, NONE))

    def is_planned(self, arrivals: Array, departures: Array) -> Array:
        """For each link, given by its two ports: the timetable has it."""
        brought, taken = (self.instance.handovers.link[self.port[ports]] for ports in (arrivals, departures))
        return (brought != NONE) & (brought == taken)


def _first_alike(*columns: Array) -> Array:
    """For each row, the first that has the same values."""
    _, firsts, kinds = np.unique(np.column_stack(columns), axis=0, return_index=True, return_inverse=True)
    return firsts[kinds.ravel()]


def at_rows(mask: Array, rows: Array, *, outside: bool) -> Array:
    """A mask of rows, read at the ends of arcs. NONE reads as `outside`."""
    return np.append(mask, outside)[rows]
