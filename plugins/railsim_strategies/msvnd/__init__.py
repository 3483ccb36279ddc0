"""Multi-stage variable neighbourhood descent (Zuo 2020)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import railsim
from railsim import Budget, Solution, parameter


@dataclass
class MultiStageDescent:
    """Zuo 2020: shifts the timetable past the disruption, then back in stages. Never changes an order."""

    name = "msvnd"
    step: int = parameter(
        60, "how far a shift moves in the first round; later rounds step by a second", low=1, high=3600, duration=True
    )
    recovery: bool = parameter(True, "lets a late train run faster than planned, which the paper does not")
    stages: int = parameter(4, "how many of the stages run; the fourth turns held passes into stops", low=1, high=4)

    def prepare(self, problem: railsim.Problem) -> None:
        from railsim_strategies.msvnd.descent import Descent

        Descent(problem, self.step, self.recovery).compile()

    def solve(self, problem: railsim.Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.msvnd.descent import Descent

        return Descent(problem, self.step, self.recovery).run(budget, self.stages)


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [MultiStageDescent]
