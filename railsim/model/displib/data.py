"""Problems and solutions of the DISPLIB benchmark, as their files have them."""

from typing import Annotated, Literal

from pydantic import Field

from railsim.model.schema import Part

Whole = Annotated[int, Field(ge=0, le=2**53, strict=True)]


class Usage(Part):
    resource: str
    release_time: Whole = 0


class Operation(Part):
    min_duration: Whole = 0
    successors: tuple[Whole, ...]
    start_lb: Whole = 0
    start_ub: Whole | None = None
    resources: tuple[Usage, ...] = ()


class Component(Part):
    type: Literal["op_delay"]
    train: Whole
    operation: Whole
    threshold: Whole = 0
    coeff: Whole = 0
    increment: Whole = 0


class ProblemData(Part):
    trains: Annotated[tuple[Annotated[tuple[Operation, ...], Field(min_length=1)], ...], Field(min_length=1)]
    objective: tuple[Component, ...]


class Start(Part):
    time: Annotated[int, Field(strict=True)]
    train: Whole
    operation: Whole


class SolutionData(Part):
    objective_value: float | None = None
    events: tuple[Start, ...]
