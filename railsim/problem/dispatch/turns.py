"""Dispatching as a series of go-or-wait decisions.

Trains take turns in the order that they are ready. A turn has a *rival* if the move would hold up another train:
on the resource that it enters, or else by a station gap.
Whatever is decided, the board ends with a valid plan: a train that waits is only put further back in the line.
"""

from typing import NamedTuple

from railsim.model.form import NONE, Table, record, table
from railsim.problem.dispatch.board import (
    TIE_BITS,
    Board,
    copy_board,
    earliest_time,
    line_key,
    move_end,
    ready_time,
    restore_board,
)
from railsim.problem.dispatch.loop import STOP, is_waiting, natural_move, unit_now
from railsim.problem.dispatch.rivals import expected_at, held_until, hindrance, hindrance_ends, leaves_at
from railsim.problem.dispatch.safety import move
from railsim.problem.dispatch.waiting import comes_behind, find_waiting_place, gap_loss
from railsim.problem.heap import heap_drop, heap_push
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner, kernel
from railsim.problem.rules import clear_of_gap, widest_gap

TURN = record(
    clock="i8",  # the train's place in the line: when it is ready, or when its wait ends
    time="i8",  # when it moves, if it goes
    rival_time="i8",  # when the rival could make that event
    hindrance="i8",  # the seconds that the rival loses if the train goes
    sacrifice="i8",  # the seconds that the train loses if the rival goes first
    wait_end="i8",  # when the train is asked again, if it waits
    wait_step="i8",  # the length of every wait; 0 for until the rival has gone
    in_line="i8",
    train="i8",
    step="i8",  # the one that the move enters
    rival="i8",  # the rival's event that the move would hold up, or NONE
    stop="?",
    may_wait="?",
    by_gap="?",  # a station gap holds up the rival; otherwise its event starts a step on the same resource
    outside="?",  # the train is to pass a station, and a wait holds it short of that
)
HOLD = record(until="i8", step="i4", rival="i4", entries="i4")


class Turns(NamedTuple):
    board: Board
    start: Board
    turn: Table
    """One row: the turn that `next_turn` found."""
    holds: Table
    """For each train, its wait before its next move, with how many trains had entered the resource by then."""


def make_turns(board: Board, wait_step: int = 0) -> Turns:
    """Turns that start from this board. A wait lasts `wait_step` seconds, or with 0 until the rival has gone."""
    turn = table(TURN, 1)
    turn.wait_step = wait_step
    return Turns(copy_board(board), board, turn, table(HOLD, len(board.upcoming)))


@inner
def _line_up(instance: Instance, turns: Turns, train: int) -> None:
    if is_waiting(instance, turns.board, train):
        clock = max(ready_time(instance, turns.board, train, False), turns.holds[train].until)
        key = line_key(instance, turns.board, train, clock)
        turns.turn[0].in_line = heap_push(turns.board.heap, turns.turn[0].in_line, key, train)


@inlined
def _release(hold: Table) -> None:
    hold.until, hold.step, hold.rival = 0, NONE, NONE


@kernel
def start_turns(instance: Instance, turns: Turns) -> None:
    """Put the trains where they stand at the decision point. Call it before each pass through the turns."""
    restore_board(turns.board, turns.start)
    turns.turn[0].in_line = 0
    for train in range(len(turns.holds)):
        _release(turns.holds[train])
        _line_up(instance, turns, train)


@inlined
def _entries(instance: Instance, board: Board, step: int) -> int:
    resource, holds = instance.events[step].resource, instance.joints[step]
    if holds.first_hold < holds.end_hold:
        entries = 0
        for hold in instance.holds[holds.first_hold : holds.end_hold]:
            entries += board.places[hold.resource].entered
        return entries
    if resource == NONE:
        return 0
    opposite = instance.resources[resource].opposite
    return board.places[resource].entered + (0 if opposite == NONE else board.places[opposite].entered)


@inlined
def _first_movable(instance: Instance, turns: Turns) -> bool:
    """Take the first train that has a safe move out of the line, and make it the turn's."""
    board, turn = turns.board, turns.turn[0]
    tried, count, kind = board.heap[len(turns.holds) :], 0, NONE
    while turn.in_line > 0 and kind == NONE:
        tried[count] = board.heap[0]
        turn.in_line = heap_drop(board.heap, turn.in_line)
        turn.clock, turn.train = tried[count].key >> TIE_BITS, tried[count]["item"]
        kind = natural_move(instance, board, tried[count]["item"], True)
        count += 1
    for index in range(count - 1):
        turn.in_line = heap_push(board.heap, turn.in_line, tried[index].key, tried[index]["item"])
    turn.stop = kind == STOP
    return kind != NONE


@inlined
def _may_be_rival(instance: Instance, turns: Turns, other: int) -> bool:
    """Whether an event to come is another train's, which has not just stood back from it."""
    train = instance.events[other].train
    hold = turns.holds[train]
    stood_back = other <= hold.step and hold.entries == _entries(instance, turns.board, hold.step)
    return train != turns.turn[0].train and not stood_back


@inner
def _consider(instance: Instance, turns: Turns, other: int, leave: int, horizon: int) -> int:
    """Make a step the rival, if it comes before `horizon` and the move holds it up. Returns the new horizon."""
    board, turn, hold = turns.board, turns.turn[0], turns.holds[instance.events[other].train]
    if not _may_be_rival(instance, turns, other):
        return horizon
    # A train that is overdue is stuck. Waiting helps it only if it is stuck behind this one, which then stops.
    overdue = -NEVER if turn.step != board.upcoming[turn.train] else turn.clock
    expected = expected_at(instance, board, other, hold.until, horizon)
    if overdue <= expected < horizon:
        lost = hindrance(instance, board, turn.step, turn.time, leave, other, expected)
        if lost > 0:
            turn.rival, turn.rival_time, turn.hindrance = other, expected, lost
            return expected
    return horizon


