"""Builds a plan from a priority order of trains."""

from typing import NamedTuple

import numpy as np

from railsim.model.form import NONE, Array, Model, Table, record, table
from railsim.model.plan import Plan
from railsim.problem.instance import Instance, exit_headway, open_from, step_end
from railsim.problem.jit import inner, kernel
from railsim.problem.timeline.lists import (
    FIRST_TICK,
    ORDERED,
    SHIFT,
    Timeline,
    commit,
    edit,
    edit_trip,
    link,
    link_site,
    make_timeline,
    note_span,
    release,
    take_out,
    undo,
    update_cost,
)
from railsim.problem.timeline.path import Terms, put_back

_WINDOW = 3600
_MAX_STRIKES = 6
"""How often a train under way may be moved up the order before it keeps its path from the plan in force."""
_ENTRY = record(position="i4", strikes="i4", movable="?")


class Builder(NamedTuple):
    timeline: Timeline
    """After `build_order`, it holds the plan."""
    in_force: Table
    entries: Table
    order: Array
    fallback_order: Array


def make_builder(model: Model, instance: Instance, incumbent: Plan, affected: Array) -> Builder:
    """Only the `affected` trains, which are listed in their default order, are ever touched."""
    timeline = make_timeline(model, instance, incumbent)
    entries = table(_ENTRY, len(model.trains))
    affected = np.array([train for train in affected if not _meets_itself(model, train)], np.int32)
    entries.movable[affected] = True
    builder = Builder(timeline, timeline.nodes.copy(), entries, affected.copy(), affected)
    _clear(instance, timeline, affected[np.argsort(timeline.nodes.key[instance.upcoming[affected]])])
    return builder


def _meets_itself(model: Model, train: int) -> bool:
    """Whether it can come back to a resource so soon that it must wait for itself, which a path search misses."""
    steps = model.events[model.trains[train].first : model.trains[train].last]
    queues = model.queues[steps.resource].tolist()
    if len(set(queues)) == len(queues):
        return False
    clock = 0
    left: dict[int, int] = {}
    for step, queue in zip(steps, queues, strict=True):
        resource = model.resources[step.resource]
        gaps = resource.clearance, resource.entry_headway, resource.exit_headway, resource.slow_headway
        if queue in left and clock - left[queue] < max(*gaps, resource.opposing_clearance):
            return True
        clock += 0 if step.passing else step.duration
        left[queue] = clock
    return False


@kernel
def _clear(instance: Instance, timeline: Timeline, trains: Array) -> None:
    """Take the trains out. The stub of one under way ends as soon as it could, if nobody came in its way."""
    nodes = timeline.nodes
    for train in trains:
        cut = instance.upcoming[train]
        take_out(instance, timeline, train, cut)
        if cut > instance.trains[train].first:
            stub = nodes[cut - 1]
            end = step_end(instance, cut - 1, stub.key >> SHIFT, nodes[cut - 2].stop, False, stub.slow)
            key = (open_from(instance, cut, max(end, instance.events[cut].earliest)) << SHIFT) + FIRST_TICK
            if stub.kind == ORDERED:
                key = max(
                    key,
                    release(nodes[stub.previous + 1].key, exit_headway(instance.resources[stub.resource], stub.slow)),
                )
            edit(timeline, cut).key = min(nodes[cut].key, max(key, stub.key + 1))
    commit(timeline)


@inner
def _pin(instance: Instance, builder: Builder, train: int) -> None:
    """Give a train under way the path that it has in the plan in force."""
    timeline, cut, last = builder.timeline, instance.upcoming[train], instance.trains[train].last
    for event in range(last, cut - 1, -1):
        node, old = edit(timeline, event), builder.in_force[event]
        node.key, node.new, node.live, node.loose = old.key, old.key, True, False
        node.through, node.stop, node.slow = old.through, old.stop, old.slow
        link(timeline, event, node.previous)
        if instance.events[event].site != NONE:
            link_site(timeline, event, node.site_previous)
    stub = timeline.nodes[cut - 1]
    note_span(timeline, stub.head, (timeline.nodes[cut].key >> SHIFT) - (stub.key >> SHIFT))
    edit_trip(timeline, train).end = last
    update_cost(instance, timeline, train)


@inner
def _place(instance: Instance, timeline: Timeline, train: int) -> bool:
    cut = instance.upcoming[train]
    if cut > instance.trains[train].first:
        for attempt in range(3):
            if put_back(instance, timeline, train, Terms(_WINDOW << 2 * attempt, 0, 0, 0.0, 0, NONE, 0)):
                return True
        return False
    # A train that has not left can always wait until the line is empty.
    not_before = instance.events[cut].earliest
    while not put_back(instance, timeline, train, Terms(_WINDOW, not_before, 0, 0.0, 0, NONE, 0)):
        not_before += _WINDOW // 2
    return True


@inner
def _promote(instance: Instance, builder: Builder, position: int) -> None:
    """Move a trapped train ahead of the first of those that hemmed it in; or give up, and have it pinned."""
    timeline, order = builder.timeline, builder.order
    train, target = order[position], position
    for row in range(timeline.ledger[0].slots):
        follower = timeline.slots[row].follower
        if 0 <= follower < len(instance.events):
            entry = builder.entries[instance.events[follower].train]
            if entry.movable and entry.strikes < _MAX_STRIKES:
                target = min(target, entry.position)
    builder.entries[train].strikes += 1 if target < position else _MAX_STRIKES
    for index in range(position, target, -1):
        order[index] = order[index - 1]
        builder.entries[order[index]].position = index
    order[target], builder.entries[train].position = train, target


@inner
def _complete_order(builder: Builder, order: Array) -> None:
    for train in builder.fallback_order:
        builder.entries[train].position, builder.entries[train].strikes = NONE, 0
    count = 0
    for index in range(len(order) + len(builder.fallback_order)):
        train = order[index] if index < len(order) else builder.fallback_order[index - len(order)]
        if builder.entries[train].movable and builder.entries[train].position == NONE:
            builder.entries[train].position, builder.order[count] = count, train
            count += 1


@inner
def _try_order(instance: Instance, builder: Builder, cancelled: Array) -> bool:
    undo(builder.timeline)
    for train in builder.order:
        if builder.entries[train].strikes >= _MAX_STRIKES:
            _pin(instance, builder, train)
    for position, train in enumerate(builder.order):
        skipped = cancelled[train] or builder.entries[train].strikes >= _MAX_STRIKES
        if not skipped and not _place(instance, builder.timeline, train):
            _promote(instance, builder, position)
            return False
    return True


@kernel
def build_order(instance: Instance, builder: Builder, order: Array, cancelled: Array) -> float:
    """Give each affected train in turn its cheapest path between those before it. Returns the objective.

    `order` holds train indices as int32; affected trains that it omits come last. `cancelled` masks affected
    trains that have not left. A train under way that the order would trap is moved up, and as a last resort
    keeps its path from the plan in force.
    """
    _complete_order(builder, order)
    while not _try_order(instance, builder, cancelled):
        pass
    return builder.timeline.ledger[0].cost
