"""Kernels that change which unit works which train, and where trains end and start short.

A change is first written as *wishes*, in a copy of the timeline's trips. `rewire` then checks them, takes the trains
concerned off the timeline, and leaves them ready to be put back.
"""

from math import inf

from railsim.model.form import NONE, Array, Table
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.timeline.edits import edit_trip
from railsim.problem.timeline.lists import release
from railsim.problem.timeline.records import Timeline
from railsim.problem.timeline.stages import hands_over, is_open, onward_arcs
from railsim.problem.timeline.trips import lift, make_loose, take_out, update_cost
from railsim.problem.timeline.waking import wake_around


@inlined
def last_call(instance: Instance, train: int) -> int:
    return instance.events[instance.trains[train].last].call


@inner
def handover_at(instance: Instance, train: int, call: int, arrival: bool) -> int:
    """The row of `handovers` for a train's arrival at a call, or its departure from it; NONE if it has none."""
    for row in range(instance.trains[train].first_handover, instance.trains[train].end_handover):
        event = instance.events[instance.handovers[row].event]
        if event.call == call and event.arrival == arrival:
            return row
    return NONE


@inlined
def turn_between(instance: Instance, end: int, start: int) -> int:
    """The least time from one handover, an arrival, to another; NONE if the first cannot form the second."""
    if end == NONE or start == NONE:
        return NONE
    brought, taken = instance.handovers[end], instance.handovers[start]
    if brought.link != NONE and brought.link == taken.link:
        return brought.planned_turn
    return brought.min_turn if brought.pool != NONE and brought.pool == taken.pool else NONE


@inlined
def has_begun(instance: Instance, train: int) -> bool:
    """Whether the train has made an event, or is cancelled for good."""
    return instance.upcoming[train] > instance.trains[train].first


@inlined
def _keeps_the_past(instance: Instance, timeline: Timeline, wish: Table, train: int) -> bool:
    trip = timeline.trips[train]
    if not has_begun(instance, train):
        return True
    if (wish.dropped, wish.fed_by, wish.begins_at) != (trip.dropped, trip.fed_by, trip.begins_at):
        return False
    cut = wish.ends_at < last_call(instance, train)
    for event in range(instance.trains[train].first, instance.upcoming[train] if cut else 0):
        if timeline.nodes[event].key != NONE and instance.events[event].off_course:
            return False
    return True


@inlined
def _is_a_whole(instance: Instance, wishes: Table, train: int) -> bool:
    """Whether a train's head and tail fit together."""
    head = instance.trains[train].head
    tail = instance.trains[head].rest
    if tail == NONE or wishes[tail].dropped:
        return not wishes[head].dropped or instance.trains[head].cancel_cost < inf
    return wishes[head].dropped or wishes[head].ends_at < wishes[tail].begins_at


@inlined
def _in_a_circle(wishes: Table, train: int) -> bool:
    later = wishes[train].forms
    for _ in range(len(wishes)):
        if later in (NONE, train):
            break
        later = wishes[later].forms
    return later != NONE


@inner
def _settle_wish(instance: Instance, timeline: Timeline, wishes: Table, train: int) -> bool:
    """Whether a train's wish keeps the rules. It sets the wish's turn."""
    wish = wishes[train]
    if not _keeps_the_past(instance, timeline, wish, train) or not _is_a_whole(instance, wishes, train):
        return False
    if wish.dropped:
        return wish.forms == NONE and wish.fed_by == NONE
    if instance.trains[train].formed != (wish.fed_by != NONE):
        return False
    if wish.forms == NONE:
        return wish.ends_at == last_call(instance, train)
    start = handover_at(instance, wish.forms, wishes[wish.forms].begins_at, False)
    wish.turn = turn_between(instance, handover_at(instance, train, wish.ends_at, True), start)
    return wish.turn != NONE and wishes[wish.forms].fed_by == train and not _in_a_circle(wishes, train)


@inlined
def _stub_of(timeline: Timeline, train: int) -> int:
    """The train's last event on the timeline, once its loose end is lifted."""
    return NONE if timeline.trips[train].start == NONE else timeline.trips[train].end


@inner
def _mark_end(instance: Instance, timeline: Timeline, stub: int) -> bool:
    """Give a stub a loose end, if its unit goes on. False if it must, and cannot."""
    nodes = timeline.nodes
    if stub == NONE or nodes[stub].after != NONE or nodes[stub].loose:
        return True
    trip = timeline.trips[nodes[stub].train]
    if nodes[stub].resource == NONE and not hands_over(instance, timeline, stub):
        return trip.forms == NONE and (instance.events[stub].call == trip.ends_at or not instance.events[stub].arrival)
    first, end = onward_arcs(instance, timeline, stub)
    for event in instance.arcs[first:end]:
        begins = (
            nodes[event].train == nodes[stub].train
            or instance.events[event].call == timeline.trips[nodes[event].train].begins_at
        )
        if begins and is_open(instance, timeline, event):
            make_loose(timeline, stub, event, max(timeline.stages[stub].stub_end, release(nodes[stub].key, 0)))
            return True
    return False


@inner
def rewire(instance: Instance, timeline: Timeline, wishes: Table, changed: Array) -> bool:
    """Give the `changed` trains the links of `wishes`, a table like the timeline's trips.

    All that they have still to do is taken out, for `put_back`. False if the wishes break a rule: undo the timeline.
    """
    nodes, trips = timeline.nodes, timeline.trips
    for train in changed:
        if not _settle_wish(instance, timeline, wishes, train):
            return False
    for train in changed:
        wake_around(instance, timeline, instance.upcoming[train], trips[train].end)
        take_out(instance, timeline, train, instance.upcoming[train])
    for train in changed:
        if trips[train].start != NONE and nodes[trips[train].end].loose:
            timeline.stages[nodes[trips[train].end].before].stub_end = nodes[trips[train].end].key
            lift(instance, timeline, trips[train].end)
    for train in changed:
        trip, wish = edit_trip(timeline, train), wishes[train]
        trip.forms, trip.fed_by, trip.turn, trip.dropped = wish.forms, wish.fed_by, wish.turn, wish.dropped
        trip.begins_at, trip.ends_at = wish.begins_at, wish.ends_at
    for train in changed:
        former = trips[train].fed_by
        waits = former != NONE and trips[former].start != NONE and hands_over(instance, timeline, trips[former].end)
        if not _mark_end(instance, timeline, _stub_of(timeline, train)):
            return False
        if waits and not _mark_end(instance, timeline, trips[former].end):
            return False
    for train in changed:
        update_cost(instance, timeline, train)
    return True
