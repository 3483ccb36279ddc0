"""The moves. Each takes some trains off the timeline and puts them back; False means that it came to nothing."""

from math import inf
from typing import NamedTuple

from railsim.kernels import (
    NONE,
    Array,
    Instance,
    Timeline,
    can_cancel,
    is_whole,
    kernel,
    next_event,
    retime,
    rewire,
)
from railsim_strategies.lns.chance import below, uniform
from railsim_strategies.lns.choosing import cut_before, neighbour, telling_step
from railsim_strategies.lns.drawing import Draw, draw_move, unsqueezed
from railsim_strategies.lns.placing import insert, remove, remove_late_successors
from railsim_strategies.lns.relinking import draw_links
from railsim_strategies.lns.shapes import Wishes, begin_wishes, count_new_links

MOVES = ("displace", "pair", "lift pair", "group", "squeeze", "squeeze group", "relink")
DISPLACE, PAIR, LIFT_PAIR, GROUP, SQUEEZE, SQUEEZE_GROUP, RELINK = range(len(MOVES))
MOST_TRAINS = 12
_THE_TRAIN_AHEAD = 0.3
"""How often a squeeze moves a train in the costly one's way, which may cost nothing itself."""


class Tools(NamedTuple):
    """What the moves of one chain work with."""

    seed: Array
    picked: Array


@kernel(inner=True)
def _move_one(instance: Instance, timeline: Timeline, tools: Tools, step: int, draw: Draw, displaced: bool) -> bool:
    """Give a train its best path from a little before `step`; if it is `displaced`, without its present slot there."""
    train, present, seed = instance.events[step].train, timeline.nodes[step].key, tools.seed
    remove(instance, timeline, train, cut_before(instance, timeline, step, draw.whole, seed))
    remove_late_successors(instance, timeline, seed, train)
    placed = insert(instance, timeline, seed, train, draw, step if displaced else NONE, present)
    return placed and retime(instance, timeline, draw.ceiling)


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
    """Put trains back in turn. Unless it `retimes` after each, they find the others as those were laid.

    Half the time only the first train is squeezed in, and the others make the best of what it leaves.
    """
    for index, train in enumerate(trains):
        if index == 1 and uniform(seed) < 0.5:
            draw = unsqueezed(draw)
        if not insert(instance, timeline, seed, train, draw, NONE, 0):
            return False
        if retimes and index < len(trains) - 1:
            retime(instance, timeline, inf)
    return retime(instance, timeline, draw.ceiling)


@kernel(inner=True)
def _move_several(instance: Instance, timeline: Timeline, tools: Tools, kind: int, step: int, draw: Draw) -> bool:
    """Take out related trains and put them back in turn. To *lift* is to let the others close up in between."""
    seed, picked = tools.seed, tools.picked
    wanted = 3 + below(seed, 3) if kind == GROUP else 2 + below(seed, 2) * (kind == SQUEEZE_GROUP)
    count = _related(instance, timeline, seed, picked, step, wanted)
    for index, step in enumerate(picked[:count]):
        train = picked[index] = instance.events[step].train
        if timeline.nodes[step].key != NONE:
            remove(instance, timeline, train, cut_before(instance, timeline, step, draw.whole, seed))
            remove_late_successors(instance, timeline, seed, train)
    if timeline.trips[picked[count - 1]].dropped and uniform(seed) < 0.1:
        count -= 1
    if kind == LIFT_PAIR or (kind == GROUP and uniform(seed) < 0.5):
        retime(instance, timeline, inf)
    return _insert_all(instance, timeline, seed, picked[:count], draw, kind != SQUEEZE_GROUP)


@kernel(inner=True)
def _relink(instance: Instance, timeline: Timeline, tools: Tools, wishes: Wishes, head: int, draw: Draw) -> bool:
    """Turn trains short, swap their units, or undo that; then put back all whose links have changed."""
    seed, picked, count = tools.seed, tools.picked, 0
    begin_wishes(wishes, timeline.trips)
    if not draw_links(instance, wishes, seed, head):
        return False
    count_new_links(instance, wishes, timeline.trips)
    if not rewire(instance, timeline, wishes.trips, wishes.changed[: wishes.tally[0]]):
        return False
    for train in wishes.changed[: wishes.tally[0]]:
        if not timeline.trips[train].dropped:
            remove_late_successors(instance, timeline, seed, train)
            picked[count], count = train, count + 1
    _shuffle(picked, count, seed)
    retime(instance, timeline, inf)
    return _insert_all(instance, timeline, seed, picked[:count], draw, True)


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
    squeezes = SQUEEZE <= kind <= SQUEEZE_GROUP
    draw = draw_move(instance, timeline, seed, head if train == NONE else train, squeezes, ceiling)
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
    if kind == SQUEEZE and uniform(seed) < _THE_TRAIN_AHEAD:
        step = neighbour(instance, timeline, step, True, seed)
    if kind in (DISPLACE, SQUEEZE):
        return step != NONE and _move_one(instance, timeline, tools, step, draw, kind == DISPLACE)
    return _move_several(instance, timeline, tools, kind, step, draw)


@kernel(inner=True)
def new_links(wishes: Wishes | None, kind: int) -> int:
    """How many more links the move just tried has made unplanned."""
    if wishes is not None and kind == RELINK:
        return wishes.tally[1]
    return 0
