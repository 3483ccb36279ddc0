"""The state of one decision: the best plan so far, the bound, and what is left of the budget."""

from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from railsim import Budget, Plan, Problem
from railsim.kernels import NONE, Array
from railsim_strategies.minlp.alone import Alone
from railsim_strategies.minlp.scope import Restrictions, positions

TOLERANCE = 1e-5
"""Costs closer than this are the same."""
_PRECISION = 1e-8


class Search:
    def __init__(self, problem: Problem, budget: Budget, max_delay: int | None, reorder: bool, gap: float) -> None:
        self.problem, self.budget, self.gap, self.alone = problem, budget, gap, Alone(problem)
        timetable = Plan.as_planned(problem.model)
        in_order = problem.schedule_by_resource(problem.orders(timetable), like=timetable)
        self.restrictions = Restrictions(max_delay, None if reorder else positions(in_order))
        self._deadlines = self.restrictions.deadlines(self.alone)
        self.iterations = 0
        """Calls of a solver."""
        self.trace: list[tuple[float, int, float]] = []
        self.bound = float(self.alone.least_costs.sum())
        """No plan that keeps the restrictions costs less."""
        self.plan, self.costs, self.excess = in_order, np.full(len(problem.trains), inf), inf
        self.offer(in_order, push=False)
        self.start = "the planned order"
        if self.offer(problem.incumbent, push=False):
            self.start = "the plan in force"
        self.start_plan, self._start_cost, self._start_excess = self.plan, self.cost, self.excess

    @property
    def cost(self) -> float:
        return float(self.costs.sum())

    @property
    def closed(self) -> bool:
        """The bound shows that there is no more to gain, or less than the gap."""
        return not self.excess and self.cost - self.bound <= self.gap * self.cost + TOLERANCE

    @property
    def over(self) -> bool:
        return self.closed or self.bound == inf or self.budget.exhausted(self.iterations)

    @property
    def spent(self) -> float:
        """The share of the budget."""
        budget = self.budget
        return max(budget.elapsed() / max(budget.seconds, 1e-9), self.iterations / (budget.iterations or inf))

    def seconds_until(self, share: float) -> float:
        return max(0.0, min(1.0, share) * self.budget.seconds - self.budget.elapsed())

    @property
    def losses(self) -> Array:
        """For each train, what it costs for not having the railway to itself, and for passing `max_delay`."""
        return self.costs - self.alone.least_costs + self._excesses(self.plan)

    def _excesses(self, plan: Plan) -> Array:
        beyond = np.maximum(0, plan.times - self._deadlines) * self.alone.ahead
        return np.maximum.reduceat(beyond, self.alone.trains.first)

    def offer(self, plan: Plan, *, push: bool = True) -> bool:
        """Keep a plan if it is no worse than the best. With `push` it need not be valid. Returns whether it gains."""
        if push:
            plan = self._pushed(plan)
        costs, excess = self.alone.costs(plan), int(self._excesses(plan).sum())
        cost = float(costs.sum())
        if (excess, cost) > (self.excess, self.cost + TOLERANCE / 100) or not self._keeps_order(plan):
            return False
        gains = (excess, cost) < (self.excess, self.cost - TOLERANCE)
        self.plan, self.costs, self.excess = plan, costs, excess
        if gains and not excess:
            self.note(perf_counter(), cost)
        return gains

    def raise_bound(self, bound: float) -> None:
        """A bound within a solver's precision of the plan meets it. One beyond that is refuted by the plan."""
        if not self.excess and abs(bound - self.cost) <= TOLERANCE + _PRECISION * self.cost:
            bound = self.cost
        if self.excess or bound <= self.cost:
            self.bound = max(self.bound, bound)

    @property
    def gained(self) -> bool:
        return bool(self._start_excess) or self.cost < self._start_cost - TOLERANCE

    def note(self, clock: float, cost: float) -> None:
        """Add to the trace a cost that was reached at a reading of the clock."""
        if not self.trace or cost < self.trace[-1][2] - TOLERANCE:
            self.trace.append((self.budget.elapsed() - (perf_counter() - clock), self.iterations, cost))

    def _pushed(self, plan: Plan) -> Plan:
        """The same orders and choices at the earliest times, which also moves up the trains outside a window."""
        pushed = self.problem.push(plan)
        if self.alone.costs(pushed).sum() <= self.alone.costs(plan).sum() + TOLERANCE:
            return pushed
        return min(pushed, self.problem.push(replace(plan, rank=None), keep_times=True), key=self.problem.cost)

    def _keeps_order(self, plan: Plan) -> bool:
        if self.restrictions.order is None:
            return True
        model = self.alone.model
        steps = np.flatnonzero((model.events.resource != NONE) & (plan.times != NONE))
        resources = model.resources[model.events.resource[steps]]
        steps = steps[resources.fifo | ((resources.capacity == 1) & (resources.clearance == 0))]
        queues = model.queues[model.events.resource[steps]]
        order = np.lexsort((self.restrictions.order[steps], queues))
        return bool(((np.diff(positions(plan)[steps[order]]) > 0) | (np.diff(queues[order]) != 0)).all())

    def cancel_the_hopeless(self) -> None:
        """Presolve: a train that costs more than its penalty, or passes `max_delay`, is better cancelled."""
        penalties = self.alone.trains.cancel_cost
        while self.budget.elapsed() < self.budget.seconds / 4:
            open_to_it = self.alone.cancellable & ~self.plan.cancelled
            savings = np.where(open_to_it, np.maximum(self.costs - penalties, self._excesses(self.plan)), 0)
            cancelled = self.plan.cancelled.copy()
            cancelled[savings.argmax()] = True
            if savings.max() <= TOLERANCE or not self.offer(replace(self.plan, cancelled=cancelled)):
                return

    def drop_idle_orders(self, budget: Budget) -> None:
        """A solver leaves in slow runs and extra stops that cost nothing. Take out those that gain nothing either."""
        model, alone = self.alone.model, self.alone
        for slow_runs in (True, False):
            orders = (self.plan.slow if slow_runs else self.plan.stops(model)) & alone.ahead
            for train in np.unique(model.events.train[orders]):
                if not budget.remaining():
                    return
                own = orders & (model.events.train == train)
                if slow_runs:
                    plainer = replace(self.plan, slow=self.plan.slow & ~own)
                else:
                    plainer = replace(self.plan, times=np.where(own, np.roll(self.plan.times, -1), self.plan.times))
                self.offer(self.problem.push(plainer), push=False)
