"""Runs a chain on each thread, round after round."""

from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate
from math import inf
from threading import Event
from typing import NamedTuple

import numpy as np

from railsim import Budget, Plan, Problem, Solution
from railsim.kernels import Snapshot, timeline_plan
from railsim_strategies.lns.chain import TOLERANCE, anneal, make_chain, restart_from
from railsim_strategies.lns.rounds import RIVALS, START, Round, Rounds

_STALLED = 0.01
"""After a round that gains less than this share of the open cost, every other chain starts afresh."""
_HOLDS_HOTTER, _HOLDS_PATIENCE = 3.0, 10
"""Where trains block each other's resources, one changed meet shifts many others, so costs move in larger lumps."""
_RIVALS_HEAT = 0.4
"""Rivals are warmed no more than this, so that each stays in its valley."""
_BATCH_MOVES, _MOST_BATCH_MOVES = 20, 100_000
_BATCH_SECONDS = 0.004


class Cooling(NamedTuple):
    """Temperatures, as shares of the mean cost of a delayed train."""

    hot: float
    cold: float


def _start(problem: Problem, budget: Budget) -> Plan:
    """The plan in force, unless putting the trains in one by one already does better."""
    plans = [problem.incumbent]
    for key in (lambda train: train.departure, lambda train: train.arrival - train.departure):
        if not budget.exhausted():
            plans.append(problem.schedule(sorted(problem.affected, key=key)))
    return min(plans, key=problem.cost)


def _copied(snapshot: Snapshot) -> Snapshot:
    return Snapshot(*(part.copy() for part in snapshot))


class Search:
    def __init__(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> None:
        self._instance, self._budget, self._rng, start = problem.routes, budget, rng, _start(problem, budget)
        self._chains = [make_chain(problem, start, int(rng.integers(1 << 63))) for _ in range(budget.threads)]
        self._start = self._best = _copied(self._chains[0][1].best)
        self._moves = [0] * budget.threads
        self._trace = [(budget.elapsed(), 0, float(self._best.cost[0]))]
        self._halt = Event()

    def run(self, cooling: Cooling, patience: int) -> Solution:
        """Stop with the budget, or after `patience` moves for each delayed train have brought nothing."""
        if len(self._instance.holds):
            cooling = Cooling(_HOLDS_HOTTER * cooling.hot, _HOLDS_HOTTER**2 * cooling.cold)
            patience *= _HOLDS_PATIENCE
        with ThreadPoolExecutor(len(self._chains)) as pool:
            try:
                self._anneal(pool, cooling, patience or inf)
            finally:
                self._halt.set()
        info = {"moves": sum(self._moves), "threads": len(self._chains)}
        if crowded := sum(int(timeline.ledger[0].crowded) for timeline, _ in self._chains):
            info["searches_cut_short"] = crowded
        return Solution(timeline_plan(self._instance, self._best.nodes), trace=self._improvements(), info=info)

    def _anneal(self, pool: ThreadPoolExecutor, cooling: Cooling, patience: float) -> None:
        rounds, rivals, last_gain = Rounds(self._budget, self._instance.routed), [self._best], 0
        for number, turn in enumerate(rounds):
            before, costs = self._best.cost[0], self._best.trips.cost - self._chains[0][1].sunk
            costs = costs[costs > 0]
            if not len(costs) or self._budget.exhausted() or sum(self._moves) - last_gain >= patience * len(costs):
                return
            jobs = []
            for index, (timeline, chain) in enumerate(self._chains):
                # How much heat helps differs from case to case, so each chain and round draws its own.
                origin, heat = self._best, 3.0 ** self._rng.uniform(-1, 1)
                if turn.origin == RIVALS:
                    origin, heat = rivals[index % len(rivals)], _RIVALS_HEAT
                elif turn.origin == START or (rounds.stalled and not turn.last and (number + index) % 2):
                    origin = self._start
                restart_from(timeline, chain, origin)
                own = cooling._replace(hot=cooling.hot * heat)
                jobs.append(pool.submit(self._cool, index, turn, own, float(costs.mean())))
            found = {best.cost[0]: best for best in [*(job.result() for job in jobs), *rivals]}
            rivals = [_copied(found[cost]) for cost in sorted(found)[: len(jobs)]]
            self._best = rivals[0]
            rounds.stalled = before - self._best.cost[0] < _STALLED * costs.sum()
            if self._best.cost[0] < before - TOLERANCE:
                last_gain = sum(self._moves)

    def _cool(self, index: int, turn: Round, cooling: Cooling, scale: float) -> Snapshot:
        (timeline, chain), budget, batch = self._chains[index], self._budget, _BATCH_MOVES
        counted, record = budget.iterations is not None, self._best.cost[0]
        while not self._halt.is_set() and not budget.exhausted():
            began = budget.elapsed()
            position = self._moves[index] if counted else began
            if position >= turn.end:
                break
            moves = min(batch, int(np.ceil(turn.end - position))) if counted else batch
            progress = max(0.0, (position - turn.start) / (turn.end - turn.start))
            temperature = cooling.hot * (cooling.cold / cooling.hot) ** progress
            anneal(self._instance, timeline, chain, moves, scale * temperature, scale)
            self._moves[index] += moves
            if chain.best.cost[0] < record:
                record = chain.best.cost[0]
                self._trace.append((budget.elapsed(), self._moves[index], float(record)))
            if (chain.best.trips.cost <= chain.sunk).all():
                # Nothing is left to gain. With counted moves the other chains go on, so that the plan is repeatable.
                if not counted:
                    self._halt.set()
                break
            if not counted:
                quick = budget.elapsed() - began < _BATCH_SECONDS
                batch = min(batch + batch // 4 + 1, _MOST_BATCH_MOVES) if quick else max(4, batch // 2)
        return chain.best

    def _improvements(self) -> list[tuple[float, int, float]]:
        """The chains' traces as one."""
        seconds, moves, costs = zip(*sorted(self._trace), strict=True)
        points = zip(seconds, accumulate(moves, max), costs, strict=True)
        return [
            point
            for point, before in zip(points, accumulate(costs, min, initial=inf), strict=False)
            if point[2] < before
        ]
