"""Finds an order for the events that share a second, for a plan that gives none."""

from collections import defaultdict, deque
from dataclasses import replace
from itertools import groupby

import numpy as np

from railsim.model.form import NONE, Model
from railsim.model.plan import Plan


def ranked(model: Model, plan: Plan) -> Plan:
    """The plan with a rank in which a train leaves a place before another takes it, where such an order exists."""
    if plan.rank is not None:
        return plan
    rank = np.zeros(len(plan.times), np.int64)
    order = _Ranking(model, plan).order()
    rank[order] = np.arange(len(order))
    return replace(plan, rank=rank)


class _Ranking:
    def __init__(self, model: Model, plan: Plan) -> None:
        resources = model.resources
        self.events = plan.sequence().tolist()
        self.times = plan.times.tolist()
        self.resource = model.events.resource.tolist()
        self.passes = (model.events.passing & ~plan.stops(model)).tolist()
        self.fifo = resources.fifo.tolist()
        self.capacity = resources.capacity.tolist()
        # With a clearance, nobody takes a place in the second that it is left.
        self.contested = (resources.fifo | (resources.clearance == 0)).tolist()
        self.inside: dict[int, list[int]] = defaultdict(list)
        self.coming: dict[int, deque[int]] = defaultdict(deque)
        steps = [event for event in self.events if self.resource[event] != NONE]
        for step in sorted(steps, key=lambda step: (self.times[step], self.times[step + 1])):
            self.coming[self.resource[step]].append(step)
        self.done = [False] * len(self.times)

    def order(self) -> list[int]:
        order: list[int] = []
        for _, second in groupby(self.events, self.times.__getitem__):
            moves = [(e, e + 1) if self.passes[e] else (e,) for e in second if not self.passes[e - 1]]
            while moves:
                move = next((move for move in moves if self._possible(move)), moves[0])
                moves.remove(move)
                for event in move:
                    self._happen(event)
                order += move
        return order

    def _possible(self, move: tuple[int, ...]) -> bool:
        left, entered = self.resource[move[0] - 1], self.resource[move[-1]]
        if left != NONE:
            if not self.done[move[0] - 1]:
                return False
            if self.fifo[left] and self.inside[left][0] != move[0] - 1:
                return False
        if entered == NONE or not self.contested[entered]:
            return True
        return self.coming[entered][0] == move[-1] and len(self.inside[entered]) < self.capacity[entered]

    def _happen(self, event: int) -> None:
        self.done[event] = True
        left, entered = self.resource[event - 1], self.resource[event]
        if left != NONE and self.done[event - 1]:
            self.inside[left].remove(event - 1)
        if entered != NONE:
            self.coming[entered].remove(event)
            if not self.done[event + 1]:
                self.inside[entered].append(event)
