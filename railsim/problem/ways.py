"""Lists the ways that are open to a train."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from math import inf
from typing import Any, NamedTuple

import numpy as np

from railsim.errors import suggest
from railsim.model.form import CALL, NONE, ON_SEGMENT, OPEN_LINE, Model, records
from railsim.model.plan import State

Visit = tuple[int, int]
"""A row of the routes, and how many of the places asked for have been used up to and including it."""


@dataclass(frozen=True)
class Way:
    """One way for a train, from its start to its end."""

    train: str
    places: tuple[str, ...]
    """The stations, tracks and other resources that it uses, in order."""
    changes: int
    """How many of its runs are not as planned."""
    in_force: bool
    duration: int
    """Seconds from its first event to its last, if nothing holds it up."""
    steps: tuple[int, ...] = field(repr=False)
    """Its rows in `model.routes`."""


class Closure(NamedTuple):
    """No train may enter the track `place`, from the station `source` to `target`, between `start` and `end`."""

    place: str
    source: str
    target: str
    start: int
    end: int


def closures(model: Model, now: int) -> Iterator[Closure]:
    """Those of segments that last beyond `now`."""
    for place, resource in zip(model.places, records(model.resources), strict=True):
        periods = model.periods[resource.first_period : resource.end_period]
        periods = periods[(periods.cause & ON_SEGMENT > 0) & (periods.end > now)]
        starts, ends = np.setdiff1d(periods.start, periods.end), np.setdiff1d(periods.end, periods.start)
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            yield Closure(place.name, place.source, place.target, start, end)


class Ways:
    """The ways of one train of a chain. They keep its past, and begin and end at the same calls as the way in force."""

    def __init__(self, chain: Model, state: State, train: int) -> None:
        own, routes = chain.events_of(train), chain.routes or chain
        self._name, self._names = chain.train_names[train], [place.name for place in routes.places]
        self._in_force = (np.arange(len(chain.events)) if chain.steps is None else chain.steps)[own].tolist()
        rows = routes.events_of(routes.events.train[self._in_force[0]])
        self._events = dict(zip(rows, records(routes.events[rows]), strict=True))
        self._places = {r: [] if e.resource == NONE else [self._names[e.resource]] for r, e in self._events.items()}
        for row, resource, _ in routes.holds[np.isin(routes.holds.event, rows)].tolist():
            self._places[row].append(self._names[resource])
        arcs = routes.arcs[np.isin(routes.arcs.event, rows)].tolist()
        self._onward: dict[int, list[int]] = defaultdict(list)
        for source, target in arcs or zip([NONE, *rows], rows, strict=False):
            self._onward[source].append(target)
        self._as_planned, row = set(), self._onward[NONE][:1]
        while row:
            self._as_planned.add(self._kind(row[0]))
            row = self._onward[row[0]][:1]
        first, last = self._events[self._in_force[0]], self._events[self._in_force[-1]]
        self._events = {row: event for row, event in self._events.items() if event.call >= first.call}
        self._onward[NONE] = [
            row for row in self._onward[NONE] if row in self._events and self._events[row].call == first.call
        ]
        past = self._in_force[: int(state.happened[own].sum())]
        self._onward |= {source: [target] for source, target in zip([NONE, *past], past, strict=False)}
        self._past = set(past)
        self._ends = {row for row, event in self._events.items() if _same_end(event, last)}
        if last.arrival and last.call < max(event.call for event in self._events.values()):
            self._events = {row: e for row, e in self._events.items() if not e.off_course or row in self._in_force}

    def _kind(self, row: int) -> tuple[object, ...]:
        return self._events[row].call, *self._places[row]

    def _is_change(self, row: int) -> bool:
        return (
            not self._events[row].arrival and self._events[row].role == CALL and self._kind(row) not in self._as_planned
        )

    def listed(self, via: Sequence[str], avoid: Sequence[str]) -> Iterator[Way]:
        """Those that use the places `via` in that order, and none of `avoid`, with the fewest changes first."""
        for name in (*via, *avoid):
            if name not in self._names:
                raise ValueError(f"this problem has no place {name!r}{suggest(name, self._names)}")
        return self._best_first(list(via), set(avoid))

    def _following(self, visit: Visit, via: list[str], avoid: set[str]) -> Iterator[Visit]:
        row, used = visit
        for target in () if row in self._ends else self._onward[row]:
            if target in self._past or (target in self._events and avoid.isdisjoint(self._places[target])):
                count = used
                while count < len(via) and via[count] in self._places[target]:
                    count += 1
                yield target, count

    def _best_first(self, via: list[str], avoid: set[str]) -> Iterator[Way]:
        """The changes still needed from each visit are worked out first, so no time goes into a dead end."""
        needed: dict[Visit, float] = {}
        for row in [*reversed(self._events), NONE]:
            for used in range(len(via) + 1):
                onward = (
                    needed[after] + self._is_change(after[0]) for after in self._following((row, used), via, avoid)
                )
                needed[row, used] = 0 if row in self._ends and used == len(via) else min(onward, default=inf)
        queue: list[tuple[float, int, tuple[int, ...], int, int]] = [(needed[NONE, 0], 0, (NONE,), 0, 0)]
        while queue and queue[0][0] < inf:
            _, depth, rows, used, changes = heappop(queue)
            if rows[-1] in self._ends:
                yield self._way(rows[1:], changes)
            for row, count in self._following((rows[-1], used), via, avoid):
                made = changes + self._is_change(row)
                heappush(queue, (made + needed[row, count], depth - 1, (*rows, row), count, made))

    def _way(self, rows: tuple[int, ...], changes: int) -> Way:
        places: list[str] = []
        for before, row in zip((NONE, *rows), rows, strict=False):
            places += (place for place in self._places[row] if place not in self._places.get(before, ()))
        duration = sum(self._events[row].duration * (not self._events[row].passing) for row in rows[:-1])
        return Way(
            self._name,
            tuple(name for name in places if name != OPEN_LINE),
            changes,
            list(rows) == self._in_force,
            duration,
            rows,
        )


def _same_end(one: Any, other: Any) -> bool:
    same_kind = (one.role, one.arrival, one.resource == NONE) == (other.role, other.arrival, other.resource == NONE)
    return same_kind and one.call == other.call
