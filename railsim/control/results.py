"""What a run or a solve gives."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.metadata import version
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
from railsim.model.units import format_clock
from railsim.sim.records import Deadlock, Wait
from railsim.strategy.observed import Decision, rounded

FORMAT = 1


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: version(name) for name in ("railsim", "numpy", "numba", "simpy")
    }


@dataclass(frozen=True, eq=False, repr=False)
class Result:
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

    def __repr__(self) -> str:
        always = "command", "strategy", "parameters", "feasible", "objective"
        notable = [name for name in ("bound", "deadlock", "conflicts", "warnings") if getattr(self, name)]
        shown = [f"{name}={getattr(self, name)!r}" for name in (*always, *notable)]
        if self.failures:
            shown.insert(len(always), f"failures=<{len(self.failures)} of {len(self.decisions)} decisions>")
        return f"Result({', '.join(shown)})"

    @property
    def failures(self) -> tuple[Decision, ...]:
        """The decisions at which the strategy raised, ran out of time or gave a plan that was rejected."""
        return tuple(decision for decision in self.decisions if decision.is_failure)

    @property
    def feasible(self) -> bool:
        return self.verdict is not None and self.verdict.feasible

    @property
    def objective(self) -> float | None:
        return None if self.verdict is None else self.verdict.objective

    @property
    def optimal(self) -> bool:
        return self.bound is not None and self.decisions[-1].optimal

    @property
    def solve_seconds(self) -> float:
        return sum(decision.seconds for decision in self.decisions)

    @cached_property
    def model(self) -> Model:
        """With the true disruptions, and on the ways that the plan takes."""
        model = disrupt(self.scenario.model, self.scenario.disruptions)
        return model if self.plan is None else along(model, self.plan)

    @cached_property
    def measures(self) -> Measures | None:
        return None if self.plan is None else measure(self.model, self.plan)

    @cached_property
    def choices(self) -> tuple[Choice, ...]:
        """Where the plan takes other tracks, ways or units than the timetable. Each says so in its `text`."""
        if self.plan is None or isinstance(self.scenario, Displib) or self.model.routes is None:
            return ()
        return tuple(choices_of(self.scenario, journeys_of(self.scenario, self.model, self.plan)))

    def rows(self) -> list[Row]:
        """The plan, one row for each call of a scenario's timetable."""
        if isinstance(self.scenario, Displib):
            raise TypeError("a DISPLIB problem has operations, not calls")
        return [] if self.plan is None else list(plan_rows(self.model, self.plan))

    def to_dict(self, *, waits: bool = False) -> dict[str, Any]:
        """With `waits`, this is `result.json`."""
        data = {
            "format": FORMAT,
            "command": self.command,
            "scenario": self.scenario.name,
            "strategy": self.strategy,
            "feasible": self.feasible,
            "objective": rounded(self.objective),
            "bound": rounded(self.bound),
            "optimal": self.optimal,
            "solve_seconds": round(self.solve_seconds, 6),
            "measures": None if self.measures is None else self.measures._asdict(),
            "choices": [choice.to_dict() for choice in self.choices],
            "timetable_conflicts": self.conflicts,
            "conflict_cost": rounded(self.conflict_cost),
            "deadlock": None if self.deadlock is None else str(self.deadlock),
            "violations": [] if self.verdict is None else self.verdict.to_dict()["violations"],
            "warnings": list(self.warnings),
            "parameters": dict(self.parameters),
            "seed": self.settings.seed,
            "settings": self.settings.to_dict(),
            "input_hash": self.scenario.fingerprint,
            "versions": dict(_versions()),
            "decisions": [decision.to_dict() for decision in self.decisions],
        }
        if waits:
            data["waits"] = [
                w._asdict() | {"start": format_clock(w.start), "end": format_clock(w.end)} for w in self.waits
            ]
        return data
