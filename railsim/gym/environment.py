"""A Gymnasium environment over the go-or-wait decisions of one problem. See docs/gymnasium.md."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from railsim.api import Source, first_problem
from railsim.errors import InputError
from railsim.model.cost import objective
from railsim.model.form import NONE, Array
from railsim.model.plan import Plan
from railsim.problem.dispatch.board import board_plan
from railsim.problem.dispatch.turns import let_go, let_wait, make_turns, next_conflict, start_turns
from railsim.problem.problem import Problem

__all__ = ["FEATURES", "GO", "WAIT", "DispatchEnv"]

GO, WAIT = 0, 1
_WAIT_STEPS = {"minute": 60, "rival": 0}
_MINUTES, _COUNT = 7 * 24 * 60, 10_000
_LIMITS = {
    "minute": _MINUTES,
    "hindrance": _MINUTES,
    "sacrifice": _MINUTES,
    "passing": 1,
    "opposing": 1,
    "trains_under_way": _COUNT,
    "delay": _MINUTES,
    "weight": _COUNT,
    "events_left": _COUNT,
    "rival_delay": _MINUTES,
    "rival_weight": _COUNT,
    "rival_events_left": _COUNT,
}
FEATURES = tuple(_LIMITS)
"""The names of an observation's values, in order."""
_HIGH = np.array(list(_LIMITS.values()), np.float32)


class DispatchEnv(gymnasium.Env[Array, int]):
    """At each step, a train that would hold up another goes or waits. The rewards add up to minus the objective.

    It takes a scenario, a `Problem`, or a list of these from which each episode draws one.
    """

    def __init__(
        self, scenario: Source | Problem | Sequence[Source | Problem], wait: str = "minute", render_mode: None = None
    ) -> None:
        if wait not in _WAIT_STEPS:
            raise InputError.at("wait", f"cannot be {wait!r}; it takes {' | '.join(_WAIT_STEPS)}")
        if render_mode is not None:
            raise InputError.at("render_mode", "this environment draws nothing; use `plan()` when an episode ends")
        given: Any = scenario if isinstance(scenario, list | tuple) else [scenario]
        if not given:
            raise InputError("the environment needs at least one scenario")
        self._problems = [each if isinstance(each, Problem) else first_problem(each) for each in given]
        self._most_trains = max(len(problem.model.trains) for problem in self._problems)
        self._wait_step = _WAIT_STEPS[wait]
        self.action_space: spaces.Space[Any] = spaces.Discrete(2)
        self.observation_space = spaces.Box(np.zeros_like(_HIGH), _HIGH)
        self.problem = self._problems[0]
        """That of the current episode."""
        self._running = self._asking = self._finished = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        super().reset(seed=seed)
        self.problem = self._problems[self.np_random.integers(len(self._problems))]
        self._turns = make_turns(self.problem.board(), self._wait_step)
        start_turns(self.problem.instance, self._turns)
        self._running, self._finished, self._charged = True, False, 0.0
        self._asking = next_conflict(self.problem.instance, self._turns)
        return self._observation(), self._info()

    def step(self, action: int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """A wait that the mask forbids is taken as a go, and `info["overruled"]` says so."""
        if not self._running:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        if np.ndim(action) or action not in (GO, WAIT):
            raise InputError.at("action", f"must be {GO} (go) or {WAIT} (wait), not {action!r}")
        instance, allowed = self.problem.instance, bool(self.action_masks()[int(action)])
        if action == WAIT and allowed:
            let_wait(instance, self._turns)
        elif self._asking:
            let_go(instance, self._turns, 0)
        self._running = self._asking = next_conflict(instance, self._turns)
        self._finished = not self._running
        before, self._charged = self._charged, self._cost()
        info = self._info() | {"overruled": not allowed} | ({"objective": self._charged} if self._finished else {})
        return self._observation(), before - self._charged, self._finished, False, info

    def action_masks(self) -> Array:
        """Which of go and wait are allowed now."""
        return np.array([True, self._asking and self._turns.turn[0].may_wait])

    def plan(self) -> Plan:
        """The valid plan that a finished episode has made."""
        if not self._finished:
            raise InputError("there is no plan until the episode has ended")
        return board_plan(self.problem.instance, self._turns.board)

    def _cost(self) -> float:
        """The objective if every event still to be made were on time."""
        model, steps = self.problem.model, self._turns.board.steps
        times = np.where(steps.time == NONE, np.minimum(model.events.planned, model.events.due), steps.time)
        return objective(model, Plan(times, steps.slow, self.problem.state.past.cancelled))

    def _info(self) -> dict[str, Any]:
        model, turn = self.problem.model, self._turns.turn[0]
        # A vector of environments stacks their infos, so an array keeps one length in every episode.
        positions = self._turns.board.upcoming - model.trains.first
        positions = np.append(positions, np.full(self._most_trains - len(positions), NONE, positions.dtype))
        return {
            "action_mask": self.action_masks().astype(np.int8),
            "train": model.train_name(turn.step) if self._asking else "",
            "rival": model.train_name(turn.rival) if self._asking else "",
            "station": model.station_name(turn.step) if self._asking else "",
            "positions": positions,
        }

    def _observation(self) -> Array:
        if not self._asking:
            return np.zeros_like(_HIGH)
        model, turn, upcoming = self.problem.model, self._turns.turn[0], self._turns.board.upcoming
        values = [
            turn.time / 60,
            turn.hindrance / 60,
            turn.sacrifice / 60,
            turn.step != upcoming[turn.train],
            model.events[turn.step].resource != model.events[turn.rival].resource,
            ((model.trains.first < upcoming) & (upcoming <= model.trains.last)).sum(),
            *self._train_features(turn.step, turn.time),
            *self._train_features(turn.rival, turn.rival_time),
        ]
        return np.array(values, np.float32).clip(0, _HIGH)

    def _train_features(self, step: int, time: int) -> tuple[float, float, int]:
        event = self.problem.model.events[step]
        train = self.problem.model.trains[event.train]
        return (time - event.planned) / 60, train.weight, train.last - step


gymnasium.register("railsim/Dispatch-v0", entry_point="railsim.gym:DispatchEnv")
