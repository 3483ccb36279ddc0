"""A plan for a DISPLIB problem in that benchmark's own terms."""

from collections import defaultdict
from typing import NamedTuple

from railsim.model.displib import Displib
from railsim.model.displib.data import Usage
from railsim.model.plan import Plan


class Performed(NamedTuple):
    """An operation that a plan uses."""

    train: int
    operation: int
    resources: tuple[Usage, ...]
    start: int
    end: int | None
    """When the train's next operation starts. Its last one never ends."""
    threshold: int | None
    """The earliest time from which the objective charges for its start, if it does at all."""
    cost: int


def operations_of(problem: Displib, plan: Plan) -> list[Performed]:
    """Train by train, and in order for each."""
    charges, performed = defaultdict(list), []
    for part in problem.data.objective:
        charges[part.train, part.operation].append(part)
    starts = sorted((start.train, start.operation, start.time) for start in problem.starts(plan))
    for index, (train, number, time) in enumerate(starts):
        operation, parts = problem.data.trains[train][number], charges[train, number]
        end = starts[index + 1][2] if operation.successors else None
        threshold = min((part.threshold for part in parts), default=None)
        cost = sum(part.coeff * (time - part.threshold) + part.increment for part in parts if time >= part.threshold)
        performed.append(Performed(train, number, operation.resources, time, end, threshold, cost))
    return performed