@inlined
def _is_coming(instance: Instance, board: Board, step: int, horizon: int) -> bool:
    return instance.events[step].earliest < horizon and board.upcoming[instance.events[step].train] <= step


@inlined
def _find_rival(instance: Instance, turns: Turns) -> None:
    """The first train to come that the move would hold up on the resource that it enters."""
    board, turn = turns.board, turns.turn[0]
    step, leave = turn.step, leaves_at(instance, turn.step, turn.time)
    horizon = hindrance_ends(instance, board, step, leave)
    other = step if horizon == -NEVER else board.steps[step].queue_next
    while other != step:
        if _is_coming(instance, board, other, horizon):
            horizon = _consider(instance, turns, other, leave, horizon)
        other = board.steps[other].queue_next
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        place = board.places[instance.holds[hold].resource]
        horizon = min(held_until(instance, hold, leave), NEVER if turn.rival == NONE else turn.rival_time)
        # A resource that the train has already is past contest.
        other = hold if place.entered > place.left else board.claims[hold].queue_next
        while other != hold:
            if _is_coming(instance, board, instance.holds[other].event, horizon):
                horizon = _consider(instance, turns, instance.holds[other].event, leave, horizon)
            other = board.claims[other].queue_next
    if turn.rival != NONE:
        enters = max(turn.rival_time, turn.time)
        leaves = leaves_at(instance, turn.rival, enters)
        turn.sacrifice = hindrance(instance, board, turn.rival, enters, leaves, step, turn.time)


@inner
def _find_gap_rival(instance: Instance, turns: Turns) -> None:
    """The first train to come whose arrival or departure a station gap to the move would put off.

    It replaces a rival on the resource only if that one is still behind the train, and so cannot be the first to come.
    """
    board, turn = turns.board, turns.turn[0]
    if turn.rival != NONE and not comes_behind(instance, board, turn.train, turn.rival):
        return
    first, site = board.upcoming[turn.train], instance.events[turn.step].site
    horizon = turn.time + widest_gap(instance, site)
    for train in range(len(turns.holds)):
        for other in range(board.upcoming[train], instance.trains[train].last + 1):
            if instance.events[other].earliest >= horizon:
                break
            if instance.events[other].site != site or not _may_be_rival(instance, turns, other):
                continue
            if comes_behind(instance, board, turn.train, other):
                break
            expected = expected_at(instance, board, other, turns.holds[train].until, horizon)
            for own in range(first, turn.step + 1):
                lost = gap_loss(instance, own, turn.time, other, expected)
                if lost > 0 and turn.clock <= expected < horizon:
                    turn.rival, turn.rival_time, turn.hindrance, turn.by_gap = other, expected, lost, True
                    turn.sacrifice = clear_of_gap(instance, own, max(turn.time, expected), other, expected) - turn.time
                    horizon = expected


@kernel
def next_turn(instance: Instance, turns: Turns) -> bool:
    """Fill in `turns.turn[0]`, which `let_go` or `let_wait` must then answer. False once all trains have arrived."""
    board, turn = turns.board, turns.turn[0]
    while _first_movable(instance, turns):
        train = turn.train
        hold = turns.holds[train]
        turn.step = move_end(instance, board.upcoming[train], turn.stop)
        turn.time = earliest_time(instance, board, train, turn.stop, False, hold.until if turn.wait_step else 0)
        turn.rival, turn.may_wait, turn.by_gap, turn.outside = NONE, False, False, False
        if instance.events[turn.step].resource != NONE:
            _find_rival(instance, turns)
        if instance.events[turn.step].site != NONE:
            _find_gap_rival(instance, turns)
        if turn.rival == NONE:
            return True
        find_waiting_place(instance, board, turn, turns.holds)
        # A wait counts from when the train may go. Until then it stands whatever is decided.
        turn.wait_end = turn.time + turn.wait_step if turn.wait_step else max(turn.clock, turn.rival_time) + 1
        would_stop = turn.step != board.upcoming[train] and not turn.outside
        if turn.wait_step or turn.rival != hold.rival or not turn.may_wait or would_stop:
            return True
        # The rival that it is waiting for is later than expected.
        hold.until = turn.wait_end
        _line_up(instance, turns, train)
    return False


@kernel
def let_go(instance: Instance, turns: Turns, not_before: int) -> None:
    """Make the turn's move, at the first moment from `not_before` on that keeps every rule."""
    turn = turns.turn[0]
    train = turn.train
    if not_before > turn.time:
        turn.time = earliest_time(instance, turns.board, train, turn.stop, False, not_before)
    move(instance, turns.board, train, turn.stop, False, turn.time)
    _release(turns.holds[train])
    _line_up(instance, turns, unit_now(instance, turns.board, train))


@kernel
def let_wait(instance: Instance, turns: Turns) -> None:
    """Hold the turn's train, which needs `may_wait`. One that was to pass a station stops there, unless `outside`."""
    board, turn = turns.board, turns.turn[0]
    train = turn.train
    if turn.step != board.upcoming[train] and not turn.outside:
        move(instance, board, train, True, False, earliest_time(instance, board, train, True, False, 0))
    hold = turns.holds[train]
    hold.until, hold.step, hold.rival = turn.wait_end, turn.step, turn.rival
    hold.entries = _entries(instance, board, turn.step)
    _line_up(instance, turns, train)


@kernel
def next_conflict(instance: Instance, turns: Turns) -> bool:
    """As `next_turn`, but trains that have no rival go without being asked."""
    while next_turn(instance, turns):
        if turns.turn[0].rival != NONE:
            return True
        let_go(instance, turns, 0)
    return False
