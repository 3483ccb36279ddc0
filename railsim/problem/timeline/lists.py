"""The timeline: a plan kept as one linked list of steps for each resource, with cheap undo.

Each event has a *key*: its time shifted left, plus a tick that orders events within the second. Every list is
sorted by key, and whatever must come first has the smaller key. So no order in a timeline can deadlock.
"""

from typing import NamedTuple

import numpy as np

from railsim.model.cost import standing_times, train_costs
from railsim.model.form import NONE, UNLIMITED, Array, Model, Table, record, table
from railsim.model.plan import Plan
from railsim.problem.heap import HEAP
from railsim.problem.instance import NEVER, Instance, scaled_train_cost
from railsim.problem.jit import inlined, inner, kernel

SHIFT = 24
FIRST_TICK = 1 << (SHIFT - 1)
TICK = 256
"""Events that follow each other within a second are this far apart, which leaves room to put others between."""
LAST_KEY = NEVER << SHIFT
MAX_SLOTS = 128
MAX_LABELS = 128
"""For each step of a path search."""

FREE, ORDERED, SHARED = 0, 1, 2
"""Kinds of list: none needed, trains leave in the order they entered, or several tracks side by side."""

NODE = record(
    key="i8",
    new="i8",  # the key that retiming has found, until it is written to `key`
    previous="i4",
    next="i4",
    site_previous="i4",
    site_next="i4",
    floor="i8",  # retiming keeps the event from this time on; in a list's head, its longest stay or push
    head="i4",
    resource="i4",
    saved="i4",  # the edit in which it was last saved for undo
    kind="i1",
    linked="?",
    site_linked="?",
    live="?",  # on the timeline and still to come
    loose="?",  # ends the stub of a train whose remainder is taken out
    through="?",  # a planned pass that stays one, sharing its key with the next event
    stop="?",
    slow="?",
    woken="?",
    moved="?",
)
TRIP = record(
    cost="f8",
    end="i4",  # its last event on the timeline; one before its first if it has none
    saved="i4",
    stale="?",
)
LEDGER = record(
    cost="f8",
    saved_cost="f8",
    edit="i8",
    nodes="i8",
    trips="i8",
    woken="i8",
    slots="i8",
    labels="i8",
    work="i8",
    past_key="i8",
)
SLOT = record(
    enter_from="i8",  # times within which no other train is disturbed
    enter_by="i8",
    leave_from="i8",
    leave_by="i8",
    enter_after="i8",  # keys within which the slot's order holds, half open
    enter_before="i8",
    leave_after="i8",
    leave_before="i8",
    leader="i4",
    follower="i4",
    slow="?",
)
LABEL = record(
    time="i8",
    latest="i8",
    key="i8",
    before="i8",
    late="f8",
    cost="f8",
    push="i8",  # how far `pushed` has been pushed, and paid for
    pushed="i4",
    parent="i4",
    slot="i4",
    via="i4",  # the slot of the station passed in the same instant, or NONE
    after_stop="?",
)


class Timeline(NamedTuple):
    nodes: Table
    """One for each event, then four for each list: a head and a tail, each with an end event."""
    trips: Table
    ledger: Table
    slopes: Array
    """For each event, what it costs its train to be a second later from there on."""
    saved_nodes: Table
    saved_trips: Table
    saved_node_ids: Array
    saved_trip_ids: Array
    heap: Table
    scratch: Array
    slots: Table
    labels: Table


