"""Whether a train can wait for its rival, and where. `turn` and `holds` are those of `Turns`."""

from railsim.model.form import NONE, Table
from railsim.problem.dispatch.board import Board, can_move, has_step_before
from railsim.problem.dispatch.loop import contest
from railsim.problem.dispatch.rivals import is_full
from railsim.problem.dispatch.safety import is_safe
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import clear_of_gap


@inner
def comes_behind(instance: Instance, board: Board, train: int, other: int) -> bool:
    """Whether a train is about to arrive where another makes the event `other`, and is ahead of it on one track."""
    arrival, theirs = board.upcoming[train], other if instance.events[other].arrival else other - 1
    if theirs < board.upcoming[instance.events[other].train]:
        return False
    if not (instance.events[arrival].arrival and instance.events[theirs].arrival):
        return False
    track = instance.events[arrival - 1].resource
    return instance.events[theirs - 1].resource == track and instance.resources[track].fifo


@inlined
def gap_loss(instance: Instance, event: int, time: int, other: int, expected: int) -> int:
    """The seconds that a station gap to `event` costs another train's event, which could be at `expected`."""
    site = instance.events[event].site
    if site == NONE or site != instance.events[other].site:
        return 0
    return clear_of_gap(instance, other, expected, event, time) - expected


@inlined
def _can_stand_aside(instance: Instance, board: Board, turn: Table) -> bool:
    """Whether the train has a place to wait in, which the rival can get past. For a pass, that is the station."""
    train = turn.train
    through = turn.step != board.upcoming[train]
    if through and not (can_move(instance, board, train, True) and is_safe(instance, board, train, True)):
        return False
    if not has_step_before(instance, turn.step):
        return True
    place = instance.events[turn.step - 1].resource
    if turn.by_gap:
        return instance.events[turn.rival].resource != place or not is_full(instance, board, place, through)
    if turn.step == instance.trains[train].first or board.upcoming[instance.events[turn.rival].train] == turn.rival:
        return True
    if turn.rival > 0 and contest(instance, turn.step - 1, turn.rival - 1) and len(instance.holds) > 0:
        return False
    return instance.events[turn.rival - 1].resource != place or not is_full(instance, board, place, through)


@inlined
def _can_stay_outside(instance: Instance, board: Board, turn: Table) -> bool:
    """Whether a train that is to pass a station can let its rival go first by waiting short of it."""
    if turn.step == board.upcoming[turn.train] or turn.rival_time < turn.clock:
        return False
    opposing = not turn.by_gap and instance.events[turn.step].resource != instance.events[turn.rival].resource
    return not opposing and not comes_behind(instance, board, turn.train, turn.rival)


@inlined
def _waits_in_a_circle(instance: Instance, board: Board, turn: Table, holds: Table) -> bool:
    """Whether the train has waited already, and its rival is waiting for it in turn. That could go on for ever."""
    awaited = NONE if holds[turn.train].rival == NONE else turn.rival
    for _ in range(len(holds)):
        if awaited == NONE or board.upcoming[instance.events[awaited].train] > awaited:
            break
        if instance.events[awaited].train == turn.train:
            return True
        awaited = holds[instance.events[awaited].train].rival
    return False


@inner
def find_waiting_place(instance: Instance, board: Board, turn: Table, holds: Table) -> None:
    """Set `may_wait` and `outside` for a turn that has a rival.

    A train that was to pass waits in the station, unless it cannot, or its arrival would itself hold up the rival.
    """
    if _waits_in_a_circle(instance, board, turn, holds):
        return
    aside = _can_stand_aside(instance, board, turn)
    if _can_stay_outside(instance, board, turn):
        # Whatever has kept this train until now is likely to keep the rival too.
        expected = max(turn.rival_time, turn.time)
        turn.outside = not aside or gap_loss(instance, turn.step - 1, turn.time, turn.rival, expected) > 0
    turn.may_wait = aside or turn.outside
