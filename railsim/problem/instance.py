"""A model and a state as the flat arrays that every kernel takes."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from railsim.model.form import (
    ARC,
    CHARGE,
    NONE,
    WITHDRAW,
    Array,
    Model,
    Table,
    record,
    row_ranges,
    table,
)
from railsim.model.plan import State
from railsim.model.ranking import precedence
from railsim.model.routes import first_ways

NEVER = 1 << 37
"""Later than any time."""
BREACH = float(1 << 40)
"""What a missed deadline costs. So a search avoids one by the same means as any other cost."""
_BREACH_RATE = float(1 << 20)

JOINT = record(
    first_source="i4",  # `arcs[first_source:end_source]` are the steps that it may end; NONE if it may come first
    end_source="i4",
    first_target="i4",  # `arcs[first_target:end_target]` are the events that may end its step
    end_target="i4",
    first_hold="i4",
    end_hold="i4",
    handover="i4",  # its row in `handovers`, or NONE
    precedence="i4",  # its place in the timetable's order, which settles ties
    usual="?",  # it lies on its train's first way
)
"""How an event is joined to the others."""


class Instance(NamedTuple):
    """The tables of a `Model`, be that a chain or the routes.

    Events still to come have their `earliest` raised to the decision's time. Every event has its own range of periods,
    and one of charges. Trains have their ranges of handovers and of entries in `arcs`, their `head`, and their `rest`:
    a tail, or NONE.
    """

    events: Table
    resources: Table
    periods: Table
    sites: Table
    trains: Table
    upcoming: Array
    """For each train, its first row still to come; one past its last if it has arrived or is cancelled."""
    measures: bool
    joints: Table = None
    arcs: Any = None
    holds: Table = None
    charges: Table = None
    handovers: Table = None
    routed: bool = False
    """It holds the routes, and not a chain."""


def make_instance(model: Model, state: State) -> Instance:
    """For the chain `model`."""
    unfed = model.trains.formed & ~model.fed
    upcoming = np.where(unfed, model.trains.last + 1, state.next_events(model))
    sources = np.arange(len(model.events)) - 1
    sources[model.trains.first] = NONE
    arcs = table(ARC, len(sources))
    arcs.source, arcs.event = sources, np.arange(len(sources))
    return _instance(replace(model, arcs=arcs), state.past.times, state.now, upcoming, routed=False)


def routes_instance(model: Model, state: State) -> Instance:
    """For all the ways of the chain `model`."""
    routes, steps = model.routes, model.steps
    if routes is None or steps is None:
        return make_instance(model, state)
    past, upcoming = np.full(len(routes.events), NONE), np.array(routes.trains.first)
    past[steps] = state.past.times
    done = steps[state.happened]
    np.maximum.at(upcoming, routes.events.train[done], done + 1)
    ended = done[np.isin(done, routes.arcs.source, invert=True)]
    gone = routes.events.train[steps[model.trains.first[state.past.cancelled]]]
    over = np.concatenate((routes.events.train[ended], np.flatnonzero(np.isin(routes.heads, gone))))
    upcoming[over] = routes.trains.last[over] + 1
    return _instance(routes, past, state.now, upcoming, routed=True)


def _instance(model: Model, past: Array, now: int, upcoming: Array, *, routed: bool) -> Instance:
    charges, (joints, arcs, entries) = _charges(model), _joints(model)
    first_charge, end_charge = (bounds.astype(np.int32) for bounds in row_ranges(charges, len(past)))
    events = _widened(model.events, first_charge=first_charge, end_charge=end_charge)
    events.first_period, events.end_period = model.period_ranges
    events.earliest = np.where(past != NONE, past, np.maximum(events.earliest, now))
    # Only a train that has taken its track needs this way out. Any other is simply cancelled.
    events.earliest[(events.role == WITHDRAW) & (upcoming == model.trains.first)[events.train]] = NEVER
    rest, tails = np.full(len(model.trains), NONE, np.int32), model.heads != np.arange(len(model.trains))
    rest[model.heads[tails]] = np.flatnonzero(tails)
    handovers = np.searchsorted(model.handovers.event, np.append(model.trains.first, len(past))).astype(np.int32)
    trains = _widened(model.trains, head=model.heads, rest=rest, first_entry=entries[:-1], end_entry=entries[1:])
    trains = _widened(trains, first_handover=handovers[:-1], end_handover=handovers[1:])
    holds = _widened(model.holds, outlasts=_outlasting(model))
    plain = model.resources.copy(), model.periods.copy(), model.sites.copy()
    further = joints, arcs, holds, charges, model.handovers.copy()
    return Instance(events, *plain, trains, upcoming.astype(np.int32), model.measures, *further, routed)


def _widened(rows: Table, **columns: Array) -> Table:
    """A copy of a table, with more columns."""
    own = {name: rows[name] for name in rows.dtype.names} | columns
    wide = table(record(**{name: column.dtype.str for name, column in own.items()}), len(rows))
    for name, column in own.items():
        wide[name] = column
    return wide


def _charges(model: Model) -> Table:
    breaches = [(event, latest + 1, _BREACH_RATE, BREACH) for event, latest, _ in model.deadlines.tolist()]
    return table(CHARGE, sorted(model.charges.tolist() + breaches))


def _joints(model: Model) -> tuple[Table, Array, Array]:
    """Also the arcs, as all sources, all targets and all entries; and where each train's entries begin."""
    size, arcs, joints = len(model.events), model.arcs, table(JOINT, len(model.events))
    onward, entries = arcs[arcs.source != NONE], arcs.event[arcs.source == NONE]
    onward = onward[np.argsort(onward.source, kind="stable")]
    targets = len(arcs) + np.searchsorted(onward.source, np.arange(size + 1))
    joints.first_source, joints.end_source = row_ranges(arcs, size)
    joints.first_target, joints.end_target = targets[:-1], targets[1:]
    joints.first_hold, joints.end_hold = row_ranges(model.holds, size)
    joints.handover, joints.precedence = NONE, precedence(model)
    joints.handover[model.handovers.event] = np.arange(len(model.handovers))
    joints.usual[first_ways(model)] = True
    first_entries = targets[-1] + np.searchsorted(entries, np.append(model.trains.first, size))
    return joints, np.concatenate((arcs.source, onward.event, entries)), first_entries.astype(np.int32)


def _outlasting(model: Model) -> Array:
    """For each hold: its release may run on after that of its train's next hold on the resource."""
    holds = model.holds
    pairs = holds.resource.astype(np.int64) * len(model.trains) + model.events.train[holds.event]
    _, pair = np.unique(pairs, return_inverse=True)
    shortest = np.full(len(holds), NEVER)
    np.minimum.at(shortest, pair, holds.release)
    return holds.release > shortest[pair]
