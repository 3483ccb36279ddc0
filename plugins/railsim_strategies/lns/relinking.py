"""Draws new links between trains: short turns, swaps, and cancellations of linked trains.

One train's shape or link is changed at random. That leaves *gaps*: a short end that forms no train, or a start with no
unit. Each is mended in turn, by another gap if one fits and else by changing a further train, until none is left.
"""

from math import inf

from railsim.kernels import CALL, NONE, Array, Instance, Table, kernel, last_call
from railsim_strategies.lns.chance import uniform
from railsim_strategies.lns.shapes import (
    Wishes,
    link,
    part_at,
    reshape,
    shape_of,
    unlink,
)

_MOST_MENDS = 10
_FITS_A_GAP = 60.0
"""How much more often a visit is drawn if it closes a gap."""
_NEAR = 600.0
"""Seconds between an arrival and a departure that are still a good match."""
_GIVE_UP_CUT = 0.12


@kernel(inner=True)
def _visit_of(wishes: Wishes, head: int, call: int) -> int:
    for visit in range(wishes.first_visit[head], wishes.first_visit[head + 1]):
        if wishes.visits[visit].call == call:
            return visit
    return NONE


@kernel(inner=True)
def _gap_of(instance: Instance, wishes: Wishes, train: int, at_end: bool) -> int:
    """The visit at which a part ends short and forms no train, or starts without its unit; or NONE."""
    trip, row = wishes.trips[train], instance.trains[train]
    if trip.dropped:
        return NONE
    if at_end:
        gap = trip.forms == NONE and trip.ends_at < last_call(instance, train)
        return _visit_of(wishes, row.head, trip.ends_at) if gap else NONE
    return _visit_of(wishes, row.head, trip.begins_at) if row.formed and trip.fed_by == NONE else NONE


@kernel(inner=True)
def _has_gap_in(instance: Instance, wishes: Wishes, pool: int, at_end: bool) -> bool:
    for train in wishes.changed[: wishes.tally[0]]:
        gap = _gap_of(instance, wishes, train, at_end)
        if gap != NONE and wishes.visits[gap].pool == pool:
            return True
    return False


@kernel(inner=True, inline=True)
def _reached(instance: Instance, train: int) -> int:
    """The first call at which a part can still end, or NONE if it has yet to begin."""
    row, upcoming = instance.trains[train], instance.upcoming[train]
    if upcoming == row.first:
        return NONE
    event = instance.events[upcoming - 1]
    return max(1, event.call + (not event.arrival))


@kernel(inner=True)
def _draw_cut(instance: Instance, wishes: Wishes, seed: Array, head: int, call: int, earlier: bool) -> int:
    """Where a train's head is to end before `call`, 0 if it is not to run; or its tail to start after it, or NONE."""
    reached, none = _reached(instance, head), 0 if earlier else NONE
    first, end = wishes.first_visit[head], wishes.first_visit[head + 1]
    unfed = earlier and _gap_of(instance, wishes, head, False) != NONE
    chosen, total = none, 0.0 if earlier and reached != NONE else _FITS_A_GAP if unfed else 0.6
    weight = 1.0
    for index in range(end - first):
        visit = wishes.visits[end - 1 - index if earlier else first + index]
        if visit.arrives == NONE or visit.leaves == NONE or visit.call == call or (visit.call < call) != earlier:
            continue
        if visit.call >= reached:
            own = weight * (_FITS_A_GAP if _has_gap_in(instance, wishes, visit.pool, not earlier) else 1.0)
            total, weight = total + own, 0.5 * weight
            chosen = visit.call if uniform(seed) * total < own else chosen
    return chosen


@kernel(inner=True)
def _open(instance: Instance, wishes: Wishes, seed: Array, visit: Table, at_end: bool) -> int:
    """Shape a train so that a part of it ends, or starts, at a visit. Returns that part."""
    head, call, last = visit.train, visit.call, last_call(instance, visit.train)
    end, start = shape_of(instance, wishes, head)
    if (at_end and call == last and start == NONE) or (not at_end and call == 0 and end == 0):
        end, start = last, NONE
    elif at_end and call < last:
        keep = end < last and (start == NONE or start > call)
        end, start = call, start if keep and end > 0 else _draw_cut(instance, wishes, seed, head, call, False)
    elif not at_end and call > 0:
        keep = end < call and (end > 0 or start != NONE)
        end, start = end if keep else _draw_cut(instance, wishes, seed, head, call, True), call
    reshape(instance, wishes, head, end, start)
    return part_at(instance, wishes, head, call, at_end)


