"""The Q-table in memory."""

import numpy as np

from railsim.kernels import Array, Table
from railsim_strategies.qlearning.episode import EMPTY, Slots, fill, learn
from railsim_strategies.qlearning.storage import MOST_STATES, StoredTable


class QTable:
    """The values of going and waiting in each state that has any. It grows up to `MOST_STATES`, then takes no more."""

    def __init__(self, stored: StoredTable | None = None) -> None:
        self.states = 0 if stored is None else len(stored.states)
        self.slots = self._empty(self.states)
        source = self._empty(0) if stored is None else (stored.states, stored.values)
        fill(self.slots, *map(np.ascontiguousarray, source))

    @staticmethod
    def _empty(states: int) -> Slots:
        """At most half full, so that a search ends soon."""
        size = 1 << max(10, (2 * states - 1).bit_length())
        return Slots(np.full(size, EMPTY, np.int64), np.zeros((size, 2)))

    def learn(self, visits: Table, discounts: Array, final: float, rate: float, backward: bool) -> None:
        needed = min(self.states + len(visits), MOST_STATES)
        if 2 * needed > len(self.slots.keys):
            old, self.slots = self.slots, self._empty(needed)
            fill(self.slots, *old)
        self.states += learn(self.slots, needed - self.states, visits, discounts, final, rate, backward)

    def rows(self) -> tuple[Array, Array]:
        used = self.slots.keys != EMPTY
        return self.slots.keys[used], self.slots.values[used]
