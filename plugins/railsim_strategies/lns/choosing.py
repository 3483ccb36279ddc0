"""Where to work: costly trains, the places where they wait, and the trains that they wait for."""

from math import sqrt

from railsim.kernels import NONE, SHIFT, Array, Instance, Table, Timeline, hold_node, kernel, next_event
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
def telling_step(instance: Instance, timeline: Timeline, train: int, seed: Array) -> int:
    """One of a running train's events still to come: most often one that it waits for, by the root of the wait."""
    nodes, start, end = timeline.nodes, next_event(instance, timeline, train), timeline.trips[train].end
    at_a_wait, total, chosen, count, step = uniform(seed) < _AT_A_WAIT, 0.0, NONE, 0, start
    while step != end:
        ready, before = instance.events[step].earliest, nodes[step].before
        if before != NONE:
            ready = max(ready, (nodes[before].key >> SHIFT) + instance.events[before].duration)
        wait = (nodes[step].key >> SHIFT) - ready
        if at_a_wait and wait > 0:
            total += sqrt(wait)
            if uniform(seed) * total < sqrt(wait):
                chosen = step
        step, count = nodes[step].after, count + 1
    if chosen == NONE:
        for _ in range(below(seed, count)):
            start = nodes[start].after
        return start
    # A train that waits short of a pass mostly waits for the segment beyond.
    return nodes[chosen].after if nodes[chosen].through and uniform(seed) < _AT_A_WAIT else chosen


@kernel(inner=True, inline=True)
def _listed(instance: Instance, step: int, seed: Array) -> int:
    """The step's node in a list: its own, or that of one of its holds."""
    joint = instance.joints[step]
    if joint.first_hold == joint.end_hold:
        return step
    return hold_node(instance, joint.first_hold + below(seed, joint.end_hold - joint.first_hold))


@kernel(inner=True)
def neighbour(instance: Instance, timeline: Timeline, step: int, ahead: bool, seed: Array) -> int:
    """A step shortly ahead of or behind this one on its resource, of a train that has yet to arrive; or NONE."""
    nodes, node = timeline.nodes, _listed(instance, step, seed)
    if not nodes[node].linked:
        step = nodes[step].after if nodes[step].after != NONE else nodes[step].before
        node = NONE if step == NONE else _listed(instance, step, seed)
    if not nodes[node].linked:
        return NONE
    while True:
        passed, node = nodes[node].train, nodes[node].previous if ahead else nodes[node].next
        train = nodes[node].train
        if train == NONE:
            return NONE
        if train != passed and uniform(seed) < _NEAREST:
            return NONE if next_event(instance, timeline, train) == NONE else nodes[node].step


@kernel(inner=True)
def cut_before(instance: Instance, timeline: Timeline, step: int, whole: bool, seed: Array) -> int:
    """An event from which to take a train out: its next one, or one a little before `step`."""
    nodes = timeline.nodes
    cut = next_event(instance, timeline, nodes[step].train)
    if not whole:
        for _ in range(int(spread(seed, 1.0, _LONGEST_RUN_UP))):
            step = nodes[step].before if step > cut else step
        cut = max(cut, step)
    return nodes[cut].before if nodes[nodes[cut].before].through else cut
