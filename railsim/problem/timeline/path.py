"""Kernels that put a train back on the timeline, by its cheapest path through the slots of all its ways."""

from typing import NamedTuple

from railsim.model.form import CALL, NONE, Table
from railsim.problem.costs import slowed_allowance
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.timeline.edits import edit, edit_trip
from railsim.problem.timeline.labels import charge_push
from railsim.problem.timeline.lists import link, link_site, note_stay, unlink
from railsim.problem.timeline.records import FIRST_TICK, LAST_KEY, SHIFT, WHOLE, Timeline
from railsim.problem.timeline.slots import add_slots, open_slot
from railsim.problem.timeline.stages import hands_over, set_horizon, visit
from railsim.problem.timeline.trips import is_whole, lift, start_supplement, update_cost
from railsim.problem.timeline.waking import wake_around


class Terms(NamedTuple):
    """How to search."""

    window: int
    """Seconds that a path may fall behind the fastest one, at any event."""
    not_before: int
    """For the first event placed."""
    max_push: int
    """Seconds by which it may push another train. With 0 the timeline stays valid; otherwise, retime it."""
    push_price: float
    """A push is charged at this share of what the delay would cost the other train if it never recovered."""
    slowed: int
    """Above 0: lose time only as an only-slowed train may, and treat paths this many seconds apart as one."""
    avoid: int
    """A step that is not to have the slot around `avoid_key`, or NONE."""
    avoid_key: int


class Squeeze(NamedTuple):
    """How a search may bend the truth. The order that it finds is sound, but the timeline must be retimed."""

    gaps: float
    """The share of each headway, clearance and release time that it keeps."""
    pace: float
    """The same for the train's own durations."""
    whim: float
    """Each step costs up to this much at random, so that ways of equal cost take turns."""
    seed: int


@inlined
def _begin(timeline: Timeline, terms: Terms, squeeze: Squeeze) -> None:
    search, ledger, label = timeline.search[0], timeline.ledger[0], timeline.labels[0]
    search.number += 1
    search.window, search.not_before, search.max_push, search.push_price = terms[:4]
    search.slowed, search.avoid, search.avoid_key = terms[4:]
    search.gaps, search.pace = int(squeeze.gaps * WHOLE), int(squeeze.pace * WHOLE)
    search.whim, search.seed = squeeze.whim, squeeze.seed
    search.may_push = terms.max_push > 0 or search.gaps < WHOLE or search.pace < WHOLE
    ledger.slots, ledger.labels = 0, 1
    label.cost = label.late = 0.0
    label.push, label.pushed, label.parent, label.slot, label.via = 0, NONE, NONE, 0, NONE
    label.time, label.key, label.supplement, label.after_stop = terms.not_before, ledger.past_key, 0, False


@inlined
def _set_origin(timeline: Timeline, step: int, first_label: int, end_label: int) -> None:
    """Have the search go on from some labels at `step`; with NONE, to the first event of a train."""
    stage = timeline.stages[step]
    stage.search, stage.first_label, stage.end_label = timeline.search[0].number, first_label, end_label
    stage.first_slot = stage.end_slot = 0


@inner
def _start_from_stub(instance: Instance, timeline: Timeline, stub: int) -> bool:
    """Make label 0 the train as it stands in its stub. False if other trains have left it no slot there."""
    nodes, label, stage, key = timeline.nodes, timeline.labels[0], timeline.stages[stub], timeline.nodes[stub].key
    not_before = timeline.search[0].not_before
    label.time = label.latest = stage.until = key >> SHIFT
    label.key, label.supplement, stage.low = max(key, label.key), start_supplement(instance, nodes, stub), key
    earlier = stub if instance.measures else NONE
    while nodes[earlier].train == nodes[stub].train:
        event = instance.events[earlier]
        label.late = max(label.late, ((nodes[earlier].key >> SHIFT) - event.due) * event.rate)
        earlier = nodes[earlier].before
    set_horizon(instance, timeline, stub, max(label.time, not_before, nodes[nodes[stub].after].key >> SHIFT))
    unlink(instance, timeline, stub)
    add_slots(instance, timeline, stub, nodes[stub].slow)
    link(instance, timeline, stub, nodes[stub].previous)
    for index in range(timeline.ledger[0].slots):
        slot = timeline.slots[index]
        if slot.enter_after <= key < slot.enter_before:
            label.slot, slot.leave_from = index, max(slot.leave_from, not_before)
            return True
    return False


@inlined
def _search_train(instance: Instance, timeline: Timeline, train: int, first: int) -> tuple[int, int]:
    """Visit a train's rows from `first` on. Returns the range of labels in which those at its end lie."""
    ledger, begin, end = timeline.ledger[0], 0, 0
    for step in range(first, instance.trains[train].last + 1):
        if visit(instance, timeline, step) and _ends(instance, timeline, step):
            begin, end = begin or timeline.stages[step].first_label, ledger.labels
    return begin, end


@inlined
def _ends(instance: Instance, timeline: Timeline, event: int) -> bool:
    if timeline.trips[instance.events[event].train].forms != NONE:
        return hands_over(instance, timeline, event)
    return instance.events[event].resource == NONE


@inlined
def _reaches(instance: Instance, timeline: Timeline, label: Table, formed: int) -> bool:
    """Whether a unit that arrives by this label can stay until it leaves with the event `formed`. Charges the push."""
    slot, key, search = timeline.slots[label.slot], timeline.nodes[formed].key, timeline.search[0]
    push = label.time + timeline.trips[timeline.nodes[slot.step].train].turn - (key >> SHIFT)
    overstay = (key >> SHIFT) - slot.leave_by
    if not max(label.key + 1, slot.leave_after) <= key < slot.leave_before or max(push, overstay) > search.max_push:
        return False
    charge_push(instance, timeline, label, formed, push)
    charge_push(instance, timeline, label, slot.follower, overstay)
    return True


