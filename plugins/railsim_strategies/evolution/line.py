"""Finds out whether the affected trains can simply follow each other, and sets the line up for it.

The other trains split into a *head*, which is ahead of them everywhere and keeps its times, and a *tail*, which
is behind them everywhere and keeps its times from the first train that their delay no longer reaches.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from railsim import Problem
from railsim.kernels import CALL, NEVER, NONE, UNLIMITED, Array, Table, record, table

LEG = record(
    leave="i8",  # the earliest departure
    reach="i8",  # the earliest arrival at the segment's end
    leave_due="i8",
    reach_due="i8",
    leave_rate="f8",
    reach_rate="f8",
    event="i4",  # the departure
    segment="i4",
    station="i4",  # at the segment's end; NONE if the train needs no track there
    passing="?",
    may_stop="?",  # a stop in place of the pass would cost no time afterwards
)
LANE = record(
    next_entry="i8",
    next_exit="i8",
    cleared="i8",  # when all its tracks are free
    resource="i4",
    first_track="i4",
    end_track="i4",
    track="i4",  # trains take the tracks in rotation, and this one is next
)


class Line(NamedTuple):
    """Trains are numbered from 0 in planned order, the affected ones and then the tail. Lanes are their resources."""

    legs: Table
    first_leg: Array
    """For each train, and one more."""
    lanes: Table
    """As the head leaves them."""
    tracks: Array
    """When the head has freed each. A lane with no limit has one track, which is never taken."""
    deadlines: Array
    """`[k, lane]` is the first entry and the first exit among the tail from its train `k` on."""
    other_costs: Array
    """`[k]` is the cost of the head, and of the tail from its train `k` on."""


class Queue(NamedTuple):
    line: Line
    trains: Array
    """The affected trains, in planned order."""
    due: Array
    """For each of those, when it would have left if it came from the line's start."""


def queue_at_origin(problem: Problem) -> Queue | None:
    """None unless a blockage holds trains at their origin, and all that it reaches run one way and have not left."""
    model, events = problem.model, problem.model.events
    chosen = np.zeros(len(model.trains), bool)
    chosen[[train.number for train in problem.affected]] = True
    plain = not (model.measures or problem.incumbent.slow.any() or problem.incumbent.cancelled.any())
    if not plain or not np.isin(model.trains.first[chosen], blocked_steps(problem)[0]).any():
        return None
    limits = model.resources.fifo | (model.resources.capacity < UNLIMITED)
    steps = np.flatnonzero((events.resource != NONE) & limits[events.resource])
    chosen, tail = _split(problem, steps, chosen)
    moving = (chosen | tail)[events.train]
    own = steps[moving[steps]]
    if not _only_follow(problem, moving, own) or (offsets := _offsets(problem, own)) is None:
        return None
    first = model.trains.first
    due = events.planned[first] - offsets[events.resource[first]]
    trains, behind = (np.flatnonzero(mask)[np.argsort(due[mask], kind="stable")] for mask in (chosen, tail))
    return Queue(_line(problem, trains, behind, np.unique(events.resource[own])), trains, due[trains])


def _only_follow(problem: Problem, moving: Array, steps: Array) -> bool:
    """Whether these events, all still to come, are bound by nothing but their own times and the train ahead."""
    model, events = problem.model, problem.model.events
    special = problem.state.happened | (events.site != NONE) | (events.role != CALL) | events.off_course
    special |= (model.turns | model.fed)[events.train]
    for rows in (model.holds, model.charges, model.deadlines):
        special[rows.event] = True
    # Oncoming trains may come on a single track, and on a reversible one only where the ways in force send them.
    opposites = np.setdiff1d(model.resources.opposite[events.resource[steps]], [NONE])
    met = np.isin(opposites, events.resource).any() or not all(model.places[row].wrong_track for row in opposites)
    return not (special[moving].any() or met)


def blocked_steps(problem: Problem) -> tuple[Array, Array]:
    """The steps still to come that were planned to start during a blockage, and when each one's blockage ends."""
    model, events = problem.model, problem.model.events
    ends = np.zeros(len(events), np.int64)
    for index in np.flatnonzero(model.resources.end_period > model.resources.first_period):
        periods, users = (
            model.periods[model.resources.first_period[index] : model.resources.end_period[index]],
            events.resource == index,
        )
        for start, end in periods[periods.closed][["start", "end"]].tolist():
            ends[users & (start <= events.planned) & (events.planned < end)] = end
    steps = np.flatnonzero((ends > 0) & ~problem.state.happened)
    return steps, ends[steps]


def _split(problem: Problem, steps: Array, affected: Array) -> tuple[Array, Array]:
    """The affected trains, with any that run between them; and the tail. Both as masks."""
    model = problem.model
    trains, resources = model.events.train[steps], model.events.resource[steps]
    times = problem.incumbent.times[steps]

    def behind(mask: Array, clock: Array, among: Array) -> Array:
        """The mask, with all those trains that come after one of it, directly or not."""
        while True:
            first = np.full(len(model.resources), NEVER)
            np.minimum.at(first, resources[mask[trains]], clock[mask[trains]])
            more = mask.copy()
            more[trains[among[trains] & (clock >= first[resources])]] = True
            if (more == mask).all():
                return mask
            mask = more

    reached = behind(affected, times, np.ones_like(affected))
    chosen = behind(affected, -times, reached)
    return chosen, reached & ~chosen


