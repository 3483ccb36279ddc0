"""Presolve: the pairs that can get in each other's way within their time windows. All others are dropped."""

from collections.abc import Iterator

import numpy as np

from railsim.kernels import NONE, Array
from railsim_strategies.minlp.scope import Scope


class Meetings:
    """Each list holds arrays with a row for each pair, of steps or of events."""

    def __init__(self, scope: Scope) -> None:
        self.scope, model = scope, scope.alone.model
        self.following: list[Array] = []
        self.opposing: list[Array] = []
        self.crowding: list[Array] = []
        """A step that may still be inside when the second of the pair enters."""
        self.gaps: list[Array] = []
        """An arrival and a departure."""
        self._moves = scope.free | np.roll(scope.free, -1)
        used = np.where(scope.present & np.roll(scope.present, -1), model.events.resource, NONE)
        for index, resource in enumerate(model.resources):
            steps = np.flatnonzero(used == index)
            if resource.opposite > index:
                self._oppose(steps, np.flatnonzero(used == resource.opposite), resource.opposing_clearance)
            if not self._moves[steps].any():
                continue
            if resource.fifo:
                self._follow(steps, resource)
            if len(steps) > resource.capacity:
                self._crowd(steps, resource)
        for index, site in enumerate(model.sites):
            self._keep_gaps(np.flatnonzero(scope.present & (model.events.site == index)), site)

    def __len__(self) -> int:
        return sum(map(len, (*self.following, *self.opposing, *self.crowding, *self.gaps)))

    def _may_come_within(self, first: Array, second: Array, gap: int) -> Array:
        """For each pair of events: the second may be less than `gap` after the first, or before it."""
        return self.scope.low[second][None, :] < self.scope.high[first][:, None] + gap

    def _follow(self, steps: Array, resource: np.record) -> None:
        close = self._may_come_within(steps, steps, max(1, resource.entry_headway, resource.slow_headway))
        close |= self._may_come_within(steps + 1, steps + 1, max(resource.exit_headway, resource.slow_headway))
        moves = self._moves[steps]
        self.following.append(_pairs(steps, steps, np.triu(close & close.T & (moves[:, None] | moves), 1)))

    def _oppose(self, ours: Array, theirs: Array, gap: int) -> None:
        close = self._may_come_within(ours + 1, theirs, gap) & self._may_come_within(theirs + 1, ours, gap).T
        self.opposing.append(_pairs(ours, theirs, close & (self._moves[ours][:, None] | self._moves[theirs])))

    def _crowd(self, steps: Array, resource: np.record) -> None:
        inside = self._may_come_within(steps + 1, steps, resource.clearance or int(not resource.fifo))
        inside &= self._may_come_within(steps, steps, 1).T
        np.fill_diagonal(inside, False)
        moves = self._moves[steps]
        at_risk = (inside.sum(axis=0) >= resource.capacity) & (moves | inside[moves].any(axis=0))
        self.crowding.append(_pairs(steps, steps, inside & at_risk & ~self.scope.alone.happened[steps]))

    def _keep_gaps(self, at_site: Array, site: np.record) -> None:
        events, free = self.scope.alone.events, self.scope.free
        arrivals, departures = at_site[events.arrival[at_site]], at_site[~events.arrival[at_site]]
        close = self._may_come_within(arrivals, departures, site.arrive_depart_gap)
        close &= self._may_come_within(departures, arrivals, site.depart_arrive_gap).T
        for column in (events.train, events.neighbour):
            close &= column[arrivals][:, None] != column[departures]
        self.gaps.append(_pairs(arrivals, departures, close & (free[arrivals][:, None] | free[departures])))


def _pairs(rows: Array, columns: Array, mask: Array) -> Array:
    row, column = np.nonzero(mask)
    return np.column_stack((rows[row], columns[column]))


def each(pairs: list[Array]) -> Iterator[list[int]]:
    for block in pairs:
        yield from block.tolist()