@kernel(inner=True)
def _appeal(instance: Instance, wishes: Wishes, own: Table, other: Table, at_end: bool) -> float:
    """How often the visit `other` is drawn to match one at which a part ends, or starts."""
    arrives, leaves = (own.arrives, other.leaves) if at_end else (other.arrives, own.leaves)
    head = other.train
    if min(arrives, leaves) == NONE or head == own.train:
        return 0.0
    if at_end:
        part = head if other.call == 0 else instance.trains[head].rest
        if _reached(instance, part) != NONE or _reached(instance, head) >= other.call > 0:
            return 0.0
        part = part_at(instance, wishes, head, other.call, False)
        free = part != NONE and wishes.trips[part].fed_by == NONE
        free = free or _gap_of(instance, wishes, head, False) != NONE
    else:
        part = part_at(instance, wishes, head, other.call, True)
        formed = NONE if part == NONE else wishes.trips[part].forms
        if (formed != NONE and _reached(instance, formed) != NONE) or _reached(instance, head) > other.call:
            return 0.0
        if part != NONE and instance.events[instance.upcoming[part] - 1].role != CALL and _reached(instance, part) > 1:
            return 0.0
        free = part != NONE and formed == NONE
    distance = abs(leaves - arrives) / _NEAR
    if free:
        return _FITS_A_GAP / (1 + distance / 3) ** 2
    return 1 / (1 + distance / 2) ** 3


@kernel(inner=True)
def _draw_match(instance: Instance, wishes: Wishes, seed: Array, visit: int, at_end: bool, unlike: int) -> int:
    """A visit of another train for this one to link with, other than `unlike`; or NONE."""
    own, chosen, total = wishes.visits[visit], NONE, 0.0
    first, end = wishes.first_in_pool[max(0, own.pool)], wishes.first_in_pool[own.pool + 1]
    for row in range(first, end + 1 if own.pool != NONE else first + 1):
        other = wishes.by_pool[row] if row < end and own.pool != NONE else own.partner
        if other != NONE and other != unlike:
            appeal = _appeal(instance, wishes, own, wishes.visits[other], at_end)
            total += appeal
            chosen = other if uniform(seed) * total < appeal else chosen
    return chosen


@kernel(inner=True)
def _match(instance: Instance, wishes: Wishes, seed: Array, train: int, visit: int, at_end: bool, unlike: int) -> bool:
    """Link a part's end or start, which is at `visit`, with a train drawn for it."""
    other = _draw_match(instance, wishes, seed, visit, at_end, unlike)
    part = NONE if other == NONE else _open(instance, wishes, seed, wishes.visits[other], not at_end)
    if part != NONE:
        link(wishes, train if at_end else part, part if at_end else train)
    return part != NONE


@kernel(inner=True)
def _mend(instance: Instance, wishes: Wishes, seed: Array, train: int, gap: int, at_end: bool) -> None:
    head, visit = instance.trains[train].head, wishes.visits[gap]
    fits = _has_gap_in(instance, wishes, visit.pool, not at_end)
    avoid = 0.5 if visit.pool == NONE else 0.02 if fits else _GIVE_UP_CUT
    if uniform(seed) > avoid and _match(instance, wishes, seed, train, gap, at_end, NONE):
        return
    if visit.call > 0:
        reshape(instance, wishes, head, last_call(instance, head), NONE)
    else:
        start = shape_of(instance, wishes, head)[1]
        reshape(
            instance, wishes, head, 0, start if start != NONE else _draw_cut(instance, wishes, seed, head, 0, False)
        )


@kernel(inner=True)
def _disturb(instance: Instance, wishes: Wishes, seed: Array, head: int) -> bool:
    """Make the first change, to one train."""
    end, last, choice = shape_of(instance, wishes, head)[0], last_call(instance, head), uniform(seed)
    first, count = wishes.first_visit[head], wishes.first_visit[head + 1] - wishes.first_visit[head]
    if end < last and choice < 0.25:
        reshape(instance, wishes, head, last, NONE)
    elif choice > 0.92 and instance.trains[head].cancel_cost < inf:
        reshape(instance, wishes, head, 0, NONE)
    elif count > 0:
        index = first + int(uniform(seed) * count)
        visit = wishes.visits[index]
        at_end = visit.leaves == NONE or (visit.arrives != NONE and uniform(seed) < 0.6)
        part = part_at(instance, wishes, head, visit.call, at_end)
        if part == NONE:
            _open(instance, wishes, seed, visit, at_end)
            return True
        other = wishes.trips[part].forms if at_end else wishes.trips[part].fed_by
        present = NONE
        if other != NONE:
            call = wishes.trips[other].begins_at if at_end else wishes.trips[other].ends_at
            present = _visit_of(wishes, instance.trains[other].head, call)
        unlink(wishes, part if at_end else other)
        return _match(instance, wishes, seed, part, index, at_end, present)
    return wishes.tally[0] > 0


@kernel(inner=True)
def draw_links(instance: Instance, wishes: Wishes, seed: Array, head: int) -> bool:
    """Change the wishes around a train. False if gaps remain."""
    if not _disturb(instance, wishes, seed, head):
        return False
    for _ in range(_MOST_MENDS):
        count, train, gap, at_end = 0, NONE, NONE, False
        for part in wishes.changed[: wishes.tally[0]]:
            for side in range(2):
                own = _gap_of(instance, wishes, part, side == 0)
                count += own != NONE
                if own != NONE and uniform(seed) * count < 1:
                    train, gap, at_end = part, own, side == 0
        if count == 0:
            return True
        _mend(instance, wishes, seed, train, gap, at_end)
    return False
