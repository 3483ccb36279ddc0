"""The strategy. The solvers are imported only when it runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from railsim_strategies.minlp.options import Options

if TYPE_CHECKING:
    import numpy as np

    from railsim import Budget, Problem, Solution


@dataclass
class Minlp(Options):
    """The exact model (Zhang 2021): cancel, hold, slow or reroute, with a lower bound. By Gurobi or CP-SAT."""

    name = "minlp"

    def prepare(self, problem: Problem) -> None:
        from railsim_strategies.minlp.decision import prepare

        prepare(self, problem)

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.minlp.decision import decide

        return decide(self, problem, budget, rng)
