"""railsim's own strategy: large neighbourhood search over orders, ways, units, stops, slow runs and cancellations."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

import railsim
from railsim import Budget, Plan, Solution, parameter


@dataclass
class LargeNeighbourhood:
    """Large neighbourhood search over every order, way, unit, stop and cancellation (the default)."""

    name = "lns"
    hot: float = parameter(0.2, "First temperature, as a share of a delayed train's mean cost.", low=1e-6, high=100)
    cold: float = parameter(0.003, "Last temperature, on the same scale.", low=1e-6, high=100)
    patience: int = parameter(10_000, "Stop after this many fruitless moves for each delayed train; 0: never.", low=0)

    def prepare(self, problem: railsim.Problem) -> None:
        from railsim_strategies.lns.chain import anneal, make_chain, restart_from

        # No move is made, so any plan will do. The builders come last, since railsim compiles them on another core.
        planned = Plan.as_planned(problem.model)
        timeline, chain = make_chain(problem, replace(planned, rank=np.arange(len(planned.times))), 0)
        anneal(problem.routes, timeline, chain, 0, 0.0, 0.0)
        restart_from(timeline, chain, chain.best)
        problem.schedule([])

    def solve(self, problem: railsim.Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.lns.search import Cooling, Search

        return Search(problem, budget, rng).run(Cooling(self.hot, self.cold), self.patience)


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [LargeNeighbourhood]
