"""What each train could do with the railway to itself. Every time window and every bound starts from this."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from railsim import Problem
from railsim.kernels import NEVER, NONE, RELEASE, Array, Table
from railsim_strategies.minlp import walks
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.graph import Graph, at_rows

_MARGIN = 1e-6
"""It keeps rounding from cutting off a plan that costs just its allowance."""
_ROUNDS_OF_TURNS = 30
"""A late unit is followed through so many trains. Stopping early only leaves the earliest times too early."""


class Alone:
    def __init__(self, problem: Problem) -> None:
        self.graph = graph = Graph(problem)
        self.events, self.trains = graph.events, graph.trains
        self.in_force = Course.of(graph, problem.incumbent)
        self.happened = Course.of(graph, problem.state.past).used
        self.settled = at_rows(self.in_force.at_moments(self.happened, False), self.in_force.forms, outside=False)
        """For each moment: its unit has formed a train, and that has left."""
        self.arcs = graph.arcs.copy()
        """The graph's. What a step that has begun still needs is in `earliest`."""
        self.arcs.least[at_rows(self.happened, self.arcs.source, outside=False)] = 0
        self.open = self._after_the_past()
        """For each arc: some plan might take it."""
        self.earliest = self._earliest()
        """No plan has a row sooner. NEVER for those that none can use."""
        self.open, low, _ = self.tightened(self.open, self.earliest, np.full(len(self.events), NEVER))
        self.ahead = ~self.happened & (low < NEVER)
        self._free_ports = self._ports(self.open)
        self.unfinished = graph.any_of_train(self.ahead | np.isin(graph.moment, np.concatenate(self._free_ports)))
        self.cancellable = self._of_trains(self.open & (self.arcs.source == self.arcs.target)) & self.unfinished

    def _of_trains(self, arcs: Array) -> Array:
        return np.bincount(self.arcs.train[arcs], minlength=len(self.trains)) > 0

    def _after_the_past(self) -> Array:
        """An arc is ruled out if it passes by a row that has happened, or leads to one that was passed by."""
        arcs, trains, rows = self.arcs, self.trains, np.arange(len(self.events))
        done = np.append(0, np.cumsum(self.happened))
        first = np.where(arcs.source == NONE, trains.first[arcs.train], arcs.source + 1)
        end = np.where(arcs.target == NONE, trains.last[arcs.train] + 1, arcs.target)
        usable = self.happened | (rows >= self.graph.instance.upcoming[self.events.train])
        handed = at_rows(self.settled[self.graph.moment], arcs.source, outside=False)
        return (done[first] == done[end]) & at_rows(usable, arcs.target, outside=True) & (arcs.hands_over | ~handed)

    def _ports(self, arcs: Array) -> tuple[Array, Array]:
        """The arrivals and the departures on these arcs whose links can still change."""
        graph = self.graph
        arrivals = np.unique(graph.moment[self.arcs.source[arcs & self.arcs.hands_over]])
        starts = self.arcs.target[arcs & ~self.arcs.timed & (self.arcs.target != NONE)]
        departures = np.unique(graph.moment[starts[~self.happened[starts]]])
        return arrivals[~self.settled[arrivals]], departures[graph.port[departures] != NONE]

    def _earliest(self) -> Array:
        graph, arcs, course = self.graph, self.arcs[self.open], self.in_force
        stopped, supplements = course.stops & self.happened & ~course.hands_over, np.zeros(len(self.events), np.int64)
        supplements[course.following[stopped]] = self.events.start_supplement[stopped]
        past = self.happened, supplements * self.happened, course.slow & self.happened
        floor, handovers = np.array(self.events.earliest), graph.instance.handovers
        arrivals, departures = self._ports(self.open)
        starts = handovers[np.isin(graph.moment[handovers.event], departures)]
        for _ in range(_ROUNDS_OF_TURNS):
            times = np.full(len(floor), NEVER)
            walks.earliest_times(graph.instance, arcs, floor, *past, times)
            ready = _first_units(handovers[graph.port[arrivals]], graph.least_of_moment(times)[arrivals], starts)
            if (ready <= times[starts.event]).all():
                break
            floor[starts.event] = np.maximum(floor[starts.event], ready)
        return times

    def tightened(self, arcs: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
        """The arcs of a mask that lie on a path within the windows, and what is left of those. Some may close."""
        new_low, new_high, kept = np.full(len(low), NEVER), np.full(len(low), NONE), np.zeros(arcs.sum(), bool)
        walks.tighten(self.arcs[arcs], low, high, new_low, new_high, kept)
        arcs = arcs.copy()
        arcs[arcs] = kept
        return arcs, np.where(new_high == NONE, NEVER, new_low), new_high

    @cached_property
    def soonest(self) -> Array:
        """For each row, the earliest time of its moment."""
        return self.graph.least_of_moment(self.earliest)[self.graph.moment]

    @cached_property
    def kin(self) -> Array:
        """For each train, a number that it shares with all whose units may come to it, or go from it."""
        graph, kin = self.graph, np.arange(len(self.trains))
        ports = graph.instance.handovers[graph.port[np.concatenate(self._free_ports)]]
        while True:
            before = kin.copy()
            for column in (ports.pool, ports.link):
                groups, owners = column[column != NONE], graph.owner[ports.event[column != NONE]]
                least = np.full(groups.max(initial=0) + 1, len(kin))
                np.minimum.at(least, groups, kin[owners])
                np.minimum.at(kin, owners, least[groups])
            if (kin == before).all():
                return kin

    def with_kin(self, trains: Array) -> Array:
        """A mask of unfinished trains that can be planned without the others."""
        return np.isin(self.kin, self.kin[trains]) & self.unfinished

    @cached_property
    def slowed_latest(self) -> Array:
        """For each row, the latest time of a train that is only slowed; NONE where it cannot be."""
        graph, events, latest = self.graph, self.events, np.full(len(self.graph.moment_row), NONE)
        way = np.flatnonzero(graph.usual & (events.role != RELEASE))
        done, slow = (
            self.in_force.at_moments(mask, False)[graph.moment[way]] for mask in (self.happened, self.in_force.slow)
        )
        planned, earliest = events.planned[way], self.soonest[way]
        allowed = np.maximum(np.roll(planned, -1) - planned, events.slow_duration[way] * (slow | ~done))
        strayed = graph.any_of_train(self.happened & events.off_course)
        bounds = np.searchsorted(graph.owner[way], np.arange(len(self.trains) + 1)).tolist()
        for train, (first, end) in enumerate(pairwise(bounds)):
            times = planned[first] + np.concatenate(([0], np.cumsum(allowed[first : end - 1])))
            past = earliest[first:end][done[first:end]]
            if strayed[train] or (len(past) and (np.diff(past) > allowed[first : first + len(past) - 1]).any()):
                continue
            if len(past) and past[0] == times[0]:
                times = np.concatenate((past, times[len(past) :] + past[-1] - times[len(past) - 1]))
            if (earliest[first:end] <= times).all():
                latest[graph.moment[way[first:end]]] = times
        return np.where(events.off_course, NONE, latest[graph.moment])

    @cached_property
    def _lateness(self) -> Array:
        """For each arc, its source's least lateness times its rate."""
        events, source = self.events, self.arcs.source
        late = np.maximum(0, self.earliest - events.due)[source] * (source != NONE)
        return late * (events.rate[source] + self.arcs.rate)

    def _cheapest(self, prices: Array, *, largest: bool) -> tuple[Array, Array]:
        """The cheapest way up to each row, and the cheapest path through each arc."""
        before, after = np.full((2, len(self.events)), np.inf)
        through, found = np.full(len(prices), np.inf), np.zeros(self.open.sum())
        walks.cheapest_through(self.arcs[self.open], prices[self.open], largest, before, after, found)
        through[self.open] = found
        return before, through

    @cached_property
    def _sums(self) -> tuple[Array, Array]:
        """As `_cheapest`, for the costs that add up along a path. Under `measures`, lateness does not."""
        charges = self.graph.instance.charges
        beyond = self.earliest[charges.event] - charges.threshold
        owed = np.bincount(charges.event, (charges.lump + charges.rate * beyond) * (beyond >= 0), len(self.events) + 1)
        prices = self.arcs.cost + owed[self.arcs.source]
        return self._cheapest(prices if self.graph.model.measures else prices + self._lateness, largest=False)

    @cached_property
    def _through(self) -> Array:
        """No plan that takes an arc charges its train less."""
        trains, through = self.trains, self._sums[1].copy()
        if self.graph.model.measures:
            may_be_slowed = self.slowed_latest[trains.first] != NONE
            rates = np.where(may_be_slowed, np.minimum(trains.slow_rate, trains.hold_rate), trains.hold_rate)
            delays = self._cheapest(self._lateness, largest=True)[1]
            through[self.open] += delays[self.open] * rates[self.arcs.train[self.open]]
        return through

    @cached_property
    def least_costs(self) -> Array:
        """No plan charges a train less."""
        least = np.minimum.reduceat(self._through, self.graph.first_arc[:-1])
        return np.where(self.graph.any_of_train(self.ahead), least, self.in_force.costs)

    def within(self, allowances: Array, arcs: Array, free: Array, high: Array) -> tuple[Array, Array]:
        """What is left of some arcs, and of the `high` times of free rows, if no train costs over its allowance."""
        events, trains, owner, joints = self.events, self.trains, self.graph.owner, self.graph.instance.joints
        arcs = arcs & (self._through <= allowances[self.arcs.train] + _MARGIN)
        if self.graph.model.measures:
            held, slowed = (
                events.due + _seconds(allowances[owner], rate[owner] * events.rate)
                for rate in (trains.hold_rate, trains.slow_rate)
            )
            return arcs, np.minimum(high, np.maximum(held, np.minimum(slowed, self.slowed_latest)))
        priced = free & ((events.rate > 0) | (events.first_charge < events.end_charge) | (joints.handover != NONE))
        spare, high = np.full(len(events), np.inf), high.copy()
        spare[priced] = allowances[owner[priced]] - self._sums[0][priced] + _MARGIN
        own = self.arcs[arcs & self.graph.any_of_train(free)[self.arcs.train]]
        workspace = np.zeros(len(high), np.int64), np.zeros(len(high))
        walks.lower_to_affordable(self.graph.instance, own, self.earliest, spare, high, *workspace)
        return arcs, high


def _first_units(ends: Table, times: Array, starts: Table) -> Array:
    """For each start, when a unit can first be ready for it, if the `ends` are reached at these times."""
    ready = np.full(len(starts), NEVER)
    for key, turn in (("pool", "min_turn"), ("link", "planned_turn")):
        first = np.full(max(ends[key].max(initial=0), starts[key].max(initial=0)) + 2, NEVER)
        np.minimum.at(first, ends[key], times + ends[turn])
        ready = np.minimum(ready, np.where(starts[key] == NONE, NEVER, first[starts[key]]))
    return ready


def _seconds(cost: Array, rate: Array) -> Array:
    """How long a cost lasts at a rate. The margin keeps rounding from cutting off a plan that costs just that."""
    lasts = np.divide(cost, rate, out=np.full(len(rate), float(NEVER)), where=rate > 0)
    return np.floor(np.minimum(lasts + 1e-3, NEVER)).astype(np.int64)
