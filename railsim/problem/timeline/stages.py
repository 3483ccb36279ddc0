"""Kernels that visit one step in a path search: how it can be approached, within which times, and at what cost."""

from railsim.model.form import NONE, WITHDRAW, Table
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import open_from
from railsim.problem.timeline.labels import expand, ready
from railsim.problem.timeline.records import MAX_LABELS, MAX_SLOTS, SHARED, SHIFT, Timeline
from railsim.problem.timeline.slots import add_slots, squeezed


@inlined
def hands_over(instance: Instance, timeline: Timeline, event: int) -> bool:
    """Whether this is an arrival at which its train is to end, and its unit to form another."""
    row = instance.events[event]
    trip = timeline.trips[row.train]
    if trip.forms == NONE:
        return False
    if not instance.routed:
        return event == instance.trains[row.train].last
    return row.arrival and row.call == trip.ends_at and instance.joints[event].handover != NONE


@inlined
def onward_arcs(instance: Instance, timeline: Timeline, step: int) -> tuple[int, int]:
    """The range of `instance.arcs` with the events that may end a step."""
    if hands_over(instance, timeline, step):
        formed = instance.trains[timeline.trips[instance.events[step].train].forms]
        return formed.first_entry, formed.end_entry
    return instance.joints[step].first_target, instance.joints[step].end_target


@inlined
def is_open(instance: Instance, timeline: Timeline, event: int) -> bool:
    """Whether a path may use an event, given where its train is to begin and end."""
    row = instance.events[event]
    trip = timeline.trips[row.train]
    if timeline.stages[event].barred or row.earliest == NEVER or row.call < trip.begins_at:
        return False
    if not instance.routed:
        return True
    if trip.forms == NONE:
        if row.role == WITHDRAW:
            return instance.trains[row.train].rest == NONE or timeline.trips[instance.trains[row.train].rest].dropped
        return row.resource != NONE or row.call == trip.ends_at
    if row.call >= trip.ends_at:
        return hands_over(instance, timeline, event)
    # No train is both diverted and cut.
    whole = trip.ends_at == instance.events[instance.trains[row.train].last].call
    return whole or not row.off_course


@inlined
def _reached(timeline: Timeline, step: int) -> bool:
    return timeline.stages[step].search == timeline.search[0].number


@inlined
def _soonest(instance: Instance, timeline: Timeline, source: int, event: int, last: int) -> int:
    soonest = NEVER
    for row in range(timeline.stages[source].first_label, timeline.stages[source].end_label):
        soonest = min(soonest, ready(instance, timeline, timeline.labels[row], event, last, False))
    return soonest


@inlined
def _add_approach(instance: Instance, timeline: Timeline, count: int, source: int, via: int) -> int:
    approach, stage = timeline.approaches[count], timeline.stages[source]
    approach.first_label, approach.end_label, approach.via = stage.first_label, stage.end_label, via
    approach.same_train, approach.after_stop = source != NONE, source != NONE and instance.events[source].passing
    approach.supplement = instance.events[source].start_supplement * approach.after_stop
    return count + (stage.first_label < stage.end_label)


@inlined
def _find_approaches(instance: Instance, timeline: Timeline, step: int) -> tuple[int, int]:
    """List the ways to come to a step: straight from the one before, or through a station that is passed.

    Returns how many there are, and the earliest time that any of them allows.
    """
    joint, event, count, soonest = instance.joints[step], instance.events[step], 0, NEVER
    for source in instance.arcs[joint.first_source : joint.end_source]:
        if not _reached(timeline, source) or (source == NONE and event.call != timeline.trips[event.train].begins_at):
            continue
        soonest = min(soonest, _soonest(instance, timeline, source, step, step))
        # To enter a planned pass on its own is to stop there, which a train that is only slowed must not.
        if timeline.search[0].slowed == 0 or not event.passing:
            count = _add_approach(instance, timeline, count, source, NONE)
        if source == NONE or not instance.events[source].passing:
            continue
        passed = timeline.stages[source]
        for run in instance.arcs[instance.joints[source].first_source : instance.joints[source].end_source]:
            if _reached(timeline, run) and passed.first_slot < passed.end_slot:
                soonest = min(soonest, _soonest(instance, timeline, run, source, step))
                for via in range(passed.first_slot, passed.end_slot):
                    count = _add_approach(instance, timeline, count, run, via)
    return count, soonest


