"""Puts a train back on the timeline by its cheapest path through the slots.

It is a label search, event by event. A label is one way to reach an event in one slot. Besides its time it carries
the least key that keeps its orders, so a path may go ahead of a train that it has to push, and still not deadlock.
"""

from typing import NamedTuple

from railsim.model.form import NONE, Table
from railsim.problem.instance import (
    NEVER,
    Instance,
    clear_of_gap,
    open_from,
    slowed_allowance,
    step_end,
    widest_gap,
)
from railsim.problem.jit import inlined, inner
from railsim.problem.timeline.lists import (
    FIRST_TICK,
    LAST_KEY,
    MAX_LABELS,
    SHIFT,
    Timeline,
    edit,
    edit_trip,
    last_at_site_before,
    link,
    link_site,
    note_span,
    unlink,
    update_cost,
)
from railsim.problem.timeline.slots import add_slots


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


@inner
def _clear_of_gaps(instance: Instance, nodes: Table, event: int, time: int) -> int:
    reach = widest_gap(instance, instance.events[event].site)
    other = nodes[last_at_site_before(nodes, nodes[event].site_previous, (time - reach) << SHIFT)].site_next
    while nodes[other].key >> SHIFT < time + reach:
        time = clear_of_gap(instance, event, time, other, nodes[other].key >> SHIFT)
        other = nodes[other].site_next
    return time


@inlined
def _allowed_time(instance: Instance, nodes: Table, event: int, last: int, time: int) -> int:
    time = open_from(instance, last, time)
    while instance.events[event].site != NONE:
        clear = _clear_of_gaps(instance, nodes, last, _clear_of_gaps(instance, nodes, event, time))
        if clear == time:
            break
        time = open_from(instance, last, clear)
    return time


@inlined
def _ready(instance: Instance, timeline: Timeline, source: Table, event: int, last: int) -> int:
    """When the train of a label can make the events from `event` to `last`, as far as its own pace goes."""
    events, slot = instance.events, timeline.slots[source.slot]
    time = max(events[event].earliest, events[last].earliest, source.time)
    if event == instance.trains[events[event].train].first:
        return time
    stops = events[event].passing and last == event
    return max(time, step_end(instance, event - 1, source.time, source.after_stop, stops, slot.slow))


@inlined
def _charge_push(instance: Instance, timeline: Timeline, label: Table, follower: int, push: int, price: float) -> None:
    """Pushing the same train again costs only what it adds."""
    if push > 0:
        train = instance.events[follower].train
        extra = push - label.push if train == label.pushed else push
        if extra > 0:
            label.cost += extra * price * timeline.slopes[follower]
            label.push, label.pushed = push, train


@inlined
def _charge_delay(instance: Instance, label: Table, event: int, slowed: bool) -> None:
    row = instance.events[event]
    late = max(0, label.time - row.due) * row.rate
    if not instance.measures:
        label.cost += late
    elif late > label.late:
        train = instance.trains[row.train]
        label.cost += (late - label.late) * (train.slow_rate if slowed else train.hold_rate)
        label.late = late


@inlined
def _beats(one: Table, other: Table, terms: Terms, slope: float) -> bool:
    if terms.slowed > 0:
        alike = one.time <= other.time + terms.slowed and one.latest >= other.latest - terms.slowed
        return alike and one.cost <= other.cost + slope * terms.slowed / 4
    if one.time <= other.time:
        return one.cost <= other.cost
    return terms.max_push > 0 and one.cost + slope * (one.time - other.time) <= other.cost


@inlined
def _keep(timeline: Timeline, first: int, terms: Terms, slope: float) -> None:
    """Add the label in the next free row to those from `first` on, unless one in the same slot beats it."""
    labels, ledger = timeline.labels, timeline.ledger[0]
    new = labels[ledger.labels]
    for row in range(first, ledger.labels):
        old = labels[row]
        if old.slot == new.slot and old.after_stop == new.after_stop:
            if _beats(old, new, terms, slope):
                return
            if _beats(new, old, terms, slope):
                labels[row] = new
                return
    ledger.labels += ledger.labels - first < MAX_LABELS - 1


