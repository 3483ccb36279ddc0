"""The state of one decision: the best plan so far, the bound, and what is left of the budget."""

from dataclasses import replace
from math import inf
from time import perf_counter

import numpy as np

from railsim import Budget, Plan, Problem
from railsim.kernels import Array
from railsim_strategies.minlp.alone import Alone
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.options import Options
from railsim_strategies.minlp.restrictions import Restrictions

TOLERANCE = 1e-5
"""Costs closer than this are the same."""
_PRECISION = 1e-8


class Search:
    def __init__(self, problem: Problem, budget: Budget, options: Options) -> None:
        self.problem, self.budget, self.gap, self.alone = problem, budget, options.gap, Alone(problem)
        starts = {"the plan in force": problem.incumbent}
        # Where trains hold resources there is no timetable, and so no order but that of the first plan.
        if not len(problem.model.holds):
            timetable = Plan.as_planned(problem.model)
            in_order = problem.schedule_by_resource(problem.orders(timetable), like=timetable)
            starts = starts if in_order.fallback else {"the planned order": in_order} | starts
        self.start, self.plan = next(iter(starts.items()))
        self.course = Course.of(self.alone.graph, self.plan)
        order = None if options.reorder else self.course
        self.restrictions = Restrictions(self.alone, options.max_delay, order, options.reroute)
        self.iterations = 0
        """Calls of a solver."""
        self.trace: list[tuple[float, int, float]] = []
        self.bound = float(self.alone.least_costs.sum())
        """No plan that keeps the restrictions costs less."""
        self.cost, self.excess = inf, inf
        """The second is by how many seconds the trains pass their deadlines."""
        for name, plan in starts.items():
            self.start = name if self._keep(plan) else self.start
        self.start_plan, self._start_cost, self._start_excess = self.plan, self.cost, self.excess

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
        """For each train, what it costs for not having the railway to itself, and for passing a deadline."""
        return self.course.costs - self.alone.least_costs + self.restrictions.excesses(self.course)

    def offer(self, course: Course, *, keep_times: bool = True) -> bool:
        """Push a course, which need not be valid, and keep it unless it is worse. Returns whether it gains.

        Pushing keeps its orders and choices at the earliest times, which also moves up the trains outside a window.
        Where that costs more, its own times are tried too, if `keep_times` allows.
        """
        try:
            pushed = self.problem.push(course.plan)
            if keep_times and self._cost(pushed) > course.costs.sum() + TOLERANCE:
                unmoved = self.problem.push(replace(course.plan, rank=None), keep_times=True)
                pushed = min(pushed, unmoved, key=self._cost)
        except ValueError:
            # Some trains were solved without the others, and on their new ways they deadlock with them.
            return False
        return self._keep(pushed)

    def _cost(self, plan: Plan) -> float:
        return inf if plan.fallback else float(Course.of(self.alone.graph, plan).costs.sum())

    def _keep(self, plan: Plan) -> bool:
        """The same for a plan that a builder has made."""
        course = Course.of(self.alone.graph, plan)
        cost, excess = float(course.costs.sum()), int(self.restrictions.excesses(course).sum())
        worse = (excess, cost) > (self.excess, self.cost + TOLERANCE / 100)
        if worse or plan.fallback or not self.restrictions.keeps_order(course):
            return False
        gains = (excess, cost) < (self.excess, self.cost - TOLERANCE)
        self.plan, self.course, self.cost, self.excess = plan, course, cost, excess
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

    def cancel_the_hopeless(self) -> None:
        """Presolve: a train that costs more than its penalty, or passes `max_delay`, is better cancelled."""
        alone = self.alone
        while self.budget.elapsed() < self.budget.seconds / 4:
            course = self.course
            savings = np.maximum(course.costs - alone.trains.cancel_cost, self.restrictions.excesses(course))
            savings = np.where(alone.cancellable & ~alone.graph.linked & course.runs, savings, 0)
            if savings.max() <= TOLERANCE or not self.offer(course.without(int(savings.argmax()))):
                return

    def drop_idle_orders(self, budget: Budget) -> None:
        """A solver leaves in slow runs and extra stops that cost nothing. Take out those that gain nothing either."""
        owner = self.alone.graph.owner
        for slow_runs in (True, False):
            orders = (self.course.slow if slow_runs else self.course.stops & ~self.course.hands_over) & self.alone.ahead
            for train in np.unique(owner[orders]):
                if not budget.remaining():
                    return
                own, course = orders & (owner == train), self.course
                if slow_runs:
                    plainer = replace(course, slow=course.slow & ~own)
                else:
                    plainer = replace(course, times=np.where(own, course.times[course.following], course.times))
                self.offer(plainer, keep_times=False)
