"""Runs the stages in turn, against the clock."""

import numpy as np

from railsim import Budget, Plan, Problem, Solution
from railsim.kernels import Array
from railsim_strategies.msvnd.chart import make_chart, right_shift
from railsim_strategies.msvnd.stages import BEFORE_BLOCKAGE, PAIRS, STOPS, WHOLE, sweep

_STAGES = {"whole": WHOLE, "before_blockage": BEFORE_BLOCKAGE, "pairs": PAIRS, "stops": STOPS}
_BETWEEN_CLOCK_READINGS = 512


class Descent:
    """The chart is a valid plan after every move, so the descent can end at any moment."""

    def __init__(self, problem: Problem, step: int, recovery: bool) -> None:
        self.problem, self.step = problem, step
        self.start, self.amount = right_shift(problem, step)
        self.chart = make_chart(problem, self.start, recovery)

    def compile(self) -> None:
        sweep(self.problem.instance, self.chart, WHOLE, np.zeros(0, np.int64), 1)

    def plan(self) -> Plan:
        return Plan(np.array(self.chart.points.time), self.start.slow, self.start.cancelled, self.start.rank)

    def run(self, budget: Budget, count: int = len(_STAGES)) -> Solution:
        """An iteration is one round of the first `count` stages."""
        problem, stages = self.problem, dict(list(_STAGES.items())[:count])
        trace = [(budget.elapsed(), 0, problem.cost(self.start))]
        moves, gains, seconds = dict.fromkeys(stages, 0), dict.fromkeys(stages, 0.0), dict.fromkeys(stages, 0.0)
        rounds, settled = 0, False
        while not settled and not budget.exhausted(rounds):
            step = self.step if rounds == 0 else 1
            rounds, settled = rounds + 1, step == 1
            for name, stage in stages.items():
                started = budget.elapsed()
                # Only times that are exact to the second show whether a train really has to wait.
                moved = self._descend(stage, step, budget) if stage != STOPS or step == 1 else 0
                seconds[name] += budget.elapsed() - started
                if moved:
                    trace.append((budget.elapsed(), rounds, problem.cost(self.plan())))
                    moves[name], gains[name] = moves[name] + moved, gains[name] + trace[-2][2] - trace[-1][2]
                    settled &= stage != STOPS
        tabu = int((self.chart.spans.first > problem.model.trains.last).sum())
        info = {"right_shift": self.amount, "moves": moves, "tabu_trains": tabu}
        info |= {"gains": {name: round(gain, 4) for name, gain in gains.items()}, "seconds": seconds}
        return self._on_time(Solution(self.plan(), trace=trace, info=info))

    def _on_time(self, solution: Solution) -> Solution:
        """The right shift knows no deadlines, and the descent may stop before it has won them all back."""
        deadlines = self.problem.model.deadlines
        if (solution.plan.times[deadlines.event] <= deadlines.latest).all():
            return solution
        cause = "the shifted timetable misses a deadline, so the plan in force is kept"
        return Solution(self.problem.incumbent, info={**solution.info, "fallback": cause})

    def _descend(self, stage: int, step: int, budget: Budget) -> int:
        """Repeat a stage until nothing moves."""
        total, before = 0, -1
        while total > before:
            before, events = total, self._visits(stage)
            for start in range(0, len(events), _BETWEEN_CLOCK_READINGS):
                if budget.remaining() == 0:
                    return total
                total += sweep(self.problem.instance, self.chart, stage, events[start:][:_BETWEEN_CLOCK_READINGS], step)
        return total

    def _visits(self, stage: int) -> Array:
        """What is not tabu, front first."""
        model, first, points = self.problem.model, self.chart.spans.first, self.chart.points
        if stage in (WHOLE, BEFORE_BLOCKAGE):
            events = first[first <= model.trains.last].astype(np.int64)
        else:
            events = np.flatnonzero(np.arange(len(points)) >= first[model.events.train])
        return events[np.argsort(points.rank[events])]