@inlined
def _cheapest(instance: Instance, timeline: Timeline, begin: int, end: int, formed: int) -> int:
    best = NONE
    for row in range(begin, end):
        label, rival = timeline.labels[row], timeline.labels[best]
        if not _ends(instance, timeline, timeline.slots[label.slot].step):
            continue
        if formed != NONE and not _reaches(instance, timeline, label, formed):
            continue
        if best == NONE or label.cost < rival.cost or (label.cost == rival.cost and label.time < rival.time):
            best = row
    return best


@inner
def _search(instance: Instance, timeline: Timeline, train: int, stub: int) -> tuple[int, int]:
    """The cheapest label at the unit's last event, or NONE; and the event that it goes on with, or NONE."""
    own_stub = timeline.nodes[stub].train == train
    _set_origin(timeline, stub if own_stub else NONE, 0, 1)
    begin, end = _search_train(instance, timeline, train, stub + 1 if own_stub else instance.trains[train].first)
    train = timeline.trips[train].forms
    while train != NONE and begin < end and timeline.trips[train].start == NONE:
        _set_origin(timeline, NONE, begin, end)
        begin, end = _search_train(instance, timeline, train, instance.trains[train].first)
        train = timeline.trips[train].forms
    formed = NONE if train == NONE else timeline.trips[train].start
    return _cheapest(instance, timeline, begin, end, formed), formed


@inlined
def join(timeline: Timeline, step: int, event: int) -> None:
    """Have `event` end `step`. Either may be NONE."""
    if step != NONE:
        edit(timeline, step).after = event
    if event != NONE:
        edit(timeline, event).before = step


@inlined
def set_event(instance: Instance, timeline: Timeline, event: int, key: int, following: int, near: int) -> Table:
    """Put an event on the timeline, before the unit's `following` one. A path is laid from its end back."""
    node = edit(timeline, event)
    node.key = node.new = key
    node.live, node.stop = True, instance.events[event].passing
    join(timeline, event, following)
    link(instance, timeline, event, near)
    if instance.events[event].site != NONE:
        link_site(timeline, event, node.site_previous)
    trip = edit_trip(timeline, node.train)
    trip.start = event if trip.start == NONE else min(trip.start, event)
    trip.end, trip.dropped = max(trip.end, event), False
    return node


@inner
def _lay(instance: Instance, timeline: Timeline, row: int, stub: int, following: int) -> None:
    """Write the path that ends in a label, between a stub and the event that the unit goes on with."""
    nodes, slowed = timeline.nodes, timeline.search[0].slowed > 0
    if stub != NONE:
        lift(instance, timeline, nodes[stub].after)
    while row != 0:
        label = timeline.labels[row]
        slot, time = timeline.slots[label.slot], label.time
        if slowed and nodes[following].train == nodes[slot.step].train and instance.events[following].role == CALL:
            time = max(time, nodes[following].floor - slowed_allowance(instance, slot.step, following, slot.slow))
        limit = min(label.before, LAST_KEY if following == NONE else nodes[following].key)
        key = max(label.key, min((time << SHIFT) + FIRST_TICK, limit - 1))
        node = set_event(instance, timeline, slot.step, key, following, slot.leader)
        node.floor, node.slow, following = time * slowed, slot.slow, slot.step
        if label.via != NONE:
            passed = timeline.slots[label.via]
            node = set_event(instance, timeline, passed.step, key, following, passed.leader)
            node.floor, node.stop, node.through, following = time * slowed, False, True, passed.step
        row = label.parent
    join(timeline, stub, following)
    note_stay(instance, timeline, stub)


@inner
def squeeze_in(instance: Instance, timeline: Timeline, train: int, terms: Terms, squeeze: Squeeze) -> bool:
    """As `put_back`, by a search that may bend the truth."""
    trip, ledger, nodes = timeline.trips[train], timeline.ledger[0], timeline.nodes
    if is_whole(timeline, train):
        return True
    stub = NONE if trip.start == NONE else nodes[trip.end].before
    if stub == NONE and (instance.trains[train].formed or instance.upcoming[train] > instance.trains[train].first):
        return False
    _begin(timeline, terms, squeeze)
    if stub == NONE:
        open_slot(timeline, NONE, NONE, NONE, False)
        ledger.slots = 1
    best = formed = NONE
    if stub == NONE or _start_from_stub(instance, timeline, stub):
        best, formed = _search(instance, timeline, train, stub)
    ledger.work += ledger.labels + ledger.slots
    if best == NONE:
        return False
    _lay(instance, timeline, best, stub, formed)
    update_cost(instance, timeline, train)
    later = trip.forms
    while later != NONE:
        stays = timeline.trips[later].start == formed
        wake_around(instance, timeline, timeline.trips[later].start, formed if stays else timeline.trips[later].end)
        update_cost(instance, timeline, later)
        later = NONE if stays else timeline.trips[later].forms
    return True


@inlined
def put_back(instance: Instance, timeline: Timeline, train: int, terms: Terms) -> bool:
    """Complete a train that was taken out. If there is no path on these terms, nothing changes.

    The trains that its unit goes on to form are put back with it, as far as they are off the timeline. They are woken,
    and the timeline must then be retimed. A formed train has no path until its unit is back.
    """
    return squeeze_in(instance, timeline, train, terms, Squeeze(1.0, 1.0, 0.0, 0))
