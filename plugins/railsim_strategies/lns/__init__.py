"""railsim's own strategy: large neighbourhood search over orders, stops, slow runs and cancellations."""

from dataclasses import dataclass

import numpy as np

import railsim
from railsim import Budget, Plan, Problem, Solution, parameter
from railsim_strategies.lns.chain import anneal, make_chain, restart_from
from railsim_strategies.lns.search import Cooling, Search


def _start(problem: Problem, budget: Budget) -> Plan:
    """The plan in force, unless putting the trains in one by one already does better."""
    plans = [problem.incumbent]
    for key in (lambda train: train.departure, lambda train: train.arrival - train.departure):
        if not budget.exhausted():
            plans.append(problem.schedule(sorted(problem.affected, key=key)))
    return min(plans, key=problem.cost)


@dataclass
class LargeNeighbourhood:
    """Large neighbourhood search over every order, stop, slow run and cancellation (the default)."""

    name = "lns"
    hot: float = parameter(0.2, "First temperature, as a share of a delayed train's mean cost.", low=1e-6, high=100)
    cold: float = parameter(0.003, "Last temperature, on the same scale.", low=1e-6, high=100)
    patience: int = parameter(10_000, "Stop after this many fruitless moves for each delayed train; 0: never.", low=0)

    def prepare(self, problem: Problem) -> None:
        timeline, chain = make_chain(problem, problem.schedule([]), 0)
        anneal(problem.routes, timeline, chain, 0, 0.0, 0.0)
        restart_from(timeline, chain, chain.best)

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        search = Search(problem, budget, rng, _start(problem, budget))
        return search.run(Cooling(self.hot, self.cold), self.patience)


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [LargeNeighbourhood]
