"""What a strategy receives and returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import numpy as np

    from railsim.model.plan import Plan
    from railsim.problem.problem import Problem


@dataclass(frozen=True)
class Budget:
    """What one decision may spend. Its clock starts when it is made."""

    seconds: float = inf
    iterations: int | None = None
    """If set, it replaces the strategy's own count of generations, episodes or moves."""
    threads: int = 1
    _started: float = field(default_factory=perf_counter, init=False, repr=False, compare=False)

    def elapsed(self) -> float:
        """The seconds since the decision began."""
        return perf_counter() - self._started

    def remaining(self) -> float:
        """The seconds that are left: never negative, and infinite with no time limit."""
        return max(0.0, self.seconds - self.elapsed())

    def exhausted(self, iterations: int = 0) -> bool:
        """Whether the time is up, or this many iterations are all that is allowed."""
        return self.remaining() == 0 or (self.iterations is not None and iterations >= self.iterations)


class TracePoint(NamedTuple):
    """The best objective so far."""

    seconds: float
    iteration: int
    objective: float


@dataclass(frozen=True)
class Solution:
    """A plan, with what the strategy knows about it."""

    plan: Plan
    bound: float | None = None
    """No plan for the whole problem costs less."""
    optimal: bool = False
    trace: Sequence[tuple[float, int, float]] = ()
    """Convergence, as (seconds, iteration, best objective so far)."""
    info: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON values for the result. A `fallback` entry is also shown in the summary."""


class Strategy(Protocol):
    """One instance lives through a run. If it is a dataclass, its fields are its parameters.

    It may also have `prepare(self, problem)`, which is called once, before its clock first starts.
    """

    @property
    def name(self) -> str: ...

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Plan | Solution:
        """Make one decision.

        Args:
            problem: The railway now, with the disruptions as believed.
            budget: What the decision may spend.
            rng: The seeded source of all the strategy's random numbers.

        Returns:
            A plan, or a `Solution` that says more about it. It is replayed before it counts.

        Raises:
            StrategyError: To give up with a message.
        """
