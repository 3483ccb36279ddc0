"""Kernels for the slots in which a step could run, between the trains already there."""

from railsim.model.form import NONE, UNLIMITED, Table
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import between_trains, entry_headway, exit_headway
from railsim.problem.timeline.holds import freed
from railsim.problem.timeline.lists import (
    end_of,
    hold_node,
    last_before,
    list_head,
    opposer,
    release,
    same_way,
    start_of,
    track_away,
)
from railsim.problem.timeline.records import HELD, LAST_KEY, MAX_SLOTS, ORDERED, SHARED, SHIFT, WHOLE, Timeline


@inlined
def squeezed(seconds: int, share: int) -> int:
    return seconds * share // WHOLE


@inlined
def open_slot(timeline: Timeline, step: int, leader: int, follower: int, slow: bool) -> Table:
    """The next free row, set to no limits. It counts once the ledger says so."""
    slot = timeline.slots[timeline.ledger[0].slots]
    slot.enter_from = slot.leave_from = slot.enter_after = slot.leave_after = 0
    slot.enter_by = slot.leave_by = NEVER
    slot.enter_before = slot.leave_before = LAST_KEY
    slot.step, slot.leader, slot.follower, slot.slow, slot.first_label = step, leader, follower, slow, NONE
    return slot


@inlined
def _enter_after(slot: Table, key: int, gap: int) -> None:
    slot.enter_from, slot.enter_after = max(slot.enter_from, (key >> SHIFT) + gap), max(slot.enter_after, key + 1)


@inlined
def _leave_before(slot: Table, key: int, gap: int) -> None:
    slot.leave_by, slot.leave_before = min(slot.leave_by, (key >> SHIFT) - gap), min(slot.leave_before, key)


@inlined
def _has_room(timeline: Timeline, first_slot: int) -> bool:
    """Half of a step's slots are for slow runs."""
    ledger = timeline.ledger[0]
    ledger.crowded += ledger.slots == first_slot + MAX_SLOTS // 2
    return ledger.slots < first_slot + MAX_SLOTS // 2


@inlined
def _keep_clear_of_opposers(instance: Instance, timeline: Timeline, slot: Table) -> None:
    nodes, own = timeline.nodes, timeline.nodes[slot.step]
    gap = squeezed(instance.resources[own.resource].opposing_clearance, timeline.search[0].gaps)
    earlier = opposer(instance, nodes, slot.leader, own.resource, own.train, False)
    if earlier != NONE:
        _enter_after(slot, end_of(nodes, earlier).key, gap)
    later = opposer(instance, nodes, slot.follower, own.resource, own.train, True)
    if later != NONE:
        _leave_before(slot, nodes[later].key, gap)


@inlined
def _keep_headways(instance: Instance, timeline: Timeline, slot: Table) -> None:
    nodes, own, search = timeline.nodes, timeline.nodes[slot.step], timeline.search[0]
    resource = instance.resources[own.resource]
    leader = nodes[same_way(instance, nodes, slot.leader, own.resource, False)]
    follower = nodes[same_way(instance, nodes, slot.follower, own.resource, True)]
    share = between_trains(leader.train, own.train, search.gaps)
    _enter_after(slot, leader.key, squeezed(entry_headway(resource, slot.slow), share))
    slot.leave_from = (nodes[leader.after].key >> SHIFT) + squeezed(exit_headway(resource, slot.slow), share)
    slot.leave_after = nodes[leader.after].key + 1
    slot.enter_by = (follower.key >> SHIFT) - squeezed(entry_headway(resource, follower.slow), search.gaps)
    # Unless it may push, a step ignores the end of a stub behind it: that train has yet to find its own way.
    if not nodes[follower.after].loose:
        _leave_before(slot, nodes[follower.after].key, squeezed(exit_headway(resource, follower.slow), search.gaps))
    elif search.may_push:
        slot.leave_before = min(slot.leave_before, nodes[follower.after].key)


@inlined
def _keep_capacity(timeline: Timeline, resource: Table, slot: Table) -> bool:
    """False if the trains around the slot already fill the resource between them."""
    nodes, clearance = timeline.nodes, squeezed(resource.clearance, timeline.search[0].gaps)
    early, late = track_away(nodes, slot.leader, resource.capacity, False), slot.follower
    _enter_after(slot, end_of(nodes, early).key, clearance)
    if resource.capacity > 1:
        early, late = _overlapping(nodes, resource.capacity, slot.leader, slot.follower)
        if early != NONE:
            return False
    _leave_before(slot, nodes[late].key, clearance)
    return True


@inner
def _overlapping(nodes: Table, capacity: int, leader: int, follower: int) -> tuple[int, int]:
    """A leader that a new step would crowd out, or NONE; and the follower that needs the new step gone."""
    early, ahead = leader, 1
    while ahead < capacity - 1 and end_of(nodes, nodes[early].previous).key >= nodes[follower].key:
        early, ahead = nodes[early].previous, ahead + 1
    late = track_away(nodes, follower, capacity - ahead, True)
    for _ in range(ahead):
        if end_of(nodes, early).key >= nodes[late].key:
            return early, late
        early, late = nodes[early].next, nodes[late].next
    return NONE, late


