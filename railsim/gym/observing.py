"""The compiled code that writes an observation of a turn. `features` names its values."""

from railsim.gym.features import DECISION_SIZE, MOST_TRACKS, NEIGHBOUR_SIZE, PLACE_SIZE
from railsim.model.form import NONE, Array, Table, record
from railsim.problem.dispatch.board import Board, has_arrived, has_step_before
from railsim.problem.dispatch.loop import contest
from railsim.problem.dispatch.rivals import expected_at, leaves_at
from railsim.problem.dispatch.turns import Turns
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner

LOOK_AHEAD = 3600
"""A train is nearby if it could want the same resource within so many seconds after the move."""
NEIGHBOUR = record(event="i8", time="i8")
"""A train nearby: the event with which it takes the resource, and when it could; or did, if it is inside."""


@inlined
def _opposes(instance: Instance, step: int, other: int) -> bool:
    own, theirs = instance.events[step].resource, instance.events[other].resource
    return own != NONE and theirs != NONE and instance.resources[own].opposite == theirs


@inlined
def _least_minutes(instance: Instance, step: int, time: int) -> float:
    return 0.0 if instance.events[step].resource == NONE else (leaves_at(instance, step, time) - time) / 60


@inlined
def _free_tracks(instance: Instance, board: Board, step: int) -> int:
    """How many more trains the resource of a step has room for."""
    resource = instance.events[step].resource
    if resource == NONE:
        return MOST_TRACKS
    free = instance.resources[resource].capacity - board.places[resource].entered + board.places[resource].left
    for hold in instance.holds[instance.joints[step].first_hold : instance.joints[step].end_hold]:
        free = min(free, int(board.places[hold.resource].entered == board.places[hold.resource].left))
    return free


@inlined
def _write_train(instance: Instance, event: int, time: int, values: Array, at: int) -> None:
    train = instance.trains[instance.events[event].train]
    values[at] = (time - instance.events[event].planned) / 60
    values[at + 1] = train.weight
    values[at + 2] = train.last - event


@inner
def _meeting(instance: Instance, turns: Turns, train: int) -> int:
    """The step with which another train has the turn's resource, or will soon want it; NONE if there is none."""
    turn, row, upcoming = turns.turn[0], instance.trains[train], turns.board.upcoming[train]
    if train == instance.events[turn.rival].train:
        return turn.rival
    for step in range(max(row.first, upcoming - 1), row.last + 1):
        if instance.events[step].earliest >= turn.time + LOOK_AHEAD:
            break
        if contest(instance, turn.step, step):
            return step
    return NONE


@inner
def _find_nearby(instance: Instance, turns: Turns, nearby: Table) -> None:
    """Fill the table with the trains that are first at the resource, in that order."""
    board, turn = turns.board, turns.turn[0]
    for rank in range(len(nearby)):
        nearby[rank].event, nearby[rank].time = NONE, NEVER
    for train in range(len(board.upcoming)):
        event = NONE if train == turn.train or has_arrived(instance, board, train) else _meeting(instance, turns, train)
        if event == NONE:
            continue
        time = turn.rival_time if event == turn.rival else board.steps[event].time
        if time == NONE:
            time = expected_at(instance, board, event, turns.holds[train].until, turn.time + LOOK_AHEAD)
        for rank in range(len(nearby)):
            # From its place on, each train in the table makes way for the one before it.
            row = nearby[rank]
            if time < row.time:
                row.event, row.time, event, time = event, time, row.event, row.time


@inner
def _write_wider_view(instance: Instance, turns: Turns, nearby: Table, values: Array) -> None:
    board, turn, at = turns.board, turns.turn[0], DECISION_SIZE
    step = turn.step
    values[at] = _least_minutes(instance, step, turn.time)
    values[at + 1] = turn.by_gap
    values[at + 2] = _free_tracks(instance, board, step - 1) if has_step_before(instance, step) else MOST_TRACKS
    values[at + 3] = _free_tracks(instance, board, step)
    values[at + 4] = MOST_TRACKS if instance.events[step].resource == NONE else _free_tracks(instance, board, step + 1)
    _find_nearby(instance, turns, nearby)
    for rank in range(len(nearby)):
        event, time, at = nearby[rank].event, nearby[rank].time, DECISION_SIZE + PLACE_SIZE + rank * NEIGHBOUR_SIZE
        if event == NONE:
            break
        run, inside = _least_minutes(instance, event, time), board.steps[event].time != NONE
        values[at] = 1
        values[at + 1] = event == turn.rival
        values[at + 2] = inside
        values[at + 3] = _opposes(instance, step, event)
        values[at + 4] = (time - turn.time) / 60 + inside * run
        values[at + 5] = run
        _write_train(instance, event, time, values, at + 6)


@inner
def observe(instance: Instance, turns: Turns, nearby: Table, values: Array) -> None:
    """Write the observation of a turn that has a rival, over zeros. It is not yet cut to its limits."""
    turn, upcoming, under_way = turns.turn[0], turns.board.upcoming, 0
    for train in range(len(upcoming)):
        under_way += instance.trains[train].first < upcoming[train] <= instance.trains[train].last
    values[0] = turn.time / 60
    values[1] = turn.hindrance / 60
    values[2] = turn.sacrifice / 60
    values[3] = turn.step != upcoming[turn.train] and not turn.outside
    values[4] = _opposes(instance, turn.step, turn.rival)
    values[5] = under_way
    _write_train(instance, turn.step, turn.time, values, 6)
    _write_train(instance, turn.rival, turn.rival_time, values, 9)
    if len(nearby):
        _write_wider_view(instance, turns, nearby, values)
