"""The pheromone, and the parameters that adapt with it."""

import numpy as np

from railsim.kernels import Array
from railsim_strategies.aco.ant import Scent
from railsim_strategies.aco.settings import Settings
from railsim_strategies.stepping import final_reward

_FAINTEST = 1e-200
"""Keeps a roulette wheel from having no weight at all."""


class Pheromone:
    """Only edges that have had a deposit are stored. All others share one level, which starts at 1."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.edges, self.levels, self.elsewhere = np.zeros(0, np.int64), np.zeros(0), 1.0
        self.alpha, self.beta, self.evaporation = settings.alpha, settings.beta, settings.evaporation
        self._scale: float | None = None
        self._best, self._stalled = np.inf, 0

    def scent(self) -> Scent:
        top = self.levels.max(initial=self.elsewhere)
        strengths = np.maximum((np.append(self.levels, self.elsewhere) / top) ** self.alpha, _FAINTEST)
        slack = self._settings.heuristic == "slack"
        return Scent(self.edges, strengths[:-1], float(strengths[-1]), float(self.beta), slack)

    def update(self, route: Array, cost: float) -> None:
        """Equations 15 to 21: end an iteration, given the best ant so far."""
        if self._scale is None:
            self._scale = self._settings.deposit / final_reward(1.0, cost)
        amount = final_reward(self._scale, cost)
        edges = np.union1d(self.edges, route)
        levels = np.full(len(edges), self.elsewhere)
        levels[np.searchsorted(edges, self.edges)] = self.levels
        self.edges, self.levels = edges, levels * (1 - self.evaporation)
        self.elsewhere *= 1 - self.evaporation
        self.levels[np.searchsorted(edges, np.unique(route))] += amount
        self._stalled = 0 if cost < self._best else self._stalled + 1
        self._best = min(cost, self._best)
        if self._settings.variant == "maxmin":
            self._bound(amount / self.evaporation)
        elif self._settings.variant == "adaptive" and self._stalled >= self._settings.patience:
            self._adapt()

    def _bound(self, most: float) -> None:
        least = most / self._settings.spread
        self.levels, self.elsewhere = self.levels.clip(least, most), min(max(self.elsewhere, least), most)

    def _adapt(self) -> None:
        settings = self._settings
        self.alpha = _toward(self.alpha, settings.final_alpha, settings.factor)
        self.beta = _toward(self.beta, settings.final_beta, settings.factor)
        self.evaporation = min(self.evaporation, max(settings.least_evaporation, self.evaporation * settings.factor))


def _toward(value: float, goal: float, factor: float) -> float:
    return max(goal, value * factor) if value > goal else min(goal, value / factor)
