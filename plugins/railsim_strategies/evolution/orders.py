"""The paper's encoding: an individual is an order of the affected trains."""

from typing import Any

import numpy as np

from railsim import Plan, Problem
from railsim.kernels import BREACH, Array, build_order, table
from railsim_strategies.evolution.following import Traffic, follow
from railsim_strategies.evolution.line import LANE, LEG, Line, Queue, blocked_steps, queue_at_origin

_LEGS_BETWEEN_CLOCK_READINGS = 1_000_000
_REMEMBERED_GENES = 4_000_000
_NO_PLAN = BREACH**2
"""Worse than any missed deadlines. The search keeps infinity for individuals that it had no time for."""


class Following:
    name = "follow"

    def __init__(self, problem: Problem, queue: Queue) -> None:
        self.problem, (self.line, self.trains, self.due) = problem, queue
        self.traffic = Traffic(self.line.lanes.copy(), self.line.tracks.copy(), problem.incumbent.times.copy())
        self.batch = max(1, _LEGS_BETWEEN_CLOCK_READINGS // len(self.line.legs))

    def decode(self, orders: Array, costs: Array) -> None:
        follow(self.problem.instance, self.line, self.traffic, orders, costs)

    def plan(self, order: Array) -> Plan:
        incumbent = self.problem.incumbent
        self.traffic.times[:] = incumbent.times
        self.decode(order.reshape(1, -1), np.zeros(1))
        return Plan(self.traffic.times.copy(), incumbent.slow, incumbent.cancelled)


class Insertion:
    """For any network and any state: the order is a priority, and each train takes its best path in turn."""

    name = "insert"
    batch = 1

    def __init__(self, problem: Problem) -> None:
        self.problem, self.builder = problem, problem.builder()
        trains = [train for train in problem.affected if not train.finished]
        self.trains = np.array([train.number for train in trains], np.int32)
        self.due = np.array([train.departure for train in trains])
        self._nobody = np.zeros(len(problem.trains), bool)
        self._known: dict[bytes, float] = {}

    def decode(self, orders: Array, costs: Array) -> None:
        """A population soon holds many copies, so recent answers are kept."""
        if len(self._known) * len(self.trains) > _REMEMBERED_GENES:
            self._known.clear()
        for row, order in enumerate(orders):
            if (key := order.tobytes()) not in self._known:
                self._known[key] = build_order(self.problem.instance, self.builder, self.trains[order], self._nobody)
            costs[row] = min(self._known[key], _NO_PLAN)

    def plan(self, order: Array) -> Plan:
        return self.problem.schedule(self.trains[order].tolist())


def compile_decoders(problem: Problem) -> None:
    """Both, since a later decision may need the other."""
    problem.schedule([])
    numbers, lanes = np.zeros(0, np.int64), table(LANE, 0)
    line = Line(table(LEG, 0), numbers, lanes, numbers, np.zeros((0, 0, 2), np.int64), np.zeros(0))
    follow(problem.instance, line, Traffic(lanes, numbers, numbers), np.zeros((0, 0), np.int32), np.zeros(0))


class Orders:
    """Gene `g` stands for `decoder.trains[g]`, so the planned order is 0, 1, 2 and so on."""

    permutation = True

    def __init__(self, problem: Problem, decoder: str = "auto") -> None:
        queue = queue_at_origin(problem) if decoder == "auto" else None
        self.problem = problem
        self.decoder = Insertion(problem) if queue is None else Following(problem, queue)
        self.genes = self.values = len(self.decoder.trains)
        self.batch = self.decoder.batch

    def knowledge(self) -> Array:
        """Trains due to leave during the blockage, shortest journey first; then the rest as planned.

        A train that is due before the blockage ends, and never has to cross it, is no part of that queue.
        """
        events, trains = self.problem.model.events, self.decoder.trains
        steps, ends = blocked_steps(self.problem)
        held = np.isin(trains, events.train[steps])
        to_cross = np.isin(events.resource, events.resource[steps])
        to_cross &= events.planned >= events.planned[steps].min(initial=np.iinfo(np.int64).max)
        ahead = ~np.isin(trains, events.train[to_cross]) & (self.decoder.due < ends.max(initial=0))
        journey = np.array([train.arrival - train.departure for train in self.problem.trains])[trains]
        return np.lexsort((journey * held, ~held, ~ahead)).astype(np.int32)

    def evaluate(self, individuals: Array, costs: Array) -> None:
        self.decoder.decode(individuals, costs)

    def plan(self, individual: Array) -> Plan:
        return self.decoder.plan(individual)

    def describe(self, individual: Array) -> dict[str, Any]:
        names = self.problem.model.train_names
        return {"decoder": self.decoder.name, "order": [names[train] for train in self.decoder.trains[individual]]}