def _offsets(problem: Problem, steps: Array) -> Array | None:
    """For each resource, how long trains take to get there. None if these steps do not all run one way."""
    events = problem.model.events
    trains, resources = events.train[steps], events.resource[steps].astype(np.int64)
    onward, count = trains[1:] == trains[:-1], len(problem.model.resources)
    links, link = np.unique((resources[:-1] * count + resources[1:])[onward], return_inverse=True)
    usual = np.bincount(link, np.diff(events.planned[steps])[onward]) / np.bincount(link)
    sources: dict[int, dict[int, float]] = {}
    for code, seconds in zip(links.tolist(), usual.tolist(), strict=True):
        sources.setdefault(code % count, {})[code // count] = seconds
    offsets = np.zeros(count)
    try:
        for target in TopologicalSorter(sources).static_order():
            offsets[target] = max((offsets[s] + seconds for s, seconds in sources.get(target, {}).items()), default=0)
    except CycleError:
        return None
    return offsets


def _line(problem: Problem, trains: Array, tail: Array, resources: Array) -> Line:
    model, events, times = problem.model, problem.model.events, problem.incumbent.times
    lane_of = np.full(len(model.resources) + 1, NONE)
    lane_of[resources] = np.arange(len(resources))
    lane, moving = lane_of[events.resource], np.append(trains, tail)
    firsts, lasts = model.trains.first[moving].tolist(), model.trains.last[moving].tolist()
    departures = [range(first, last, 2) for first, last in zip(firsts, lasts, strict=True)]
    legs = _legs(problem, np.array([event for run in departures for event in run]), lane)

    place = np.full(len(model.trains), NONE)
    place[tail] = np.arange(len(tail))
    steps = np.flatnonzero((lane != NONE) & (place[events.train] != NONE))
    deadlines = np.full((len(tail) + 1, len(resources), 2), NEVER)
    deadlines[place[events.train[steps]], lane[steps]] = np.column_stack((times[steps], times[steps + 1]))
    deadlines = np.ascontiguousarray(np.minimum.accumulate(deadlines[::-1])[::-1])

    head = ~np.isin(np.arange(len(model.trains)), moving)
    costs = np.add.reduceat(np.maximum(0, times - events.due) * events.rate, model.trains.first)
    other_costs = costs[head].sum() + np.cumsum(np.append(costs[tail], 0)[::-1])[::-1]
    if len(model.charges):  # Those of the head, for its diversions, cuts and changes of track.
        other_costs += problem.cost(problem.incumbent) - costs.sum()
    lanes, tracks = _lanes(problem, resources, lane, head[events.train])
    return Line(legs, np.cumsum([0, *map(len, departures)]), lanes, tracks, deadlines, other_costs)


def _legs(problem: Problem, departures: Array, lane: Array) -> Table:
    events = problem.instance.events
    leave, reach, legs = events[departures], events[departures + 1], table(LEG, len(departures))
    legs.leave, legs.leave_due, legs.leave_rate = leave.earliest, leave.due, leave.rate
    legs.reach, legs.reach_due, legs.reach_rate = np.maximum(reach.earliest, reach.planned), reach.due, reach.rate
    legs.event, legs.segment, legs.station = departures, lane[departures], lane[departures + 1]
    legs.passing, legs.may_stop = reach.passing, reach.start_supplement == 0
    return legs


def _lanes(problem: Problem, resources: Array, lane: Array, in_head: Array) -> tuple[Table, Array]:
    rows, times = problem.model.resources[resources], problem.incumbent.times
    lanes = table(LANE, len(resources))
    tracks: list[int] = []
    lanes.resource = resources
    states = []
    for index, (capacity, clearance) in enumerate(zip(rows.capacity.tolist(), rows.clearance.tolist(), strict=True)):
        steps = np.flatnonzero((lane == index) & in_head)
        count = capacity if capacity < np.count_nonzero(lane == index) else 0
        freed = sorted([-NEVER] * count + (times[steps + 1] + clearance).tolist())[-count:] if count else [-NEVER]
        last = times[steps].max(initial=-NEVER), times[steps + 1].max(initial=-NEVER)
        states.append((*last, freed[-1], len(tracks), len(tracks) + count))
        tracks += freed
    last_entry, last_exit, lanes.cleared, lanes.first_track, lanes.end_track = np.array(states).T
    lanes.next_entry = np.where(rows.fifo, last_entry + rows.entry_headway, -NEVER)
    lanes.next_exit = np.where(rows.fifo, last_exit + rows.exit_headway, -NEVER)
    lanes.track = lanes.first_track
    return lanes, np.array(tracks, np.int64)
