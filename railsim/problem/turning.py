"""Short turns and swaps by name: what a train's calls allow, and the links that a list of turns comes to."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from railsim.errors import suggest
from railsim.model.form import CALL, NONE, Array, Model, Table, records
from railsim.model.routes import changed_links
from railsim.problem.instance import Instance

Links = dict[tuple[int, int], tuple[int, int]]
"""From the head and the call at which a train ends, to those at which the one that it forms starts."""


class Turn(NamedTuple):
    """`train` ends at `station`, be that short of its destination, and its unit takes the train `forms` from there."""

    train: str
    station: str
    forms: str


class PlannedCall(NamedTuple):
    """A train's call as the timetable has it. Times are seconds, and None at its two ends."""

    station: str
    arrival: int | None
    departure: int | None
    left: bool
    """The train has left, or bypassed, this call."""
    pool: int | None
    """A train that ends here can form any that starts at a call of the same pool. None if it is no turning place."""
    forms: str
    """At its destination, the train that the timetable has it form."""


def turns_in(chain: Model) -> tuple[Turn, ...]:
    """The links of a chain that its timetable does not have."""
    names, formers = chain.train_names, np.flatnonzero(changed_links(chain)).tolist()
    return tuple(
        Turn(names[train], chain.station_name(chain.trains[train].last), names[train + 1]) for train in formers
    )


class Timetable:
    """The trains of an instance by name, each with its head and its tail as one."""

    def __init__(self, names: Model, instance: Instance) -> None:
        self._names, self._instance, self._trains = names, instance, records(instance.trains)
        self.heads = {names.train_names[head]: head for head in np.unique(instance.trains.head).tolist()}
        events, linked = instance.events, instance.handovers[instance.handovers.link != NONE]
        starts = {link: events[event].train for event, link in linked[["event", "link"]] if not events[event].arrival}
        ends = linked[events.arrival[linked.event]]
        formers = instance.trains.head[events.train[ends.event]].tolist()
        self.forms = {
            former: int(starts[link]) for former, link in zip(formers, ends.link, strict=True) if link in starts
        }
        """The planned links, between heads."""

    def head(self, name: str) -> int:
        if name not in self.heads:
            raise ValueError(f"this problem has no train {name!r}{suggest(name, self.heads, listed=0)}")
        return self.heads[name]

    def calls(self, head: int) -> tuple[PlannedCall, ...]:
        instance, row = self._instance, self._trains[head]
        events = instance.events[row.first : row.last + 1]
        planned = records(events[instance.joints.usual[row.first : row.last + 1] & (events.role == CALL)])
        handovers = instance.handovers[row.first_handover : row.end_handover]
        pools = dict(zip(instance.events.call[handovers.event].tolist(), handovers.pool.tolist(), strict=True))
        done = [instance.events[instance.upcoming[p] - 1] for p in (head, row.rest) if p != NONE and self.has_begun(p)]
        reached = max((event.call + (not event.arrival and event.role == CALL) for event in done), default=0)
        times = [None, *(event.planned for event in planned), None]
        stations = [self._names.station_names[event.station] for event in (planned[0], *planned[1::2])]
        formed = self._names.train_names[self.forms[head]] if head in self.forms else ""
        return tuple(
            PlannedCall(
                station,
                times[2 * call],
                times[2 * call + 1],
                call < reached,
                None if pools.get(call, NONE) == NONE else pools[call],
                formed if call == len(stations) - 1 else "",
            )
            for call, station in enumerate(stations)
        )

    def has_begun(self, part: int) -> bool:
        return bool(self._instance.upcoming[part] > self._trains[part].first)


