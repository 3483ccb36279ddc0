"""Brings a timeline back to its earliest valid times after an edit, visiting only the events that the edit reaches."""

from railsim.model.form import NONE, UNLIMITED, Table
from railsim.problem.heap import heap_drop, heap_push
from railsim.problem.instance import (
    NEVER,
    Instance,
    clear_of_gap,
    entry_headway,
    exit_headway,
    open_from,
    step_end,
    widest_gap,
)
from railsim.problem.jit import inlined, inner
from railsim.problem.timeline.lists import (
    FIRST_TICK,
    ORDERED,
    SHARED,
    SHIFT,
    TICK,
    Timeline,
    edit,
    edit_trip,
    link,
    link_site,
    note_span,
    release,
    site_head,
    unlink,
    unlink_site,
    update_cost,
)
from railsim.problem.timeline.slots import same_way_after, same_way_before


@inlined
def _wake(timeline: Timeline, event: int) -> None:
    """Queue an event to be timed again. A pass is timed as one, under its arrival."""
    event -= timeline.nodes[event - 1].through
    if timeline.nodes[event].live and not timeline.nodes[event].woken:
        node, ledger = edit(timeline, event), timeline.ledger[0]
        node.woken = True
        ledger.woken = heap_push(timeline.heap, ledger.woken, node.key, event)


@inlined
def _wake_until(timeline: Timeline, step: int, time: int) -> None:
    other = timeline.nodes[step].next
    while timeline.nodes[other].key >> SHIFT <= time:
        _wake(timeline, other)
        other = timeline.nodes[other].next


@inner
def _wake_site(instance: Instance, timeline: Timeline, event: int, time: int) -> None:
    other = timeline.nodes[event].site_next
    while timeline.nodes[other].key >> SHIFT <= time + widest_gap(instance, instance.events[event].site):
        if instance.events[other].train != instance.events[event].train:
            _wake(timeline, other)
        other = timeline.nodes[other].site_next


@inner
def wake_around(instance: Instance, timeline: Timeline, first: int, last: int) -> None:
    """Queue a train's events from `first` to `last`, and all that follow them on their resources.

    Call it before taking those events out, and after putting them back.
    """
    nodes = timeline.nodes
    for event in range(first, last + 1):
        _wake(timeline, event)
        if nodes[event].site_linked:
            _wake_site(instance, timeline, event, nodes[event].key >> SHIFT)
    for step in range(first - 1, last):
        if not nodes[step].linked or nodes[step].resource == NONE:
            continue
        resource, other = instance.resources[nodes[step].resource], nodes[step].next
        if nodes[step].kind == SHARED:
            _wake_until(timeline, step, (nodes[step + 1].key >> SHIFT) + resource.clearance)
            continue
        if resource.fifo:
            follower = same_way_after(nodes, other, nodes[step].resource)
            _wake(timeline, follower)
            _wake(timeline, follower + 1)
        for _ in range(1 if resource.capacity == UNLIMITED else resource.capacity):
            if nodes[other].resource == NONE:
                break
            _wake(timeline, other)
            other = nodes[other].next


@inner
def _free_track(nodes: Table, resource: Table, step: int, key: int) -> int:
    """The first key from `key` on at which those ahead in the list leave the step a track."""
    own, reach = nodes[step].key, nodes[nodes[step].head].floor + resource.clearance
    while True:
        taken, soonest, other = 0, NEVER << SHIFT, nodes[step].previous
        while (nodes[other].key >> SHIFT) + reach >= min(key, own) >> SHIFT:
            freed = release(nodes[other + 1].new, resource.clearance)
            if nodes[other + 1].key >= own:
                taken += 1
            elif freed > key:
                taken, soonest = taken + 1, min(soonest, freed)
            other = nodes[other].previous
        if taken < resource.capacity or soonest == NEVER << SHIFT:
            return key
        key = soonest


@inlined
def _entry_key(instance: Instance, nodes: Table, step: int, key: int) -> int:
    node = nodes[step]
    if not node.linked:
        return key
    resource, leader = instance.resources[node.resource], node.previous
    if node.kind == SHARED:
        return _free_track(nodes, resource, step, key)
    if resource.fifo:
        ahead = same_way_before(nodes, leader, node.resource)
        key = max(key, release(nodes[ahead].new, entry_headway(resource, node.slow)))
        if ahead != leader:
            key = max(key, release(nodes[leader + 1].new, resource.opposing_clearance))
    if resource.capacity == UNLIMITED:
        return key
    for _ in range(resource.capacity - 1):
        if nodes[leader].resource == NONE:
            break
        leader = nodes[leader].previous
    return max(key, release(nodes[leader + 1].new, resource.clearance))


@inner
def _clear_of_gaps(instance: Instance, nodes: Table, event: int, time: int) -> int:
    if not nodes[event].site_linked:
        return time
    reach = nodes[site_head(instance, event)].floor + widest_gap(instance, instance.events[event].site)
    other = nodes[event].site_previous
    while (nodes[other].key >> SHIFT) + reach > time:
        time = clear_of_gap(instance, event, time, other, nodes[other].new >> SHIFT)
        other = nodes[other].site_previous
    return time


