"""Kernels that build a plan from a priority order of trains.

A unit's trains are placed together, when the first of them that moves, their *leader*, has its turn. A train under way
that finds no path is *trapped*. It gets a strike and moves up the order, and is at last *pinned* to its path in force.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from railsim.model.form import NONE, UNLIMITED, Array, Model, Table, record, table
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner, kernel
from railsim.problem.rules import open_from
from railsim.problem.timeline.edits import commit, edit, undo
from railsim.problem.timeline.links import rewire
from railsim.problem.timeline.lists import note_stay
from railsim.problem.timeline.path import Squeeze, Terms, join, set_event, squeeze_in
from railsim.problem.timeline.records import FIRST_TICK, FREE, SHIFT, Timeline
from railsim.problem.timeline.retime import exit_key, retime
from railsim.problem.timeline.stages import is_open, onward_arcs
from railsim.problem.timeline.trips import lift, take_out, update_cost
from railsim.problem.timeline.waking import wake_around

_WINDOW = 3600
_EVEN_WAITS = 200
"""A train that cannot start is tried again half a window later this often, and then after ever longer waits."""
_MAX_STRIKES = 6
_ENTRY = record(
    position="i4",
    strikes="i4",
    leader="i4",  # NONE for a train that stays where it is
    movable="?",
    may_pin="?",  # its path in force is valid, and fits its links
    meets_itself="?",  # its unit may have to wait for itself, which a path search misses and retiming mends
)
_MANNER = record(max_push="i8", whim="f8", seed="i8")


class Builder(NamedTuple):
    timeline: Timeline
    """After `build_order`, it holds the plan."""
    in_force: Table
    entries: Table
    order: Array
    fallback_order: Array
    manner: Table = table(_MANNER, 1)
    """One row. With a `max_push`, trains may push those placed before them."""


def make_builder(chain: Model, instance: Instance, timeline: Timeline, affected: Array) -> Builder:
    """Only the `affected` trains, listed in their default order, and those that they form are ever touched."""
    in_force, entries = timeline.nodes.copy(), table(_ENTRY, len(instance.trains))
    entries.may_pin, rows = timeline.trips.start != NONE, chain.steps if instance.routed else slice(None)
    entries.meets_itself[instance.events.train[rows][_revisits(chain)]] = True
    clear_units(instance, timeline, affected)
    return with_leaders(Builder(timeline, in_force, entries, affected, affected, table(_MANNER, 1)), affected)


def clear_units(instance: Instance, timeline: Timeline, trains: Array) -> None:
    """Take out all that is still to come of these trains, and of those that they go on to form."""
    starts, cleared = timeline.trips.start, np.flatnonzero(_leaders(timeline.trips, trains) != NONE)
    started = instance.upcoming[cleared] > instance.trains.first[cleared]
    upcoming = np.where(started, timeline.nodes.after[instance.upcoming[cleared] - 1], starts[cleared])
    _clear(instance, timeline, cleared[np.argsort(timeline.nodes.key[upcoming], kind="stable")])


def with_leaders(builder: Builder, trains: Array) -> Builder:
    """The builder, set to place these trains and their units' later ones, by the links that its timeline has now."""
    entries, trips = builder.entries, builder.timeline.trips
    entries.leader = _leaders(trips, trains)
    entries.movable = entries.leader != NONE
    linked = np.flatnonzero(entries.movable & ((trips.forms != NONE) | (trips.fed_by != NONE)))
    entries.meets_itself[entries.leader[linked]] = True
    leaders = np.array(list(dict.fromkeys(entries.leader[trains].tolist())), np.int32)
    return builder._replace(order=leaders.copy(), fallback_order=leaders)


