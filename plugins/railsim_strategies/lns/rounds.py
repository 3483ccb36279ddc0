"""How a budget is spent: in rounds of cooling, each from the best plan, from a rival to it, or from the start."""

from collections.abc import Iterator
from typing import NamedTuple

from railsim import Budget

_FIRST_SECONDS = 0.1
_FIRST_MOVES = 500
_GROWTH = 1.5
_SCOUTING_GROWTH = 1.05
_SCOUTING_ENDS, _TRIAL_ENDS = 0.5, 0.7
"""Shares of the budget."""
BEST, START, RIVALS = range(3)
"""Where the chains of a round begin. With RIVALS, each takes another of the best plans that rounds have ended with."""


class Round(NamedTuple):
    """In moves if the budget counts iterations, and else in seconds."""

    start: float
    end: float
    last: bool
    origin: int = BEST


class Rounds:
    """Rounds grow longer, and the last takes what is left, so that it ends cold.

    With a choice of ways, plans fall into valleys that no heat leads out of. So once the search has `stalled`, it
    *scouts* with many short rounds from the start, and then has the best of their plans compete.
    """

    def __init__(self, budget: Budget, scouts: bool) -> None:
        self.stalled, self._scouts = False, scouts
        self._start, self._length, self._total = budget.elapsed(), _FIRST_SECONDS, budget.seconds
        if budget.iterations is not None:
            self._start, self._length, self._total = 0, _FIRST_MOVES, budget.iterations

    def __iter__(self) -> Iterator[Round]:
        start, length, total = self._start, self._length, self._total
        while start + (1 + _GROWTH) * length < total:
            yield Round(start, start + length, False)
            start += length
            if self._scouts and self.stalled and start + 2 * length < _SCOUTING_ENDS * total:
                yield from self._scouting(start, length)
                return
            length *= _GROWTH
        yield Round(start, total, True)

    def _scouting(self, start: float, length: float) -> Iterator[Round]:
        while start + length < _SCOUTING_ENDS * self._total:
            yield Round(start, start + length, False, START)
            start, length = start + length, _SCOUTING_GROWTH * length
        yield Round(start, _TRIAL_ENDS * self._total, False, RIVALS)
        yield Round(_TRIAL_ENDS * self._total, self._total, True)
