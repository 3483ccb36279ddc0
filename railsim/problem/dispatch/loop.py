"""Finishes a board by a standing rule."""

from railsim.model.form import NONE, Array, Model, Table, record, table
from railsim.problem.dispatch.board import (
    Board,
    awaits_unit,
    can_move,
    earliest_time,
    has_arrived,
    line_key,
    move_end,
    ready_time,
    record_move,
)
from railsim.problem.dispatch.safety import is_safe, move
from railsim.problem.heap import heap_drop, heap_push
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner, kernel
from railsim.problem.rules import queue_of

PASS, STOP, EITHER = 0, 1, 2
"""What to do at a planned pass: keep it while any train can move, stop, or stop when that saves time."""

GUIDE = record(
    priority="i8",  # lowest first; NONE for the time at which the train is ready
    not_before="i8",
    after="i4",  # a step that is to start before this one, or NONE
    at_pass="i1",
    slow="?",
)
OFFER = record(train="i8", ready="i8", earliest="i8", stop="?")


def first_ready_guide(model: Model) -> Table:
    """A guide, one row for each event, that serves whichever train is ready first."""
    guide = table(GUIDE, len(model.events))
    guide.priority, guide.after, guide.at_pass = NONE, NONE, EITHER
    return guide


@inlined
def _allowed(instance: Instance, board: Board, train: int, stop: bool, guarded: bool) -> bool:
    return can_move(instance, board, train, stop) and (not guarded or is_safe(instance, board, train, stop))


@kernel
def natural_move(instance: Instance, board: Board, train: int, guarded: bool) -> int:
    """PASS or STOP for the train's next move, or NONE if it has none; with `guarded`, none that is safe.

    At a planned pass it stops if it cannot run through, or if it would wait so long that a stop costs no time.
    """
    event = instance.events[board.upcoming[train]]
    if event.passing and can_move(instance, board, train, False):
        through = earliest_time(instance, board, train, False, False, 0)
        restart = earliest_time(instance, board, train, True, False, 0) + event.duration + event.start_supplement
        if through < restart and _allowed(instance, board, train, False, guarded):
            return PASS
    if _allowed(instance, board, train, True, guarded):
        return STOP if event.passing else PASS
    return PASS if event.passing and _allowed(instance, board, train, False, guarded) else NONE


@inlined
def _has_started(instance: Instance, board: Board, step: int) -> bool:
    return step == NONE or board.upcoming[instance.events[step].train] > step


@inlined
def is_waiting(instance: Instance, board: Board, train: int) -> bool:
    """Whether the train has a move to make, and a unit to make it with."""
    return not has_arrived(instance, board, train) and not awaits_unit(instance, board, train)


@inlined
def unit_now(instance: Instance, board: Board, train: int) -> int:
    """After a train's move: itself, or if it has now arrived, the train that it forms."""
    return train + (
        has_arrived(instance, board, train) and instance.events[instance.trains[train].last].resource != NONE
    )


@inlined
def _in_turn(instance: Instance, board: Board, guide: Table, step: int) -> bool:
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        if not _has_started(instance, board, board.claims[hold].after):
            return False
    return _has_started(instance, board, guide[step].after)


@inner
def _guided_move(instance: Instance, board: Board, guide: Table, train: int, guarded: bool, leeway: int) -> int:
    """With leeway 1 a pass may become a stop, and with 2 a train may also go out of turn."""
    event = board.upcoming[train]
    if leeway < 2 and not _in_turn(instance, board, guide, event):
        return NONE
    passing, wish = instance.events[event].passing, guide[event].at_pass
    if wish == EITHER:
        return natural_move(instance, board, train, guarded)
    through = passing and wish == PASS and (leeway == 2 or _in_turn(instance, board, guide, event + 1))
    if through and _allowed(instance, board, train, False, guarded):
        return PASS
    if (not passing or wish == STOP or leeway > 0) and _allowed(instance, board, train, True, guarded):
        return STOP
    return NONE


@inner
def _enqueue(instance: Instance, board: Board, guide: Table, train: int, size: int) -> int:
    if not is_waiting(instance, board, train):
        return size
    priority = guide[board.upcoming[train]].priority
    if priority == NONE:
        priority = ready_time(instance, board, train, False)
    return heap_push(board.heap, size, line_key(instance, board, train, priority), train)


