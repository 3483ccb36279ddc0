"""Kernels that bring a timeline back to its earliest valid times, visiting only the events that an edit reaches."""

from railsim.model.form import NONE, UNLIMITED, Table
from railsim.problem.costs import charged
from railsim.problem.heap import heap_drop
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import allowed_time_by, between_trains, clear_of_gap, entry_headway, exit_headway, widest_gap
from railsim.problem.timeline.edits import edit, edit_trip
from railsim.problem.timeline.holds import freed
from railsim.problem.timeline.lists import (
    end_of,
    hold_node,
    link,
    link_site,
    list_head,
    note_stay,
    opposer,
    release,
    same_way,
    site_head,
    track_away,
    unlink,
    unlink_site,
)
from railsim.problem.timeline.records import FIRST_TICK, HELD, SHARED, SHIFT, TICK, Timeline
from railsim.problem.timeline.trips import failed_unit, start_supplement, step_done, update_cost
from railsim.problem.timeline.waking import pass_on, wake


@inner
def _free_track(instance: Instance, nodes: Table, step: int, key: int) -> int:
    """The first key from `key` on at which those ahead in the list leave the step a track."""
    own, resource = nodes[step].key, instance.resources[nodes[step].resource]
    reach = nodes[list_head(instance, nodes[step].resource)].span + resource.clearance
    while True:
        taken, soonest, other = 0, NEVER << SHIFT, nodes[step].previous
        while (nodes[other].key >> SHIFT) + reach >= min(key, own) >> SHIFT:
            free_from = release(end_of(nodes, other).new, resource.clearance)
            if end_of(nodes, other).key >= own:
                taken += 1
            elif free_from > key:
                taken, soonest = taken + 1, min(soonest, free_from)
            other = nodes[other].previous
        if taken < resource.capacity or soonest == NEVER << SHIFT:
            return key
        key = soonest


@inlined
def _entry_key(instance: Instance, nodes: Table, step: int, key: int) -> int:
    node = nodes[step]
    if node.kind == HELD and not node.loose:
        for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
            key = max(key, freed(instance, nodes, nodes[hold_node(instance, hold)].previous, node.train))
    if not node.linked:
        return key
    if node.kind == SHARED:
        return _free_track(instance, nodes, step, key)
    resource = instance.resources[node.resource]
    if resource.fifo:
        ahead = nodes[same_way(instance, nodes, node.previous, node.resource, False)]
        key = max(key, release(ahead.new, between_trains(ahead.train, node.train, entry_headway(resource, node.slow))))
        oncoming = opposer(instance, nodes, node.previous, node.resource, node.train, False)
        if oncoming != NONE:
            key = max(key, release(end_of(nodes, oncoming).new, resource.opposing_clearance))
    if resource.capacity == UNLIMITED:
        return key
    left = end_of(nodes, track_away(nodes, node.previous, resource.capacity, False))
    # A train that reverses without a stop leaves its track in the very move that takes it again.
    return key if left.through and left.after == step else max(key, release(left.new, resource.clearance))


@inner
def _clear_of_gaps(instance: Instance, nodes: Table, event: int, time: int) -> int:
    if not nodes[event].site_linked:
        return time
    reach = nodes[site_head(instance, event)].span + widest_gap(instance, instance.events[event].site)
    other = nodes[event].site_previous
    while (nodes[other].key >> SHIFT) + reach > time:
        time = clear_of_gap(instance, event, time, other, nodes[other].new >> SHIFT)
        other = nodes[other].site_previous
    return time


_allowed_time = allowed_time_by(_clear_of_gaps)


@inlined
def exit_key(instance: Instance, timeline: Timeline, step: int, event: int) -> int:
    """The first key at which `event` can end a step, by the train's own pace and the train ahead of it."""
    nodes, node = timeline.nodes, timeline.nodes[step]
    supplement = start_supplement(instance, nodes, step)
    end = step_done(instance, timeline, step, event, node.new >> SHIFT, supplement, nodes[event].stop, node.slow)
    key = max(end << SHIFT, node.new + 1)
    if node.linked and instance.resources[node.resource].fifo:
        ahead = nodes[same_way(instance, nodes, node.previous, node.resource, False)]
        headway = exit_headway(instance.resources[node.resource], node.slow)
        key = max(key, release(nodes[ahead.after].new, between_trains(ahead.train, node.train, headway)))
    return key


@inlined
def _earliest_key(instance: Instance, timeline: Timeline, event: int, last: int) -> int:
    nodes, before = timeline.nodes, timeline.nodes[event].before
    key = max(instance.events[event].earliest, instance.events[last].earliest, nodes[last].floor) << SHIFT
    if before != NONE:
        key = max(key, exit_key(instance, timeline, before, event))
    key = _entry_key(instance, nodes, last, key)
    if last != event:
        key = _entry_key(instance, nodes, event, key)
    time = _allowed_time(instance, nodes, event, last, failed_unit(instance, before, event), key >> SHIFT)
    return max(key + TICK, (time << SHIFT) + FIRST_TICK)


@inner
def _settle(instance: Instance, timeline: Timeline, count: int) -> None:
    """Make the new keys the keys, and sort the lists whose order is that of time."""
    nodes, moved = timeline.nodes, timeline.scratch
    for event in moved[:count]:
        node = nodes[event]
        node.key, node.moved = node.new, False
        if node.linked and node.kind == SHARED and not nodes[node.previous].key <= node.key <= nodes[node.next].key:
            unlink(instance, timeline, event)
            link(instance, timeline, event, node.previous)
        if node.site_linked:
            unlink_site(timeline, event)
            link_site(timeline, event, node.site_previous)
        edit_trip(timeline, node.train).stale = True
    for event in moved[:count]:
        train = nodes[event].train
        note_stay(instance, timeline, event)
        if timeline.trips[train].stale:
            timeline.trips[train].stale = False
            update_cost(instance, timeline, train)


@inlined
def _added_cost(instance: Instance, event: int, old: int, new: int) -> float:
    row = instance.events[event]
    added = charged(instance, event, new) - charged(instance, event, old)
    return added if instance.measures else added + row.rate * (max(new, row.due) - max(old, row.due))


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
        wake(timeline, event)
    count, cost = 0, ledger.cost
    while ledger.woken > 0:
        event = heap[0]["item"]
        ledger.woken = heap_drop(heap, ledger.woken)
        ledger.work += 1
        nodes[event].woken = False
        last = nodes[event].after if nodes[event].through else event
        key = _earliest_key(instance, timeline, event, last)
        if key == nodes[event].new:
            continue
        for half in range(1 + (last != event)):
            each = last if half else event
            cost += _added_cost(instance, each, nodes[each].new >> SHIFT, key >> SHIFT)
            # Of two events that tie at a site, the second may be timed twice.
            node, timeline.scratch[count] = edit(timeline, each), each
            count += not node.moved
            node.new, node.moved = key, True
            pass_on(instance, timeline, each)
        if cost > ceiling:
            return False
    _settle(instance, timeline, count)
    return True


@inner
def shorten_spans(instance: Instance, timeline: Timeline) -> None:
    """Forget the long stays and pushes of earlier plans, which slow the searches down. Call it after a commit."""
    nodes = timeline.nodes
    for head in range(list_head(instance, 0), hold_node(instance, 0), 2):
        nodes[head].span = 0
    for step in range(len(instance.events)):
        if nodes[step].linked and nodes[step].kind == SHARED:
            head = nodes[list_head(instance, nodes[step].resource)]
            head.span = max(head.span, (end_of(nodes, step).key >> SHIFT) - (nodes[step].key >> SHIFT))