@inlined
def _extend(
    instance: Instance,
    timeline: Timeline,
    terms: Terms,
    parent: int,
    ready: int,
    step: int,
    slot: int,
    via: int,
    until: int,
) -> bool:
    """Write, in the next free row, the label that enters `slot` from `parent`. False if it cannot."""
    source, entered = timeline.labels[parent], timeline.slots[slot]
    left, passed = timeline.slots[source.slot], timeline.slots[slot if via == NONE else via]
    event = step if via == NONE else step - 1
    time = max(ready, left.leave_from, entered.enter_from, passed.enter_from)
    time = _allowed_time(instance, timeline.nodes, event, step, time)
    key = max(
        source.key + 1, left.leave_after, entered.enter_after, passed.enter_after, (time - terms.max_push) << SHIFT
    )
    before = min(left.leave_before, entered.enter_before, passed.enter_before, passed.leave_before)
    # A station that is passed is left in the same instant.
    pass_by = passed.enter_by if via == NONE else min(passed.enter_by, passed.leave_by)
    free_until = min(left.leave_by, entered.enter_by, pass_by)
    stay = 0 if instance.events[step].resource == NONE else instance.events[step].duration
    if key >= before or time > min(until, min(free_until, entered.leave_by - stay) + terms.max_push):
        return False
    latest = NEVER
    if terms.slowed > 0:
        latest = instance.events[event].planned
        if event > instance.trains[instance.events[event].train].first:
            latest = source.latest + slowed_allowance(instance, event - 1, left.slow)
        if time > latest:
            return False
    timeline.labels[timeline.ledger[0].labels] = source
    label = timeline.labels[timeline.ledger[0].labels]
    label.time, label.latest, label.key, label.before = time, min(latest, max(time, free_until)), key, before
    label.parent, label.slot, label.via = parent, slot, via
    label.after_stop = via == NONE and instance.events[step - 1].passing
    _charge_push(instance, timeline, label, left.follower, time - left.leave_by, terms.push_price)
    _charge_push(instance, timeline, label, passed.follower, time - pass_by, terms.push_price)
    _charge_delay(instance, label, step, terms.slowed > 0)
    if via != NONE:
        _charge_push(instance, timeline, label, entered.follower, time - entered.enter_by, terms.push_price)
        _charge_delay(instance, label, event, terms.slowed > 0)
    return True


@inlined
def _expand(
    instance: Instance,
    timeline: Timeline,
    terms: Terms,
    sources: tuple[int, int],
    step: int,
    slots: tuple[int, int],
    via: int,
    until: int,
    first: int,
) -> None:
    """Extend a range of labels into a range of slots, keeping the results from row `first` on."""
    for parent in range(sources[0], sources[1]):
        source = timeline.labels[parent]
        low, high = source.key + 1, timeline.slots[source.slot].leave_before
        if via != NONE:
            low, high = max(low, timeline.slots[via].enter_after), min(high, timeline.slots[via].enter_before)
        if low >= high:
            continue
        ready = _ready(instance, timeline, source, step if via == NONE else step - 1, step)
        low = max(low, (ready - terms.max_push) << SHIFT)
        for index in range(slots[0], slots[1]):
            slot = timeline.slots[index]
            if slot.enter_before <= low or slot.enter_after >= high:
                continue
            if step == terms.avoid and slot.enter_after <= terms.avoid_key < slot.enter_before:
                continue
            if _extend(instance, timeline, terms, parent, ready, step, index, via, until):
                _keep(timeline, first, terms, timeline.slopes[step])


@inlined
def _soonest(instance: Instance, timeline: Timeline, sources: tuple[int, int], event: int, last: int) -> int:
    soonest = NEVER
    for row in range(sources[0], sources[1]):
        soonest = min(soonest, _ready(instance, timeline, timeline.labels[row], event, last))
    return soonest


@inlined
def _horizon(instance: Instance, step: int, until: int, window: int) -> int:
    """A time by which any path that enters the step by `until` has left it."""
    if instance.events[step].resource == NONE:
        return until
    end = max(until + instance.events[step].duration, instance.events[step + 1].earliest)
    return open_from(instance, step + 1, end) + window + instance.resources[instance.events[step].resource].clearance


@inner
def _start(instance: Instance, timeline: Timeline, cut: int, terms: Terms) -> bool:
    """Write label 0, from which the event `cut` is reached: the train's stub, or the world outside."""
    nodes, ledger, label = timeline.nodes, timeline.ledger[0], timeline.labels[0]
    ledger.slots, ledger.labels = 0, 1
    label.cost = label.late = 0.0
    label.push, label.pushed, label.parent, label.slot, label.via, label.after_stop = 0, NONE, NONE, 0, NONE, False
    train = instance.trains[instance.events[cut].train]
    if cut == train.first:
        label.time, label.key = terms.not_before, ledger.past_key
        add_slots(instance, timeline, train.last, 0, 0, 0, False, False)
        return True
    stub, key = cut - 1, nodes[cut - 1].key
    label.time = label.latest = key >> SHIFT
    label.key, label.after_stop = max(key, ledger.past_key), nodes[stub - 1].stop
    for event in range(train.first, cut if instance.measures else train.first):
        label.late = max(
            label.late, ((nodes[event].key >> SHIFT) - instance.events[event].due) * instance.events[event].rate
        )
    horizon = _horizon(instance, stub, max(label.time, terms.not_before, nodes[cut].key >> SHIFT), terms.window)
    unlink(timeline, stub)
    add_slots(instance, timeline, stub, key, label.time, horizon, nodes[stub].slow, terms.max_push > 0)
    link(timeline, stub, nodes[stub].previous)
    for index in range(ledger.slots):
        slot = timeline.slots[index]
        if slot.enter_after <= key < slot.enter_before:
            label.slot, slot.leave_from = index, max(slot.leave_from, terms.not_before)
            return True
    return False


