"""Keeps a board free of deadlock.

The board always holds a *witness*: an order in which all the remaining events can happen. A move is safe if it
keeps that order on the resources it enters, or if a quick trial without times finds a new witness after it.
The witness's first move is always safe, so a dispatcher that makes only safe moves always finishes.

The trial brings each unit under way to its *goal*: the event after which it holds no track. It may move one to a
*berth* first, a place to stand in that does not shut the line.
"""

from railsim.model.form import NONE, UNLIMITED
from railsim.problem.dispatch.board import Board, awaits_unit, enter, has_room, has_step_before, move_end, record_move
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner, kernel


@inlined
def _comes_first(instance: Instance, board: Board, other: int, step: int) -> bool:
    pending = board.upcoming[instance.events[other].train] <= other
    return pending and board.steps[other].witness < board.steps[step].witness


@inlined
def _keeps_witness(instance: Instance, board: Board, step: int) -> bool:
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        other = board.claims[hold].queue_next
        while other != hold:
            if _comes_first(instance, board, instance.holds[other].event, step):
                return False
            other = board.claims[other].queue_next
    index = instance.events[step].resource
    if index == NONE or (not instance.resources[index].fifo and instance.resources[index].capacity == UNLIMITED):
        return True
    other = board.steps[step].queue_next
    while other != step:
        if _comes_first(instance, board, other, step):
            return False
        other = board.steps[other].queue_next
    return True


@inlined
def _needs_track(instance: Instance, step: int) -> bool:
    resource = instance.events[step].resource
    return resource != NONE and instance.resources[resource].capacity < UNLIMITED


@inlined
def _goal(instance: Instance, train: int) -> int:
    while _needs_track(instance, instance.trains[train].last):
        train += 1
    return instance.trains[train].last


@inner
def _start_trial(instance: Instance, board: Board, mover: int) -> None:
    """A train stands in the trial for its whole unit. One with no goal is not under way."""
    for index in range(len(board.places)):
        place, real = board.trial_places[index], board.places[index]
        place.entered, place.left, place.entrant, place.heading = real.entered, real.left, real.entrant, 0
    for train in range(len(board.upcoming)):
        event, trial, row = board.upcoming[train], board.trial_trains[train], instance.trains[train]
        waits = event == row.first and (awaits_unit(instance, board, train) or not _needs_track(instance, event - 1))
        under_way = event <= row.last and not waits
        trial.upcoming, trial.goal = event, _goal(instance, train) if under_way or train == mover else NONE
        if trial.goal != NONE and has_step_before(instance, event):
            trial.ticket = board.steps[event - 1].ticket
            board.trial_places[instance.events[event - 1].resource].heading += instance.events[event].resource


@inner
def _advance(instance: Instance, board: Board, train: int, last: int, made: int) -> int:
    """In the trial, make the unit's events up to `last`. Returns how many events the trial then has."""
    trial, events, places = board.trial_trains[train], instance.events, board.trial_places
    for event in range(trial.upcoming, last + 1):
        if has_step_before(instance, event):
            places[events[event - 1].resource].left += 1
            places[events[event - 1].resource].heading -= events[event].resource
            for hold in instance.holds[instance.joints[event - 1].first_hold : instance.joints[event - 1].end_hold]:
                places[hold.resource].left += 1
        if events[event].resource != NONE:
            trial.ticket = places[events[event].resource].entered
            places[events[event].resource].heading += events[event + 1].resource
            enter(instance, places, event)
        board.trial_events[made] = event
        made += 1
    trial.upcoming = last + 1
    return made


@inlined
def _hinders(instance: Instance, board: Board, step: int) -> bool:
    """Whether a train that stands in the way of this step's train has yet to pass over one of the step's holds."""
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        other = board.claims[hold].queue_next
        while other != hold:
            event = instance.holds[other].event
            trial = board.trial_trains[instance.events[event].train]
            if trial.in_the_way == board.tally[0].looks and trial.upcoming <= event:
                return True
            other = board.claims[other].queue_next
    return False


@inner
def _furthest_held_berth(instance: Instance, board: Board, train: int) -> int:
    """As `_furthest_berth`, where steps hold their resources."""
    trial, reach = board.trial_trains[train], board.trial_trains[train].goal
    board.tally[0].looks += 1
    for step in range(trial.upcoming, trial.goal):
        for hold in instance.holds[instance.joints[step].first_hold : instance.joints[step].end_hold]:
            place = board.trial_places[hold.resource]
            if place.entered > place.left and place.entrant != train:
                reach, board.trial_trains[place.entrant].in_the_way = min(reach, step - 1), board.tally[0].looks
    while trial.upcoming <= reach < trial.goal and _hinders(instance, board, reach):
        reach -= 1
    return reach if reach >= trial.upcoming else NONE


@inner
def _furthest_berth(instance: Instance, board: Board, train: int) -> int:
    """The last event up to which the unit can run alone and then stand without shutting the line; or NONE."""
    if len(instance.holds) > 0:
        return _furthest_held_berth(instance, board, train)
    trial, events, places = board.trial_trains[train], instance.events, board.trial_places
    held = events[trial.upcoming - 1].resource
    if instance.resources[held].fifo and trial.ticket != places[held].left:
        return NONE
    berth = NONE
    for step in range(trial.upcoming, trial.goal):
        index = events[step].resource
        resource = instance.resources[index]
        if index != held and not has_room(instance, places, step, held):
            return berth
        inside = places[index].entered - places[index].left - (index == held)
        if resource.fifo:
            if resource.opposite == NONE:
                berth = step
            if inside > 0:
                return berth
        elif inside + 1 < resource.capacity or places[index].heading != inside * events[step + 1].resource:
            # A station full of trains that all go the same way is what blocks a single track.
            berth = step
    return trial.goal


@inner
def _clear_line(instance: Instance, board: Board, made: int) -> int:
    """In the trial, bring every unit under way to its goal. Returns the number of events, or NONE if it gets stuck."""
    to_berths = False
    while True:
        before, remaining = made, 0
        for train in range(len(board.upcoming)):
            trial = board.trial_trains[train]
            if trial.upcoming <= trial.goal:
                berth = _furthest_berth(instance, board, train)
                if berth == trial.goal or (to_berths and berth != NONE):
                    made = _advance(instance, board, train, berth, made)
                remaining += berth != trial.goal
        if remaining == 0:
            return made
        if made == before and to_berths:
            return NONE
        to_berths = made == before


@inner
def _trial_succeeds(instance: Instance, board: Board, train: int, last: int) -> bool:
    tally = board.tally[0]
    if tally.trial_at != tally.moves or tally.trial_move != last:
        _start_trial(instance, board, train)
        made, goal = _advance(instance, board, train, last, 0), board.trial_trains[train].goal
        if last == goal or _furthest_berth(instance, board, train) == goal:
            # With this unit out of the way, the old witness serves for all the others.
            made = _advance(instance, board, train, goal, made)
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
