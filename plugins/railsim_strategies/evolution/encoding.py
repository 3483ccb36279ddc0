"""What the search needs to know of its individuals. `orders` and `times` each offer it."""

from typing import Any, Protocol

from railsim import Plan
from railsim.kernels import Array


class Encoding(Protocol):
    """An individual is a row of whole numbers, each from 0 to below `values`."""

    genes: int
    values: int
    permutation: bool
    batch: int
    """How many individuals can be evaluated between two looks at the clock."""

    def evaluate(self, individuals: Array, costs: Array) -> None: ...

    def plan(self, individual: Array) -> Plan: ...

    def describe(self, individual: Array) -> dict[str, Any]: ...
