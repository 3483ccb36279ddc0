"""A result's parts, and what follows from them. This is all that its summaries and tables need."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from railsim.checker.verdict import Verdict
from railsim.control.choices import Choice, choices_of
from railsim.control.journeys import journeys_of
from railsim.control.measures import Measures, measure
from railsim.control.settings import Settings
from railsim.model.displib import Displib
from railsim.model.disrupt import disrupt
from railsim.model.form import Model
from railsim.model.plan import Plan
from railsim.model.routes import along
from railsim.model.rows import Row, plan_rows
from railsim.model.scenario import Scenario
from railsim.sim.records import Deadlock, Wait
from railsim.strategy.observed import Decision


@dataclass(frozen=True, eq=False, repr=False)
class ResultData:
    command: Literal["run", "solve"]
    scenario: Scenario | Displib
    strategy: str
    parameters: Mapping[str, Any]
    settings: Settings
    decisions: tuple[Decision, ...]
    plan: Plan | None
    """What the trains did in a run, or the plan of a solve. None if there is no valid one."""
    verdict: Verdict | None
    """The checker's, on that plan under the true disruptions."""
    waits: tuple[Wait, ...] = ()
    deadlock: Deadlock | None = None
    conflicts: int = 0
    """Rules that the planned timetable itself breaks."""
    conflict_cost: float | None = None
    """The part of the objective that comes from resolving those, before any disruption."""
    bound: float | None = None
    warnings: tuple[str, ...] = ()
    """What a reader of this result should know, such as that a disruption touched no train."""

    @property
    def failures(self) -> tuple[Decision, ...]:
        """The decisions at which the strategy raised, ran out of time or gave a plan that was rejected."""
        return tuple(decision for decision in self.decisions if decision.is_failure)

    @property
    def feasible(self) -> bool:
        """There is a plan, and it breaks no rule."""
        return self.verdict is not None and self.verdict.feasible

    @property
    def objective(self) -> float | None:
        """What the plan costs under the true disruptions."""
        return None if self.verdict is None else self.verdict.objective

    @property
    def optimal(self) -> bool:
        """The strategy has proven that no plan costs less."""
        return self.bound is not None and self.decisions[-1].optimal

    @property
    def solve_seconds(self) -> float:
        """The strategy's time over all decisions."""
        return sum(decision.seconds for decision in self.decisions)

    @cached_property
    def model(self) -> Model:
        """With the true disruptions, and on the ways that the plan takes."""
        model = disrupt(self.scenario.model, self.scenario.disruptions)
        return model if self.plan is None else along(model, self.plan)

    @cached_property
    def measures(self) -> Measures | None:
        """Delays, punctuality and counts of trains. None if there is no plan."""
        return None if self.plan is None else measure(self.model, self.plan)

    @cached_property
    def choices(self) -> tuple[Choice, ...]:
        """What the plan cancels or cuts, and where it takes other tracks, ways or units. Each has a `text`."""
        if self.plan is None or isinstance(self.scenario, Displib):
            return ()
        if self.model.routes is None and not self.plan.cancelled.any():
            return ()
        return tuple(choices_of(self.scenario, journeys_of(self.scenario, self.model, self.plan)))

    def rows(self) -> list[Row]:
        """The plan, one row for each call of a scenario's timetable."""
        if isinstance(self.scenario, Displib):
            raise TypeError("a DISPLIB problem has operations, not calls")
        return [] if self.plan is None else list(plan_rows(self.model, self.plan))
