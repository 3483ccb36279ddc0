"""Presolve: the pairs of stays that can get in each other's way within their time windows. All others are dropped."""

from collections.abc import Iterator

import numpy as np

from railsim.kernels import NONE, Array, Table
from railsim_strategies.minlp.scope import Scope
from railsim_strategies.minlp.stays import Stays


class Meetings:
    """Each list holds arrays with a row for each pair."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.stays, self._graph = scope, Stays(scope), scope.alone.graph
        self.following: list[Array] = []
        self.opposing: list[Array] = []
        self.crowding: list[Array] = []
        """A stay that may still last when the second of the pair begins."""
        self.gaps: list[Array] = []
        """An arrival and a departure."""
        stays, graph = self.stays, self._graph
        whole = stays.present & (stays.end != NONE)
        users, resources = _grouped(np.flatnonzero(whole), graph.events.resource), graph.records.resources
        for index, steps in users.items():
            resource = resources[index]
            if resource.opposite > index and resource.opposite in users:
                self._oppose(steps, users[resource.opposite], resource.opposing_clearance)
            if not stays.moves[steps].any():
                continue
            if resource.fifo:
                self._follow(steps, resource)
            if len(steps) > resource.capacity:
                self._crowd(steps, resource)
        at_sites = np.flatnonzero(stays.present & (graph.events.site != NONE))
        for index, visits in _grouped(at_sites, graph.events.site).items():
            self._keep_gaps(visits, graph.records.sites[index])
        self.holding = self._hold(graph.model.holds[whole[graph.model.holds.event]])
        """For two stays that hold some of the same resources, the longest release of those in each."""

    def __len__(self) -> int:
        return len(self.holding) + sum(map(len, (*self.following, *self.opposing, *self.crowding, *self.gaps)))

    def _differ(self, column: Array, ours: Array, theirs: Array) -> Array:
        return column[ours][:, None] != column[theirs]

    def _may_matter(self, ours: Array, theirs: Array, moves: Array) -> Array:
        """For each pair: they are of two trains, and one of them can change."""
        return self._differ(self._graph.owner, ours, theirs) & (moves[ours][:, None] | moves[theirs])

    def _follow(self, steps: Array, resource: Table) -> None:
        s, slow = self.stays, resource.slow_headway
        close = _may_come_within(s.high[steps], s.low[steps], max(1, resource.entry_headway, slow))
        close |= _may_come_within(s.end_high[steps], s.end_low[steps], max(resource.exit_headway, slow))
        self.following.append(_pairs(steps, steps, np.triu(close & close.T & self._may_matter(steps, steps, s.moves))))

    def _oppose(self, ours: Array, theirs: Array, gap: int) -> None:
        s = self.stays
        close = _may_come_within(s.end_high[ours], s.low[theirs], gap)
        close &= _may_come_within(s.end_high[theirs], s.low[ours], gap).T
        self.opposing.append(_pairs(ours, theirs, close & self._may_matter(ours, theirs, s.moves)))

    def _crowd(self, steps: Array, resource: Table) -> None:
        s = self.stays
        inside = _may_come_within(s.end_high[steps], s.low[steps], resource.clearance or int(not resource.fifo))
        inside &= _may_come_within(s.high[steps], s.low[steps], 1).T & self._differ(self._graph.moment, steps, steps)
        moves = s.moves[steps]
        at_risk = (inside.sum(axis=0) >= resource.capacity) & (moves | inside[moves].any(axis=0))
        self.crowding.append(_pairs(steps, steps, inside & at_risk & ~s.happened[steps]))

    def _keep_gaps(self, visits: Array, site: Table) -> None:
        s, events = self.stays, self._graph.events
        arrivals, departures = visits[events.arrival[visits]], visits[~events.arrival[visits]]
        close = _may_come_within(s.high[arrivals], s.low[departures], site.arrive_depart_gap)
        close &= _may_come_within(s.high[departures], s.low[arrivals], site.depart_arrive_gap).T
        close &= self._differ(events.neighbour, arrivals, departures) & self._may_matter(arrivals, departures, s.free)
        self.gaps.append(_pairs(arrivals, departures, close))

    def _hold(self, holds: Table) -> dict[tuple[int, int], tuple[int, int]]:
        s, holding = self.stays, dict[tuple[int, int], tuple[int, int]]()
        events, releases, resources = holds.event, holds.release, holds.resource
        for rows in _grouped(np.flatnonzero(np.isin(resources, resources[s.moves[events]])), resources).values():
            steps = events[rows]
            close = _may_come_within(s.end_high[steps] + np.maximum(1, releases[rows]), s.low[steps], 0)
            pairs = _pairs(rows, rows, np.triu(close & close.T & self._may_matter(steps, steps, s.moves)))
            for first, second, ours, theirs in np.hstack((events[pairs], releases[pairs])).tolist():
                known = holding.get((first, second), (0, 0))
                holding[first, second] = max(known[0], ours), max(known[1], theirs)
        return holding


def _grouped(members: Array, column: Array) -> dict[int, Array]:
    """The members by their value in a column, each group in order."""
    members = members[np.argsort(column[members], kind="stable")]
    keys, firsts = np.unique(column[members], return_index=True)
    return dict(zip(keys.tolist(), np.split(members, firsts)[1:], strict=True))


def _may_come_within(high: Array, low: Array, gap: int) -> Array:
    """For each pair of times: the second may be less than `gap` after the first, or before it."""
    return low < high[:, None] + gap


def _pairs(rows: Array, columns: Array, mask: Array) -> Array:
    row, column = np.nonzero(mask)
    return np.column_stack((rows[row], columns[column]))


def each(pairs: list[Array]) -> Iterator[list[int]]:
    for block in pairs:
        yield from block.tolist()
