"""A railsim plugin with one strategy."""

from dataclasses import dataclass

import numpy as np

import railsim


@dataclass
class HeaviestFirst:
    """Gives the heaviest trains their paths first, then tries swapping neighbours in that order."""

    name = "heaviest-first"
    tries: int = railsim.parameter(50, "Swaps to try", low=0)

    def solve(self, problem: railsim.Problem, budget: railsim.Budget, rng: np.random.Generator) -> railsim.Solution:
        order = sorted(problem.affected, key=lambda train: -train.weight)
        best = problem.schedule(order)
        trace = [(budget.elapsed(), 0, problem.cost(best))]
        for iteration in range(budget.iterations or self.tries):
            if len(order) < 2 or budget.exhausted(iteration):
                break
            at = rng.integers(len(order) - 1)
            swapped = [*order[:at], order[at + 1], order[at], *order[at + 2 :]]
            plan = problem.schedule(swapped)
            if problem.cost(plan) < problem.cost(best):
                order, best = swapped, plan
                trace.append((budget.elapsed(), iteration + 1, problem.cost(best)))
        return railsim.Solution(best, trace=trace)


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [HeaviestFirst]
