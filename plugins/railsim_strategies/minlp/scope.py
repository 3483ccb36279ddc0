"""Presolve: which part of the problem a model covers, and the time window of each row in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railsim.kernels import NEVER, NONE, RELEASE, WITHDRAW, Array
from railsim_strategies.minlp.alone import Alone
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.graph import at_rows
from railsim_strategies.minlp.restrictions import Restrictions

_FAR = NEVER // 8
"""No train moves this late. Such a time only stands for a resource that is never given up."""


@dataclass(frozen=True)
class Scope:
    """Its masks and times are for each row, unless they say otherwise."""

    alone: Alone
    course: Course
    """The warm start, and where the rows stay that are present but not free."""
    restrictions: Restrictions
    trains: Array
    """For each train: the model may change it, and counts its cost."""
    arcs: Array
    """For each arc: it is open. The other trains have just those of their course, as far as that is present."""
    present: Array
    free: Array
    low: Array
    high: Array
    choosing: Array
    """The way, the order, the stop and the speed are open here. Elsewhere they are kept."""
    exact: bool
    """No plan is cut off that could be the best for these trains, so a bound on the model is a bound for them."""

    @property
    def open_times(self) -> int:
        """How many rows have more than one time to choose from."""
        return int((self.free & (self.low < self.high)).sum())

    @cached_property
    def positions(self) -> Array:
        return self.course.positions(self.alone.happened)

    @cached_property
    def moment_windows(self) -> tuple[Array, Array]:
        """For each moment, the span of the windows of its rows."""
        least = self.alone.graph.least_of_moment
        return least(np.where(self.present, self.low, NEVER)), -least(np.where(self.present, -self.high, 1))


def exact_scope(alone: Alone, course: Course, restrictions: Restrictions, trains: Array) -> Scope:
    """The trains of a mask and their kin, with only the past in their way. With all, that is the whole problem."""
    graph, trains, happened = alone.graph, alone.with_kin(trains), alone.happened
    free, arcs = alone.ahead & trains[graph.owner], restrictions.arcs & trains[graph.arcs.train]
    high = np.where(happened, alone.earliest, restrictions.deadlines)
    if not restrictions.excesses(course)[trains].any():
        arcs, high = alone.within(_allowances(alone, course, trains), arcs, free, high)
    arcs, low, high = alone.tightened(arcs, alone.earliest, np.where(free, high, alone.earliest))
    high = np.where(low < _FAR, np.minimum(high, _horizon(alone, low, high)), high)
    arcs, low, high = alone.tightened(arcs, low, high)
    free &= low <= high
    low, high = (np.where(happened, alone.earliest, times) for times in (low, high))
    over = np.where(
        graph.arcs.hands_over,
        alone.settled[graph.moment[graph.arcs.source]],
        at_rows(happened, graph.arcs.target, outside=False) & graph.arcs.timed,
    )
    arcs |= over & course.taken & ~trains[graph.arcs.train]
    high = _given_up_at_once(alone, arcs, free, low, high)
    return Scope(alone, course, restrictions, trains, arcs, free | happened, free, low, high, free, exact=True)


def window_scope(
    alone: Alone, course: Course, restrictions: Restrictions, choosing: Array, free: Array, reach: Array
) -> Scope:
    """The `free` rows move by at most their `reach`, between all the others as the course has them."""
    graph, ends = alone.graph, (alone.arcs.source, alone.arcs.target)
    free = free & alone.ahead & (course.used | choosing)
    choosing, trains, times = choosing & free, graph.any_of_train(free), likely_times(alone, course)
    high = np.minimum(np.maximum(times, alone.earliest) + reach, np.maximum(restrictions.deadlines, course.times))
    low = np.maximum(alone.earliest, course.times - reach)
    low, high = np.where(free, low, course.times), np.where(free, np.minimum(high, _FAR), course.times)
    high = np.where(free & (low >= _FAR), low, high)
    chosen = np.logical_or(*(at_rows(choosing, rows, outside=False) for rows in ends))
    chosen |= (ends[0] == ends[1]) & choosing[graph.trains.first][graph.arcs.train]
    arcs = course.taken | (chosen & restrictions.arcs & at_rows(free | course.used, ends[1], outside=True))
    if not restrictions.excesses(course)[trains].any():
        arcs, latest = alone.within(_allowances(alone, course, trains), arcs, free, high)
        high = np.where(free, latest, high)
    arcs, low, high = alone.tightened(arcs, low, high)
    high = np.where(low < _FAR, np.minimum(high, max(_horizon(alone, low, high), times[times < _FAR].max())), high)
    present = low <= high
    free &= present
    high = _given_up_at_once(alone, arcs, free, low, np.where(present, high, NONE))
    high = np.maximum(high, course.times)
    return Scope(alone, course, restrictions, trains, arcs, present, free, low, high, choosing & free, exact=False)


def likely_times(alone: Alone, course: Course) -> Array:
    """For each row, the time of its moment; or if that is not used, its earliest and as much as its train is behind."""
    return alone.soonest + course.latest_used(course.times - alone.soonest, 0)[alone.graph.moment]


def _allowances(alone: Alone, course: Course, trains: Array) -> Array:
    """The most that each train can cost in a plan no worse than this one.

    Past its penalty it is better cancelled, unless other trains may need its unit.
    """
    costs, least = course.costs, alone.least_costs
    allowances = least + max(0.0, (costs - least)[trains].sum())
    penalties = np.where(alone.cancellable & ~alone.graph.linked, np.maximum(alone.trains.cancel_cost, costs), np.inf)
    return np.where(trains, np.minimum(allowances, penalties), np.inf)


def _horizon(alone: Alone, low: Array, high: Array) -> int:
    """A time by which some best plan has ended, even if it has events whose lateness is free.

    Once the disruptions and the events with a deadline are over, any pause longer than the longest separation
    that a rule asks for can be cut to that length, which breaks no rule and adds no cost.
    """
    model, events, near = alone.graph.model, alone.events, alone.earliest < _FAR
    open_ended = np.unique(alone.graph.moment[(low < _FAR) & (high >= _FAR)])
    settled = np.concatenate((high[high < _FAR], low[low < _FAR], alone.earliest[near], model.periods.end)).max()
    planned = np.diff(events.planned)[(np.diff(events.train) == 0) & near[1:]]
    runs = np.concatenate((events.duration + events.supplement, events.slow_duration, planned))
    longest_step = runs.max() + events.stop_supplement.max() + events.start_supplement.max()
    gaps = [model.sites[name] for name in model.sites.dtype.names]
    gaps += [model.resources[f"{name}_headway"] for name in ("entry", "exit", "slow")]
    gaps += [model.resources.clearance, model.resources.opposing_clearance]
    gaps += [model.handovers.min_turn, model.handovers.planned_turn]
    return int(settled + len(open_ended) * (1 + max(longest_step, np.concatenate(gaps).max())))


def _given_up_at_once(alone: Alone, arcs: Array, free: Array, low: Array, high: Array) -> Array:
    """Nobody gains if a train that has ended keeps its track for longer than it must."""
    gives_up = free & np.isin(alone.events.role, (RELEASE, WITHDRAW))
    steps, latest = alone.arcs[arcs & alone.arcs.timed & gives_up[alone.arcs.target]], low.copy()
    np.maximum.at(latest, steps.target, high[steps.source] + steps.least)
    return np.where(gives_up, np.minimum(high, latest), high)