@kernel
def finish_board(instance: Instance, board: Board, guide: Table, guarded: bool) -> bool:
    """Move all trains home, each time the one of lowest priority value that can move.

    With `guarded`, only safe moves are made, and it always succeeds. Without, it returns False on a deadlock.
    """
    trains, size = len(board.upcoming), 0
    held = board.heap[trains:]
    for train in range(trains):
        size = _enqueue(instance, board, guide, train, size)
    while size > 0:
        count, chosen, kind = 0, 0, NONE
        while size > 0 and kind == NONE:
            held[count] = board.heap[0]
            size = heap_drop(board.heap, size)
            chosen, count = count, count + 1
            kind = _guided_move(instance, board, guide, held[chosen]["item"], guarded, 0)
        for attempt in range(2 * count if kind == NONE else 0):
            chosen = attempt % count
            kind = _guided_move(instance, board, guide, held[chosen]["item"], guarded, 1 + attempt // count)
            if kind != NONE:
                break
        if kind == NONE:
            return False
        train, stop = held[chosen]["item"], kind == STOP
        event = board.upcoming[train]
        last = guide[move_end(instance, event, stop)]
        time = earliest_time(instance, board, train, stop, last.slow, max(guide[event].not_before, last.not_before))
        if guarded:
            move(instance, board, train, stop, last.slow, time)
        else:
            record_move(instance, board, train, stop, last.slow, time)
        for index in range(count):
            if index != chosen:
                size = heap_push(board.heap, size, held[index].key, held[index]["item"])
        size = _enqueue(instance, board, guide, unit_now(instance, board, train), size)
    return True


@inlined
def contest(instance: Instance, one: int, other: int) -> bool:
    """Whether two steps want the same resource."""
    own, theirs = instance.joints[one], instance.joints[other]
    for hold in range(own.first_hold, own.end_hold):
        for rival in range(theirs.first_hold, theirs.end_hold):
            if instance.holds[hold].resource == instance.holds[rival].resource:
                return True
    resource, wanted = instance.events[one].resource, instance.events[other].resource
    if resource == NONE or wanted == NONE or (len(instance.holds) > 0 and resource == len(instance.resources) - 1):
        return False
    return queue_of(instance, resource) == queue_of(instance, wanted)


@inner
def _offer(instance: Instance, board: Board, train: int, offer: Table) -> bool:
    kind = natural_move(instance, board, train, True)
    if kind != NONE:
        offer.train, offer.stop = train, kind == STOP
        offer.ready = ready_time(instance, board, train, offer.stop)
        offer.earliest = earliest_time(instance, board, train, offer.stop, False, 0)
    return kind != NONE


@inner
def _first_offer(instance: Instance, board: Board, offer: Table) -> bool:
    size = 0
    for train in range(len(board.upcoming)):
        if is_waiting(instance, board, train):
            key = line_key(instance, board, train, ready_time(instance, board, train, False))
            size = heap_push(board.heap, size, key, train)
    while size > 0 and not _offer(instance, board, board.heap[0]["item"], offer):
        size = heap_drop(board.heap, size)
    return size > 0


@kernel
def next_contest(instance: Instance, board: Board, offers: Table) -> int:
    """Make moves in the order of readiness until several trains want one resource. Returns how many; 0 at the end."""
    while _first_offer(instance, board, offers[0]):
        first, count = offers[0], 1
        step, until = move_end(instance, board.upcoming[first.train], first.stop), -NEVER
        if instance.events[step].resource != NONE:
            resource = instance.resources[instance.events[step].resource]
            until = first.earliest + max(instance.events[step].duration, resource.entry_headway)
        for train in range(len(board.upcoming)):
            if train == first.train or not is_waiting(instance, board, train):
                continue
            if ready_time(instance, board, train, False) <= until and _offer(instance, board, train, offers[count]):
                count += contest(instance, step, move_end(instance, board.upcoming[train], offers[count].stop))
        if count > 1:
            return count
        move(instance, board, first.train, first.stop, False, first.earliest)
    return 0


@kernel
def withdraw(instance: Instance, board: Board, cancelled: Array) -> None:
    """Cancel the trains of a mask, none of which may have left."""
    for train in range(len(cancelled)):
        if cancelled[train]:
            board.upcoming[train] = instance.trains[train].last + 1
