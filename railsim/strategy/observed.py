"""What a plugin's observer hooks are given."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from railsim.model.plan import Plan
from railsim.model.schema import Disruption, describe
from railsim.model.units import format_clock
from railsim.strategy.interface import TracePoint

Status = Literal["accepted", "rejected", "failed", "timeout", "superseded"]


def rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4)


class TrainEvent(NamedTuple):
    """An arrival or a departure, as the hook `railsim_train_event` gets it. Times are seconds."""

    train: str
    station: str
    kind: Literal["arrival", "departure"]
    time: int
    planned: int


@dataclass(frozen=True, eq=False)
class Decision:
    """One request for a plan, as a result lists it and the hook `railsim_decision` gets it.

    It was made at `time`, for `reason`, with the disruptions as `believed`. The strategy took `seconds`. `bound`,
    `optimal`, `trace` and `info` are from its `Solution`.
    """

    time: int
    reason: str
    status: Status
    seconds: float
    believed: tuple[Disruption, ...]
    message: str = ""
    """Why it was not accepted."""
    plan: Plan | None = field(default=None, repr=False)
    """The plan that it put in force, if any."""
    objective: float | None = None
    """Of that plan, if the beliefs come true."""
    changed_trains: int = 0
    """How many trains that plan moves by a minute or more, cancels or reinstates."""
    bound: float | None = None
    optimal: bool = False
    trace: tuple[TracePoint, ...] = field(default=(), repr=False)
    info: Mapping[str, Any] = field(default_factory=dict)
    traceback: str = field(default="", repr=False)
    """Python's, if the strategy raised."""

    @property
    def is_failure(self) -> bool:
        """A plan that was superseded is none: the trains left it, through no fault of the strategy."""
        return self.status not in ("accepted", "superseded")

    def to_dict(self) -> dict[str, Any]:
        """The decision as `result.json` has it."""
        return {
            "time": format_clock(self.time),
            "reason": self.reason,
            "status": self.status,
            "seconds": round(self.seconds, 6),
            "message": self.message,
            "traceback": self.traceback,
            "believed": [describe(disruption) for disruption in self.believed],
            "objective": rounded(self.objective),
            "changed_trains": self.changed_trains,
            "bound": rounded(self.bound),
            "optimal": self.optimal,
            "info": dict(self.info),
            "trace": [[round(seconds, 6), iteration, round(cost, 4)] for seconds, iteration, cost in self.trace],
        }