@inlined
def _may_choose(instance: Instance, terms: Terms, step: int, direct: bool) -> bool:
    """Entering a planned pass directly makes it a stop. Entering a step any other way passes the one before."""
    if not direct:
        # A train that turns back onto the same single track has to stop for its own clearance.
        return instance.resources[instance.events[step].resource].opposite != instance.events[step - 2].resource
    return terms.slowed == 0 or not instance.events[step].passing


@inner
def _search(instance: Instance, timeline: Timeline, cut: int, terms: Terms) -> int:
    """The cheapest label at the train's last event, or NONE."""
    ledger, events = timeline.ledger[0], instance.events
    sources, earlier, earlier_slots = (0, 1), (0, 0), (0, 0)
    for step in range(cut, instance.trains[events[cut].train].last + 1):
        if not events[step - 1].passing:
            earlier = (0, 0)
        soonest = min(
            _soonest(instance, timeline, sources, step, step + events[step].passing),
            _soonest(instance, timeline, earlier, step - 1, step),
        )
        if soonest == NEVER:
            return NONE
        entry = step + events[step].passing
        until = open_from(instance, entry, max(soonest, terms.not_before)) + terms.window
        # A train that stops instead of passing can arrive long before it may leave.
        soonest = min(soonest, _soonest(instance, timeline, sources, step, step))
        horizon, low = _horizon(instance, step, until, terms.window), (soonest - terms.max_push) << SHIFT
        first_slot, first = ledger.slots, ledger.labels
        add_slots(instance, timeline, step, low, until, horizon, False, terms.max_push > 0)
        if events[step].slow_duration > 0 and (
            terms.slowed > 0 or (terms.max_push > 0 and instance.resources[events[step].resource].slow_headway != NONE)
        ):
            add_slots(instance, timeline, step, low, until, horizon, True, terms.max_push > 0)
        slots = (first_slot, ledger.slots)
        for via in range(earlier_slots[0] - 1, earlier_slots[1] if earlier[0] < earlier[1] else earlier_slots[0]):
            direct = via < earlier_slots[0]
            if _may_choose(instance, terms, step, direct):
                own = sources if direct else earlier
                _expand(instance, timeline, terms, own, step, slots, NONE if direct else via, until, first)
        earlier, earlier_slots, sources = sources, slots, (first, ledger.labels)
    best = NONE
    for row in range(sources[0], sources[1]):
        if best == NONE or _beats_at_end(timeline.labels[row], timeline.labels[best]):
            best = row
    return best


@inlined
def _beats_at_end(one: Table, other: Table) -> bool:
    return one.cost < other.cost or (one.cost == other.cost and one.time < other.time)


@inlined
def _set_event(instance: Instance, timeline: Timeline, event: int, key: int, floor: int, slot: Table) -> Table:
    node = edit(timeline, event)
    node.key = node.new = key
    node.floor, node.live, node.loose, node.slow = floor, True, False, slot.slow
    node.stop, node.through = instance.events[event].passing, False
    link(timeline, event, slot.leader)
    if instance.events[event].site != NONE:
        link_site(timeline, event, node.site_previous)
    return node


@inner
def _lay(instance: Instance, timeline: Timeline, train: int, row: int, terms: Terms) -> None:
    """Write the path that ends in a label, from its last event back."""
    event, next_key, next_time = instance.trains[train].last, LAST_KEY, 0
    while row != 0:
        label = timeline.labels[row]
        slot, time = timeline.slots[label.slot], label.time
        if terms.slowed > 0 and next_key != LAST_KEY:
            time = max(time, next_time - slowed_allowance(instance, event, slot.slow))
        key = max(label.key, min((time << SHIFT) + FIRST_TICK, label.before - 1, next_key - 1))
        floor = time if terms.slowed > 0 else 0
        _set_event(instance, timeline, event, key, floor, slot)
        if label.via != NONE:
            event -= 1
            node = _set_event(instance, timeline, event, key, floor, timeline.slots[label.via])
            node.stop, node.through = False, True
        event, next_key, next_time, row = event - 1, key, time, label.parent
    if event >= instance.trains[train].first and timeline.nodes[event].linked:
        note_span(timeline, timeline.nodes[event].head, (next_key >> SHIFT) - (timeline.nodes[event].key >> SHIFT))


@inner
def put_back(instance: Instance, timeline: Timeline, train: int, terms: Terms) -> bool:
    """Complete a train that was taken out. If there is no path on these terms, nothing changes."""
    row = instance.trains[train]
    cut = max(timeline.trips[train].end, row.first)
    best = _search(instance, timeline, cut, terms) if _start(instance, timeline, cut, terms) else NONE
    timeline.ledger[0].work += timeline.ledger[0].labels + timeline.ledger[0].slots
    if best == NONE:
        return False
    _lay(instance, timeline, train, best, terms)
    edit_trip(timeline, train).end = row.last
    update_cost(instance, timeline, train)
    return True