def make_timeline(model: Model, instance: Instance, plan: Plan) -> Timeline:
    """The timeline of a valid plan whose `rank` is set, as that of any plan that railsim has built."""
    events, resources, trains = model.events, model.resources, model.trains
    size, lists = len(events), len(resources) + len(model.sites)
    nodes = table(NODE, size + 4 * lists)
    own, heads = nodes[:size], size + 4 * np.arange(lists)
    kinds = np.select([resources.fifo | (resources.capacity == 1), resources.capacity < UNLIMITED], [ORDERED, SHARED])
    nodes.resource = NONE
    own.resource, own.head = events.resource, size + 4 * model.queues[events.resource]
    own.kind = np.where(events.resource == NONE, FREE, kinds[events.resource])
    runs = plan.times != NONE
    own.stop, own.slow = plan.stops(model), plan.slow
    own.through = events.passing & ~own.stop & runs
    own.live = runs & (np.arange(size) >= instance.upcoming[events.train])
    own.floor = standing_times(model, plan)
    own.previous = own.head
    own.site_previous = size + 4 * (len(resources) + events.site)
    for offset, key in enumerate((-LAST_KEY, -LAST_KEY, LAST_KEY, LAST_KEY)):
        nodes.key[heads + offset] = nodes.new[heads + offset] = key
    for end in (heads, heads + 2):
        nodes.previous[end] = nodes.site_previous[end] = heads
        nodes.next[end] = nodes.site_next[end] = heads + 2
        nodes.linked[end] = nodes.site_linked[end] = True
    trips = table(TRIP, len(trains))
    trips.cost, trips.end = train_costs(model, plan), np.where(plan.cancelled, trains.first - 1, trains.last)
    longest = int((trains.last - trains.first).max()) + 2
    timeline = Timeline(
        nodes,
        trips,
        table(LEDGER, [(trips.cost.sum(), 0, 1, 0, 0, 0, 0, 0, 0, 0)]),
        _slopes(model),
        table(NODE, len(nodes)),
        table(TRIP, len(trains)),
        np.zeros(len(nodes), np.int32),
        np.zeros(len(trains), np.int32),
        table(HEAP, size),
        np.zeros(size + 1, np.int32),
        table(SLOT, longest * MAX_SLOTS),
        table(LABEL, longest * MAX_LABELS),
    )
    _load(instance, timeline, plan.sequence(), plan.times)
    return timeline


def _slopes(model: Model) -> Array:
    events = model.events
    if model.measures:
        return model.trains.hold_rate[events.train]
    remaining = np.append(np.cumsum(events.rate[::-1])[::-1], 0)
    return np.maximum(0, remaining[:-1] - remaining[model.trains.last[events.train] + 1])


def timeline_plan(instance: Instance, nodes: Table) -> Plan:
    """The plan that a timeline's nodes hold, if every train is on it whole or not at all."""
    own, first = nodes[: len(instance.events)], instance.trains.first
    started = (instance.upcoming > first) & (own.new[first] >= 0)
    cancelled = ~(own.live[first] | started)
    runs = ~cancelled[instance.events.train]
    rank = np.empty(len(own), np.int64)
    rank[np.argsort(own.key, kind="stable")] = np.arange(len(own))
    return Plan(np.where(runs, own.key >> SHIFT, NONE), own.slow & runs, cancelled, rank)


@kernel
def _load(instance: Instance, timeline: Timeline, sequence: Array, times: Array) -> None:
    nodes, key = timeline.nodes, -1
    for event in range(len(times)):
        nodes[event].key = nodes[event].new = -1
    for event in sequence:
        if nodes[event - 1].through:
            nodes[event].key = nodes[event].new = nodes[event - 1].key
        else:
            key = max(key + TICK, (times[event] << SHIFT) + FIRST_TICK)
            nodes[event].key = nodes[event].new = key
    for event in sequence:
        if not nodes[event].live:
            timeline.ledger[0].past_key = nodes[event].key
        link(timeline, event, nodes[nodes[event].head + 2].previous)
        if instance.events[event].site != NONE:
            link_site(timeline, event, nodes[site_head(instance, event) + 2].site_previous)
    commit(timeline)


@inlined
def site_head(instance: Instance, event: int) -> int:
    return len(instance.events) + 4 * (len(instance.resources) + instance.events[event].site)


@inlined
def release(key: int, gap: int) -> int:
    """The first key that lies `gap` seconds after another."""
    return key + 1 if gap == 0 else ((key >> SHIFT) + gap) << SHIFT


@inlined
def edit(timeline: Timeline, index: int) -> Table:
    """A node that is about to change, saved for undo."""
    node, ledger = timeline.nodes[index], timeline.ledger[0]
    if node.saved != ledger.edit:
        timeline.saved_nodes[ledger.nodes] = node
        timeline.saved_node_ids[ledger.nodes] = index
        ledger.nodes += 1
        node.saved = ledger.edit
    return node


@inlined
def edit_trip(timeline: Timeline, train: int) -> Table:
    trip, ledger = timeline.trips[train], timeline.ledger[0]
    if trip.saved != ledger.edit:
        timeline.saved_trips[ledger.trips] = trip
        timeline.saved_trip_ids[ledger.trips] = train
        ledger.trips += 1
        trip.saved = ledger.edit
    return trip


