"""An integer program that belongs to no solver."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

ONE = TRUE = 0
"""The variable that is always 1. A literal is a binary variable `v`, or its negation `~v`."""
FALSE = ~TRUE

Factor = int | tuple[int, int]
"""A variable or a literal, or the product of two variables."""
Term = tuple[Factor, int]


class Row(NamedTuple):
    """The terms add up to `least` or more, if all the literals of `when` hold; or always to just that, if `exact`."""

    terms: list[Term]
    least: int
    when: list[int]
    shortfall: int
    """How far below `least` the bounds let the terms fall: the smallest big M that switches the row off."""
    exact: bool = False


class Program:
    """Minimises a cost over bounded integers. Each has a start value, and together they are the warm start."""

    def __init__(self) -> None:
        self.names, self.low, self.high, self.start = ["one"], [1], [1], [1]
        self.rows: list[Row] = []
        self.cost: dict[Factor, float] = {ONE: 0.0}
        self.quadratic = False

    def integer(self, name: str, low: int, high: int, start: int) -> int:
        self.names.append(name)
        self.low.append(low)
        self.high.append(high)
        self.start.append(min(high, max(low, start)))
        return len(self.names) - 1

    def binary(self, name: str, start: bool) -> int:
        return self.integer(name, 0, 1, int(start))

    def holds_at_start(self, literal: int) -> bool:
        return holds(literal, self.start)

    def product(self, first: int, second: int, factor: int) -> list[Term]:
        """`factor` times two variables or literals, multiplied out."""
        if first < 0:
            return [(second, factor), *self.product(~first, second, -factor)]
        if second < 0:
            return self.product(second, first, factor)
        if ONE in (first, second):
            return [(first + second, factor)]
        self.quadratic = True
        return [((first, second), factor)]

    def require(self, terms: Iterable[Term], least: int, when: Sequence[int] = ()) -> None:
        """Add a row, unless the bounds already keep it. One that they rule out only forbids its literals."""
        if FALSE in when:
            return
        kept: list[Term] = []
        lowest = highest = 0
        for factor, weight in terms:
            if isinstance(factor, tuple):
                low, high = self.range_of(factor)
            else:
                if factor < 0:
                    factor, weight, least = ~factor, -weight, least - weight
                low, high = self.low[factor], self.high[factor]
            if low == high:
                least -= weight * low
            elif weight:
                kept.append((factor, weight))
                lowest += weight * (low if weight > 0 else high)
                highest += weight * (high if weight > 0 else low)
        if lowest < least:
            when = [literal for literal in when if literal != TRUE]
            self.rows.append(Row(kept, least, when, least - lowest) if highest >= least else Row([], 1, when, 1))

    def equate(self, literals: Iterable[int], total: int) -> None:
        """One of the literals holds if `total` does, and else none."""
        weights: dict[int, int] = defaultdict(int)
        for literal, weight in (*((literal, 1) for literal in literals), (total, -1)):
            weights[max(literal, ~literal)] += weight if literal >= 0 else -weight
            weights[ONE] += weight * (literal < 0)
        value = -weights.pop(ONE)
        if terms := [(variable, weight) for variable, weight in weights.items() if weight]:
            self.rows.append(Row(list(terms), value, [], 0, exact=True))
        elif value:
            self.forbid()

    def forbid(self, *literals: int) -> None:
        """They do not all hold."""
        self.require([], 1, literals)

    def charge(self, terms: Iterable[Term], rate: float) -> None:
        for factor, weight in terms:
            if isinstance(factor, int) and factor < 0:
                self.cost[ONE] += weight * rate
                factor, weight = ~factor, -weight
            self.cost[factor] = self.cost.get(factor, 0.0) + weight * rate

    def range_of(self, product: tuple[int, int]) -> tuple[int, int]:
        """No variable is negative."""
        first, second = product
        return self.low[first] * self.low[second], self.high[first] * self.high[second]

    def big_m_rows(self) -> Iterator[tuple[dict[Factor, int], int, bool]]:
        """The rows with no conditions, as weights, the least that they add up to, and whether that is exact."""
        for terms, least, when, shortfall, exact in self.rows:
            weights: dict[Factor, int] = {}
            switches = [(literal, -shortfall) if literal >= 0 else (~literal, shortfall) for literal in when]
            for factor, weight in (*terms, *switches):
                weights[factor] = weights.get(factor, 0) + weight
            yield weights, least - shortfall * sum(literal >= 0 for literal in when), exact


def holds(literal: int, values: Sequence[int]) -> bool:
    return bool(values[literal]) if literal >= 0 else not values[~literal]
