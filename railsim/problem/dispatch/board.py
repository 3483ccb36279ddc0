"""The board: where every train stands in a plan under construction, and the moves that are open to it.

A move is a train's next event. At a planned pass it is the arrival and the departure together, unless `stop`
is set. Moves may be made in any order: each is timed behind those already made, so the result keeps every rule.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from railsim.model.form import NONE, OF_TRAIN, UNLIMITED, Array, Model, Table, record, table
from railsim.model.plan import Plan, State
from railsim.problem.costs import train_cost
from railsim.problem.heap import HEAP
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner, kernel
from railsim.problem.rules import (
    allowed_time_by,
    between_trains,
    clear_of_gap,
    entry_headway,
    exit_headway,
    step_end,
    widest_gap,
)

TIE_BITS = 24
"""A `line_key` is a time shifted left by so many bits."""

STEP = record(
    time="i8",
    rank="i8",
    witness="i8",  # place in an order of the remaining events that is known to be free of deadlock
    site_peak="i8",  # the latest time among the events made at its site so far
    site_previous="i4",
    track="i4",
    ticket="i4",  # how many entered the resource before it
    queue_next="i4",  # the next step, in index order, that uses the same queue; a ring
    slow="?",
    stop="?",
)
PLACE = record(
    last_entry="i8",
    last_exit="i8",  # for a resource that is held, when its last release runs out
    exit_before="i8",  # the last exit of any train but the one that left last
    entered="i4",  # how many steps have
    left="i4",
    entrant="i4",  # the trains that entered and left last
    leaver="i4",
    first_track="i4",
    end_track="i4",
)
CLAIM = record(
    queue_next="i4",  # the next hold on the same resource; a ring
    after="i4",  # a step that is to start before this hold does, or NONE
)
TALLY = record(
    moves="i8",
    first_witness="i8",
    trial_at="i8",  # the number of moves when the last trial was made, the last event of its move, and its length
    trial_move="i8",
    trial_length="i8",
    looks="i8",  # how often a trial has looked for the trains in another's way
    may_deadlock="?",
)
TRIAL_PLACE = record(entered="i4", left="i4", entrant="i4", heading="i8")
TRIAL_TRAIN = record(upcoming="i4", ticket="i4", goal="i4", in_the_way="i8")


class Board(NamedTuple):
    steps: Table
    upcoming: Array
    """For each train, its next event; one past its last when it has arrived or is cancelled."""
    places: Table
    tracks: Array
    """When each unit of capacity is free again."""
    site_last: Array
    tally: Table
    trial_places: Table
    trial_trains: Table
    trial_events: Array
    heap: Table
    claims: Table = table(CLAIM, 0)
    """One for each hold."""


def make_board(model: Model, instance: Instance, state: State, in_force: Plan) -> Board:
    """The board at a decision point.

    The first known way to finish is the order of the plan in force; on an empty railway, one unit after another.
    """
    events, resources, trains = model.events, model.resources, model.trains
    steps, places = table(STEP, len(events)), table(PLACE, len(resources))
    steps.time, steps.slow, steps.stop = NONE, state.past.slow, events.passing & state.happened
    steps.stop &= state.past.times != np.roll(state.past.times, -1)
    steps.witness = len(events) + np.arange(len(events))
    if state.happened.any():
        steps.witness[in_force.sequence()] = np.arange((in_force.times != NONE).sum())
    used, claims = np.flatnonzero(events.resource != NONE), table(CLAIM, len(model.holds))
    steps.queue_next[used] = _rings(used, model.queues[events.resource[used]])
    claims.queue_next, claims.after = _rings(np.arange(len(claims)), model.holds.resource), NONE
    users = np.bincount(events.resource[events.resource != NONE], minlength=len(resources))
    tracks = np.where(resources.capacity < users, resources.capacity, 0)
    places.end_track = np.cumsum(tracks)
    places.first_track = places.end_track - tracks
    places.last_entry = places.last_exit = places.exit_before = -NEVER
    places.entrant = places.leaver = NONE
    tally = table(TALLY, [(0, 0, NONE, NONE, NONE, 0, _may_deadlock(model))])
    board = Board(
        steps,
        np.array(trains.first),
        places,
        np.full(tracks.sum(), -NEVER, np.int64),
        np.full(len(model.sites), NONE, np.int32),
        tally,
        table(TRIAL_PLACE, len(resources)),
        table(TRIAL_TRAIN, len(trains)),
        np.zeros(len(events), np.int32),
        table(HEAP, 2 * len(trains)),
        claims,
    )
    _load_past(instance, board, state.past.sequence(), state.past.times)
    board.upcoming[:] = instance.upcoming
    return board


def _rings(members: Array, groups: Array) -> Array:
    """For each member, the next one of its group, and after the last the first."""
    order, following = np.argsort(groups, kind="stable"), members.copy()
    for ring in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        following[ring] = np.roll(members[ring], -1)
    return following


def _may_deadlock(model: Model) -> bool:
    """Whether trains could ever wait for each other in a circle."""
    resource, capacity, opposite = model.events.resource, model.resources.capacity, model.resources.opposite
    waits: TopologicalSorter[int] = TopologicalSorter()
    for held, wanted in set(zip(resource[:-1].tolist(), resource[1:].tolist(), strict=True)):
        if held != NONE and wanted != NONE:
            if capacity[wanted] < UNLIMITED:
                waits.add(held, wanted)
            if opposite[wanted] != NONE:
                waits.add(held, int(opposite[wanted]))
    try:
        waits.prepare()
    except CycleError:
        return True
    return len(model.holds) > 0 or bool(model.turns.any())


def copy_board(board: Board) -> Board:
    return Board(*(part.copy() for part in board))


def board_plan(instance: Instance, board: Board) -> Plan:
    """The plan on a board where every train has arrived or is cancelled."""
    times = np.array(board.steps.time)
    return Plan(times, np.array(board.steps.slow), times[instance.trains.first] == NONE, np.array(board.steps.rank))


@kernel
def restore_board(board: Board, saved: Board) -> None:
    """Make `board` the same as `saved`, a board of the same problem."""
    for row in range(len(board.steps)):
        board.steps[row] = saved.steps[row]
    for row in range(len(board.places)):
        board.places[row] = saved.places[row]
    for row in range(len(board.upcoming)):
        board.upcoming[row] = saved.upcoming[row]
    for row in range(len(board.tracks)):
        board.tracks[row] = saved.tracks[row]
    for row in range(len(board.site_last)):
        board.site_last[row] = saved.site_last[row]
    board.tally[0] = saved.tally[0]
    board.tally[0].trial_at = NONE


@kernel
def board_cost(instance: Instance, board: Board) -> float:
    """The objective of a finished board."""
    total = 0.0
    for train in range(len(instance.trains)):
        total += train_cost(instance, train, board.steps.time, board.steps.slow)
    return total


@kernel(inline=True)
def has_arrived(instance: Instance, board: Board, train: int) -> bool:
    """True too for a cancelled train."""
    return board.upcoming[train] > instance.trains[train].last


@kernel(inline=True)
def move_end(instance: Instance, event: int, stop: bool) -> int:
    """The last event of the move that begins with `event`."""
    return event + 1 if instance.events[event].passing and not stop else event


@inlined
def has_step_before(instance: Instance, event: int) -> bool:
    """False for the first event of a train that no other forms."""
    return instance.events[event - 1].resource != NONE


@inlined
def awaits_unit(instance: Instance, board: Board, train: int) -> bool:
    """Whether the train that forms this one has yet to arrive."""
    return has_step_before(instance, instance.trains[train].first) and not has_arrived(instance, board, train - 1)


@inlined
def has_room(instance: Instance, places: Table, step: int, held: int) -> bool:
    """Whether a train that comes from the resource `held` can enter a step without another one moving first."""
    index = instance.events[step].resource
    if index == NONE:
        return True
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        place = places[instance.holds[hold].resource]
        if place.entered > place.left and place.entrant != instance.events[step].train:
            return False
    opposite = instance.resources[index].opposite
    if opposite != NONE and places[opposite].entered - places[opposite].left > (opposite == held):
        return False
    return places[index].entered - places[index].left < instance.resources[index].capacity


@kernel(inline=True)
def can_move(instance: Instance, board: Board, train: int, stop: bool) -> bool:
    """Whether no other train has to move first. A move that is possible may still not be safe: see `is_safe`."""
    event = board.upcoming[train]
    if event > instance.trains[train].last or awaits_unit(instance, board, train):
        return False
    held = instance.events[event - 1].resource
    if held != NONE and instance.resources[held].fifo and board.steps[event - 1].ticket != board.places[held].left:
        return False
    last = move_end(instance, event, stop)
    return has_room(instance, board.places, event, held) and has_room(instance, board.places, last, held)


@kernel(inline=True)
def ready_time(instance: Instance, board: Board, train: int, stop: bool) -> int:
    """When the train could make its next move if no other train, and no blockage ahead, were in its way."""
    event = board.upcoming[train]
    time = max(instance.events[event].earliest, instance.events[move_end(instance, event, stop)].earliest)
    if has_step_before(instance, event):
        step, stops = board.steps[event - 1], stop and instance.events[event].passing
        time = max(time, step_end(instance, event - 1, step.time, board.steps[event - 2].stop, stops, step.slow))
    for row in range(instance.events[event].first_period, instance.events[event].end_period):
        period = instance.periods[row]
        if period.cause & OF_TRAIN and period.start <= time < period.end:
            time = period.end
    return time


@inlined
def line_key(instance: Instance, board: Board, train: int, time: int) -> int:
    """A train's place in a line that is served by time. A tie goes to the train that was planned first."""
    return time << TIE_BITS | instance.joints[board.upcoming[train]].precedence


