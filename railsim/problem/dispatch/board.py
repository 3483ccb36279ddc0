"""The board: where every train stands in a plan under construction, and the moves that are open to it.

A move is a train's next event. At a planned pass it is the arrival and the departure together, unless `stop`
is set. Moves may be made in any order: each is timed behind those already made, so the result keeps every rule.
"""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from railsim.model.form import NONE, UNLIMITED, Array, Model, Table, record, table
from railsim.model.plan import Plan, State
from railsim.problem.heap import HEAP
from railsim.problem.instance import (
    NEVER,
    Instance,
    clear_of_gap,
    entry_headway,
    exit_headway,
    open_from,
    step_end,
    train_cost,
    widest_gap,
)
from railsim.problem.jit import inlined, inner, kernel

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
PLACE = record(last_entry="i8", last_exit="i8", entered="i4", left="i4", first_track="i4", end_track="i4")
TALLY = record(
    moves="i8",
    first_witness="i8",
    trial_at="i8",  # the number of moves when the last trial was made, the last event of its move, and its length
    trial_move="i8",
    trial_length="i8",
    may_deadlock="?",
)
TRIAL_PLACE = record(entered="i4", left="i4", heading="i8")
TRIAL_TRAIN = record(upcoming="i4", ticket="i4")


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


def make_board(model: Model, instance: Instance, state: State, in_force: Plan) -> Board:
    """The board at a decision point.

    The first known way to finish is the order of the plan in force; on an empty railway, one train after another.
    """
    events, resources, trains = model.events, model.resources, model.trains
    steps, places = table(STEP, len(events)), table(PLACE, len(resources))
    steps.time, steps.slow, steps.stop = NONE, state.past.slow, events.passing & state.happened
    steps.stop &= state.past.times != np.roll(state.past.times, -1)
    steps.witness = len(events) + np.arange(len(events))
    if state.happened.any():
        steps.witness[in_force.sequence()] = np.arange((in_force.times != NONE).sum())
    _ring_queues(model, steps)
    users = np.bincount(events.resource[events.resource != NONE], minlength=len(resources))
    tracks = np.where(resources.capacity < users, resources.capacity, 0)
    places.end_track = np.cumsum(tracks)
    places.first_track = places.end_track - tracks
    places.last_entry = places.last_exit = -NEVER
    tally = table(TALLY, [(0, 0, NONE, NONE, NONE, _may_deadlock(model))])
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
    )
    _load_past(instance, board, state.past.sequence(), state.past.times)
    board.upcoming[:] = instance.upcoming
    return board


def _ring_queues(model: Model, steps: Table) -> None:
    used = np.flatnonzero(model.events.resource != NONE)
    queues = model.queues[model.events.resource[used]]
    order = np.argsort(queues, kind="stable")
    for ring in np.split(used[order], np.flatnonzero(np.diff(queues[order])) + 1):
        steps.queue_next[ring] = np.roll(ring, -1)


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
    return False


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
def _has_room(instance: Instance, places: Table, step: int) -> bool:
    index = instance.events[step].resource
    if index == NONE:
        return True
    resource = instance.resources[index]
    if resource.opposite != NONE and places[resource.opposite].entered > places[resource.opposite].left:
        return False
    return places[index].entered - places[index].left < resource.capacity


@kernel(inline=True)
def can_move(instance: Instance, board: Board, train: int, stop: bool) -> bool:
    """Whether no other train has to move first. A move that is possible may still not be safe: see `is_safe`."""
    event = board.upcoming[train]
    if event > instance.trains[train].last:
        return False
    if event > instance.trains[train].first:
        held = instance.events[event - 1].resource
        if instance.resources[held].fifo and board.steps[event - 1].ticket != board.places[held].left:
            return False
    last = move_end(instance, event, stop)
    return _has_room(instance, board.places, event) and _has_room(instance, board.places, last)


@kernel(inline=True)
def ready_time(instance: Instance, board: Board, train: int, stop: bool) -> int:
    """When the train could make its next move if no other train, and no closure ahead, were in its way."""
    event = board.upcoming[train]
    time = max(instance.events[event].earliest, instance.events[move_end(instance, event, stop)].earliest)
    if event == instance.trains[train].first:
        return time
    step = board.steps[event - 1]
    stops = stop and instance.events[event].passing
    return max(time, step_end(instance, event - 1, step.time, board.steps[event - 2].stop, stops, step.slow))


@inlined
def _entry_time(instance: Instance, board: Board, step: int, slow: bool) -> int:
    index = instance.events[step].resource
    if index == NONE:
        return 0
    resource, place = instance.resources[index], board.places[index]
    time = 0
    if place.first_track < place.end_track:
        time = NEVER
        for track in range(place.first_track, place.end_track):
            time = min(time, board.tracks[track])
    if resource.fifo:
        time = max(time, place.last_entry + entry_headway(resource, slow))
    if resource.opposite != NONE:
        time = max(time, board.places[resource.opposite].last_exit + resource.opposing_clearance)
    return time


@inner
def _clear_of_gaps(instance: Instance, board: Board, event: int, time: int) -> int:
    site = instance.events[event].site
    other = board.site_last[site]
    while other != NONE and board.steps[other].site_peak + widest_gap(instance, site) > time:
        time = clear_of_gap(instance, event, time, other, board.steps[other].time)
        other = board.steps[other].site_previous
    return time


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
    if event > instance.trains[train].first:
        held = instance.events[event - 1].resource
        if instance.resources[held].fifo:
            headway = exit_headway(instance.resources[held], board.steps[event - 1].slow)
            time = max(time, board.places[held].last_exit + headway)
    time = open_from(instance, last, time)
    while instance.events[event].site != NONE:
        clear = _clear_of_gaps(instance, board, last, _clear_of_gaps(instance, board, event, time))
        if clear == time:
            break
        time = open_from(instance, last, clear)
    return time


@inlined
def _best_track(board: Board, place: Table, time: int) -> int:
    """The free track that was freed last, which leaves the others for moves timed earlier."""
    best = NONE
    for track in range(place.first_track, place.end_track):
        if board.tracks[track] <= time and (best == NONE or board.tracks[track] > board.tracks[best]):
            best = track
    return best


@inlined
def _happen(instance: Instance, board: Board, event: int, time: int) -> None:
    row, step = instance.events[event], board.steps[event]
    step.time, step.rank = time, board.tally[0].moves
    board.tally[0].moves += 1
    if event > instance.trains[row.train].first:
        held = instance.events[event - 1].resource
        board.places[held].left += 1
        board.places[held].last_exit = max(time, board.places[held].last_exit)
        if board.steps[event - 1].track != NONE:
            board.tracks[board.steps[event - 1].track] = time + instance.resources[held].clearance
    if row.resource != NONE:
        place = board.places[row.resource]
        step.ticket, step.track = place.entered, _best_track(board, place, time)
        place.entered += 1
        place.last_entry = time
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
