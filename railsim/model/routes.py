"""Routes: every way that each train may take, and the chain that one choice of ways gives.

The routes are a `Model` in which a train's rows are all the events that it might make, in an order that every way
follows. `arcs` says which event may end which step. A train begins with an event whose arc has no source, and ends
with one that has no resource, or with an arrival at which its unit forms another train (`handovers`).

A plan states its ways as `steps`: the rows that it uses, train after train, with a formed train straight after the
one that forms it. A cancelled train lists a way too. Of a train that is cut, only the parts that run are listed.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from railsim.model.form import ARC, CHARGE, HANDOVER, NONE, PERIOD, WITHDRAW, Array, Model, table
from railsim.model.periods import disjoint
from railsim.model.plan import Plan, State


def along(model: Model, plan: Plan) -> Model:
    """The chain of a plan's ways, under the model's disruptions. Raises ValueError if they are no ways."""
    if plan.steps is None or model.routes is None or model.steps is None:
        return model
    formed = model.trains.formed
    alike = np.array_equal(plan.steps, model.steps) and np.shape(plan.cancelled) == formed.shape
    if alike and (plan.cancelled[formed] != model.fed[formed]).all():
        return model
    return project(model.routes, plan.steps, plan.cancelled)


def project(routes: Model, steps: Array, cancelled: Array | None = None) -> Model:
    """The chain of these ways. `cancelled` masks its trains. Raises ValueError if the steps are no ways."""
    if not len(steps) or steps.min() < 0 or steps.max() >= len(routes.events):
        raise ValueError("the plan's `steps` must be rows of the model's routes")
    chain = routes.with_events(steps)
    cancelled = np.zeros(len(chain.trains), bool) if cancelled is None else cancelled
    if np.shape(cancelled) != (len(chain.trains),):
        raise ValueError(f"the plan's `cancelled` must be {len(chain.trains)} numbers")
    _check_ways(routes, chain, steps, cancelled)
    chain = _with_turns(_with_cuts(routes, chain, steps), chain.trains.formed & ~cancelled)
    events, resources = chain.events, chain.resources.copy()
    events.duration[np.roll(events.role, -1) == WITHDRAW] = 0
    # Times that are planned for the fastest way to each event can run backwards along a slower one.
    offsets = events.train.astype(np.int64) << 40
    events.planned = np.maximum.accumulate(events.planned + offsets) - offsets
    resources.opposite[~np.isin(resources.opposite, events.resource)] = NONE
    resources.opposite[~np.isin(np.arange(len(resources)), events.resource)] = NONE
    unused = {"arcs": table(ARC, 0), "handovers": table(HANDOVER, 0)}
    return replace(chain, resources=resources, routes=routes, steps=np.array(steps, np.int64), **unused)


def first_ways(routes: Model) -> Array:
    """The steps of each train's first way, which for a timetable is the planned one. Tails are included."""
    arcs = routes.arcs[::-1]
    onward, entries = np.full(len(routes.events) + 1, NONE), arcs.event[arcs.source == NONE]
    onward[arcs.source] = arcs.event
    begins = np.zeros(len(routes.trains), np.int64)
    begins[routes.events.train[entries]] = entries
    steps, following = [], onward.tolist()
    for step in begins.tolist():
        while step != NONE:
            steps.append(step)
            step = following[step]
    return np.array(steps)


def unit_order(trains: int, forms: Mapping[int, int]) -> Array:
    """For each train, its place in a chain: in their own order, but each formed train straight after its former."""
    places, count = np.zeros(trains, np.int64), 0
    for first in sorted(set(range(trains)) - set(forms.values())):
        train: int | None = first
        while train is not None:
            places[train], count, train = count, count + 1, forms.get(train)
    return places


def _refuse(chain: Model, trains: Array, cause: str) -> None:
    if len(trains):
        raise ValueError(f"in the plan's `steps`, train {chain.train_names[trains[0]]} {cause}")


def _check_ways(routes: Model, chain: Model, steps: Array, cancelled: Array) -> None:
    trains, size = chain.trains, len(routes.events)
    sources = np.roll(steps, 1)
    sources[trains.first] = NONE
    joined = np.isin(sources * size + steps, routes.arcs.source.astype(np.int64) * size + routes.arcs.event)
    _refuse(chain, chain.events.train[~joined], "leaves the ways that are open to it")
    owners = routes.events.train[steps[trains.first]]
    _refuse(chain, np.flatnonzero(np.bincount(owners)[owners] > 1), "is listed twice")
    _refuse(routes, np.setdiff1d(routes.heads, routes.heads[owners]), "is missing")
    forms = np.roll(trains.formed & ~cancelled, -1)
    midway = np.isin(trains.last, chain.handovers.event[chain.handovers.short])
    midway |= chain.events.resource[trains.last] != NONE
    _refuse(chain, np.flatnonzero(midway & ~forms), "stops short, and forms no train")
    tails, heads = np.flatnonzero(trains.tail), chain.heads[trains.tail]
    overlap = (heads != tails) & (chain.events.call[trains.last[heads]] >= chain.events.call[trains.first[tails]])
    _refuse(chain, tails[cancelled[tails] | cancelled[heads] | overlap], "has parts that do not fit together")


