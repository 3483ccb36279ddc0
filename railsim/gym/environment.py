"""The environment itself."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf
from numbers import Integral, Real
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from railsim.api import Source
from railsim.errors import InputError
from railsim.gym.features import MOST_NEARBY, limits
from railsim.gym.sources import Drawn, Fixed, make_sources
from railsim.gym.stepping import GO, NOTHING, START, WAIT, Ledger, View, advance, make_view, make_workspace
from railsim.model.cost import missed_deadlines
from railsim.model.displib import Displib
from railsim.model.form import NONE, Array
from railsim.model.plan import Plan
from railsim.model.scenario import Scenario
from railsim.problem.dispatch.board import board_plan
from railsim.problem.dispatch.turns import Turns
from railsim.problem.instance import Instance
from railsim.problem.problem import Problem

_WAIT_STEPS = {"minute": 60, "rival": 0}
_DRAWN_SEEDS = 1_000_000, 1 << 31
"""A reset draws from these, which leaves the small seeds of experiments as cases that an agent has never seen."""


def _whole(name: str, value: Any, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) <= most:
        raise InputError.at(name, f"must be a whole number from 0 to {most:,}, not {value!r}")
    return int(value)


class DispatchEnv(gymnasium.Env[Array, int]):
    """At each step, a train that would hold up another goes or waits. The rewards add up to minus the objective.

    Trains keep the ways and the links in force.

    Args:
        scenario: A scenario, a `Problem`, or a list of these from which each episode draws one.
        wait: How long a wait lasts: a `"minute"`, or until the `"rival"` has gone.
        render_mode: Must be None.
        random_disruptions: One table of keys, or a list of them, as `railsim.random_disruptions` takes. Each episode
            adds a new draw to the scenario's own disruptions.
        nearby: How many other trains the observation shows, after the values of `FEATURES`.
        deadline_penalty: What the last reward loses for each missed deadline. Only DISPLIB problems have deadlines.

    Raises:
        InputError: An argument or a scenario is not valid.
    """

    _workspace: tuple[Instance, Turns, Ledger]
    _view: View
    _step: int
    _rival: int
    _running: bool
    _finished: bool
    _may_wait: bool
    _draws: bool
    _deadline_penalty: float
    _wait_step: int

    def __init__(
        self,
        scenario: Source | Problem | Sequence[Source | Problem],
        wait: str = "minute",
        render_mode: None = None,
        *,
        random_disruptions: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        nearby: int = 0,
        deadline_penalty: float = 1e6,
    ) -> None:
        if wait not in _WAIT_STEPS:
            raise InputError.at("wait", f"cannot be {wait!r}; it takes {' | '.join(_WAIT_STEPS)}")
        if render_mode is not None:
            raise InputError.at("render_mode", "this environment draws nothing; use `plan()` when an episode ends")
        if not (isinstance(deadline_penalty, Real) and 0 <= float(deadline_penalty) < inf):
            raise InputError.at("deadline_penalty", f"must be a number from 0 up, not {deadline_penalty!r}")
        named = limits(_whole("nearby", nearby, MOST_NEARBY))
        self._sources: Sequence[Fixed | Drawn] = make_sources(scenario, random_disruptions)
        self._draws = random_disruptions is not None
        self._wait_step, self._deadline_penalty = _WAIT_STEPS[wait], float(deadline_penalty)
        # A vector of environments stacks their infos, so the positions keep one length in every episode.
        most_trains = max(len(source.problem.model.trains) for source in self._sources)
        self._view = make_view(np.array(list(named.values()), np.float32), nearby, most_trains)
        self.action_space: spaces.Space[Any] = spaces.Discrete(2)
        self.observation_space = spaces.Box(np.zeros_like(self._view.limits), self._view.limits)
        self.features = tuple(named)
        """The names of an observation's values, in order."""
        self.scenario: Scenario | Displib | None = self._sources[0].scenario
        """That of the current episode, with its drawn disruptions; None if a `Problem` was given."""
        self.problem: Problem = self._sources[0].problem
        """That of the current episode."""
        self._prepared: Problem | None = None
        self._step = self._rival = NONE
        self._running = self._finished = self._may_wait = False

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, dict[str, Any]]:
        """Begin an episode.

        Args:
            seed: Settles the scenario and the disruptions of this episode, and of all that follow.
            options: `{"disruption_seed": n}` asks for what `railsim.random_disruptions` draws for the seed `n`.

        Returns:
            The first observation, and its info.

        Raises:
            InputError: The disruption seed is not valid, or the environment draws no disruptions.
        """
        super().reset(seed=seed)
        source = self._sources[int(self.np_random.integers(len(self._sources)))]
        disruption_seed = self._disruption_seed((options or {}).get("disruption_seed"))
        self.scenario, self.problem = source.draw(disruption_seed)
        if self.problem is not self._prepared:
            self._prepare()
        self._running, self._finished, self._charged = True, False, 0.0
        self._step, self._rival, self._may_wait, _ = advance(*self._workspace, self._view, START)
        drawn = {"disruption_seed": disruption_seed} if self._draws else {}
        return self._view.observation.copy(), self._info() | drawn

    def step(self, action: int) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Let the train go or wait. A wait that the mask forbids is taken as a go, and `info["overruled"]` says so.

        Returns:
            The observation, the reward, whether the episode has ended, False for truncated, and the info.

        Raises:
            InputError: The action is neither `GO` nor `WAIT`.
            gymnasium.error.ResetNeeded: No episode is under way.
        """
        if not self._running:
            raise gymnasium.error.ResetNeeded("call reset() to start an episode")
        if (not isinstance(action, int | np.integer) and np.ndim(action)) or action not in (GO, WAIT):
            raise InputError.at("action", f"must be {GO} (go) or {WAIT} (wait), not {action!r}")
        overruled = bool(action == WAIT and not self._may_wait)
        taken = NOTHING if self._step == NONE else GO if overruled else int(action)
        self._step, self._rival, self._may_wait, cost = advance(*self._workspace, self._view, taken)
        reward, self._charged, info = self._charged - cost, cost, self._info()
        info["overruled"] = overruled
        if self._step == NONE:
            self._running, self._finished = False, True
            info["objective"], info["missed_deadlines"] = cost, self._missed_deadlines()
            reward -= self._deadline_penalty * info["missed_deadlines"]
        return self._view.observation.copy(), reward, self._finished, False, info

    def action_masks(self) -> Array:
        """Which of go and wait are allowed now."""
        return np.array((True, self._may_wait))

    def plan(self) -> Plan:
        """The valid plan that a finished episode has made.

        Returns:
            That plan; or, if it misses a deadline, the plan in force, whose `fallback` then says so.

        Raises:
            InputError: The episode has not ended.
        """
        if not self._finished:
            raise InputError("there is no plan until the episode has ended")
        if self._missed_deadlines():
            return replace(
                self.problem.incumbent, fallback="the episode missed a deadline, so the plan in force is kept"
            )
        return self._made_plan()

    def _disruption_seed(self, asked: object) -> int:
        if asked is None:
            return int(self.np_random.integers(*_DRAWN_SEEDS)) if self._draws else 0
        if not self._draws:
            raise InputError.at("disruption_seed", "needs an environment with `random_disruptions`")
        return _whole("disruption_seed", asked, _DRAWN_SEEDS[1])

    def _prepare(self) -> None:
        events, self._prepared = self.problem.model.events, self.problem
        self._workspace = make_workspace(self.problem, self._wait_step)
        # Plain arrays, since a column of a table takes longer to look up than a step does.
        self._train_of, self._station_of = np.asarray(events.train), np.asarray(events.station)

    def _made_plan(self) -> Plan:
        instance, turns, _ = self._workspace
        return replace(board_plan(instance, turns.board), steps=self.problem.model.steps)

    def _missed_deadlines(self) -> int:
        model = self.problem.model
        return len(missed_deadlines(model, self._made_plan())) if len(model.deadlines) else 0

    def _info(self) -> dict[str, Any]:
        model, asking = self.problem.model, self._step != NONE
        return {
            "action_mask": np.array((1, self._may_wait), np.int8),
            "train": model.train_names[self._train_of[self._step]] if asking else "",
            "rival": model.train_names[self._train_of[self._rival]] if asking else "",
            "station": model.station_names[self._station_of[self._step]] if asking else "",
            "positions": self._view.positions.copy(),
        }
