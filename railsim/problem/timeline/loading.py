"""From a plan to a timeline, and back."""

import numpy as np

from railsim.model.cost import standing_times
from railsim.model.form import NONE, UNLIMITED, Array, Model, Table, table
from railsim.model.plan import Plan
from railsim.model.routes import unit_order
from railsim.problem.heap import HEAP
from railsim.problem.instance import Instance
from railsim.problem.jit import kernel
from railsim.problem.timeline.edits import commit
from railsim.problem.timeline.lists import link, link_site
from railsim.problem.timeline.records import (
    APPROACH,
    FIRST_TICK,
    FREE,
    HELD,
    LABEL,
    LAST_KEY,
    LEDGER,
    MAX_LABELS,
    MAX_SLOTS,
    NODE,
    ORDERED,
    SEARCH,
    SHARED,
    SHIFT,
    SLOT,
    STAGE,
    TICK,
    TRIP,
    Timeline,
)
from railsim.problem.timeline.trips import update_cost


def make_timeline(chain: Model, instance: Instance, plan: Plan) -> Timeline:
    """The timeline of a valid plan for `chain` whose `rank` is set, as that of any plan that railsim has built.

    The instance is that of the chain, or of its routes.
    """
    rows = chain.steps if instance.routed and chain.steps is not None else np.arange(len(chain.events))
    size, nodes = len(instance.events), _blank_nodes(instance)
    _place(nodes, chain, instance, plan, rows)
    times = np.array(instance.events.planned)
    times[rows] = np.where(plan.times == NONE, times[rows], plan.times)
    _aim(nodes, instance, times)
    # A search may follow a unit through any trains, but is sized for twice the longest working that there is now.
    sizes = np.diff(instance.trains.first, append=size)[instance.events.train[rows[chain.trains.first]]]
    longest = int(np.bincount(np.cumsum(~chain.fed), sizes).max()) * (2 if len(instance.handovers) else 1) + 2
    sources = int((instance.joints.end_source - instance.joints.first_source).max())
    ledger = table(LEDGER, 1)
    ledger.edit = 1
    timeline = Timeline(
        nodes,
        _trips(chain, instance, plan, rows),
        ledger,
        _slopes(instance),
        table(NODE, len(nodes)),
        table(TRIP, len(instance.trains)),
        np.zeros(len(nodes), np.int32),
        np.zeros(len(instance.trains), np.int32),
        table(HEAP, size),
        np.zeros(max(size, len(instance.holds)) + 1, np.int32),
        table(SLOT, longest * MAX_SLOTS),
        table(LABEL, longest * MAX_LABELS),
        table(SEARCH, 1),
        table(STAGE, size + 1),
        table(APPROACH, 1 + sources * (1 + sources * MAX_SLOTS * bool(instance.events.passing.any()))),
    )
    _load(instance, timeline, rows[plan.sequence()], times)
    return timeline


def _blank_nodes(instance: Instance) -> Table:
    """With every event off the timeline, and every list empty."""
    events, resources, holds = instance.events, instance.resources, instance.holds
    size, lists = len(events), len(resources) + len(instance.sites)
    nodes = table(NODE, size + 2 * lists + len(holds) + 1)
    for column in ("key", "new", "before", "after", "train", "resource"):
        nodes[column] = NONE
    nodes.step = np.arange(len(nodes))
    own, ends, held = nodes[:size], nodes[size : size + 2 * lists], nodes[size + 2 * lists : -1]
    kinds = np.select([resources.fifo | (resources.capacity == 1), resources.capacity < UNLIMITED], [ORDERED, SHARED])
    own.train, own.resource, own.kind = events.train, events.resource, np.append(kinds, FREE)[events.resource]
    own.kind[holds.event] = HELD
    held.step, held.train, held.resource = holds.event, events.train[holds.event], holds.resource
    heads = np.repeat(size + 2 * np.arange(lists), 2)
    ends.key = ends.new = np.tile([-LAST_KEY, LAST_KEY], lists)
    ends.previous = ends.site_previous = heads
    ends.next = ends.site_next = heads + 1
    ends.after, ends.linked, ends.site_linked = ends.step, True, True
    return nodes


def _place(nodes: Table, chain: Model, instance: Instance, plan: Plan, rows: Array) -> None:
    runs = plan.times != NONE
    nodes.stop[rows] = plan.stops(chain) | (instance.events.passing[rows] & ~chain.events.passing & runs)
    nodes.through[rows] = chain.events.passing & ~plan.stops(chain) & runs
    nodes.slow[rows], nodes.floor[rows] = plan.slow, standing_times(chain, plan)
    nodes.live[rows] = runs & (rows >= instance.upcoming[instance.events.train[rows]])
    steps = np.flatnonzero(runs & (chain.events.resource != NONE))
    nodes.after[rows[steps]], nodes.before[rows[steps + 1]] = rows[steps + 1], rows[steps]


