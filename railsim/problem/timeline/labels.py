"""Kernels that extend the labels of a path search by one move.

Besides its time, a label carries the least key that keeps its orders. So a path may go ahead of a train that it has to
push, and still not deadlock.
"""

from typing import NamedTuple

from railsim.model.form import CALL, NONE, Table
from railsim.problem.costs import charged, slowed_allowance
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import allowed_time_by, clear_of_gap, widest_gap
from railsim.problem.timeline.lists import last_at_site_before
from railsim.problem.timeline.records import LAST_KEY, MAX_LABELS, SHIFT, WHOLE, Timeline
from railsim.problem.timeline.slots import squeezed
from railsim.problem.timeline.trips import failed_unit, step_done


@inner
def _clear_of_gaps(instance: Instance, nodes: Table, event: int, time: int) -> int:
    reach = widest_gap(instance, instance.events[event].site)
    other = nodes[last_at_site_before(nodes, nodes[event].site_previous, (time - reach) << SHIFT)].site_next
    while nodes[other].key >> SHIFT < time + reach:
        time = clear_of_gap(instance, event, time, other, nodes[other].key >> SHIFT)
        other = nodes[other].site_next
    return time


_allowed_time = allowed_time_by(_clear_of_gaps)


@inlined
def ready(instance: Instance, timeline: Timeline, source: Table, event: int, last: int, stops: bool) -> int:
    """When the train of a label can make the move from `event` to `last`, as far as its own pace goes."""
    events, slot, pace = instance.events, timeline.slots[source.slot], timeline.search[0].pace
    time = source.time
    if slot.step != NONE:
        end = step_done(instance, timeline, slot.step, event, time, source.supplement, stops, slot.slow)
        time = end if pace == WHOLE else time + squeezed(end - time, pace)
    return max(events[event].earliest, events[last].earliest, time)


@inlined
def charge_push(instance: Instance, timeline: Timeline, label: Table, follower: int, push: int) -> None:
    """Pushing the same train again costs only what it adds."""
    if push > 0:
        train = instance.events[follower].train
        extra = push - label.push if train == label.pushed else push
        if extra > 0:
            label.cost += extra * timeline.search[0].push_price * timeline.slopes[follower]
            label.push, label.pushed = push, train


@inlined
def _charge_event(instance: Instance, label: Table, event: int, slowed: bool) -> None:
    row = instance.events[event]
    late = max(0, label.time - row.due) * row.rate
    if not instance.measures:
        label.cost += late
    elif late > label.late:
        train = instance.trains[row.train]
        label.cost += (late - label.late) * (train.slow_rate if slowed else train.hold_rate)
        label.late = late
    label.cost += charged(instance, event, label.time)


@inlined
def _beats(one: Table, other: Table, search: Table, slope: float) -> bool:
    if search.slowed > 0:
        alike = one.time <= other.time + search.slowed and one.latest >= other.latest - search.slowed
        return alike and one.cost <= other.cost + slope * search.slowed / 4
    if one.time <= other.time:
        return one.cost <= other.cost
    return search.max_push > 0 and one.cost + slope * (one.time - other.time) <= other.cost


@inlined
def _keep(timeline: Timeline, step: int) -> None:
    """Add the label in the next free row to those of its step, unless one in the same slot beats it."""
    labels, ledger = timeline.labels, timeline.ledger[0]
    new = labels[ledger.labels]
    slot = timeline.slots[new.slot]
    row, last = slot.first_label, NONE
    while row != NONE:
        old = labels[row]
        if old.after_stop == new.after_stop:
            if _beats(old, new, timeline.search[0], timeline.slopes[step]):
                return
            if _beats(new, old, timeline.search[0], timeline.slopes[step]):
                new.sibling = old.sibling
                labels[row] = new
                return
        row, last = old.sibling, row
    if ledger.labels - timeline.stages[step].first_label >= MAX_LABELS - 1:
        ledger.crowded += 1
        return
    if last == NONE:
        slot.first_label = ledger.labels
    else:
        labels[last].sibling = ledger.labels
    new.sibling = NONE
    ledger.labels += 1


@inlined
def _latest_if_slowed(instance: Instance, source: Table, left: Table, event: int) -> int:
    """How late an event may be if its train is to count as only slowed."""
    row = instance.events[event]
    if left.step == NONE or instance.events[left.step].train != row.train:
        return row.planned
    return source.latest + slowed_allowance(instance, left.step, event, left.slow) if row.role == CALL else NEVER


