"""Works out whether a train that enters a resource would hold up another."""

from railsim.model.form import NONE
from railsim.problem.dispatch.board import Board, awaits_unit, ready_time
from railsim.problem.instance import NEVER, Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import step_end


@inlined
def leaves_at(instance: Instance, step: int, enter: int) -> int:
    """When a step begun at `enter` ends, if no other train is in the way."""
    end = enter if instance.events[step].passing else step_end(instance, step, enter, False, False, False)
    return max(end, instance.events[step + 1].earliest)


@inner
def expected_at(instance: Instance, board: Board, step: int, not_before: int, horizon: int) -> int:
    """When a train that moves on from `not_before` could start a later step; NEVER if that is past the horizon."""
    train = instance.events[step].train
    while awaits_unit(instance, board, train):
        train -= 1
    time = max(ready_time(instance, board, train, False), not_before)
    for earlier in range(board.upcoming[train], step):
        if time >= horizon:
            return NEVER
        time = leaves_at(instance, earlier, time)
    return time if time < horizon else NEVER


@inlined
def is_full(instance: Instance, board: Board, resource: int, extra: int) -> bool:
    """Whether the resource has no room left once `extra` more trains are in it."""
    place = board.places[resource]
    return place.entered - place.left + extra >= instance.resources[resource].capacity


@inlined
def hindrance_ends(instance: Instance, board: Board, step: int, leave: int) -> int:
    """From when on a train that enters the resource cannot be held up by this step, which ends at `leave`."""
    index = instance.events[step].resource
    resource = instance.resources[index]
    if not resource.fifo and not is_full(instance, board, index, 1):
        return -NEVER
    headway = max(resource.entry_headway, resource.exit_headway)
    return leave + max(headway, resource.clearance, resource.opposing_clearance)


@inner
def held_until(instance: Instance, hold: int, leave: int) -> int:
    """When a resource is free again, if the step of this hold ends at `leave` and its train goes on unhindered."""
    row = instance.holds[hold]
    step, free = row.event + 1, leave + row.release
    later = instance.joints[step].first_hold
    while later < instance.joints[step].end_hold:
        if instance.holds[later].resource != row.resource:
            later += 1
            continue
        leave = leaves_at(instance, step, leave)
        step, free = step + 1, max(free, leave + instance.holds[later].release)
        later = instance.joints[step].first_hold
    return free


@inlined
def _freed_for(instance: Instance, step: int, leave: int, other: int) -> int:
    free = -NEVER
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        for rival in range(instance.joints[other].first_hold, instance.joints[other].end_hold):
            if instance.holds[hold].resource == instance.holds[rival].resource:
                free = max(free, held_until(instance, hold, leave))
    return free


@inner
def hindrance(instance: Instance, board: Board, step: int, enter: int, leave: int, other: int, expected: int) -> int:
    """The seconds that the step `other`, which could start at `expected`, loses by coming after this one."""
    own, theirs = instance.events[step], instance.events[other]
    resource = instance.resources[own.resource]
    if instance.joints[step].first_hold < instance.joints[step].end_hold:
        return _freed_for(instance, step, leave, other) - expected
    if own.resource != theirs.resource:
        return leave + resource.opposing_clearance - expected
    if step > instance.trains[own.train].first and other > instance.trains[theirs.train].first:
        behind = instance.events[step - 1].resource
        if behind != NONE and behind == instance.events[other - 1].resource and instance.resources[behind].fifo:
            return 0  # The order is settled already.
    lost = leave + resource.clearance - expected if is_full(instance, board, own.resource, 1) else 0
    if resource.fifo:
        wished_exit = max(leaves_at(instance, other, expected), instance.events[other + 1].planned)
        lost = max(lost, enter + resource.entry_headway - expected, leave + resource.exit_headway - wished_exit)
    return lost
