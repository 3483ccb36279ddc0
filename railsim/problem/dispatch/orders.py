"""The order in which trains enter each resource: read from a plan, and imposed on a board."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from railsim.model.form import NONE, Array, Model, Table
from railsim.model.plan import Plan


def _taken_holds(model: Model) -> Array:
    """The rows of `model.holds` whose resource the train did not have in its step before."""
    uses = model.holds.event.astype(np.int64) * len(model.resources) + model.holds.resource
    return np.flatnonzero(~np.isin(uses - len(model.resources), uses))


def entry_orders(model: Model, plan: Plan) -> dict[int, list[int]]:
    """For each queue, the trains of a ranked plan as they enter it."""
    sequence, holds = plan.sequence(), model.holds[_taken_holds(model)]
    places = np.full(len(model.events), NONE)
    places[sequence] = np.arange(len(sequence))
    steps = np.flatnonzero((model.events.resource != NONE) & ~np.isin(np.arange(len(places)), model.holds.event))
    queues, steps = np.append(model.queues[model.events.resource[steps]], holds.resource), np.append(steps, holds.event)
    order = np.argsort(places[steps], kind="stable")
    order = order[places[steps[order]] != NONE]
    orders: dict[int, list[int]] = {}
    for queue, train in zip(queues[order].tolist(), model.events.train[steps[order]].tolist(), strict=True):
        orders.setdefault(queue, []).append(train)
    return orders


def impose_order(model: Model, like: Plan, resource: int, names: Sequence[str], guide: Table, claims: Table) -> None:
    """Have the named trains wait for each other's turn on a resource. A name stands once for each visit."""
    events = model.events
    rows = np.flatnonzero(model.holds.resource == resource)
    if len(rows):
        rows = rows[~np.isin(model.holds.event[rows] - 1, model.holds.event[rows])]
        steps, waits = model.holds.event[rows], claims.after
    else:
        steps = rows = np.flatnonzero(
            (events.resource != NONE) & (model.queues[events.resource] == model.queues[resource])
        )
        waits = guide.after
    visits: dict[str, list[tuple[int, int]]] = {}
    for step, row, train in zip(*(column[::-1].tolist() for column in (steps, rows, events.train[steps])), strict=True):
        visits.setdefault(model.train_names[train], []).append((step, row))
    listed = [visits[name].pop() for name in names if visits.get(name)]
    for (first, _), (_, row) in pairwise(visit for visit in listed if like.times[visit[0]] != NONE):
        waits[row] = first
