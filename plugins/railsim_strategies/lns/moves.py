"""The moves. Each takes some trains off the timeline and puts them back; False means that it came to nothing."""

from math import inf
from typing import NamedTuple

from railsim.kernels import (
    NONE,
    SHIFT,
    Array,
    Instance,
    Squeeze,
    Timeline,
    can_cancel,
    is_whole,
    kernel,
    next_event,
    retime,
    rewire,
)
from railsim_strategies.lns.chance import below, spread, uniform
from railsim_strategies.lns.choosing import cut_before, neighbour, telling_step
from railsim_strategies.lns.placing import Draw, insert, remove, remove_late_successors
from railsim_strategies.lns.relinking import draw_links
from railsim_strategies.lns.shapes import Wishes, begin_wishes

MOVES = ("displace", "pair", "lift pair", "group", "squeeze", "relink")
DISPLACE, PAIR, LIFT_PAIR, GROUP, SQUEEZE, RELINK = range(len(MOVES))
MOST_TRAINS = 12
TUNE = [0.3, 30.0, 0.6, 0.0, 0.0, 5.0, 0.0, 1.0, 900.0, 0.0, 0.0, 5.0, 0.2, 3.0, 0.0, 0.0]


class Tools(NamedTuple):
    """What the moves of one chain work with."""

    seed: Array
    picked: Array
    tune: Array


@kernel(inner=True)
def _displace(instance: Instance, timeline: Timeline, tools: Tools, step: int, draw: Draw) -> bool:
    """Give a train its best path without its present slot at `step`."""
    train, present, seed = instance.events[step].train, timeline.nodes[step].key, tools.seed
    remove(instance, timeline, train, cut_before(instance, timeline, step, draw.whole, seed, tools.tune[1]))
    remove_late_successors(instance, timeline, seed, train)
    return insert(instance, timeline, seed, train, draw, step, present) and retime(instance, timeline, draw.ceiling)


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


@kernel(inner=True, inline=True)
def _shuffle(picked: Array, count: int, seed: Array) -> None:
    for index in range(count - 1):
        other = index + below(seed, count - index)
        picked[index], picked[other] = picked[other], picked[index]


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
    _shuffle(picked, count if count > 2 or uniform(seed) < 0.3 else 0, seed)
    return count


@kernel(inner=True)
def _insert_all(instance: Instance, timeline: Timeline, seed: Array, trains: Array, draw: Draw, retimes: bool) -> bool:
    """Put trains back in turn. Unless it `retimes` after each, they find the others as those were laid."""
    for index, train in enumerate(trains):
        if not insert(instance, timeline, seed, train, draw, NONE, 0):
            return False
        if retimes and index < len(trains) - 1:
            retime(instance, timeline, inf)
    return retime(instance, timeline, draw.ceiling)


@kernel(inner=True)
def _move_several(instance: Instance, timeline: Timeline, tools: Tools, kind: int, step: int, draw: Draw) -> bool:
    """Take out related trains and put them back in turn. To *lift* is to let the others close up in between."""
    seed, picked, tune = tools.seed, tools.picked, tools.tune
    wanted = (
        3 + below(seed, int(tune[11]) - 2) if kind == GROUP else 1 + below(seed, int(tune[5])) if kind == SQUEEZE else 2
    )
    count = _related(instance, timeline, seed, picked, step, wanted)
    for index, step in enumerate(picked[:count]):
        train = picked[index] = instance.events[step].train
        if timeline.nodes[step].key != NONE:
            remove(instance, timeline, train, cut_before(instance, timeline, step, draw.whole, seed, tune[1]))
            remove_late_successors(instance, timeline, seed, train)
    if timeline.trips[picked[count - 1]].dropped and uniform(seed) < 0.1:
        count -= 1
    if kind == LIFT_PAIR or (kind == GROUP and uniform(seed) < 0.5) or (kind == SQUEEZE and uniform(seed) < tune[9]):
        retime(instance, timeline, inf)
    return _insert_all(instance, timeline, seed, picked[:count], draw, kind != SQUEEZE or uniform(seed) < tune[6])


@kernel(inner=True)
def _relink(instance: Instance, timeline: Timeline, tools: Tools, wishes: Wishes, head: int, draw: Draw) -> bool:
    """Turn trains short, swap their units, or undo that; then put back all whose links have changed."""
    seed, picked, count = tools.seed, tools.picked, 0
    begin_wishes(wishes, timeline.trips)
    if not draw_links(instance, wishes, seed, head) or not rewire(
        instance, timeline, wishes.trips, wishes.changed[: wishes.tally[0]]
    ):
        return False
    for train in wishes.changed[: wishes.tally[0]]:
        if not timeline.trips[train].dropped:
            remove_late_successors(instance, timeline, seed, train)
            picked[count], count = train, count + 1
    _shuffle(picked, count, seed)
    retime(instance, timeline, inf)
    return _insert_all(instance, timeline, seed, picked[:count], draw, True)


@kernel(inner=True)
def _draw(instance: Instance, timeline: Timeline, tools: Tools, kind: int, train: int, ceiling: float) -> Draw:
    seed, tune = tools.seed, tools.tune
    end, window = max(timeline.trips[train].end, instance.trains[train].first), spread(seed, 600.0, 3600.0) * tune[7]
    delay = (timeline.nodes[end].key >> SHIFT) - instance.events[end].planned
    if delay > window:
        window = spread(seed, window, 1.5 * delay)
    whole, push, price = uniform(seed) < tune[0], int(spread(seed, 30.0, tune[8])), spread(seed, tune[12], tune[13])
    whim = tune[4] * uniform(seed) * instance.routed * (uniform(seed) < tune[10])
    squeeze = Squeeze(1.0, 1.0, whim, below(seed, 1 << 30))
    if kind == SQUEEZE:
        squeeze = Squeeze(uniform(seed), tune[2] + (1 - tune[2]) * uniform(seed), whim, below(seed, 1 << 30))
        push *= uniform(seed) < tune[3]
    return Draw(int(window), push, price, squeeze, whole, ceiling)


@kernel(inner=True)
def _moving_part(instance: Instance, timeline: Timeline, seed: Array, head: int) -> int:
    """The head or the tail of a train, whichever has events to come; or NONE."""
    tail = instance.trains[head].rest
    head_moves = next_event(instance, timeline, head) != NONE
    if tail != NONE and next_event(instance, timeline, tail) != NONE and (not head_moves or uniform(seed) < 0.5):
        return tail
    return head if head_moves else NONE


@kernel(inner=True)
def attempt(
    instance: Instance, timeline: Timeline, tools: Tools, wishes: Wishes | None, kind: int, head: int, ceiling: float
) -> bool:
    """Try a move around a train. If that is cancelled, the move first runs it again.

    Where no unit has a choice, `wishes` is None, and nothing is compiled for them.
    """
    seed, train = tools.seed, _moving_part(instance, timeline, tools.seed, head)
    draw = _draw(instance, timeline, tools, kind, head if train == NONE else train, ceiling)
    if wishes is not None and kind == RELINK:
        return _relink(instance, timeline, tools, wishes, head, draw)
    if train == NONE:
        if not can_cancel(instance, timeline, head):
            return False
        train = head
        insert(instance, timeline, seed, train, draw, NONE, 0)
        retime(instance, timeline, inf)
        if kind == DISPLACE or not is_whole(timeline, train):
            return True
    step = telling_step(instance, timeline, train, seed)
    if kind == DISPLACE:
        return _displace(instance, timeline, tools, step, draw)
    return _move_several(instance, timeline, tools, kind, step, draw)