def _with_cuts(routes: Model, chain: Model, steps: Array) -> Model:
    """Write into the chain what a train pays, and needs, for ending or starting short."""
    events, trains, handovers = chain.events, chain.trains, chain.handovers
    ends = handovers[handovers.short & np.isin(handovers.event, trains.last)]
    headless = np.flatnonzero(trains.tail & (chain.heads == np.arange(len(trains))))
    if not len(ends) and not len(headless):
        return chain
    _refuse(chain, np.intersect1d(events.train[ends.event], events.train[events.off_course]), "is diverted and cut")
    events.rate[ends.event] += ends.rate
    events.supplement[ends.event - 1] += events.stop_supplement[ends.event] * events.passing[ends.event]
    events.off_course[ends.event], events.passing[ends.event] = True, False
    lumps = routes.trains.headless_cost[routes.heads[routes.events.train[steps[trains.first[headless]]]]]
    added = zip([*ends.event, *trains.first[headless]], [*ends.lump, *lumps], strict=True)
    rows = [*chain.charges.tolist(), *((event, 0, 0.0, lump) for event, lump in added)]
    return replace(chain, charges=table(CHARGE, sorted(rows)))


def _with_turns(chain: Model, fed: Array) -> Model:
    """Make a turn of the last event before each train that is `fed`. Linked trains cannot be cancelled alone."""
    if not fed.any():
        return chain
    events, trains, formed = chain.events, chain.trains, np.flatnonzero(fed)
    rows = np.full(len(events), NONE)
    rows[chain.handovers.event] = np.arange(len(chain.handovers))
    arrivals, departures = trains.last[formed - 1], trains.first[formed]
    unfit = (formed == 0) | (rows[arrivals] == NONE) | (rows[departures] == NONE)
    _refuse(chain, formed[unfit], "has no unit")
    brought, taken = chain.handovers[rows[arrivals]], chain.handovers[rows[departures]]
    planned = (brought.link != NONE) & (brought.link == taken.link)
    _refuse(chain, formed[~planned & ((brought.pool == NONE) | (brought.pool != taken.pool))], "cannot have that unit")
    events.duration[arrivals] = np.where(planned, brought.planned_turn, brought.min_turn)
    # A unit in a siding stands on the open line.
    events.resource[arrivals[events.resource[arrivals] == NONE]] = len(chain.resources) - 1
    trains.cancel_cost[fed | np.roll(fed, -1)] = np.inf
    return _with_failed_units(chain, arrivals[events.first_period[arrivals] < events.end_period[arrivals]])


def _with_failed_units(chain: Model, arrivals: Array) -> Model:
    """A formed train cannot leave while the train that brought its unit has failed."""
    periods, (first, end) = chain.periods.tolist(), chain.period_ranges
    for arrival in arrivals.tolist():
        both = periods[first[arrival] : end[arrival]] + periods[first[arrival + 1] : end[arrival + 1]]
        chain.events[arrival + 1].first_period = len(periods)
        periods += disjoint(both)
        chain.events[arrival + 1].end_period = len(periods)
    return replace(chain, periods=table(PERIOD, periods))


def changed_links(model: Model) -> Array:
    """For each train of a chain: it forms a train that the timetable does not have it form."""
    if model.routes is None or model.steps is None:
        return model.turns
    links = np.full(len(model.routes.events), NONE)
    links[model.routes.handovers.event] = model.routes.handovers.link
    brought, taken = links[model.steps[model.trains.last]], np.roll(links[model.steps[model.trains.first]], -1)
    return model.turns & ((brought == NONE) | (brought != taken))


def carried(values: Array, source: Model, target: Model, blank: int = 0) -> Array:
    """A value for each event of one chain, as one for each event of another. Events that are new get `blank`."""
    if source.routes is None or source.steps is target.steps:
        return values
    by_row = np.full(len(source.routes.events), blank, values.dtype)
    by_row[source.steps] = values
    return by_row[target.steps]


def carried_state(state: State, source: Model, target: Model) -> State:
    """A state of one chain, in another. Raises ValueError if that takes other ways than the trains have taken."""
    if source.steps is None or target.steps is None or source.steps is target.steps:
        return state
    past = state.past
    lost = state.happened & ~np.isin(source.steps, target.steps)
    times = carried(past.times, source, target, NONE)
    # An event is reached by the same step as before if as many of its train's events precede it.
    place, old_place = (np.arange(len(m.events)) - m.trains.first[m.events.train] for m in (target, source))
    former = np.where(target.fed[target.events.train], np.roll(target.steps, 1), NONE)
    old_former = np.where(source.fed[source.events.train], np.roll(source.steps, 1), NONE)
    moved = (place != carried(old_place, source, target)) | (former != carried(old_former, source, target))
    for model, events in ((source, lost), (target, moved & (times != NONE))):
        if events.any():
            raise ValueError(f"{model.train_name(int(events.argmax()))} has already taken another way or unit")
    gone = {source.train_names[train] for train in np.flatnonzero(past.cancelled)}
    cancelled = np.array([name in gone for name in target.train_names])
    rank = None if past.rank is None else carried(past.rank, source, target)
    return State(state.now, Plan(times, carried(past.slow, source, target), cancelled, rank, target.steps))
