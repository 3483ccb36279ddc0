"""Where to work: costly trains, the places where they wait, and the trains that they wait for."""

from math import sqrt

from railsim.kernels import NONE, SHIFT, Array, Instance, Table, kernel
from railsim_strategies.lns.chance import below, spread, uniform

_AT_A_WAIT = 0.7
_NEAREST = 0.7
_LONGEST_RUN_UP = 30


@kernel(inner=True)
def costly_train(trips: Table, sunk: Array, seed: Array) -> int:
    """A train drawn by the root of the cost that it can still change; NONE if there is no such cost."""
    total = 0.0
    for train in range(len(trips)):
        total += sqrt(max(0.0, trips[train].cost - sunk[train]))
    left, chosen = uniform(seed) * total, NONE
    for train in range(len(trips)):
        if trips[train].cost > sunk[train] and left >= 0:
            left, chosen = left - sqrt(trips[train].cost - sunk[train]), train
    return chosen


@kernel(inner=True)
def telling_step(instance: Instance, nodes: Table, train: int, seed: Array) -> int:
    """One of a running train's events still to come: most often one that it waits for, by the root of the wait."""
    row, start = instance.trains[train], instance.upcoming[train]
    total, chosen = 0.0, NONE
    for step in range(start, row.last if uniform(seed) < _AT_A_WAIT else start):
        ready = instance.events[step].earliest
        if step > row.first:
            ready = max(ready, (nodes[step - 1].key >> SHIFT) + instance.events[step - 1].duration)
        wait = (nodes[step].key >> SHIFT) - ready
        if wait > 0:
            total += sqrt(wait)
            if uniform(seed) * total < sqrt(wait):
                chosen = step
    if chosen == NONE:
        return start + below(seed, row.last - start)
    # A train that waits short of a pass mostly waits for the segment beyond.
    return chosen + (nodes[chosen].through and uniform(seed) < _AT_A_WAIT)


@kernel(inner=True)
def neighbour(instance: Instance, nodes: Table, step: int, ahead: bool, seed: Array) -> int:
    """A step shortly ahead of or behind this one on its resource, of a train that has yet to arrive; or NONE."""
    if not nodes[step].linked:
        step += 1 if instance.events[step].resource != NONE else -1
    if not nodes[step].linked:
        return NONE
    while True:
        step = nodes[step].previous if ahead else nodes[step].next
        if step >= len(instance.events):
            return NONE
        if uniform(seed) < _NEAREST:
            train = instance.events[step].train
            return step if instance.upcoming[train] <= instance.trains[train].last else NONE


@kernel(inner=True)
def cut_before(instance: Instance, nodes: Table, step: int, whole: bool, seed: Array) -> int:
    """An event from which to take a train out: its next one, or one a little before `step`."""
    cut = instance.upcoming[instance.events[step].train]
    if not whole:
        cut = max(cut, step - int(spread(seed, 1.0, _LONGEST_RUN_UP)))
    return cut - nodes[cut - 1].through
