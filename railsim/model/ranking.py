"""Finds an order for the events that share a second, for a plan that gives none."""

from collections import defaultdict, deque
from dataclasses import replace
from itertools import groupby, takewhile

import numpy as np

from railsim.model.form import NONE, UNLIMITED, Array, Model
from railsim.model.plan import Plan


def precedence(model: Model) -> Array:
    """For each event, its place in the timetable's order. Ties go by train name, so the order of rows has no say."""
    by_name = np.argsort(np.argsort(np.array(model.train_names, object), kind="stable"))
    return np.argsort(np.lexsort((by_name[model.events.train], model.events.planned)))


def ranked(model: Model, plan: Plan) -> Plan:
    """The plan with a rank in which a train leaves a place before another takes it, where such an order exists."""
    return find_rank(model, plan)[0] if plan.rank is None else plan


def find_rank(model: Model, plan: Plan) -> tuple[Plan, bool]:
    """The ranked plan, and whether trains can keep that order. They cannot swap places in one instant."""
    ranking, rank = _Ranking(model, plan), np.zeros(len(plan.times), np.int64)
    order = ranking.order()
    rank[order] = np.arange(len(order))
    return replace(plan, rank=rank), not ranking.forced


class _Ranking:
    def __init__(self, model: Model, plan: Plan) -> None:
        resources = model.resources
        self.events = replace(plan, rank=precedence(model)).sequence().tolist()
        self.train = model.events.train.tolist()
        self.times = plan.times.tolist()
        self.resource = model.events.resource.tolist()
        self.passes = (model.events.passing & ~plan.stops(model)).tolist()
        self.fifo = resources.fifo.tolist()
        self.capacity = resources.capacity.tolist()
        # With a clearance, nobody takes a place in the second that it is left.
        self.contested = (resources.fifo | ((resources.clearance == 0) & (resources.capacity < UNLIMITED))).tolist()
        self.inside: dict[int, list[int]] = defaultdict(list)
        self.coming: dict[int, deque[int]] = defaultdict(deque)
        steps = [event for event in self.events if self.resource[event] != NONE]
        for step in sorted(steps, key=lambda step: (self.times[step], self.times[step + 1])):
            self.coming[self.resource[step]].append(step)
        self.holds: dict[int, list[int]] = defaultdict(list)
        for step, resource, _ in model.holds.tolist():
            self.holds[step].append(resource)
        for step in sorted(steps, key=lambda step: (self.times[step], self.times[step + 1])) if self.holds else ():
            for resource in self.holds.get(step, ()):
                self.coming[resource].append(step)
        self.done = [False] * len(self.times)
        self.forced = False

    def order(self) -> list[int]:
        order: list[int] = []
        for _, second in groupby(self.events, self.times.__getitem__):
            moves = [(e, e + 1) if self.passes[e] else (e,) for e in second if not self.passes[e - 1]]
            while moves:
                move = next(filter(self._possible, moves), None)
                if move is None:
                    move, self.forced = moves[0], True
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
        if not all(self._may_hold(move[-1], resource) for resource in self.holds.get(move[-1], ())):
            return False
        if entered == NONE or not self.contested[entered]:
            return True
        step, times = move[-1], self.times
        rivals = takewhile(lambda other: times[other] <= times[step], self.coming[entered])
        has_room = len(self.inside[entered]) < self.capacity[entered]
        return has_room and not any(self._must_precede(other, step) for other in rivals if other != step)

    def _may_hold(self, step: int, resource: int) -> bool:
        """A train that takes a resource and frees it within the second goes before one that keeps it."""
        times, train = self.times, self.train[step]
        if any(self.train[other] != train for other in self.inside[resource]):
            return False
        rivals = takewhile(lambda other: times[other] <= times[step], self.coming[resource])
        leaves = step + 1
        while times[leaves] == times[step] and resource in self.holds.get(leaves, ()):
            leaves += 1
        return times[leaves] == times[step] or all(self.train[other] == train for other in rivals)

    def _must_precede(self, one: int, other: int) -> bool:
        """For steps that enter a resource in the same second. A tie on leaving it is settled further on."""
        times = self.times
        while times[one + 1] == times[other + 1]:
            if not self.passes[other + 1] or self.resource[one + 1] == NONE:
                return False
            one, other = one + 2, other + 2
            if (self.resource[one], times[one]) != (self.resource[other], times[other]):
                return False
        return times[one + 1] < times[other + 1]

    def _happen(self, event: int) -> None:
        self.done[event] = True
        if self.done[event - 1]:
            for left in self._used(event - 1):
                self.inside[left].remove(event - 1)
        for entered in self._used(event):
            self.coming[entered].remove(event)
            if not self.done[event + 1]:
                self.inside[entered].append(event)

    def _used(self, step: int) -> tuple[int, ...]:
        return () if self.resource[step] == NONE else (self.resource[step], *self.holds.get(step, ()))