def _aim(nodes: Table, instance: Instance, times: Array) -> None:
    """Point each node at the last earlier one that goes into its list, where the search for its place starts."""
    size, resources = len(instance.events), instance.resources
    own = np.arange(len(resources))
    queues = np.append(np.where(resources.opposite == NONE, own, np.minimum(own, resources.opposite)), NONE)
    members = np.flatnonzero(np.isin(nodes.kind, (ORDERED, SHARED)) | (nodes.step != np.arange(len(nodes))))
    at_sites = np.flatnonzero(instance.events.site != NONE)
    on = (nodes.before != NONE) | (nodes.after != NONE)
    for column, listed, lists in (
        ("previous", members, queues[nodes.resource[members]]),
        ("site_previous", at_sites, len(resources) + instance.events.site[at_sites]),
    ):
        steps = nodes.step[listed]
        order = np.lexsort((times[steps], lists))
        listed, lists, placed = listed[order], lists[order], on[steps[order]]
        last = np.append(NONE, np.maximum.accumulate(np.where(placed, np.arange(len(listed)), NONE)))[:-1]
        nodes[column][listed] = np.where((last != NONE) & (lists[last] == lists), listed[last], size + 2 * lists)


def _trips(chain: Model, instance: Instance, plan: Plan, rows: Array) -> Table:
    trains, trips = instance.trains, table(TRIP, len(instance.trains))
    trips.start = trips.forms = trips.fed_by = NONE
    trips.end, trips.dropped, trips.ends_at = trains.first - 1, True, instance.events.call[trains.last]
    own, runs = instance.events.train[rows[chain.trains.first]], ~plan.cancelled
    first, last = chain.trains.first, chain.trains.last
    trips.start[own[runs]], trips.end[own[runs]], trips.dropped[own[runs]] = rows[first[runs]], rows[last[runs]], False
    trips.begins_at[own], formers = chain.events.call[first], np.flatnonzero(chain.turns)
    trips.ends_at[own[formers]] = chain.events.call[last[formers]]
    trips.forms[own[formers]], trips.fed_by[own[formers + 1]] = own[formers + 1], own[formers]
    trips.turn[own[formers]] = chain.events.duration[last[formers]]
    return trips


def _slopes(instance: Instance) -> Array:
    events, trains = instance.events, instance.trains
    if instance.measures:
        return trains.hold_rate[events.train]
    remaining = np.append(np.cumsum((events.rate * instance.joints.usual)[::-1])[::-1], 0)
    return np.maximum(0, remaining[:-1] - remaining[trains.last[events.train] + 1])


@kernel
def _load(instance: Instance, timeline: Timeline, sequence: Array, times: Array) -> None:
    nodes, key = timeline.nodes, -1
    for event in sequence:
        if not nodes[nodes[event].before].through:
            # The past takes the lowest ticks, since trains that start on the track share their second with the future.
            key = max(key + TICK, (times[event] << SHIFT) + FIRST_TICK * nodes[event].live)
        nodes[event].key = nodes[event].new = (
            nodes[nodes[event].before].key if nodes[nodes[event].before].through else key
        )
    for event in sequence:
        if not nodes[event].live:
            timeline.ledger[0].past_key = nodes[event].key
        link(instance, timeline, event, nodes[event].previous)
        if instance.events[event].site != NONE:
            link_site(timeline, event, nodes[event].site_previous)
    for train in range(len(instance.trains)):
        update_cost(instance, timeline, train)
    commit(timeline)


def timeline_plan(instance: Instance, nodes: Table) -> Plan:
    """The plan that a timeline's nodes hold, if every train is on it whole or not at all."""
    own, trains = nodes[: len(instance.events)], instance.trains
    runs = np.logical_or.reduceat(own.key >= 0, trains.first)
    steps = _steps(instance, own, runs) if instance.routed else np.arange(len(own))
    own, listed = own[steps], instance.events.train[steps]
    rank = np.empty(len(own), np.int64)
    rank[np.argsort(own.key, kind="stable")] = np.arange(len(own))
    cancelled = ~runs[listed[np.diff(listed, prepend=NONE) != 0]]
    return Plan(own.key >> SHIFT, np.array(own.slow), cancelled, rank, steps if instance.routed else None)


def _steps(instance: Instance, nodes: Table, runs: Array) -> Array:
    trains, owner = instance.trains, instance.events.train
    cancelled = ~runs & ~trains.tail & ~np.append(runs, False)[trains.rest]
    steps = np.flatnonzero((nodes.key >= 0) | (instance.joints.usual & cancelled[owner]))
    turns = np.flatnonzero((nodes.after != NONE) & (owner[nodes.after] != owner))
    forms = dict(zip(owner[turns].tolist(), owner[nodes.after[turns]].tolist(), strict=True))
    return steps[np.argsort(unit_order(len(trains), forms)[owner[steps]], kind="stable")]