@inlined
def _earliest_key(instance: Instance, nodes: Table, event: int, last: int) -> int:
    before = nodes[event - 1]
    key = max(instance.events[event].earliest, instance.events[last].earliest, nodes[last].floor) << SHIFT
    if before.resource != NONE:
        end = step_end(instance, event - 1, before.new >> SHIFT, nodes[event - 2].stop, nodes[event].stop, before.slow)
        key = max(key, end << SHIFT, before.new + 1)
        resource = instance.resources[before.resource]
        if resource.fifo:
            ahead = same_way_before(nodes, before.previous, before.resource)
            key = max(key, release(nodes[ahead + 1].new, exit_headway(resource, before.slow)))
    key = _entry_key(instance, nodes, last, key)
    if last != event:
        key = _entry_key(instance, nodes, event, key)
    time = open_from(instance, last, key >> SHIFT)
    while instance.events[event].site != NONE:
        clear = _clear_of_gaps(instance, nodes, last, _clear_of_gaps(instance, nodes, event, time))
        if clear == time:
            break
        time = open_from(instance, last, clear)
    return max(key + TICK, (time << SHIFT) + FIRST_TICK)


@inlined
def _wake_if_bound(timeline: Timeline, event: int, moved: Table, gap: int) -> None:
    """Wake an event that must follow a moved one by `gap`, unless that has gone later and is still far enough."""
    if moved.new < moved.key or timeline.nodes[event].key < release(moved.new, gap):
        _wake(timeline, event)


@inlined
def _pass_on(instance: Instance, timeline: Timeline, event: int) -> None:
    """Wake whatever depends on an event that has moved."""
    nodes = timeline.nodes
    node, before = nodes[event], nodes[event - 1]
    time = max(node.key, node.new) >> SHIFT
    if node.resource != NONE and not node.through:
        _wake(timeline, event + 1)
    if node.linked and instance.resources[node.resource].fifo:
        follower = same_way_after(nodes, node.next, node.resource)
        _wake_if_bound(timeline, follower, node, entry_headway(instance.resources[node.resource], nodes[follower].slow))
    if node.site_linked:
        note_span(timeline, site_head(instance, event), time - (node.key >> SHIFT))
        _wake_site(instance, timeline, event, time)
    if before.resource == NONE or not before.linked:
        return
    resource, other = instance.resources[before.resource], before.next
    if before.kind != ORDERED:
        note_span(timeline, before.head, time - (before.key >> SHIFT))
        while nodes[other].key >> SHIFT <= time + resource.clearance:
            if nodes[other].key > node.key:
                _wake(timeline, other)
            other = nodes[other].next
        return
    if resource.fifo:
        follower = same_way_after(nodes, other, before.resource)
        _wake_if_bound(timeline, follower + 1, node, exit_headway(resource, nodes[follower].slow))
        if follower != other:
            _wake_if_bound(timeline, other, node, resource.opposing_clearance)
    if resource.capacity != UNLIMITED:
        for _ in range(resource.capacity - 1):
            if nodes[other].resource == NONE:
                break
            other = nodes[other].next
        _wake_if_bound(timeline, other, node, resource.clearance)


@inner
def _settle(instance: Instance, timeline: Timeline, count: int) -> None:
    """Make the new keys the keys, and sort the lists whose order is that of time."""
    nodes, moved = timeline.nodes, timeline.scratch
    for event in moved[:count]:
        node = nodes[event]
        node.key, node.moved = node.new, False
        if node.linked and node.kind == SHARED and not nodes[node.previous].key <= node.key <= nodes[node.next].key:
            unlink(timeline, event)
            link(timeline, event, node.previous)
        if node.site_linked:
            unlink_site(timeline, event)
            link_site(timeline, event, node.site_previous)
        edit_trip(timeline, instance.events[event].train).stale = True
    for event in moved[:count]:
        node, train = nodes[event], instance.events[event].train
        if node.linked and node.kind == SHARED:
            note_span(timeline, node.head, (nodes[event + 1].key >> SHIFT) - (node.key >> SHIFT))
        if timeline.trips[train].stale:
            timeline.trips[train].stale = False
            update_cost(instance, timeline, train)


@inner
def retime(instance: Instance, timeline: Timeline, ceiling: float) -> bool:
    """Time the woken events, and all that they move, in the order of their keys.

    If the cost so far passes `ceiling` it gives up and returns False; the timeline must then be undone.
    """
    nodes, ledger, heap = timeline.nodes, timeline.ledger[0], timeline.heap
    queued, ledger.woken = ledger.woken, 0
    # Keys and passes may have changed since these were woken.
    for index in range(queued):
        timeline.scratch[index] = heap[index]["item"]
        nodes[heap[index]["item"]].woken = False
    for event in timeline.scratch[:queued]:
        _wake(timeline, event)
    count, cost = 0, ledger.cost
    while ledger.woken > 0:
        event = heap[0]["item"]
        ledger.woken = heap_drop(heap, ledger.woken)
        ledger.work += 1
        nodes[event].woken = False
        last = event + nodes[event].through
        key = _earliest_key(instance, nodes, event, last)
        if key == nodes[event].new:
            continue
        for each in range(event, last + 1):
            row = instance.events[each]
            if not instance.measures:
                cost += row.rate * (max(key >> SHIFT, row.due) - max(nodes[each].new >> SHIFT, row.due))
            # Of two events that tie at a site, the second may be timed twice.
            node, timeline.scratch[count] = edit(timeline, each), each
            count += not node.moved
            node.new, node.moved = key, True
            _pass_on(instance, timeline, each)
        if cost > ceiling:
            return False
    _settle(instance, timeline, count)
    return True


@inner
def shorten_spans(instance: Instance, timeline: Timeline) -> None:
    """Forget the long stays and pushes of earlier plans, which slow the searches down. Call it after a commit."""
    nodes = timeline.nodes
    for head in range(len(instance.events), len(nodes), 4):
        nodes[head].floor = 0
    for step in range(len(instance.events)):
        if nodes[step].linked and nodes[step].kind == SHARED:
            head = nodes[nodes[step].head]
            head.floor = max(head.floor, (nodes[step + 1].key >> SHIFT) - (nodes[step].key >> SHIFT))
