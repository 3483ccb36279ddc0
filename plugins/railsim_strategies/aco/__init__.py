"""Ant colony optimisation of event times, with adaptive parameters (Liu 2021)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import railsim
from railsim import Budget, Solution
from railsim_strategies.aco.settings import Settings


@dataclass
class AntColony(Settings):
    """Liu 2021: ants choose each event's minute, and who leaves first."""

    name = "aco"

    def prepare(self, problem: railsim.Problem) -> None:
        from railsim_strategies.aco.colony import Colony

        Colony(problem, self).compile()

    def solve(self, problem: railsim.Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.aco.colony import Colony

        return Colony(problem, self).run(budget, rng)


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [AntColony]
