"""Kernels that take trains off the timeline, and keep their costs."""

from math import inf

from railsim.model.form import NONE, Table
from railsim.problem.costs import scaled_train_cost
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import step_end_by
from railsim.problem.timeline.edits import edit, edit_trip
from railsim.problem.timeline.lists import unlink, unlink_site
from railsim.problem.timeline.records import SHIFT, Timeline


@inlined
def is_whole(timeline: Timeline, train: int) -> bool:
    """Whether the train is on the timeline from its start to its end."""
    trip = timeline.trips[train]
    return trip.start != NONE and not timeline.nodes[trip.end].loose


@inlined
def next_event(instance: Instance, timeline: Timeline, train: int) -> int:
    """The train's first event on the timeline that is still to come, or NONE."""
    row, upcoming = instance.trains[train], instance.upcoming[train]
    if upcoming == row.first:
        return timeline.trips[train].start
    if upcoming > timeline.trips[train].end:
        return NONE
    return timeline.nodes[upcoming - 1].after


@inlined
def can_cancel(instance: Instance, timeline: Timeline, train: int) -> bool:
    """Whether taking the train out whole cancels it. That needs no other train to depend on it."""
    row = instance.trains[train]
    alone = timeline.trips[train].forms == NONE and (row.rest == NONE or timeline.trips[row.rest].dropped)
    return alone and not row.formed and row.cancel_cost < inf and instance.upcoming[train] == row.first


@inner
def update_cost(instance: Instance, timeline: Timeline, train: int) -> None:
    """While a part of the train has yet to be put back, it keeps its old cost."""
    head, runs = instance.trains[train].head, False
    part = head
    while part != NONE:
        if not timeline.trips[part].dropped and not is_whole(timeline, part):
            return
        runs, part = runs or not timeline.trips[part].dropped, instance.trains[part].rest
    trip, cost = edit_trip(timeline, head), instance.trains[head].cancel_cost
    if runs:
        cost = scaled_train_cost(instance, head, timeline.nodes.key, timeline.nodes.slow, SHIFT)
    if cost < inf:
        timeline.ledger[0].cost += cost - trip.cost
        trip.cost = cost


@inlined
def step_done(
    instance: Instance, timeline: Timeline, step: int, end: int, enter: int, supplement: int, stops: bool, slow: bool
) -> int:
    """As `step_end_by`, for a turn too."""
    train = instance.events[step].train
    if train != instance.events[end].train:
        return enter + timeline.trips[train].turn
    return step_end_by(instance, step, end, enter, supplement, stops, slow)


@inlined
def start_supplement(instance: Instance, nodes: Table, step: int) -> int:
    """What a step on the timeline takes longer because its train made an unplanned stop before it."""
    before = nodes[step].before
    stopped = nodes[before].stop and nodes[before].train == nodes[step].train
    return instance.events[before].start_supplement if stopped else 0


@inlined
def failed_unit(instance: Instance, step: int, event: int) -> int:
    """`step`, if it is a turn that `event` ends and the arriving train fails at some time; or NONE."""
    row = instance.events[step]
    fails = step != NONE and row.first_period < row.end_period
    return step if fails and row.train != instance.events[event].train else NONE


@inlined
def make_loose(timeline: Timeline, stub: int, event: int, key: int) -> None:
    """Have an event that is off the timeline mark the end of a stub."""
    node, trip = edit(timeline, event), edit_trip(timeline, timeline.nodes[event].train)
    node.key = node.new = key
    node.live = node.loose = True
    node.before, edit(timeline, stub).after = stub, event
    trip.start, trip.end = event if trip.start == NONE else trip.start, event


@inlined
def lift(instance: Instance, timeline: Timeline, event: int) -> None:
    """Take one event off the timeline. It must be the last of its train there."""
    unlink(instance, timeline, event)
    unlink_site(timeline, event)
    node = edit(timeline, event)
    trip = edit_trip(timeline, node.train)
    if node.before != NONE:
        edit(timeline, node.before).after = NONE
    trip.end = node.before
    if event == trip.start:
        trip.start, trip.end = NONE, instance.trains[node.train].first - 1
    node.key = node.new = node.before = NONE
    node.live = node.loose = node.through = node.stop = node.slow = False
    node.floor = 0


@inner
def take_out(instance: Instance, timeline: Timeline, train: int, cut: int) -> None:
    """Take a train off from its row `cut` on, which must be still to come and not the second half of a pass.

    Unless it then has no place on the railway, a stub remains. A train that its unit forms stays where it is.
    """
    nodes, trip = timeline.nodes, timeline.trips[train]
    if trip.start == NONE or cut > trip.end:
        return
    formed = nodes[trip.end].after
    if formed != NONE and nodes[formed].loose:
        lift(instance, timeline, formed)
    elif formed != NONE:
        edit(timeline, formed).before = edit(timeline, trip.end).after = NONE
    event = stub = key = NONE
    while trip.start != NONE and trip.end >= cut:
        event, stub, key = trip.end, nodes[trip.end].before, nodes[trip.end].key
        lift(instance, timeline, event)
    if stub != NONE:
        make_loose(timeline, stub, event, key)
    elif can_cancel(instance, timeline, train):
        edit_trip(timeline, train).dropped = True
        update_cost(instance, timeline, train)
