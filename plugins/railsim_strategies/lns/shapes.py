"""Edits the wished *shape* of a train: where its head ends, and where its tail starts.

A head that ends at call 0 does not run, and a tail that starts at NONE does not either.
"""

from typing import NamedTuple

import numpy as np

from railsim.kernels import NONE, Array, Instance, Table, kernel, last_call, record, table

VISIT = record(
    train="i4",  # a head
    call="i4",
    pool="i4",
    partner="i4",  # the visit at the other end of a planned link, or NONE
    arrives="i8",  # as planned; NONE if the train cannot hand its unit over here
    leaves="i8",  # NONE if it cannot be given one
)
"""A call at which a train may end or start with a change of unit."""


class Wishes(NamedTuple):
    trips: Table
    changed: Array
    """The trains whose wishes differ from the timeline's trips."""
    tally: Array
    """Two cells: how many those are, and how many more links than before differ from the timetable's."""
    visits: Table
    first_visit: Array
    """For each train, and one more."""
    by_pool: Array
    first_in_pool: Array


def make_wishes(instance: Instance, trips: Table) -> Wishes:
    handovers, events = instance.handovers, instance.events[instance.handovers.event]
    keys, own = np.unique(instance.trains.head[events.train].astype(np.int64) << 32 | events.call, return_inverse=True)
    visits = table(VISIT, len(keys))
    visits.train, visits.call, visits.pool[own] = keys >> 32, keys & 0xFFFFFFFF, handovers.pool
    visits.partner = visits.arrives = visits.leaves = NONE
    visits.arrives[own[events.arrival]] = events.planned[events.arrival]
    visits.leaves[own[~events.arrival]] = events.planned[~events.arrival]
    ends = {(link, arrival): visit for link, arrival, visit in zip(handovers.link, events.arrival, own, strict=True)}
    for (link, arrival), visit in ends.items():
        visits.partner[visit] = NONE if link == NONE else ends.get((link, not arrival), NONE)
    by_pool = np.argsort(visits.pool, kind="stable")
    first_in_pool = np.searchsorted(visits.pool[by_pool], np.arange(visits.pool.max(initial=0) + 2))
    first_visit = np.searchsorted(visits.train, np.arange(len(trips) + 1))
    return Wishes(
        trips.copy(), np.zeros(len(trips), np.int64), np.zeros(2, np.int64), visits, first_visit, by_pool, first_in_pool
    )


@kernel(inner=True)
def begin_wishes(wishes: Wishes, trips: Table) -> None:
    for train in range(len(trips)):
        wishes.trips[train] = trips[train]
    wishes.tally[0] = wishes.tally[1] = 0


@kernel(inner=True)
def _is_unplanned(instance: Instance, wishes: Wishes, trips: Table, train: int) -> bool:
    """Whether a part forms a train that the timetable does not have it form."""
    trip, head = trips[train], instance.trains[train].head
    if trip.forms == NONE:
        return False
    end = wishes.visits[wishes.first_visit[head + 1] - 1]
    return end.call != trip.ends_at or end.partner == NONE or wishes.visits[end.partner].train != trip.forms


@kernel(inner=True)
def count_new_links(instance: Instance, wishes: Wishes, trips: Table) -> None:
    for train in wishes.changed[: wishes.tally[0]]:
        wishes.tally[1] += _is_unplanned(instance, wishes, wishes.trips, train)
        wishes.tally[1] -= _is_unplanned(instance, wishes, trips, train)


@kernel(inner=True)
def _touch(wishes: Wishes, train: int) -> None:
    for other in wishes.changed[: wishes.tally[0]]:
        if other == train:
            return
    wishes.changed[wishes.tally[0]] = train
    wishes.tally[0] += 1


@kernel(inner=True)
def unlink(wishes: Wishes, former: int) -> None:
    """Have a train, which may be NONE, form no other."""
    if former != NONE and wishes.trips[former].forms != NONE:
        formed = wishes.trips[former].forms
        wishes.trips[former].forms = wishes.trips[formed].fed_by = NONE
        _touch(wishes, former)
        _touch(wishes, formed)


@kernel(inner=True)
def link(wishes: Wishes, former: int, formed: int) -> None:
    unlink(wishes, former)
    unlink(wishes, wishes.trips[formed].fed_by)
    wishes.trips[former].forms, wishes.trips[formed].fed_by = formed, former
    _touch(wishes, former)
    _touch(wishes, formed)


@kernel(inner=True)
def shape_of(instance: Instance, wishes: Wishes, head: int) -> tuple[int, int]:
    tail = instance.trains[head].rest
    start = NONE if tail == NONE or wishes.trips[tail].dropped else wishes.trips[tail].begins_at
    return 0 if wishes.trips[head].dropped else wishes.trips[head].ends_at, start


@kernel(inner=True)
def part_at(instance: Instance, wishes: Wishes, head: int, call: int, at_end: bool) -> int:
    """The part of a train that ends, or starts, at a call; or NONE."""
    (end, start), tail = shape_of(instance, wishes, head), instance.trains[head].rest
    if at_end:
        return head if end == call else tail if start != NONE and call == last_call(instance, head) else NONE
    return head if call == 0 < end else tail if start == call else NONE


@kernel(inner=True)
def reshape(instance: Instance, wishes: Wishes, head: int, end: int, start: int) -> None:
    """Links at the ends that move are broken. The one at the destination passes to whichever part gets there."""
    trips, tail, last = wishes.trips, instance.trains[head].rest, last_call(instance, head)
    (old_end, old_start), closer = shape_of(instance, wishes, head), part_at(instance, wishes, head, last, True)
    onward = NONE if closer == NONE else trips[closer].forms
    if end != old_end:
        unlink(wishes, head)
        unlink(wishes, trips[head].fed_by if end == 0 else NONE)
        trips[head].dropped, trips[head].ends_at = end == 0, end or last
        _touch(wishes, head)
    if start != old_start:
        unlink(wishes, trips[tail].fed_by)
        unlink(wishes, tail if start == NONE else NONE)
        trips[tail].dropped, trips[tail].begins_at = start == NONE, max(0, start)
        _touch(wishes, tail)
    closer = part_at(instance, wishes, head, last, True)
    if onward != NONE and closer != NONE and trips[closer].forms != onward:
        link(wishes, closer, onward)
