"""Kernels that log each change to a timeline, so that it can be kept or undone."""

from typing import NamedTuple

import numpy as np

from railsim.model.form import Array, Table
from railsim.problem.jit import inlined, inner
from railsim.problem.timeline.records import Timeline


class Snapshot(NamedTuple):
    """A plan as a timeline holds it. Any timeline of the same instance can go on from it."""

    nodes: Table
    trips: Table
    cost: Array


def make_snapshot(timeline: Timeline) -> Snapshot:
    """A copy of the timeline's plan, as it stands after a commit."""
    return Snapshot(timeline.nodes.copy(), timeline.trips.copy(), np.array([timeline.ledger[0].cost]))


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
def commit(timeline: Timeline) -> None:
    """Keep the changes made since the last commit."""
    ledger = timeline.ledger[0]
    ledger.edit = ledger.edit % 0x7FFFFFFF + 1
    ledger.nodes = ledger.trips = 0
    ledger.saved_cost = ledger.cost


@inlined
def _write_saved(timeline: Timeline, nodes: Table, trips: Table) -> None:
    ledger = timeline.ledger[0]
    for row in range(ledger.nodes):
        nodes[timeline.saved_node_ids[row]] = timeline.saved_nodes[row]
    for row in range(ledger.trips):
        trips[timeline.saved_trip_ids[row]] = timeline.saved_trips[row]


@inner
def undo(timeline: Timeline) -> None:
    """Go back to the last commit."""
    _write_saved(timeline, timeline.nodes, timeline.trips)
    timeline.ledger[0].cost, timeline.ledger[0].woken = timeline.ledger[0].saved_cost, 0
    commit(timeline)


@inner
def save_snapshot(timeline: Timeline, snapshot: Snapshot) -> None:
    """Write the plan of the last commit into a snapshot, whatever has been changed since."""
    for row in range(len(snapshot.nodes)):
        snapshot.nodes[row] = timeline.nodes[row]
    for row in range(len(snapshot.trips)):
        snapshot.trips[row] = timeline.trips[row]
    _write_saved(timeline, snapshot.nodes, snapshot.trips)
    snapshot.cost[0] = timeline.ledger[0].saved_cost


@inner
def load_snapshot(timeline: Timeline, snapshot: Snapshot) -> None:
    """Make a snapshot's plan the timeline's, and commit it."""
    ledger = timeline.ledger[0]
    ledger.cost, ledger.woken = 0.0, 0
    # Another timeline's edit numbers mean nothing here.
    for row in range(len(snapshot.nodes)):
        timeline.nodes[row] = snapshot.nodes[row]
        timeline.nodes[row].saved = 0
    for row in range(len(snapshot.trips)):
        timeline.trips[row] = snapshot.trips[row]
        timeline.trips[row].saved = 0
        ledger.cost += snapshot.trips[row].cost
    commit(timeline)
