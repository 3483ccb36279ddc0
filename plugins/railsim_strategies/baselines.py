"""The two rules that every other method has to beat."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import railsim
from railsim import Budget, Plan

if TYPE_CHECKING:
    from railsim import Problem


class _Rule:
    def prepare(self, problem: Problem) -> None:
        """A rule needs only the kernel behind `problem.incumbent`, which is always compiled."""


@dataclass
class FirstScheduled(_Rule):
    """First scheduled, first served: keeps the planned order everywhere."""

    name = "fsfs"

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Plan:
        planned = Plan.as_planned(problem.model)
        return problem.schedule_by_resource(problem.orders(planned), like=planned)


@dataclass
class FirstCome(_Rule):
    """First come, first served: whichever train is ready first goes first."""

    name = "fcfs"

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Plan:
        return problem.dispatch()


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [FirstScheduled, FirstCome]
