"""Presolve: which part of the problem a model covers, and the time window of each event in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railsim import Plan
from railsim.kernels import NEVER, NONE, Array
from railsim_strategies.minlp.alone import Alone


@dataclass(frozen=True)
class Restrictions:
    """What the user rules out, beyond the railway's own rules."""

    max_delay: int | None = None
    order: Array | None = None
    """For each event, its place in an order that every segment keeps."""

    def __bool__(self) -> bool:
        return self.max_delay is not None or self.order is not None

    def deadlines(self, alone: Alone) -> Array:
        due = alone.events.due
        return np.full(len(due), NEVER) if self.max_delay is None else due + self.max_delay


@dataclass(frozen=True)
class Scope:
    """Its masks and times are for each event, unless they say otherwise."""

    alone: Alone
    plan: Plan
    """The warm start, and where the events stay that are present but not free."""
    restrictions: Restrictions
    present: Array
    free: Array
    low: Array
    high: Array
    choosing: Array
    """The order, the stop and the speed are open here, and at an origin the cancellation. Elsewhere they are kept."""
    doomed: Array
    """For each train: it has no path within its windows, so it can only be cancelled."""
    exact: bool
    """No plan is cut off that could be the best for these trains, so a bound on the model is a bound for them."""

    @cached_property
    def trains(self) -> Array:
        """Those that the model may change."""
        return np.flatnonzero(np.logical_or.reduceat(self.free, self.alone.trains.first) | self.doomed)

    @property
    def open_times(self) -> int:
        """How many events have more than one time to choose from."""
        return int((self.free & (self.low < self.high)).sum())

    @cached_property
    def positions(self) -> Array:
        return positions(self.plan)


def positions(plan: Plan) -> Array:
    """For each event, its place in the order in which they happen. Those of cancelled trains come last."""
    sequence = plan.sequence()
    places = len(sequence) + np.arange(len(plan.times))
    places[sequence] = np.arange(len(sequence))
    return places


def exact_scope(alone: Alone, plan: Plan, restrictions: Restrictions, trains: Array) -> Scope:
    """The trains of a mask, with only the past in their way. With all trains, that is the whole problem."""
    trains = trains & alone.unfinished
    free = alone.ahead & trains[alone.events.train]
    deadlines = restrictions.deadlines(alone)
    high = deadlines
    if not (free & (plan.times > deadlines)).any():
        high = np.minimum(deadlines, alone.latest_within(_allowances(alone, plan, trains)))
    low, high, doomed = _tightened(alone, free, alone.earliest, np.minimum(high, _horizon(alone, free, high)))
    free &= ~doomed[alone.events.train]
    return Scope(alone, plan, restrictions, free | alone.happened, free, low, high, free, doomed, exact=True)


def window_scope(
    alone: Alone, plan: Plan, restrictions: Restrictions, choosing: Array, free: Array, reach: Array
) -> Scope:
    """The `free` events move by at most their `reach`, between all the others as the plan has them."""
    owner, running = alone.events.train, plan.times != NONE
    free = free & alone.ahead & (running | choosing)
    deadlines = restrictions.deadlines(alone)
    times = np.where(running, plan.times, alone.earliest)
    high = np.minimum(times + reach, np.maximum(deadlines, plan.times))
    if not (free & (plan.times > deadlines)).any():
        moving = np.logical_or.reduceat(free, alone.trains.first)
        high = np.minimum(high, alone.latest_within(_allowances(alone, plan, moving)))
    low = np.maximum(alone.earliest, times - reach)
    low, high, doomed = _tightened(alone, free, np.where(free, low, times), np.where(free, high, times))
    free &= ~doomed[owner]
    present = (free | running) & ~doomed[owner]
    return Scope(alone, plan, restrictions, present, free, low, high, choosing & free, doomed, exact=False)


def _allowances(alone: Alone, plan: Plan, trains: Array) -> Array:
    """The most that each train can cost in a plan no worse than this one. Past its penalty it is better cancelled."""
    costs, least = alone.costs(plan), alone.least_costs
    allowances = least + max(0.0, (costs - least)[trains].sum())
    penalties = np.where(alone.cancellable, np.maximum(alone.trains.cancel_cost, costs), np.inf)
    return np.where(trains, np.minimum(allowances, penalties), np.inf)


def _horizon(alone: Alone, free: Array, high: Array) -> int:
    """A time by which some best plan has ended, even if it has events whose lateness is free.

    Once the disruptions and the events with a deadline are over, any pause longer than the longest separation
    that a rule asks for can be cut to that length, which breaks no rule and adds no cost.
    """
    model, events = alone.model, alone.events
    open_ended = free & (high >= NEVER // 2)
    settled = np.concatenate((high[free & ~open_ended], alone.earliest, model.periods.end)).max()
    runs = np.maximum(events.duration, np.maximum(events.slow_duration, alone.planned_durations))[free | alone.happened]
    longest_step = runs.max(initial=0) + events.stop_supplement.max() + events.start_supplement.max()
    gaps = [model.sites[name] for name in model.sites.dtype.names]
    gaps += [model.resources[f"{name}_headway"] for name in ("entry", "exit", "slow")]
    gaps += [model.resources.clearance, model.resources.opposing_clearance]
    return int(settled + open_ended.sum() * (1 + max(longest_step, np.concatenate(gaps).max())))


def _tightened(alone: Alone, free: Array, low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Carry the windows along each train's least durations, and find the trains whose windows close."""
    low, high = low.copy(), np.where(alone.happened, low, high)
    trains = alone.trains
    for train in np.flatnonzero(np.logical_or.reduceat(free, trains.first)):
        own = slice(trains.first[train], trains.last[train] + 1)
        elapsed = alone.least_elapsed[own]
        low[own] = np.where(free[own], np.maximum.accumulate(low[own] - elapsed) + elapsed, low[own])
        high[own] = np.where(free[own], np.minimum.accumulate((high[own] - elapsed)[::-1])[::-1] + elapsed, high[own])
    return low, high, np.logical_or.reduceat(free & (low > high), trains.first)