@inlined
def _ordered_slots(instance: Instance, timeline: Timeline, step: int, slow: bool) -> None:
    """One between each train and the next."""
    nodes, ledger, stage = timeline.nodes, timeline.ledger[0], timeline.stages[step]
    resource, first = instance.resources[nodes[step].resource], ledger.slots
    leader = last_before(nodes, nodes[step].previous, stage.low)
    while nodes[leader].key >> SHIFT <= stage.until and nodes[leader].key < LAST_KEY and _has_room(timeline, first):
        slot = open_slot(timeline, step, leader, nodes[leader].next, slow)
        slot.enter_before = nodes[slot.follower].key
        if resource.opposite != NONE:
            _keep_clear_of_opposers(instance, timeline, slot)
        if resource.fifo:
            _keep_headways(instance, timeline, slot)
        fits = resource.capacity == UNLIMITED or _keep_capacity(timeline, resource, slot)
        ledger.slots += fits and slot.enter_after < slot.enter_before
        leader = slot.follower


@inlined
def _room_from(nodes: Table, inside: Table, count: int, capacity: int) -> int:
    """The key at which enough of some steps have ended to leave a track. Until a retiming, they may be too many."""
    key = LAST_KEY
    for row in range(count):
        end, staying = end_of(nodes, inside[row]).key, 0
        for other in range(count):
            staying += end_of(nodes, inside[other]).key > end
        key = min(key, end) if staying < capacity else key
    return key


@inlined
def _shared_slots(instance: Instance, timeline: Timeline, step: int) -> None:
    """The spells between the times when all tracks are taken."""
    nodes, ledger, inside, stage = timeline.nodes, timeline.ledger[0], timeline.scratch, timeline.stages[step]
    resource, head = instance.resources[nodes[step].resource], nodes[list_head(instance, nodes[step].resource)]
    clearance, first = squeezed(resource.clearance, timeline.search[0].gaps), ledger.slots
    leader = last_before(nodes, nodes[step].previous, stage.low - ((head.span + clearance + 1) << SHIFT))
    other, count, free_from = nodes[leader].next, 0, head.key
    while free_from >> SHIFT <= stage.until and _has_room(timeline, first):
        key, kept = nodes[other].key, 0
        for row in range(count):
            inside[kept] = inside[row]
            kept += release(end_of(nodes, inside[row]).key, clearance) > key
        inside[kept] = other
        count, beyond = kept + 1, key >> SHIFT > stage.horizon or key == LAST_KEY
        if count >= resource.capacity or beyond:
            slot = open_slot(timeline, step, leader, other, False)
            _enter_after(slot, free_from, clearance)
            _leave_before(slot, key, clearance)
            slot.enter_by, slot.enter_before = slot.leave_by, key
            ledger.slots += max(slot.enter_after, stage.low) < key
            if beyond:
                return
            leader, free_from = other, _room_from(nodes, inside, count, resource.capacity)
        other = nodes[other].next


@inlined
def _keep_hold(instance: Instance, timeline: Timeline, slot: Table, hold: int, leader: int) -> None:
    """Narrow a slot to the gap that one of its step's holds has behind the node `leader`."""
    nodes, share = timeline.nodes, timeline.search[0].gaps
    end, follower = end_of(nodes, nodes[leader].step).key, nodes[nodes[leader].next].step
    gap = max(0, (freed(instance, nodes, leader, nodes[slot.step].train) >> SHIFT) - (end >> SHIFT))
    if nodes[leader].train != nodes[slot.step].train:
        _enter_after(slot, end, squeezed(gap, share))
    leave_by = slot.leave_by
    _leave_before(slot, nodes[follower].key, squeezed(instance.holds[hold].release, share))
    if slot.leave_by < leave_by:
        slot.follower = follower


@inner
def _held_slots(instance: Instance, timeline: Timeline, step: int) -> None:
    """The spells in which all of the step's holds are free at once."""
    nodes, ledger, stage, leaders = timeline.nodes, timeline.ledger[0], timeline.stages[step], timeline.scratch
    first, first_hold = ledger.slots, instance.joints[step].first_hold
    count = instance.joints[step].end_hold - first_hold
    for row in range(count):
        leaders[row] = last_before(nodes, nodes[hold_node(instance, first_hold + row)].previous, stage.low)
    while _has_room(timeline, first):
        slot = open_slot(timeline, step, NONE, NONE, False)
        for row in range(count):
            _keep_hold(instance, timeline, slot, first_hold + row, leaders[row])
        slot.enter_before = slot.leave_before
        if slot.enter_after >> SHIFT > stage.until:
            return
        ledger.slots += slot.enter_after < slot.enter_before
        if slot.enter_before == LAST_KEY:
            return
        for row in range(count):
            if start_of(nodes, nodes[leaders[row]].next).key == slot.enter_before:
                leaders[row] = nodes[leaders[row]].next


@inner
def add_slots(instance: Instance, timeline: Timeline, step: int, slow: bool) -> None:
    """Append, in order, the slots that a step can enter within the bounds of its stage."""
    kind = timeline.nodes[step].kind
    if kind == ORDERED:
        _ordered_slots(instance, timeline, step, slow)
    elif kind == SHARED:
        _shared_slots(instance, timeline, step)
    elif kind == HELD:
        _held_slots(instance, timeline, step)
    else:
        open_slot(timeline, step, NONE, NONE, False)
        timeline.ledger[0].slots += 1