def relinked(instance: Instance, builder: Builder, wishes: Table, changed: Array) -> Builder | None:
    """A builder whose `changed` trains, which must be among those it moves, have new links. None if they cannot."""
    timeline, trips = builder.timeline, builder.timeline.trips
    if not _rewire(instance, timeline, wishes, changed):
        return None
    pending = ~trips.dropped & ((trips.start == NONE) | timeline.nodes.loose[trips.end])
    trains = np.array(
        [train for train in (*builder.fallback_order, *np.flatnonzero(pending)) if pending[train]], np.int32
    )
    clear_units(instance, timeline, trains)
    builder = with_leaders(builder, trains)
    builder.entries.may_pin[np.setdiff1d(builder.entries.leader[changed], [NONE])] = False
    return builder


@kernel
def _rewire(instance: Instance, timeline: Timeline, wishes: Table, changed: Array) -> bool:
    done = rewire(instance, timeline, wishes, changed)
    # Nothing is to be retimed before the trains are back.
    for row in range(timeline.ledger[0].woken):
        timeline.nodes[timeline.heap[row]["item"]].woken = False
    timeline.ledger[0].woken = 0
    return done


def _leaders(trips: Table, trains: Array) -> Array:
    leaders, forms = np.full(len(trips), NONE), trips.forms.tolist()
    for leader in trains.tolist():
        train = leader if leaders[leader] == NONE else NONE
        while train != NONE:
            leaders[train], train = leader, forms[train]
    return leaders


def _revisits(chain: Model) -> Array:
    """The steps that take a station track which their train has had before."""
    events, resources = chain.events, chain.resources
    steps = np.flatnonzero(
        np.append((resources.capacity < UNLIMITED) & (resources.clearance > 0), False)[events.resource]
    )
    uses = events.train[steps].astype(np.int64) * len(resources) + events.resource[steps]
    return np.delete(steps, np.unique(uses, return_index=True)[1])


@kernel
def _clear(instance: Instance, timeline: Timeline, trains: Array) -> None:
    """Take the trains out. A stub ends as soon as it could, if nobody came in its way."""
    nodes = timeline.nodes
    for train in trains:
        take_out(instance, timeline, train, instance.upcoming[train])
    for train in trains:
        loose = timeline.trips[train].end
        if timeline.trips[train].start != NONE and nodes[loose].loose:
            stub, key = nodes[loose].before, nodes[loose].key
            first, end = onward_arcs(instance, timeline, stub)
            for event in instance.arcs[first:end]:
                if is_open(instance, timeline, event):
                    least = exit_key(instance, timeline, stub, event)
                    time = open_from(instance, event, max(least >> SHIFT, instance.events[event].earliest))
                    key = min(key, max(least, (time << SHIFT) + FIRST_TICK))
            node = edit(timeline, loose)
            node.key = node.new = key
    commit(timeline)


@inner
def _pin(instance: Instance, builder: Builder, train: int) -> None:
    """Give a unit under way the path that it has in the plan in force."""
    timeline, old = builder.timeline, builder.in_force
    loose = timeline.trips[train].end
    stub, event, following = timeline.nodes[loose].before, loose, NONE
    lift(instance, timeline, loose)
    while old[event].after != NONE:
        event = old[event].after
    while event != stub:
        node = set_event(instance, timeline, event, old[event].key, following, timeline.nodes[event].previous)
        node.through, node.stop, node.slow = old[event].through, old[event].stop, old[event].slow
        event, following = old[event].before, event
    join(timeline, stub, following)
    note_stay(instance, timeline, stub)
    while train != NONE:
        update_cost(instance, timeline, train)
        train = timeline.trips[train].forms