@inlined
def _stay(instance: Instance, timeline: Timeline, step: int) -> int:
    event = instance.events[step]
    return timeline.trips[event.train].turn if hands_over(instance, timeline, step) else event.duration


@inlined
def set_horizon(instance: Instance, timeline: Timeline, step: int, time: int) -> None:
    """Find a time by which any path that has entered the step by `time` has left it."""
    event, stage, window = instance.events[step], timeline.stages[step], timeline.search[0].window
    first, end = onward_arcs(instance, timeline, step)
    stage.horizon, stay = time, _stay(instance, timeline, step)
    for target in instance.arcs[first:end]:
        if event.resource != NONE and is_open(instance, timeline, target):
            leaves = max(time + stay, instance.events[target].earliest)
            if timeline.nodes[target].train != event.train:
                leaves = max(leaves, timeline.nodes[target].key >> SHIFT)
            latest = open_from(instance, target, leaves) + window + instance.resources[event.resource].clearance
            stage.horizon = max(stage.horizon, latest)


@inlined
def _first_chance(instance: Instance, timeline: Timeline, step: int, soonest: int) -> int:
    """When the train could be in the step if it were alone. For a planned pass, that is when it could pass."""
    time, joint = max(soonest, timeline.search[0].not_before), instance.joints[step]
    if not instance.events[step].passing or hands_over(instance, timeline, step):
        return open_from(instance, step, time)
    chance = NEVER
    for target in instance.arcs[joint.first_target : joint.end_target]:
        if is_open(instance, timeline, target):
            chance = min(chance, open_from(instance, target, max(time, instance.events[target].earliest)))
    return time if chance == NEVER else chance


@inlined
def _whim(search: Table, step: int) -> float:
    """A random cost of the step that lasts for one search, from 0 up to its `whim`."""
    mixed = ((step + 1) * 2654435761 ^ search.seed) * 40503 & 0xFFFFFFFF
    return ((mixed ^ mixed >> 15) * 1103515245 >> 12 & 0xFFFF) * search.whim / 0x10000


@inner
def visit(instance: Instance, timeline: Timeline, step: int) -> bool:
    """Find the step's slots, and its labels. False if the search does not come this way."""
    ledger, search, stage, event = timeline.ledger[0], timeline.search[0], timeline.stages[step], instance.events[step]
    if not is_open(instance, timeline, step) or (search.slowed > 0 and event.off_course):
        return False
    count, soonest = _find_approaches(instance, timeline, step)
    if soonest == NEVER:
        return False
    if ledger.slots + MAX_SLOTS > len(timeline.slots) or ledger.labels + MAX_LABELS > len(timeline.labels):
        ledger.crowded += 1
        return False
    stage.stay = squeezed(_stay(instance, timeline, step), search.pace)
    stage.search, stage.low = search.number, max((soonest - search.max_push) << SHIFT, timeline.labels[0].key)
    stage.until = _first_chance(instance, timeline, step, soonest) + search.window
    if timeline.nodes[step].kind == SHARED:
        set_horizon(instance, timeline, step, stage.until)
    stage.first_slot, stage.first_label = ledger.slots, ledger.labels
    add_slots(instance, timeline, step, False)
    stage.first_slow_slot = ledger.slots
    if event.slow_duration > 0 and (
        search.slowed > 0 or (search.max_push > 0 and instance.resources[event.resource].slow_headway != NONE)
    ):
        add_slots(instance, timeline, step, True)
    stage.end_slot = ledger.slots
    for row in range(count):
        expand(instance, timeline, timeline.approaches[row], step)
    stage.end_label = ledger.labels
    for row in range(stage.first_label, stage.end_label if search.whim > 0 else 0):
        timeline.labels[row].cost += _whim(search, step)
    return True
