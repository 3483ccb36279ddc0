"""What a check finds."""

from dataclasses import dataclass
from typing import Any

from railsim.model.units import format_clock


@dataclass(frozen=True)
class Violation:
    """A `rule` that `trains` break at a `place`, with a `message` that says how."""

    rule: str
    trains: tuple[str, ...]
    place: str
    time: int | None
    """Seconds from the start of the service day."""
    message: str

    def to_dict(self) -> dict[str, Any]:
        """The violation as `railsim check --json` prints it."""
        time = None if self.time is None else format_clock(self.time)
        return {
            "rule": self.rule,
            "trains": list(self.trains),
            "place": self.place,
            "time": time,
            "message": self.message,
        }


@dataclass(frozen=True)
class Verdict:
    """True if the plan breaks no rule."""

    objective: float | None
    violations: tuple[Violation, ...]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.feasible

    def to_dict(self) -> dict[str, Any]:
        """What `railsim check --json` prints."""
        return {
            "feasible": self.feasible,
            "objective": None if self.objective is None else round(self.objective, 4),
            "violations": [violation.to_dict() for violation in self.violations],
        }
