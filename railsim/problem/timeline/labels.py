"""Kernels that extend the labels of a path search by one move.

Besides its time, a label carries the least key that keeps its orders. So a path may go ahead of a train that it has to
push, and still not deadlock.
"""

from railsim.model.form import CALL, NONE, Table
from railsim.problem.costs import charged, slowed_allowance
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import allowed_time_by, clear_of_gap, widest_gap
from railsim.problem.timeline.lists import last_at_site_before
from railsim.problem.timeline.records import MAX_LABELS, SHIFT, WHOLE, Timeline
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
    labels, ledger, first = timeline.labels, timeline.ledger[0], timeline.stages[step].first_label
    new = labels[ledger.labels]
    for row in range(first, ledger.labels):
        old = labels[row]
        if old.slot == new.slot and old.after_stop == new.after_stop:
            if _beats(old, new, timeline.search[0], timeline.slopes[step]):
                return
            if _beats(new, old, timeline.search[0], timeline.slopes[step]):
                labels[row] = new
                return
    if ledger.labels - first < MAX_LABELS - 1:
        ledger.labels += 1
    else:
        ledger.crowded += 1


@inlined
def _latest_if_slowed(instance: Instance, source: Table, left: Table, event: int) -> int:
    """How late an event may be if its train is to count as only slowed."""
    row = instance.events[event]
    if left.step == NONE or instance.events[left.step].train != row.train:
        return row.planned
    return source.latest + slowed_allowance(instance, left.step, event, left.slow) if row.role == CALL else NEVER


@inlined
def _extend(instance: Instance, timeline: Timeline, parent: int, ready: int, slot: int, via: int) -> bool:
    """Write, in the next free row, the label that enters `slot` from `parent`. False if it cannot."""
    source, entered, search = timeline.labels[parent], timeline.slots[slot], timeline.search[0]
    left, passed = timeline.slots[source.slot], timeline.slots[slot if via == NONE else via]
    event, step, events = passed.step, entered.step, instance.events
    time = max(ready, left.leave_from, entered.enter_from, passed.enter_from)
    time = _allowed_time(instance, timeline.nodes, event, step, failed_unit(instance, left.step, event), time)
    key = max(source.key + 1, left.leave_after, entered.enter_after, passed.enter_after)
    key = max(key, (time - search.max_push) << SHIFT)
    before = min(left.leave_before, entered.enter_before, passed.enter_before, passed.leave_before)
    # A station that is passed is left in the same instant.
    pass_by = passed.enter_by if via == NONE else min(passed.enter_by, passed.leave_by)
    free_until = min(left.leave_by, entered.enter_by, pass_by)
    last_chance = min(free_until, entered.leave_by - timeline.stages[step].stay) + search.max_push
    if key >= before or time > min(timeline.stages[step].until, last_chance):
        return False
    latest = _latest_if_slowed(instance, source, left, event) if search.slowed > 0 else NEVER
    if time > latest:
        return False
    timeline.labels[timeline.ledger[0].labels] = source
    label = timeline.labels[timeline.ledger[0].labels]
    label.time, label.latest, label.key, label.before = time, min(latest, max(time, free_until)), key, before
    label.parent, label.slot, label.via = parent, slot, via
    same_train = left.step != NONE and events[left.step].train == events[step].train
    label.after_stop = same_train and events[left.step].passing
    label.supplement = events[left.step].start_supplement if label.after_stop else 0
    label.late *= same_train
    charge_push(instance, timeline, label, left.follower, time - left.leave_by)
    charge_push(instance, timeline, label, passed.follower, time - pass_by)
    _charge_event(instance, label, step, search.slowed > 0)
    if via != NONE:
        charge_push(instance, timeline, label, entered.follower, time - entered.enter_by)
        _charge_event(instance, label, event, search.slowed > 0)
    return True


@inlined
def expand(instance: Instance, timeline: Timeline, approach: Table, step: int) -> None:
    """Extend the labels of an approach into each slot of a step."""
    stage, search, via = timeline.stages[step], timeline.search[0], approach.via
    event = step if via == NONE else timeline.slots[via].step
    for parent in range(approach.first_label, approach.end_label):
        source = timeline.labels[parent]
        low, high = source.key + 1, timeline.slots[source.slot].leave_before
        if via != NONE:
            low, high = max(low, timeline.slots[via].enter_after), min(high, timeline.slots[via].enter_before)
        if low >= high:
            continue
        time = ready(instance, timeline, source, event, step, via == NONE and instance.events[step].passing)
        low = max(low, (time - search.max_push) << SHIFT)
        for index in range(stage.first_slot, stage.end_slot):
            slot = timeline.slots[index]
            if slot.enter_before <= low or slot.enter_after >= high:
                continue
            if step == search.avoid and slot.enter_after <= search.avoid_key < slot.enter_before:
                continue
            if _extend(instance, timeline, parent, time, index, via):
                _keep(timeline, step)
