"""What a run or a solve gives."""

from __future__ import annotations

import platform
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, Literal

from railsim.control.facts import facts_of
from railsim.control.result_data import ResultData
from railsim.model.inline import facts_html, first_few, under
from railsim.model.units import format_clock
from railsim.strategy.observed import rounded

if TYPE_CHECKING:
    import pandas

FORMAT = 1


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: version(name) for name in ("railsim", "numpy", "numba", "simpy")
    }


@dataclass(frozen=True, eq=False, repr=False)
class Result(ResultData):
    """What `railsim.run` and `railsim.solve` return. A notebook shows it as the summary that the commands print."""

    def __repr__(self) -> str:
        always = "command", "strategy", "parameters", "feasible", "objective"
        shown = [f"{name}={getattr(self, name)!r}" for name in always]
        notable = {
            "failures": self.failures and f"<{len(self.failures)} of {len(self.decisions)} decisions>",
            "bound": self.bound,
            "deadlock": self.deadlock and f"<at {format_clock(self.deadlock.time)}>",
            "conflicts": self.conflicts,
            "warnings": self.warnings and f"<{len(self.warnings)}>",
        }
        shown += [f"{name}={value}" for name, value in notable.items() if value]
        return f"Result({', '.join(shown)})"

    def _repr_html_(self) -> str:
        broken = [] if self.verdict is None else [violation.message for violation in self.verdict.violations]
        facts = [*facts_of(self), *under("Broken rules", first_few(broken, 5)), *under("Warnings", self.warnings)]
        return facts_html(f"{self.scenario.name}, with {self.strategy}", facts)

    def to_frame(self, table: Literal["calls", "decisions", "waits", "choices"] = "calls") -> pandas.DataFrame:
        """One of the result's tables. Times are `Timedelta`s from the start of the day, and delays are seconds.

        Args:
            table: What a row stands for. The `"calls"` are those of the plan's file, each with `train`, `station`,
                `planned_arrival`, `arrival`, `arrival_delay` and the same for its departure. A DISPLIB problem has
                operations in their place. The `"waits"` of a solve come from running its plan.

        Returns:
            A new frame. With no valid plan, the calls have their columns and no rows.

        Raises:
            InputError: There is no such table.
        """
        from railsim.control.frames import frame_of

        return frame_of(self, table)

    def to_dict(self, *, waits: bool = False) -> dict[str, Any]:
        """The result as plain JSON values.

        Args:
            waits: Include the waits, as `result.json` does.

        Returns:
            What `--json` prints, less the files.
        """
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
