"""Takes one train off the timeline, and puts it back with the rest of its unit."""

from railsim.kernels import (
    NONE,
    SHIFT,
    Array,
    Instance,
    Terms,
    Timeline,
    can_cancel,
    is_whole,
    kernel,
    squeeze_in,
    take_out,
    wake_around,
)
from railsim_strategies.lns.chance import spread, uniform
from railsim_strategies.lns.drawing import Draw

_SLOWED_WINDOW = 4 * 3600
_WITH_LATE_SUCCESSOR = 0.7
_MOST_SUCCESSORS = 3
"""How many trains of a unit give way, one after another, to one that cannot bring the unit in time."""


@kernel(inner=True)
def remove(instance: Instance, timeline: Timeline, train: int, cut: int) -> None:
    wake_around(instance, timeline, cut, timeline.trips[train].end)
    take_out(instance, timeline, train, cut)


@kernel(inner=True)
def _next_in_place(timeline: Timeline, train: int) -> int:
    """The first of a unit's later trains that has not been taken out, or NONE."""
    train = timeline.trips[train].forms
    while train != NONE and (timeline.trips[train].start == NONE or timeline.nodes[timeline.trips[train].start].loose):
        train = timeline.trips[train].forms
    return train


@kernel(inner=True)
def remove_late_successors(instance: Instance, timeline: Timeline, seed: Array, train: int) -> None:
    """A train that its unit made late mostly gets a new path too."""
    while not is_whole(timeline, train):
        formed = _next_in_place(timeline, train)
        if formed == NONE:
            return
        start = timeline.trips[formed].start
        if (
            timeline.nodes[start].key >> SHIFT <= instance.events[start].earliest
            or uniform(seed) > _WITH_LATE_SUCCESSOR
        ):
            return
        remove(instance, timeline, formed, start)


@kernel(inner=True)
def _find_path(
    instance: Instance, timeline: Timeline, seed: Array, train: int, draw: Draw, avoid: int, avoid_key: int
) -> bool:
    row = instance.trains[train]
    may_slow = instance.measures and row.slow_rate < row.hold_rate and uniform(seed) < 0.5
    for attempt in range(0 if may_slow else 1, 3 if avoid == NONE else 2):
        window = (_SLOWED_WINDOW, draw.window, 4 * draw.window + 3600)[attempt]
        slowed = int(spread(seed, 5.0, 120.0)) if attempt == 0 else 0
        terms = Terms(window, 0, draw.max_push, draw.push_price, slowed, avoid, avoid_key)
        if squeeze_in(instance, timeline, train, terms, draw.squeeze):
            return True
    return False


@kernel(inner=True)
def _leader(timeline: Timeline, train: int) -> int:
    """The first of a unit's trains that has to go back before this one can."""
    while timeline.trips[train].start == NONE and timeline.trips[train].fed_by != NONE:
        train = timeline.trips[train].fed_by
    return train


@kernel(inner=True)
def insert(
    instance: Instance, timeline: Timeline, seed: Array, train: int, draw: Draw, avoid: int, avoid_key: int
) -> bool:
    """Put a train back, for retiming. One that has not left stays cancelled if that is cheaper."""
    if is_whole(timeline, train):
        return True
    leader = _leader(timeline, train)
    row, trip = instance.trains[leader], timeline.trips[leader]
    stub = NONE if trip.start == NONE else timeline.nodes[trip.end].before
    cut = stub + 1 if timeline.nodes[stub].train == leader else row.first
    for _ in range(1 + _MOST_SUCCESSORS):
        if _find_path(instance, timeline, seed, leader, draw, avoid, avoid_key):
            if stub == NONE and can_cancel(instance, timeline, leader) and trip.cost > row.cancel_cost:
                take_out(instance, timeline, leader, cut)
            else:
                wake_around(instance, timeline, cut, row.last)
            return True
        formed = _next_in_place(timeline, leader)
        if formed == NONE:
            break
        remove(instance, timeline, formed, timeline.trips[formed].start)
    return trip.dropped
