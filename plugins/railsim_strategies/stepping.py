"""What the strategies that play through go-or-wait turns have in common."""

from dataclasses import replace
from math import inf

from railsim import Budget, Plan, Problem, Solution
from railsim.kernels import BREACH, Turns, board_cost, board_plan


def turns_per_call(problem: Problem) -> int:
    """How many turns compiled code may take between two looks at the clock.

    A turn costs more on a larger problem, and far more where steps have holds, which make deadlock hard to rule out.
    """
    work = max(1, len(problem.model.events)) * (20 if len(problem.model.holds) else 1)
    return min(2000, max(16, 3_000_000 // work))


def final_reward(scale: float, cost: float) -> float:
    """`scale / cost`, where a plan with no delay counts as a second late."""
    return scale / max(cost, 1 / 60)


class Record:
    """The best finished board so far, and the trace that led to it."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self.plan: Plan | None = None
        self.cost, self._any_finished = inf, False
        self.trace: list[tuple[float, int, float]] = []

    def offer(self, turns: Turns, iteration: int) -> float:
        """Keep a finished board if it is the best, and meets all deadlines. Returns its cost."""
        cost = board_cost(self._problem.instance, turns.board)
        self._any_finished = True
        if cost < min(self.cost, BREACH):
            plan = board_plan(self._problem.instance, turns.board)
            self._keep(replace(plan, steps=self._problem.model.steps), cost, iteration)
        return cost

    def _keep(self, plan: Plan, cost: float, iteration: int) -> None:
        self.plan, self.cost = plan, cost
        self.trace.append((self._budget.elapsed(), iteration, cost))

    def solution(self, iteration: int, attempt: str, info: dict[str, object]) -> Solution:
        """The best plan, or else the plan in force. Any `fallback` stands both in `info` and in the plan."""
        if self.plan is None:
            cause = "met the deadlines" if self._any_finished else "finished within the time limit"
            info["fallback"] = f"no {attempt} {cause}, so the plan in force is kept"
            self._keep(self._problem.incumbent, self._problem.cost(self._problem.incumbent), iteration)
        assert self.plan is not None
        plan = replace(self.plan, fallback=str(info.get("fallback", "")))
        return Solution(plan, trace=[*self.trace, (self._budget.elapsed(), iteration, self.cost)], info=info)
