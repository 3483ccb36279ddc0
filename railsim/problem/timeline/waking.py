"""Kernels that queue the events which an edit, or another event's new time, may move."""

from railsim.model.form import NONE, UNLIMITED, Table
from railsim.problem.heap import heap_push
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import entry_headway, exit_headway, widest_gap
from railsim.problem.timeline.edits import edit
from railsim.problem.timeline.holds import next_holder
from railsim.problem.timeline.lists import (
    end_of,
    list_head,
    note_span,
    opposer,
    release,
    same_way,
    site_head,
    track_away,
)
from railsim.problem.timeline.records import HELD, SHARED, SHIFT, Timeline


@inlined
def wake(timeline: Timeline, event: int) -> None:
    """Queue an event to be timed again. A pass is timed as one, under its arrival."""
    nodes = timeline.nodes
    if nodes[nodes[event].before].through:
        event = nodes[event].before
    if nodes[event].live and not nodes[event].woken:
        node, ledger = edit(timeline, event), timeline.ledger[0]
        node.woken = True
        ledger.woken = heap_push(timeline.heap, ledger.woken, node.key, event)


@inner
def _wake_site(instance: Instance, timeline: Timeline, event: int, time: int) -> None:
    nodes, other = timeline.nodes, timeline.nodes[event].site_next
    while nodes[other].key >> SHIFT <= time + widest_gap(instance, instance.events[event].site):
        if nodes[other].train != nodes[event].train:
            wake(timeline, other)
        other = nodes[other].site_next


@inlined
def _wake_followers(instance: Instance, timeline: Timeline, step: int) -> None:
    """Wake all that come after a step on its resources, near enough to depend on it."""
    nodes, node = timeline.nodes, timeline.nodes[step]
    if node.kind == HELD:
        for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
            wake(timeline, next_holder(instance, nodes, hold))
    if not node.linked:
        return
    resource, other = instance.resources[node.resource], node.next
    if node.kind == SHARED:
        while nodes[other].key >> SHIFT <= (end_of(nodes, step).key >> SHIFT) + resource.clearance:
            wake(timeline, other)
            other = nodes[other].next
        return
    if resource.fifo:
        follower = same_way(instance, nodes, other, node.resource, True)
        wake(timeline, follower)
        wake(timeline, nodes[follower].after)
        wake(timeline, opposer(instance, nodes, other, node.resource, node.train, True))
    for _ in range(1 if resource.capacity == UNLIMITED else resource.capacity):
        if nodes[other].resource == NONE:
            break
        wake(timeline, other)
        other = nodes[other].next


@inner
def wake_around(instance: Instance, timeline: Timeline, first: int, last: int) -> None:
    """Queue a train's events in the rows from `first` to `last`, and all that follow them on their resources.

    Call it before taking those events out, and after putting them back.
    """
    nodes = timeline.nodes
    for event in range(first, last + 1):
        node = nodes[event]
        if node.key == NONE:
            continue
        wake(timeline, event)
        if node.site_linked:
            _wake_site(instance, timeline, event, node.key >> SHIFT)
        if node.before != NONE:
            _wake_followers(instance, timeline, node.before)
        if node.after != NONE and nodes[node.after].train != node.train:
            wake(timeline, node.after)
            _wake_followers(instance, timeline, event)


@inlined
def _wake_if_bound(timeline: Timeline, event: int, moved: Table, gap: int) -> None:
    """Wake an event that must follow a moved one by `gap`, unless that has gone later and is still far enough."""
    if moved.new < moved.key or timeline.nodes[event].key < release(moved.new, gap):
        wake(timeline, event)


@inlined
def _pass_on_exit(instance: Instance, timeline: Timeline, step: int, end: Table) -> None:
    """Wake whatever waits for a step to be over, now that its `end` has moved."""
    nodes, node = timeline.nodes, timeline.nodes[step]
    if node.kind == HELD:
        for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
            _wake_if_bound(timeline, next_holder(instance, nodes, hold), end, instance.holds[hold].release)
    if not node.linked:
        return
    resource, other = instance.resources[node.resource], node.next
    if node.kind == SHARED:
        time = max(end.key, end.new) >> SHIFT
        note_span(timeline, list_head(instance, node.resource), time - (node.key >> SHIFT))
        while nodes[other].key >> SHIFT <= time + resource.clearance:
            if nodes[other].key > end.key:
                wake(timeline, other)
            other = nodes[other].next
        return
    if resource.fifo:
        follower = nodes[same_way(instance, nodes, other, node.resource, True)]
        _wake_if_bound(timeline, follower.after, end, exit_headway(resource, follower.slow))
        oncoming = opposer(instance, nodes, other, node.resource, node.train, True)
        if oncoming != NONE:
            _wake_if_bound(timeline, oncoming, end, resource.opposing_clearance)
    if resource.capacity != UNLIMITED:
        _wake_if_bound(timeline, track_away(nodes, other, resource.capacity, True), end, resource.clearance)


@inlined
def pass_on(instance: Instance, timeline: Timeline, event: int) -> None:
    """Wake whatever depends on an event that has moved."""
    nodes, node = timeline.nodes, timeline.nodes[event]
    if not node.through:
        wake(timeline, node.after)
    if node.linked and instance.resources[node.resource].fifo:
        follower = same_way(instance, nodes, node.next, node.resource, True)
        _wake_if_bound(timeline, follower, node, entry_headway(instance.resources[node.resource], nodes[follower].slow))
    if node.site_linked:
        time = max(node.key, node.new) >> SHIFT
        note_span(timeline, site_head(instance, event), time - (node.key >> SHIFT))
        _wake_site(instance, timeline, event, time)
    if node.before != NONE:
        _pass_on_exit(instance, timeline, node.before, node)