@inner
def _place(instance: Instance, builder: Builder, train: int) -> bool:
    timeline, manner, trip = builder.timeline, builder.manner[0], builder.timeline.trips[train]
    under_way = trip.start != NONE and timeline.nodes[timeline.nodes[trip.end].before].kind != FREE
    first = trip.end if trip.start != NONE else instance.trains[train].first
    window, not_before, wait = _WINDOW, 0 if trip.start != NONE else instance.events[first].earliest, _WINDOW // 2
    for attempt in range(3 if under_way else _EVEN_WAITS + 24):
        terms = Terms(window, not_before, manner.max_push, 1.0, 0, NONE, 0)
        if squeeze_in(instance, timeline, train, terms, Squeeze(1.0, 1.0, manner.whim, manner.seed + train)):
            return True
        if under_way:
            window *= 4
        else:
            # A train that holds no track can wait until the line is empty.
            wait *= 2 if attempt >= _EVEN_WAITS else 1
            not_before = min(max(not_before, instance.events[first].earliest) + wait, NEVER // 2)
    return False


@inner
def _promote(instance: Instance, builder: Builder, position: int) -> None:
    """Move a trapped train ahead of the first of those that hemmed it in; or give up, and have it pinned."""
    timeline, order = builder.timeline, builder.order
    train, target = order[position], position
    for row in range(timeline.ledger[0].slots):
        other = timeline.nodes[timeline.slots[row].follower].train
        if other != NONE and builder.entries[other].movable:
            entry = builder.entries[builder.entries[other].leader]
            if entry.strikes < _MAX_STRIKES:
                target = min(target, entry.position)
    builder.entries[train].strikes += 1 if target < position else _MAX_STRIKES
    for index in range(position, target, -1):
        order[index] = order[index - 1]
        builder.entries[order[index]].position = index
    order[target], builder.entries[train].position = train, target


@inner
def _complete_order(builder: Builder, order: Array) -> None:
    for train in builder.fallback_order:
        builder.entries[train].position, builder.entries[train].strikes = NONE, 0
    count = 0
    for index in range(len(order) + len(builder.fallback_order)):
        train = (
            builder.entries[order[index]].leader if index < len(order) else builder.fallback_order[index - len(order)]
        )
        if train != NONE and builder.entries[train].position == NONE:
            builder.entries[train].position, builder.order[count] = count, train
            count += 1


@inlined
def _wake_unit(instance: Instance, timeline: Timeline, train: int) -> None:
    while train != NONE:
        wake_around(instance, timeline, instance.upcoming[train], timeline.trips[train].end)
        train = timeline.trips[train].forms


@inner
def _try_order(instance: Instance, builder: Builder, cancelled: Array) -> int:
    """Returns the train that was trapped, or NONE."""
    timeline, pushing = builder.timeline, builder.manner[0].max_push > 0
    undo(timeline)
    for train in builder.order:
        if builder.entries[train].strikes >= _MAX_STRIKES:
            _pin(instance, builder, train)
    for position, train in enumerate(builder.order):
        if cancelled[train] or builder.entries[train].strikes >= _MAX_STRIKES:
            continue
        if not _place(instance, builder, train):
            _promote(instance, builder, position)
            return train
        if pushing or builder.entries[train].meets_itself:
            _wake_unit(instance, timeline, train)
        # Without pushes, the order of a stub's end is not sound until its train is back.
        if pushing:
            retime(instance, timeline, inf)
    retime(instance, timeline, inf)
    return NONE


@kernel
def build_order(instance: Instance, builder: Builder, order: Array, cancelled: Array) -> float:
    """Give each affected train in turn its cheapest path between those before it. Returns the objective.

    `order` holds train indices as int32; affected trains that it omits come last. `cancelled` masks affected
    trains that have not left. A train under way that the order would trap is moved up, and as a last resort
    keeps its path from the plan in force. Only if it has none is there no plan, and the result is infinite.
    """
    _complete_order(builder, order)
    while True:
        trapped = _try_order(instance, builder, cancelled)
        if trapped == NONE:
            return builder.timeline.ledger[0].cost
        entry, stands = builder.entries[trapped], builder.timeline.trips[trapped].start != NONE
        if entry.strikes >= _MAX_STRIKES and not (entry.may_pin and stands):
            return inf
