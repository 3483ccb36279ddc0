"""The moves. Each takes some trains off the timeline and puts them back; False means that it came to nothing."""

from math import inf
from typing import NamedTuple

from railsim.kernels import (
    NONE,
    SHIFT,
    Array,
    Instance,
    Terms,
    Timeline,
    can_cancel,
    kernel,
    put_back,
    retime,
    take_out,
    wake_around,
)
from railsim_strategies.lns.chance import below, spread, uniform
from railsim_strategies.lns.choosing import cut_before, neighbour, telling_step

MOVES = ("displace", "pair", "lift pair", "group")
DISPLACE, PAIR, LIFT_PAIR, GROUP = range(len(MOVES))
MOST_TRAINS = 5
_WHOLE_TRAIN = 0.3
_SLOWED_WINDOW = 4 * 3600


class Draw(NamedTuple):
    """What is drawn anew for each move, so that one set of defaults suits every railway."""

    window: int
    max_push: int
    push_price: float
    whole: bool
    ceiling: float
    """The cost at which the move's last retiming gives up."""


@kernel(inner=True)
def _remove(instance: Instance, timeline: Timeline, train: int, cut: int) -> None:
    if timeline.trips[train].end >= instance.trains[train].first:
        wake_around(instance, timeline, cut, timeline.trips[train].end)
        take_out(instance, timeline, train, cut)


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
        if put_back(instance, timeline, train, terms):
            return True
    return False


@kernel(inner=True)
def _insert(
    instance: Instance,
    timeline: Timeline,
    seed: Array,
    train: int,
    draw: Draw,
    avoid: int,
    avoid_key: int,
    ceiling: float,
) -> bool:
    """Put a train back and retime the others. One that has not left stays cancelled if that is cheaper."""
    row = instance.trains[train]
    stub = timeline.nodes[timeline.trips[train].end].before if timeline.trips[train].start != NONE else NONE
    cut = stub + 1 if timeline.nodes[stub].train == train else row.first
    cancellable = stub == NONE and can_cancel(instance, timeline, train)
    found = _find_path(instance, timeline, seed, train, draw, avoid, avoid_key)
    if found and cancellable and timeline.trips[train].cost > row.cancel_cost:
        take_out(instance, timeline, train, cut)
    elif found:
        wake_around(instance, timeline, cut, row.last)
    return (found or cancellable) and retime(instance, timeline, ceiling)


@kernel(inner=True)
def _displace(instance: Instance, timeline: Timeline, seed: Array, step: int, draw: Draw) -> bool:
    """Give a train its best path without its present slot at `step`."""
    train, present = instance.events[step].train, timeline.nodes[step].key
    _remove(instance, timeline, train, cut_before(instance, timeline, step, draw.whole, seed))
    return _insert(instance, timeline, seed, train, draw, step, present, draw.ceiling)


@kernel(inner=True, inline=True)
def _add(instance: Instance, picked: Array, count: int, step: int) -> int:
    """Add a step to the picked ones, unless its train is among them. Returns their number."""
    if step == NONE:
        return count
    for other in picked[:count]:
        if instance.events[other].train == instance.events[step].train:
            return count
    picked[count] = step
    return count + 1


@kernel(inner=True)
def _related(instance: Instance, timeline: Timeline, seed: Array, picked: Array, step: int, wanted: int) -> int:
    """Pick steps of trains that meet, most often in a random order. Returns how many."""
    picked[0], count = step, 1
    for _ in range(3 * wanted):
        if count < wanted:
            base = picked[below(seed, count)]
            if count > 1 and uniform(seed) < 0.5:
                base = telling_step(instance, timeline, instance.events[base].train, seed)
            count = _add(instance, picked, count, neighbour(instance, timeline, base, uniform(seed) < 0.7, seed))
    # Of two, the train that waited usually goes first.
    for index in range(count - 1 if count > 2 or uniform(seed) < 0.3 else 0):
        other = index + below(seed, count - index)
        picked[index], picked[other] = picked[other], picked[index]
    return count


@kernel(inner=True)
def _move_several(
    instance: Instance, timeline: Timeline, seed: Array, picked: Array, kind: int, step: int, draw: Draw
) -> bool:
    """Take out related trains and put them back in turn. To *lift* is to let the others close up in between."""
    count = _related(instance, timeline, seed, picked, step, 3 + below(seed, MOST_TRAINS - 2) if kind == GROUP else 2)
    for step in picked[:count]:
        cut = cut_before(instance, timeline, step, draw.whole, seed)
        _remove(instance, timeline, instance.events[step].train, cut)
    last = instance.events[picked[count - 1]].train
    if timeline.trips[last].dropped and uniform(seed) < 0.1:
        count -= 1
    if count == 0 or kind == LIFT_PAIR or (kind == GROUP and uniform(seed) < 0.5):
        retime(instance, timeline, inf)
    for index in range(count):
        ceiling = draw.ceiling if index == count - 1 else inf
        if not _insert(instance, timeline, seed, instance.events[picked[index]].train, draw, NONE, 0, ceiling):
            return False
    return True


@kernel(inner=True)
def attempt(
    instance: Instance, timeline: Timeline, seed: Array, picked: Array, kind: int, train: int, ceiling: float
) -> bool:
    """Try a move around a train. If that is cancelled, the move first runs it again."""
    row, window = instance.trains[train], spread(seed, 600.0, 3600.0)
    end = max(timeline.trips[train].end, row.first)
    delay = (timeline.nodes[end].key >> SHIFT) - instance.events[end].planned
    if delay > window:
        window = spread(seed, window, 1.5 * delay)
    whole = uniform(seed) < _WHOLE_TRAIN
    draw = Draw(int(window), int(spread(seed, 30.0, 900.0)), spread(seed, 0.2, 3.0), whole, ceiling)
    if timeline.trips[train].end < row.first:
        _insert(instance, timeline, seed, train, draw, NONE, 0, inf)
        if kind == DISPLACE or timeline.trips[train].end < row.first:
            return True
    step = telling_step(instance, timeline, train, seed)
    if kind == DISPLACE:
        return _displace(instance, timeline, seed, step, draw)
    return _move_several(instance, timeline, seed, picked, kind, step, draw)
