"""Keeps a board free of deadlock.

The board always holds a *witness*: an order in which all the remaining events can happen. A move is safe if it
keeps that order on the resources it enters, or if a quick trial without times finds a new witness after it.
The witness's first move is always safe, so a dispatcher that makes only safe moves always finishes.
"""

from railsim.model.form import NONE, UNLIMITED
from railsim.problem.dispatch.board import Board, move_end, record_move
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner, kernel


@inlined
def _keeps_witness(instance: Instance, board: Board, step: int) -> bool:
    index = instance.events[step].resource
    if index == NONE or (not instance.resources[index].fifo and instance.resources[index].capacity == UNLIMITED):
        return True
    other = board.steps[step].queue_next
    while other != step:
        pending = board.upcoming[instance.events[other].train] <= other
        if pending and board.steps[other].witness < board.steps[step].witness:
            return False
        other = board.steps[other].queue_next
    return True


@inlined
def _under_way(instance: Instance, event: int, train: int) -> bool:
    return instance.trains[train].first < event <= instance.trains[train].last


@inner
def _start_trial(instance: Instance, board: Board) -> None:
    for index in range(len(board.places)):
        place = board.trial_places[index]
        place.entered, place.left, place.heading = board.places[index].entered, board.places[index].left, 0
    for train in range(len(board.upcoming)):
        event = board.upcoming[train]
        board.trial_trains[train].upcoming = event
        if _under_way(instance, event, train):
            board.trial_trains[train].ticket = board.steps[event - 1].ticket
            board.trial_places[instance.events[event - 1].resource].heading += instance.events[event].resource


@inner
def _advance(instance: Instance, board: Board, train: int, last: int, made: int) -> int:
    """In the trial, make the train's events up to `last`. Returns how many events the trial then has."""
    trial, events = board.trial_trains[train], instance.events
    for event in range(trial.upcoming, last + 1):
        if event > instance.trains[train].first:
            board.trial_places[events[event - 1].resource].left += 1
            board.trial_places[events[event - 1].resource].heading -= events[event].resource
        if events[event].resource != NONE:
            place = board.trial_places[events[event].resource]
            trial.ticket = place.entered
            place.entered += 1
            place.heading += events[event + 1].resource
        board.trial_events[made] = event
        made += 1
    trial.upcoming = last + 1
    return made


@inner
def _furthest_berth(instance: Instance, board: Board, train: int) -> int:
    """The last event up to which the train can run alone and then stand without shutting the line; or NONE."""
    start, events, places = board.trial_trains[train].upcoming, instance.events, board.trial_places
    held = events[start - 1].resource
    if instance.resources[held].fifo and board.trial_trains[train].ticket != places[held].left:
        return NONE
    berth = NONE
    for step in range(start, instance.trains[train].last):
        index = events[step].resource
        resource = instance.resources[index]
        inside = places[index].entered - places[index].left - (index == held)
        opposite = resource.opposite
        if inside >= resource.capacity:
            return berth
        if opposite != NONE and places[opposite].entered - places[opposite].left > (opposite == held):
            return berth
        if resource.fifo:
            if opposite == NONE:
                berth = step
            if inside > 0:
                return berth
        elif inside + 1 < resource.capacity or places[index].heading != inside * events[step + 1].resource:
            # A station full of trains that all go the same way is what blocks a single track.
            berth = step
    return instance.trains[train].last


@inner
def _clear_line(instance: Instance, board: Board, made: int) -> int:
    """In the trial, bring every train under way home. Returns the number of events, or NONE if it gets stuck."""
    to_berths = False
    while True:
        before, remaining = made, 0
        for train in range(len(board.upcoming)):
            if _under_way(instance, board.trial_trains[train].upcoming, train):
                berth = _furthest_berth(instance, board, train)
                if berth == instance.trains[train].last or (to_berths and berth != NONE):
                    made = _advance(instance, board, train, berth, made)
                remaining += berth != instance.trains[train].last
        if remaining == 0:
            return made
        if made == before and to_berths:
            return NONE
        to_berths = made == before


@inner
def _trial_succeeds(instance: Instance, board: Board, train: int, last: int) -> bool:
    tally = board.tally[0]
    if tally.trial_at != tally.moves or tally.trial_move != last:
        _start_trial(instance, board)
        made = _advance(instance, board, train, last, 0)
        end = instance.trains[train].last
        if last == end or _furthest_berth(instance, board, train) == end:
            # With this train out of the way, the old witness serves for all the others.
            made = _advance(instance, board, train, end, made)
        else:
            made = _clear_line(instance, board, made)
        tally.trial_at, tally.trial_move, tally.trial_length = tally.moves, last, made
    return tally.trial_length != NONE


@inlined
def _needs_trial(instance: Instance, board: Board, event: int, last: int) -> bool:
    if not board.tally[0].may_deadlock:
        return False
    return not (_keeps_witness(instance, board, event) and (last == event or _keeps_witness(instance, board, last)))


@kernel
def is_safe(instance: Instance, board: Board, train: int, stop: bool) -> bool:
    """Whether all trains can still finish after a possible move.

    It errs on the safe side. At least one move is always safe, though it may be a stop at a planned pass.
    """
    last = move_end(instance, board.upcoming[train], stop)
    return not _needs_trial(instance, board, board.upcoming[train], last) or _trial_succeeds(
        instance, board, train, last
    )


@kernel
def move(instance: Instance, board: Board, train: int, stop: bool, slow: bool, time: int) -> None:
    """Make a possible and safe move, at a time that `earliest_time` gave for the same choices."""
    last = move_end(instance, board.upcoming[train], stop)
    if _needs_trial(instance, board, board.upcoming[train], last) and _trial_succeeds(instance, board, train, last):
        tally = board.tally[0]
        tally.first_witness -= tally.trial_length
        for place in range(tally.trial_length):
            board.steps[board.trial_events[place]].witness = tally.first_witness + place
    record_move(instance, board, train, stop, slow, time)