@inner
def update_cost(instance: Instance, timeline: Timeline, train: int) -> None:
    """A train that is off the timeline counts as cancelled, where it can be; a stub keeps its old cost."""
    row, trip = instance.trains[train], edit_trip(timeline, train)
    cost = trip.cost
    if trip.end == row.last:
        cost = scaled_train_cost(instance, train, timeline.nodes.key, timeline.nodes.slow, SHIFT)
    elif trip.end < row.first and row.cancel_cost < np.inf:
        cost = row.cancel_cost
    timeline.ledger[0].cost += cost - trip.cost
    trip.cost = cost


@inner
def commit(timeline: Timeline) -> None:
    """Keep the changes made since the last commit."""
    ledger = timeline.ledger[0]
    ledger.edit = ledger.edit % 0x7FFFFFFF + 1
    ledger.nodes = ledger.trips = 0
    ledger.saved_cost = ledger.cost


@inner
def undo(timeline: Timeline) -> None:
    """Go back to the last commit."""
    ledger = timeline.ledger[0]
    for row in range(ledger.nodes):
        timeline.nodes[timeline.saved_node_ids[row]] = timeline.saved_nodes[row]
    for row in range(ledger.trips):
        timeline.trips[timeline.saved_trip_ids[row]] = timeline.saved_trips[row]
    ledger.cost, ledger.woken = ledger.saved_cost, 0
    commit(timeline)


@inlined
def last_before(nodes: Table, start: int, key: int) -> int:
    """The last step of a list whose key is below `key`, searching from a node that is or was in that list."""
    while not nodes[start].linked or nodes[start].key >= key:
        start = nodes[start].previous
    while nodes[nodes[start].next].key < key:
        start = nodes[start].next
    return start


@inlined
def last_at_site_before(nodes: Table, start: int, key: int) -> int:
    while not nodes[start].site_linked or nodes[start].key >= key:
        start = nodes[start].site_previous
    while nodes[nodes[start].site_next].key < key:
        start = nodes[start].site_next
    return start


@inlined
def note_span(timeline: Timeline, head: int, seconds: int) -> None:
    """Searches back along a list stop where its longest stay, or push, can no longer reach."""
    if seconds > timeline.nodes[head].floor:
        edit(timeline, head).floor = seconds


@inlined
def link(timeline: Timeline, step: int, near: int) -> None:
    """Put a step into its list, where its key belongs."""
    nodes = timeline.nodes
    if nodes[step].kind == FREE:
        return
    leader = last_before(nodes, near, nodes[step].key)
    node, follower = edit(timeline, step), nodes[leader].next
    node.previous, node.next, node.linked = leader, follower, True
    edit(timeline, leader).next = edit(timeline, follower).previous = step
    if node.kind == SHARED:
        note_span(timeline, node.head, (nodes[step + 1].key >> SHIFT) - (node.key >> SHIFT))


@inlined
def unlink(timeline: Timeline, step: int) -> None:
    if timeline.nodes[step].linked:
        node = edit(timeline, step)
        node.linked = False
        edit(timeline, node.previous).next, edit(timeline, node.next).previous = node.next, node.previous


@inner
def link_site(timeline: Timeline, event: int, near: int) -> None:
    nodes = timeline.nodes
    leader = last_at_site_before(nodes, near, nodes[event].key)
    # Ties go by index, which keeps the two halves of a pass together.
    while nodes[nodes[leader].site_next].key == nodes[event].key and nodes[leader].site_next < event:
        leader = nodes[leader].site_next
    node, follower = edit(timeline, event), timeline.nodes[leader].site_next
    node.site_previous, node.site_next, node.site_linked = leader, follower, True
    edit(timeline, leader).site_next = edit(timeline, follower).site_previous = event


@inner
def unlink_site(timeline: Timeline, event: int) -> None:
    if timeline.nodes[event].site_linked:
        node = edit(timeline, event)
        node.site_linked = False
        edit(timeline, node.site_previous).site_next = node.site_next
        edit(timeline, node.site_next).site_previous = node.site_previous


@inner
def take_out(instance: Instance, timeline: Timeline, train: int, cut: int) -> None:
    """Take a train off from its event `cut` on, which must be still to come and not the second half of a pass.

    Unless that is its first event, a stub remains: the step before `cut`, which `cut` now merely ends.
    """
    trip, first = edit_trip(timeline, train), instance.trains[train].first
    for event in range(cut, trip.end + 1):
        unlink(timeline, event)
        unlink_site(timeline, event)
        node = edit(timeline, event)
        node.through = node.stop = node.slow = False
        node.live = node.loose = event == cut and cut > first
        node.floor = 0
    trip.end = cut if cut > first else first - 1
    if cut == first:
        update_cost(instance, timeline, train)