class _Exit(NamedTuple):
    """How a label can leave its step by an approach, whichever slot it enters next."""

    parent: int
    event: int
    """The first of the move."""
    failed: int
    """As `failed_unit` gives it."""
    time: int
    latest: int
    """For a train that is only slowed."""
    free_until: int
    key: int
    before: int
    """Keys lie from `key` up to this one."""


@inlined
def _extend(instance: Instance, timeline: Timeline, approach: Table, out: _Exit, step: int, slot: int) -> bool:
    """Write, in the next free row, the label that enters `slot` by an approach. False if it cannot."""
    entered, search, stage = timeline.slots[slot], timeline.search[0], timeline.stages[step]
    time = _allowed_time(instance, timeline.nodes, out.event, step, out.failed, max(out.time, entered.enter_from))
    key = max(out.key, entered.enter_after, (time - search.max_push) << SHIFT)
    before, free_until = min(out.before, entered.enter_before), min(out.free_until, entered.enter_by)
    if approach.via == NONE:
        before = min(before, entered.leave_before)
    last_chance = min(free_until, entered.leave_by - stage.stay) + search.max_push
    if key >= before or time > min(stage.until, last_chance, out.latest):
        return False
    source, label = timeline.labels[out.parent], timeline.labels[timeline.ledger[0].labels]
    label.time, label.latest, label.key, label.before = time, min(out.latest, max(time, free_until)), key, before
    label.cost, label.late = source.cost, source.late * approach.same_train
    label.push, label.pushed = source.push, source.pushed
    label.parent, label.slot, label.via = out.parent, slot, approach.via
    label.after_stop, label.supplement = approach.after_stop, approach.supplement
    if time > free_until:
        left = timeline.slots[source.slot]
        charge_push(instance, timeline, label, left.follower, time - left.leave_by)
        if approach.via != NONE:
            passed = timeline.slots[approach.via]
            charge_push(instance, timeline, label, passed.follower, time - _pass_by(passed))
        charge_push(instance, timeline, label, entered.follower, time - entered.enter_by)
    _charge_event(instance, label, step, search.slowed > 0)
    if approach.via != NONE:
        _charge_event(instance, label, out.event, search.slowed > 0)
    return True


@inlined
def _pass_by(passed: Table) -> int:
    """A station that is passed is left in the same instant."""
    return min(passed.enter_by, passed.leave_by)


@inlined
def _enter_slots(instance: Instance, timeline: Timeline, approach: Table, out: _Exit, step: int) -> None:
    """Slots are in the order of their keys, and so are those for slow runs after them."""
    stage, search = timeline.stages[step], timeline.search[0]
    index, low = stage.first_slot, max(out.key, (out.time - search.max_push) << SHIFT)
    while index < stage.end_slot:
        slot = timeline.slots[index]
        if slot.enter_after >= out.before:
            index = stage.first_slow_slot if index < stage.first_slow_slot else stage.end_slot
            continue
        avoided = step == search.avoid and slot.enter_after <= search.avoid_key < slot.enter_before
        if slot.enter_before > low and not avoided and _extend(instance, timeline, approach, out, step, index):
            _keep(timeline, step)
        index += 1


@inlined
def expand(instance: Instance, timeline: Timeline, approach: Table, step: int) -> None:
    """Extend the labels of an approach into each slot of a step."""
    search, passed = timeline.search[0], timeline.slots[approach.via]
    event, soonest, free_until, low, high = step, 0, NEVER, 0, LAST_KEY
    if approach.via != NONE:
        event, soonest, free_until = passed.step, passed.enter_from, _pass_by(passed)
        low, high = passed.enter_after, min(passed.enter_before, passed.leave_before)
    for parent in range(approach.first_label, approach.end_label):
        source = timeline.labels[parent]
        left = timeline.slots[source.slot]
        key, before = max(low, source.key + 1, left.leave_after), min(high, left.leave_before)
        if key >= before:
            continue
        time = ready(instance, timeline, source, event, step, approach.via == NONE and instance.events[step].passing)
        time, until = max(time, soonest, left.leave_from), min(free_until, left.leave_by)
        latest = _latest_if_slowed(instance, source, left, event) if search.slowed > 0 else NEVER
        if time <= min(until + search.max_push, latest):
            out = _Exit(parent, event, failed_unit(instance, left.step, event), time, latest, until, key, before)
            _enter_slots(instance, timeline, approach, out, step)