@inlined
def _entry_time(instance: Instance, board: Board, step: int, slow: bool) -> int:
    index, train = instance.events[step].resource, instance.events[step].train
    if index == NONE:
        return 0
    resource, place = instance.resources[index], board.places[index]
    time = 0
    if place.first_track < place.end_track:
        time = NEVER
        for track in range(place.first_track, place.end_track):
            time = min(time, board.tracks[track])
    if resource.fifo:
        time = max(time, place.last_entry + between_trains(place.entrant, train, entry_headway(resource, slow)))
    if resource.opposite != NONE:
        oncoming = board.places[resource.opposite]
        left = oncoming.exit_before if oncoming.leaver == train else oncoming.last_exit
        time = max(time, left + resource.opposing_clearance)
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        place = board.places[instance.holds[hold].resource]
        time = max(time, place.last_exit if place.entrant != train else 0)
    return time


@inner
def _clear_of_gaps(instance: Instance, board: Board, event: int, time: int) -> int:
    site = instance.events[event].site
    other = board.site_last[site]
    while other != NONE and board.steps[other].site_peak + widest_gap(instance, site) > time:
        time = clear_of_gap(instance, event, time, other, board.steps[other].time)
        other = board.steps[other].site_previous
    return time


_allowed_time = allowed_time_by(_clear_of_gaps)


