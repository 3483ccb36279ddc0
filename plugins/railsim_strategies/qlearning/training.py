"""Algorithm 1 of the paper."""

from __future__ import annotations

from hashlib import blake2b
from math import exp

import numpy as np

from railsim import Budget, Model, Problem, Solution
from railsim.kernels import BREACH, NONE, Array, Table, board_cost, make_turns, start_turns
from railsim_strategies.qlearning.episode import KEY_MASK, VISIT, Agent, play
from railsim_strategies.qlearning.settings import Settings
from railsim_strategies.qlearning.values import QTable
from railsim_strategies.stepping import Record, final_reward, turns_per_call

_UNHURRIED = 0.2
"""For this share of the time limit the clock has no say in epsilon, so that quick runs repeat exactly."""


def epsilon_at(start: float, progress: float) -> float:
    """Equation 16, where `progress` is i / N."""
    return start / (1 + exp(10 * (progress - 0.6)))


def event_codes(model: Model) -> Array:
    """A hash of each event's train name, planned start and place along its way."""
    starts = model.events.planned[model.trains.first].tolist()
    texts = (f"{name} {start}".encode() for name, start in zip(model.train_names, starts, strict=True))
    trains = np.array([int.from_bytes(blake2b(text, digest_size=8).digest()) for text in texts], np.uint64)
    along = np.arange(len(model.events)) - model.trains.first[model.events.train]
    codes = trains[model.events.train] * (2 * along.astype(np.uint64) + np.uint64(1))
    return ((codes ^ (codes >> np.uint64(32))) & np.uint64(KEY_MASK)).astype(np.int64)


def _objective(cost: float) -> float | None:
    """An episode that misses a deadline has none."""
    return cost if cost < BREACH else None


class Trainer:
    def __init__(self, problem: Problem, settings: Settings, table: QTable) -> None:
        self._problem, self._settings, self._table = problem, settings, table
        self._backward = settings.update == "backward"
        self._turns = make_turns(problem.board(), 60 if settings.wait == "minute" else 0)
        delay, waiting_since = np.zeros(1, np.int64), np.full(len(self._turns.holds), NONE, np.int64)
        self._agent = Agent(event_codes(problem.model), settings.dwell_limit, self._backward, delay, waiting_since)
        self._visits = np.zeros(turns_per_call(problem), VISIT)
        self._curve: dict[str, list[float | None]] = {"objectives": [], "rewards": []}

    def compile(self) -> None:
        start_turns(self._problem.instance, self._turns)
        self._play(0.0, np.zeros(0))
        self._learn(self._visits[:0], board_cost(self._problem.instance, self._turns.board))

    def run(self, budget: Budget, rng: np.random.Generator) -> Solution:
        """Train, then follow the table without exploring. The plan is that of the best of all these episodes."""
        record, episodes = Record(self._problem, budget), budget.iterations or self._settings.episodes
        info: dict[str, object] = {}
        if self._table.states and episodes and self._episode(0.0, budget, rng) is not None:
            record.offer(self._turns, 0)
        done = self._train(episodes, record, budget, rng)
        if (visits := self._episode(0.0, budget, rng)) is not None:
            known, cost = int(visits["known"].sum()), record.offer(self._turns, done)
            info = {"policy_objective": _objective(cost), "choices": len(visits), "known": known}
            if not episodes and len(visits) and not known:
                info["fallback"] = "the table knows none of these states, so every train goes when it is ready"
        if self._settings.curve:
            info |= self._curve
        return record.solution(done, "episode", info | {"episodes": done, "states": self._table.states})

    def _train(self, episodes: int, record: Record, budget: Budget, rng: np.random.Generator) -> int:
        """Returns the number of episodes played. Time is kept back for one more."""
        started = budget.elapsed()
        for done in range(episodes):
            if done and budget.remaining() < 2.5 * (budget.elapsed() - started) / done:
                return done
            hurry = (budget.elapsed() / max(budget.seconds, 1e-9) - _UNHURRIED) / (1 - _UNHURRIED)
            progress = min(1.0, max((done + 1) / episodes, hurry))
            visits = self._episode(epsilon_at(self._settings.epsilon, progress), budget, rng)
            if visits is None:
                return done
            cost = record.offer(self._turns, done + 1)
            self._learn(visits, cost)
            if self._settings.curve:
                self._curve["objectives"].append(_objective(cost))
                self._curve["rewards"].append(float(visits["reward"].sum()) + final_reward(self._settings.reward, cost))
            if len(visits) == 0:
                return done + 1  # There is nothing to choose.
        return episodes

    def _play(self, epsilon: float, draws: Array) -> tuple[int, bool]:
        return play(self._problem.instance, self._turns, self._table.slots, self._agent, epsilon, draws, self._visits)

    def _episode(self, epsilon: float, budget: Budget, rng: np.random.Generator) -> Table | None:
        """The visits of an episode, whose plan is then on the board; None if the time runs out."""
        start_turns(self._problem.instance, self._turns)
        self._agent.delay[0], self._agent.waiting_since[:], parts = 0, NONE, []
        while not budget.exhausted():
            count, finished = self._play(epsilon, rng.random(len(self._visits)))
            parts.append(self._visits[:count].copy())
            if finished:
                return parts[0] if len(parts) == 1 else np.concatenate(parts, dtype=VISIT)
        return None

    def _learn(self, visits: Table, cost: float) -> None:
        last_arrival = self._turns.board.steps["time"].max(initial=0) // 60
        minutes = np.diff(np.maximum.accumulate(np.append(visits["minute"], last_arrival)))
        discounts, final = float(self._settings.discount) ** minutes, final_reward(self._settings.reward, cost)
        self._table.learn(visits, discounts, final, float(self._settings.rate), self._backward)
