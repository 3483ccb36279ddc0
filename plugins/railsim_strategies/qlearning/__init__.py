"""Tabular Q-learning over go-or-wait decisions (Dai 2022)."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import railsim
from railsim import Budget, Solution
from railsim_strategies.qlearning.settings import Settings
from railsim_strategies.qlearning.storage import StoredTable, check_destination, read_table, write_table

if TYPE_CHECKING:
    from railsim import Problem
    from railsim_strategies.qlearning.values import QTable


@dataclass
class QLearning(Settings):
    """Dai 2022: learns at the decision point whether each train should go or wait."""

    name = "qlearning"

    def __post_init__(self) -> None:
        if self.episodes == 0 and self.load is None:
            raise ValueError("episodes=0 needs a table to follow; set load=FILE")
        self._loaded = None if self.load is None else read_table(Path(self.load), self._scheme)
        if self.save is not None:
            check_destination(Path(self.save))
        self._table: QTable | None = None

    @property
    def _scheme(self) -> str:
        """The settings that give states and actions their meaning."""
        return f"wait={self.wait} update={self.update}"

    def prepare(self, problem: Problem) -> None:
        from railsim_strategies.qlearning.training import Trainer
        from railsim_strategies.qlearning.values import QTable

        Trainer(problem, self, QTable()).compile()
        self._table = QTable(self._loaded)

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.qlearning.training import Trainer
        from railsim_strategies.qlearning.values import QTable

        if self._table is None:
            self._table = QTable(self._loaded)
        solution = Trainer(problem, self, self._table).run(budget, rng)
        if self.save is not None:
            write_table(Path(self.save), StoredTable(self._scheme, *self._table.rows()))
        return solution


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [QLearning]