@kernel
def earliest_time(instance: Instance, board: Board, train: int, stop: bool, slow: bool, not_before: int) -> int:
    """The first moment from `not_before` on at which a possible move keeps every rule.

    `slow` orders slow running on the step that the move enters.
    """
    event = board.upcoming[train]
    last = move_end(instance, event, stop)
    time = max(not_before, ready_time(instance, board, train, stop), _entry_time(instance, board, last, slow))
    if last != event:
        time = max(time, _entry_time(instance, board, event, False))
    held = instance.events[event - 1].resource
    if held != NONE and instance.resources[held].fifo:
        place, headway = board.places[held], exit_headway(instance.resources[held], board.steps[event - 1].slow)
        time = max(time, place.last_exit + between_trains(place.leaver, train, headway))
    return _allowed_time(instance, board, event, last, NONE, time)


@inlined
def _best_track(board: Board, place: Table, time: int) -> int:
    """The free track that was freed last, which leaves the others for moves timed earlier."""
    best = NONE
    for track in range(place.first_track, place.end_track):
        if board.tracks[track] <= time and (best == NONE or board.tracks[track] > board.tracks[best]):
            best = track
    return best


@inlined
def _leave(instance: Instance, board: Board, step: int, time: int) -> None:
    row = instance.events[step]
    place = board.places[row.resource]
    if place.leaver != row.train:
        place.exit_before, place.leaver = place.last_exit, row.train
    place.left, place.last_exit = place.left + 1, max(time, place.last_exit)
    if board.steps[step].track != NONE:
        board.tracks[board.steps[step].track] = time + instance.resources[row.resource].clearance
    for hold in instance.holds[instance.joints[step].first_hold : instance.joints[step].end_hold]:
        place = board.places[hold.resource]
        place.left, place.last_exit = place.left + 1, max(time + hold.release, place.last_exit)


@inlined
def enter(instance: Instance, places: Table, step: int) -> None:
    """Count a step in, on its resource and on those that it holds."""
    row = instance.events[step]
    places[row.resource].entered += 1
    places[row.resource].entrant = row.train
    for hold in instance.holds[instance.joints[step].first_hold : instance.joints[step].end_hold]:
        places[hold.resource].entered += 1
        places[hold.resource].entrant = row.train


@inlined
def _happen(instance: Instance, board: Board, event: int, time: int) -> None:
    row, step = instance.events[event], board.steps[event]
    step.time, step.rank = time, board.tally[0].moves
    board.tally[0].moves += 1
    if has_step_before(instance, event):
        _leave(instance, board, event - 1, time)
    if row.resource != NONE:
        place = board.places[row.resource]
        step.ticket, step.track, place.last_entry = place.entered, _best_track(board, place, time), time
        enter(instance, board.places, event)
        if step.track != NONE:
            board.tracks[step.track] = NEVER
    if row.site != NONE:
        previous = board.site_last[row.site]
        step.site_previous = previous
        step.site_peak = time if previous == NONE else max(time, board.steps[previous].site_peak)
        board.site_last[row.site] = event


@inner
def record_move(instance: Instance, board: Board, train: int, stop: bool, slow: bool, time: int) -> None:
    """As `safety.move`, without keeping track of how the trains can finish."""
    event = board.upcoming[train]
    last = move_end(instance, event, stop)
    board.steps[event].stop = stop and instance.events[event].passing
    board.steps[last].slow = slow
    for each in range(event, last + 1):
        _happen(instance, board, each, time)
    board.upcoming[train] = last + 1


@kernel
def _load_past(instance: Instance, board: Board, sequence: Array, times: Array) -> None:
    for event in sequence:
        _happen(instance, board, event, times[event])
