"""What each train could do with the railway to itself. Every time window and every bound starts from this."""

from functools import cached_property

import numpy as np

from railsim import Plan, Problem
from railsim.kernels import NEVER, NONE, Array, Instance, kernel, open_from, step_end, train_cost


@kernel
def _earliest_times(instance: Instance, stops: Array, slow: Array, times: Array) -> None:
    for train in range(len(instance.trains)):
        row = instance.trains[train]
        for event in range(instance.upcoming[train], row.last + 1):
            time, step = times[event], event - 1
            if event > row.first and instance.events[step].passing and not stops[step]:
                time = max(time, times[step])
            elif event > row.first:
                time = max(time, step_end(instance, step, times[step], stops[step - 1], False, slow[step]))
            times[event] = open_from(instance, event, time)


@kernel
def _train_costs(instance: Instance, times: Array, slow: Array, costs: Array) -> None:
    for train in range(len(costs)):
        costs[train] = train_cost(instance, train, times, slow)


class Alone:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.model, self.past = problem, problem.model, problem.state.past
        self.events, self.trains = self.model.events, self.model.trains
        self.happened = problem.state.happened
        self.unfinished = problem.instance.upcoming <= self.trains.last
        self.cancellable = self.unfinished & ~self.happened[self.trains.first] & np.isfinite(self.trains.cancel_cost)
        self.ahead = ~self.happened & self.unfinished[self.events.train]
        self.earliest = np.array(problem.instance.events.earliest)
        """No plan has an event sooner."""
        _earliest_times(problem.instance, self.past.stops(self.model) & self.happened, self.past.slow, self.earliest)

    def costs(self, plan: Plan) -> Array:
        """Each train's share of the objective."""
        costs = np.zeros(len(self.trains))
        _train_costs(self.problem.instance, np.array(plan.times, np.int64), np.array(plan.slow, bool), costs)
        return costs

    @cached_property
    def planned_durations(self) -> Array:
        return np.roll(self.events.planned, -1) - self.events.planned

    @cached_property
    def slowed_latest(self) -> Array:
        """For each event, the latest time of a train that is only slowed; NONE for a train that cannot be."""
        latest = np.full(len(self.events), NONE)
        slow = np.where(self.happened, self.past.slow, True)
        allowed = np.maximum(self.planned_durations, self.events.slow_duration * slow)
        for first, last in zip(self.trains.first.tolist(), self.trains.last.tolist(), strict=True):
            times = self.events.planned[first] + np.concatenate(([0], np.cumsum(allowed[first:last])))
            done = int(self.happened[first : last + 1].sum())
            past = self.earliest[first : first + done]
            if done and (np.diff(past) > allowed[first : first + done - 1]).any():
                continue
            if done and past[0] == times[0]:
                times = np.concatenate((past, times[done:] + past[-1] - times[done - 1]))
            if (self.earliest[first : last + 1] <= times).all():
                latest[first : last + 1] = times
        return latest

    @cached_property
    def least_costs(self) -> Array:
        """No plan charges a train less."""
        trains, late = self.trains, np.maximum(0, self.earliest - self.events.due) * self.events.rate
        if self.model.measures:
            may_be_slowed = self.slowed_latest[trains.first] != NONE
            rates = np.where(may_be_slowed, np.minimum(trains.slow_rate, trains.hold_rate), trains.hold_rate)
            running = np.maximum.reduceat(late, trains.first) * rates
        else:
            running = np.add.reduceat(late, trains.first)
        least = np.where(self.cancellable, np.minimum(running, trains.cancel_cost), running)
        return np.where(self.unfinished, least, self.costs(self.past))

    def latest_within(self, allowances: Array) -> Array:
        """For each event, the latest time at which its train can cost no more than its allowance; or NEVER."""
        events, trains = self.events, self.trains
        if self.model.measures:
            held, slowed = (
                events.due + _seconds(allowances[events.train], rate[events.train] * events.rate)
                for rate in (trains.hold_rate, trains.slow_rate)
            )
            return np.maximum(held, np.minimum(slowed, self.slowed_latest))
        spare = allowances - np.add.reduceat(np.maximum(0, self.earliest - events.due) * events.rate, trains.first)
        latest = np.full(len(events), NEVER)
        for train in np.flatnonzero(self.unfinished & np.isfinite(allowances)):
            own = slice(trains.first[train], trains.last[train] + 1)
            latest[own] = self._latest_in_sum(own, spare[train])
        return latest

    def _latest_in_sum(self, own: slice, spare: float) -> Array:
        """A late event makes those after it late too, so it spends the spare cost at the sum of their rates."""
        rates, offsets = self.events.rate[own], self.least_elapsed[own]
        free_until = np.maximum(self.earliest[own], self.events.due[own]) - offsets
        rates_from = np.cumsum(rates[::-1])[::-1]
        level = np.cumsum((rates * free_until)[::-1])[::-1]
        alone = free_until + _seconds(np.full(len(rates), spare), rates)
        return offsets + np.minimum(alone, _seconds(spare + level, rates_from))

    @cached_property
    def least_elapsed(self) -> Array:
        """A running total of least durations. Two events of a train are at least their difference apart."""
        least = np.where(self.events.passing | self.happened, 0, self.events.duration)
        total = np.cumsum(least) - least
        return total - total[self.trains.first][self.events.train]


def _seconds(cost: Array, rate: Array) -> Array:
    """How long a cost lasts at a rate. The margin keeps rounding from cutting off a plan that costs just that."""
    lasts = np.divide(cost, rate, out=np.full(len(rate), float(NEVER)), where=rate > 0)
    return np.floor(np.minimum(lasts + 1e-3, NEVER)).astype(np.int64)
