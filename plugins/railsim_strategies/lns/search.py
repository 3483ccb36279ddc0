"""Runs a chain on each thread, in rounds of cooling that double in length."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from math import inf
from threading import Event
from typing import NamedTuple

import numpy as np

from railsim import Budget, Plan, Problem, Solution
from railsim.kernels import timeline_plan
from railsim_strategies.lns.chain import TOLERANCE, anneal, make_chain, restart_from

_FIRST_ROUND_SECONDS = 0.1
_FIRST_ROUND_MOVES = 500
_BATCH_MOVES = 20
_BATCH_SECONDS = 0.004


class Cooling(NamedTuple):
    """Temperatures, as shares of the mean cost of a delayed train."""

    hot: float
    cold: float


def _rounds(start: float, first: float, total: float) -> Iterator[tuple[float, float]]:
    """The last round takes what is left, so that it ends cold."""
    length = first
    while start + 3 * length < total:
        yield start, start + length
        start, length = start + length, 2 * length
    yield start, total


class Search:
    def __init__(self, problem: Problem, budget: Budget, rng: np.random.Generator, start: Plan) -> None:
        self._instance, self._budget, self._rng = problem.instance, budget, rng
        self._chains = [make_chain(problem, start, int(rng.integers(1 << 63))) for _ in range(budget.threads)]
        self._best = self._chains[0][1].best
        self._moves = [0] * budget.threads
        self._trace = [(budget.elapsed(), 0, float(self._best.cost[0]))]
        self._halt = Event()

    def run(self, cooling: Cooling, patience: int) -> Solution:
        """Stop with the budget, or after `patience` moves for each delayed train have brought nothing."""
        budget, fruitless_since = self._budget, 0
        if budget.iterations is None:
            rounds = _rounds(budget.elapsed(), _FIRST_ROUND_SECONDS, budget.seconds)
        else:
            rounds = _rounds(0, _FIRST_ROUND_MOVES, budget.iterations)
        with ThreadPoolExecutor(budget.threads) as pool:
            try:
                for start, end in rounds:
                    cost, open_costs = self._best.cost[0], self._open_costs()
                    idle = self._moves[0] - fruitless_since
                    if not len(open_costs) or budget.exhausted() or idle >= (patience or inf) * len(open_costs):
                        break
                    self._round(pool, start, end, cooling, float(open_costs.mean()))
                    if self._best.cost[0] < cost - TOLERANCE:
                        fruitless_since = self._moves[0]
            finally:
                self._halt.set()
        plan = timeline_plan(self._instance, self._best.nodes)
        return Solution(plan, trace=self._improvements(), info={"moves": sum(self._moves), "threads": budget.threads})

    def _open_costs(self) -> np.ndarray:
        costs = self._best.trips.cost - self._chains[0][1].sunk
        return costs[costs > 0]

    def _round(self, pool: ThreadPoolExecutor, start: float, end: float, cooling: Cooling, scale: float) -> None:
        # How much heat helps differs from case to case, so each chain and round draws its own.
        heats = cooling.hot * 3.0 ** self._rng.uniform(-1, 1, len(self._chains))
        jobs = [
            pool.submit(self._cool, index, start, end, Cooling(heat, cooling.cold), scale)
            for index, heat in enumerate(heats.tolist())
        ]
        for job in jobs:
            job.result()
        self._best = min((chain.best for _, chain in self._chains), key=lambda best: best.cost[0])
        for timeline, chain in self._chains:
            restart_from(timeline, chain, self._best)

    def _cool(self, index: int, start: float, end: float, cooling: Cooling, scale: float) -> None:
        (timeline, chain), budget, batch = self._chains[index], self._budget, _BATCH_MOVES
        counted = budget.iterations is not None
        while not self._halt.is_set() and not budget.exhausted():
            began, cost = budget.elapsed(), chain.best.cost[0]
            position = self._moves[index] if counted else began
            if position >= end:
                return
            moves = min(batch, int(end - position)) if counted else batch
            temperature = cooling.hot * (cooling.cold / cooling.hot) ** max(0, (position - start) / (end - start))
            anneal(self._instance, timeline, chain, moves, scale * temperature, scale)
            self._moves[index] += moves
            if chain.best.cost[0] < cost:
                self._trace.append((budget.elapsed(), self._moves[index], float(chain.best.cost[0])))
            if not counted:
                batch = batch + batch // 4 + 1 if budget.elapsed() - began < _BATCH_SECONDS else max(4, batch // 2)

    def _improvements(self) -> list[tuple[float, int, float]]:
        trace = sorted(self._trace)
        moves = accumulate((count for _, count, _ in trace), max)
        best = [inf, *accumulate((cost for _, _, cost in trace), min)]
        return [
            (at, count, cost) for (at, _, cost), count, before in zip(trace, moves, best, strict=False) if cost < before
        ]