class Rewiring:
    """Works out the wishes, as `rewire` takes them, for a whole list of turns."""

    def __init__(self, timetable: Timetable, instance: Instance, trips: Table) -> None:
        self._timetable, self._instance, self._trips = timetable, instance, records(trips)
        self._trains, self._last = records(instance.trains), instance.events.call[instance.trains.last].tolist()
        self._names = {head: name for name, head in timetable.heads.items()}
        self.wishes = trips.copy()

    def wish(self, turns: Iterable[Turn], in_force: Iterable[Turn], cancel: set[int]) -> Array:
        """Fill in `wishes`, and return the trains that they change. Raises ValueError if a turn is impossible."""
        links = dict(map(self._link, turns))
        links = self._with_bound(links, dict(map(self._link, in_force)))
        ends, starts = self._cuts(links), self._cuts(links.values())
        if len(set(links.values())) < len(links):
            raise ValueError("two turns form the same train")
        old, wishes = self.wishes.copy(), self.wishes
        wishes.forms = wishes.fed_by = NONE
        for head in self._names:
            self._shape(head, ends.get(head), starts.get(head), head in cancel)
        for (former, end), (formed, start) in links.items():
            self._join(self._ending(former, end), self._trains[formed].rest if start else formed)
        for former, formed in self._timetable.forms.items():
            closer = self._ending(former, self._last[former])
            if self._can_form(closer) and wishes[formed].fed_by == NONE and not wishes[formed].dropped:
                self._join(closer, formed)
        self._drop_the_unfed()
        columns = ("forms", "fed_by", "begins_at", "ends_at", "dropped")
        return np.flatnonzero(np.any([wishes[column] != old[column] for column in columns], axis=0))

    def _link(self, turn: Turn) -> tuple[tuple[int, int], tuple[int, int]]:
        """Each side as a head and a call."""
        (former, end), (formed, start) = (
            self._visit(turn.train, turn.station, -1),
            self._visit(turn.forms, turn.station, 1),
        )
        if end == 0 or start == self._last[formed] or (start > 0 and self._trains[formed].rest == NONE):
            raise ValueError(f"{turn.train} cannot form {turn.forms} at {turn.station}")
        return (former, end), (formed, start)

    def _visit(self, name: str, station: str, direction: int) -> tuple[int, int]:
        head = self._timetable.head(name)
        calls = [index for index, call in enumerate(self._timetable.calls(head)) if call.station == station]
        if not calls:
            raise ValueError(f"{name} does not call at {station!r}")
        return head, calls[::direction][0]

    def _cuts(self, visits: Iterable[tuple[int, int]]) -> dict[int, int]:
        cuts: dict[int, int] = {}
        for head, call in visits:
            if 0 < call < self._last[head] and cuts.setdefault(head, call) != call:
                raise ValueError(f"{self._names[head]} can leave out only one stretch")
        return cuts

    def _with_bound(self, links: Links, in_force: Links) -> Links:
        """Add the turns in force that cannot be undone: the formed train has left, or the former cannot go on."""
        while bound := dict(self._newly_bound(links, in_force)):
            links = links | bound
        return links

    def _newly_bound(self, links: Links, in_force: Links) -> Iterator[tuple[tuple[int, int], tuple[int, int]]]:
        ends, starts = self._cuts(links), self._cuts(links.values())
        for (former, end), (formed, start) in in_force.items():
            has_left = self._timetable.has_begun(self._trains[formed].rest if start else formed)
            in_siding = self._instance.upcoming[former] > self._trains[former].last
            short = end < self._last[former] and former not in ends
            must_end = short and (in_siding or (former in starts and self._timetable.has_begun(former)))
            if (former, end) not in links and (has_left or must_end):
                yield (former, end), (formed, start)

    def _shape(self, head: int, end: int | None, start: int | None, cancelled: bool) -> None:
        wish, tail = self.wishes[head], self._trains[head].rest
        gone = cancelled or (self._trips[head].dropped and self._timetable.has_begun(head))
        wish.dropped, wish.ends_at = gone or (end is None and start is not None), end or self._last[head]
        if tail != NONE and (start is not None or not self._trips[tail].dropped):
            self.wishes[tail].dropped, self.wishes[tail].begins_at = start is None, start or 0

    def _ending(self, head: int, call: int) -> int:
        tail = self._trains[head].rest
        return tail if call == self._last[head] and tail != NONE and not self.wishes[tail].dropped else head

    def _can_form(self, part: int) -> bool:
        """Whether a part will have a unit to spare at its destination. One that has given up its track has none."""
        wish, over = self.wishes[part], self._instance.upcoming[part] > self._trains[part].last
        in_service = not over or self._instance.joints[self._trips[part].end].handover != NONE
        return not wish.dropped and wish.forms == NONE and wish.ends_at == self._last[part] and in_service

    def _join(self, former: int, formed: int) -> None:
        self.wishes[former].forms, self.wishes[formed].fed_by = formed, former

    def _drop_the_unfed(self) -> None:
        """A train whose unit does not come is cancelled, and so are those that it would have formed."""
        wishes = self.wishes
        for train in np.flatnonzero(self._instance.trains.formed & ~wishes.dropped & (wishes.fed_by == NONE)).tolist():
            while train != NONE:
                if self._trains[train].cancel_cost == np.inf:
                    raise ValueError(
                        f"{self._names[self._trains[train].head]} would have no unit, and cannot be cancelled"
                    )
                wish = wishes[train]
                train, wish.forms, wish.fed_by, wish.dropped = wish.forms, NONE, NONE, True
