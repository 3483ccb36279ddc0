"""A DISPLIB problem as a model, and a plan as a DISPLIB solution."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256

from railsim.errors import InputError
from railsim.model.displib.branches import Branches
from railsim.model.displib.data import ProblemData, SolutionData, Start
from railsim.model.displib.pools import Pools, pooled
from railsim.model.form import Model
from railsim.model.plan import Plan
from railsim.model.ranking import ranked
from railsim.model.routes import along

__all__ = ["Displib", "ProblemData", "SolutionData", "Start"]


@dataclass(frozen=True, repr=False)
class Displib:
    """A benchmark problem. It stands in for a scenario with one decision, at time 0."""

    data: ProblemData
    name: str
    source: str
    disruptions: tuple[()] = ()

    def __post_init__(self) -> None:
        trains = self.data.trains
        for train, operations in enumerate(trains):
            reached = {successor for operation in operations for successor in operation.successors}
            for index, operation in enumerate(operations):
                if not all(index < successor < len(operations) for successor in operation.successors):
                    cause = "successors must be later operations of the same train"
                elif index > 0 and index not in reached:
                    cause = "is no operation's successor, but a train must have one entry"
                elif index < len(operations) - 1 and not operation.successors:
                    cause = "has no successors, but a train must have one exit, its last operation"
                else:
                    continue
                raise InputError.at(self.source, f"train {train}, operation {index}", cause)
        for index, part in enumerate(self.data.objective):
            if part.train >= len(trains) or part.operation >= len(trains[part.train]):
                cause = f"names an operation that does not exist: train {part.train}, operation {part.operation}"
                raise InputError.at(self.source, f"objective[{index + 1}]", cause)

    def __repr__(self) -> str:
        trains = self.data.trains
        return f"<DISPLIB problem {self.name!r}: {len(trains)} trains, {sum(map(len, trains))} operations>"

    @cached_property
    def fingerprint(self) -> str:
        return sha256(self.data.model_dump_json().encode()).hexdigest()

    @cached_property
    def _compiled(self) -> Pools | Branches:
        return pooled(self.data) or Branches(self.data, self.source)

    @property
    def model(self) -> Model:
        """The planned times are the earliest unhindered starts."""
        return self._compiled.model

    def starts(self, plan: Plan) -> list[Start]:
        """A valid plan as the benchmark's events."""
        model = along(self.model, plan)
        starts = self._compiled.starts(model, ranked(model, plan))
        # An entry that holds nothing is no event of the model.
        entered = {start.train for start in starts if start.operation == 0}
        entries = [
            Start(time=operations[0].start_lb, train=train, operation=0)
            for train, operations in enumerate(self.data.trains)
            if train not in entered
        ]
        return sorted(entries + starts, key=lambda start: start.time)
