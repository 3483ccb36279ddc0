"""The slots in which a step could use its resource, between the trains already there."""

from railsim.model.form import NONE, UNLIMITED, Table
from railsim.problem.instance import NEVER, Instance, entry_headway, exit_headway
from railsim.problem.jit import inlined, inner
from railsim.problem.timeline.lists import (
    LAST_KEY,
    MAX_SLOTS,
    ORDERED,
    SHARED,
    SHIFT,
    Timeline,
    last_before,
    release,
)


@inlined
def _open_slot(timeline: Timeline, leader: int, follower: int, slow: bool) -> Table:
    """The next free row, set to no limits. It counts once the ledger says so."""
    slot = timeline.slots[timeline.ledger[0].slots]
    slot.enter_from = slot.leave_from = slot.enter_after = slot.leave_after = 0
    slot.enter_by = slot.leave_by = NEVER
    slot.enter_before = slot.leave_before = LAST_KEY
    slot.leader, slot.follower, slot.slow = leader, follower, slow
    return slot


@inlined
def _enter_after(slot: Table, key: int, gap: int) -> None:
    slot.enter_from, slot.enter_after = max(slot.enter_from, (key >> SHIFT) + gap), max(slot.enter_after, key + 1)


@inlined
def _leave_before(slot: Table, key: int, gap: int) -> None:
    slot.leave_by, slot.leave_before = min(slot.leave_by, (key >> SHIFT) - gap), min(slot.leave_before, key)


@inlined
def same_way_before(nodes: Table, start: int, resource: int) -> int:
    """From `start` back, the nearest step that is not of the opposite direction. A head counts."""
    while nodes[start].resource != resource and nodes[start].resource != NONE:
        start = nodes[start].previous
    return start


@inlined
def same_way_after(nodes: Table, start: int, resource: int) -> int:
    while nodes[start].resource != resource and nodes[start].resource != NONE:
        start = nodes[start].next
    return start


@inlined
def _keep_headways(nodes: Table, index: int, resource: Table, slot: Table, may_push: bool) -> None:
    leader, follower = same_way_before(nodes, slot.leader, index), same_way_after(nodes, slot.follower, index)
    if leader != slot.leader:
        _enter_after(slot, nodes[slot.leader + 1].key, resource.opposing_clearance)
    if follower != slot.follower:
        _leave_before(slot, nodes[slot.follower].key, resource.opposing_clearance)
    _enter_after(slot, nodes[leader].key, entry_headway(resource, slot.slow))
    slot.leave_from = (nodes[leader + 1].key >> SHIFT) + exit_headway(resource, slot.slow)
    slot.leave_after = nodes[leader + 1].key + 1
    slot.enter_by = (nodes[follower].key >> SHIFT) - entry_headway(resource, nodes[follower].slow)
    if not nodes[follower + 1].loose:
        _leave_before(slot, nodes[follower + 1].key, exit_headway(resource, nodes[follower].slow))
    elif may_push:
        slot.leave_before = min(slot.leave_before, nodes[follower + 1].key)


@inlined
def _keep_capacity(nodes: Table, resource: Table, slot: Table) -> bool:
    """False if the trains around the slot already fill the resource between them."""
    early, late = slot.leader, slot.follower
    for _ in range(resource.capacity - 1):
        if nodes[early].resource == NONE:
            break
        early = nodes[early].previous
    _enter_after(slot, nodes[early + 1].key, resource.clearance)
    if resource.capacity > 1:
        early, late = _overlapping(nodes, resource.capacity, slot.leader, slot.follower)
        if early != NONE:
            return False
    _leave_before(slot, nodes[late].key, resource.clearance)
    return True


@inner
def _overlapping(nodes: Table, capacity: int, leader: int, follower: int) -> tuple[int, int]:
    """A leader that a new step would crowd out, or NONE; and the follower that needs the new step gone."""
    late = follower
    for ahead in range(capacity - 1, 0, -1):
        early = leader
        for _ in range(ahead - 1):
            early = nodes[early].previous
        if nodes[early + 1].key >= nodes[late].key:
            return early, late
        late = nodes[late].next
    return NONE, late


@inlined
def _ordered_slots(
    instance: Instance, timeline: Timeline, step: int, low: int, until: int, slow: bool, may_push: bool
) -> None:
    nodes, ledger = timeline.nodes, timeline.ledger[0]
    index = nodes[step].resource
    resource, most = instance.resources[index], ledger.slots + MAX_SLOTS // 2
    leader = last_before(nodes, nodes[step].previous, low)
    while nodes[leader].key >> SHIFT <= until and nodes[leader].key < LAST_KEY and ledger.slots < most:
        slot = _open_slot(timeline, leader, nodes[leader].next, slow)
        slot.enter_before = nodes[slot.follower].key
        if resource.fifo:
            _keep_headways(nodes, index, resource, slot, may_push)
        fits = resource.capacity == UNLIMITED or _keep_capacity(nodes, resource, slot)
        ledger.slots += fits and slot.enter_after < slot.enter_before
        leader = slot.follower


@inlined
def _first_to_leave(nodes: Table, inside: Table, count: int) -> int:
    first = 0
    for row in range(1, count):
        if nodes[inside[row] + 1].key < nodes[inside[first] + 1].key:
            first = row
    return first


@inlined
def _shared_slots(instance: Instance, timeline: Timeline, step: int, low: int, until: int, horizon: int) -> None:
    """The spells between the times when all tracks are taken. The search ends at `horizon`."""
    nodes, ledger, inside = timeline.nodes, timeline.ledger[0], timeline.scratch
    resource, most = instance.resources[nodes[step].resource], ledger.slots + MAX_SLOTS // 2
    reach = nodes[nodes[step].head].floor + resource.clearance + 1
    leader = last_before(nodes, nodes[step].previous, low - (reach << SHIFT))
    other, count, freed = nodes[leader].next, 0, nodes[nodes[step].head].key
    while freed >> SHIFT <= until and ledger.slots < most:
        key, kept = nodes[other].key, 0
        for row in range(count):
            inside[kept] = inside[row]
            kept += release(nodes[inside[row] + 1].key, resource.clearance) > key
        inside[kept] = other
        count, beyond = kept + 1, key >> SHIFT > horizon or key == LAST_KEY
        if count >= resource.capacity or beyond:
            slot = _open_slot(timeline, leader, other, False)
            _enter_after(slot, freed, resource.clearance)
            _leave_before(slot, key, resource.clearance)
            slot.enter_by, slot.enter_before = slot.leave_by, key
            ledger.slots += max(slot.enter_after, low) < key
            if beyond:
                return
            leader, freed = other, nodes[inside[_first_to_leave(nodes, inside, count)] + 1].key
        other = nodes[other].next


@inner
def add_slots(
    instance: Instance, timeline: Timeline, step: int, low: int, until: int, horizon: int, slow: bool, may_push: bool
) -> None:
    """Append the slots that a step can enter between the key `low` and the time `until`, in order.

    Unless it may push, a step ignores the end of a stub behind it: that train has yet to find its own way.
    """
    kind = timeline.nodes[step].kind
    if kind == ORDERED:
        _ordered_slots(instance, timeline, step, low, until, slow, may_push)
    elif kind == SHARED:
        _shared_slots(instance, timeline, step, low, until, horizon)
    else:
        _open_slot(timeline, NONE, NONE, False)
        timeline.ledger[0].slots += 1
