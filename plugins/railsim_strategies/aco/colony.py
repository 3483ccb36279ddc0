"""Algorithm 2 of the paper."""

import numpy as np

from railsim import Budget, Problem, Solution
from railsim.kernels import NONE, board_cost, make_turns
from railsim_strategies.aco.ant import WALK, WIDEST_WINDOW, Walker, walk
from railsim_strategies.aco.pheromone import Pheromone
from railsim_strategies.aco.settings import Settings
from railsim_strategies.stepping import Record, turns_per_call

_EDGES_PER_EVENT = 8


class Colony:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._turns, self.pheromone = make_turns(problem.board()), Pheromone(settings)
        route = np.zeros(_EDGES_PER_EVENT * len(problem.model.events), np.int64)
        self._walker = Walker(np.zeros(1, WALK), route, np.zeros(WIDEST_WINDOW))
        self._best_route, self._ants = route[:0], 0

    def compile(self) -> None:
        walk(self._problem.instance, self._turns, self.pheromone.scent(), self._walker, np.zeros(0))
        board_cost(self._problem.instance, self._turns.board)

    def run(self, budget: Budget, rng: np.random.Generator) -> Solution:
        record, done, pheromone = Record(self._problem, budget), 0, self.pheromone
        while done < (budget.iterations or self._settings.iterations) and not budget.exhausted():
            done += 1
            if not self._iterate(done, record, budget, rng) or len(self._best_route) == 0 or record.cost == 0:
                break  # The time is up, or there is nothing to choose or to gain.
            if record.plan is not None:  # An ant that misses a deadline leaves no trail.
                pheromone.update(self._best_route, record.cost)
        reached = {"alpha": pheromone.alpha, "beta": pheromone.beta, "evaporation": pheromone.evaporation}
        return record.solution(done, "ant", {"iterations": done, "ants": self._ants, **reached})

    def _iterate(self, iteration: int, record: Record, budget: Budget, rng: np.random.Generator) -> bool:
        """Walk every ant once. False if the time runs out first."""
        state, scent, draws = self._walker.walk[0], self.pheromone.scent(), 2 * turns_per_call(self._problem)
        state.ants, state.length, state.best_cost = self._settings.ants, NONE, record.cost
        while state.ants and not budget.exhausted():
            if walk(self._problem.instance, self._turns, scent, self._walker, rng.random(draws)):
                record.offer(self._turns, iteration)
                self._best_route, state.length = self._walker.route[: state.length].copy(), NONE
        self._ants += self._settings.ants - int(state.ants)
        return bool(state.ants == 0)
