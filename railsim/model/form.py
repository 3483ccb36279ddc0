"""The one model that the simulator, the checker and the strategies share.

A train is a run of consecutive *events*. Each but the last starts a *step* on a resource, which the next event
ends, so a step has the index of the event that starts it. For a timetable the events are departure, arrival,
departure and so on, and the steps alternate between segments and stations.

Such a model is a *chain*. Where trains have a choice of ways, it is one projection of a larger model, its `routes`,
which lists every event that a train might make. `railsim.model.routes` describes that.

Where a train's unit goes on to *form* another train, the two stand next to each other in a chain. The last event of
the first then starts a step too, a *turn*, which the first event of the second ends.
"""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from hashlib import sha256
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Table: TypeAlias = Any
"""A NumPy record array: `events.planned` is a column, and `events[3].planned` one value."""
Array: TypeAlias = np.ndarray[Any, Any]

NONE = -1
"""No resource, no site, or a time that an event does not have."""
UNLIMITED = 1 << 30
"""The capacity of a resource that cannot fill."""
HALTED = 1 << 40
"""The crossing time of a period in which trains inside stand still."""
OPEN_LINE = "open line"
"""The name of the last resource of any routes. It cannot fill, and serves steps that need no track of their own."""
CALL, TAKE, RELEASE, WITHDRAW = range(4)
"""An event's role. Plan files list only the first kind. In the others a train takes a track before it leaves, gives
one up after it has arrived, or gives one up because it is cancelled."""
ON_SEGMENT, AT_STATION, OF_TRAIN = 1, 2, 4
"""The bits of a period's `cause`: a blocked segment, a blocked station, and a failed train."""
NOT_DUE = 1 << 36
"""When an event is due that the timetable gives no time."""


class _Rows(np.recarray):
    """NumPy's own record array sends every attribute through slow Python code."""

    __getattribute__ = object.__getattribute__

    def __getattr__(self, name: str) -> Array:
        if name not in (self.dtype.fields or ()):
            raise AttributeError(f"the table has no column {name!r}")
        return np.asarray(self)[name]


def record(**fields: str) -> np.dtype[Any]:
    """An aligned record type, whose rows have attributes both in Python and in compiled code."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def table(dtype: np.dtype[Any], rows: int | Sequence[tuple[Any, ...]]) -> Table:
    """A table of the given rows, or of that many rows of zeros."""
    values = np.zeros(rows if isinstance(rows, int) else len(rows), dtype)
    if not isinstance(rows, int) and rows:
        values[:] = rows  # onto zeros, so that padding bytes are the same every time
    return values.view(_Rows)


def table_of(dtype: np.dtype[Any], rows: Sequence[dict[str, Any]]) -> Table:
    """A table from rows given by name. Fields that a row leaves out are zero."""
    values = table(dtype, len(rows))
    for name in dtype.names or ():
        values[name] = [row.get(name, 0) for row in rows]
    return values


EVENT = record(
    planned="i8",
    earliest="i8",
    due="i8",  # lateness counts from here
    rate="f8",  # cost of a second's lateness; under `measures`, 1 if the event counts
    duration="i8",  # of the step, at least; for a planned pass, the least dwell if it becomes a stop
    slow_duration="i8",  # of a slow run, at least; 0 where none can be ordered
    stop_supplement="i4",  # added to the step before, if this pass becomes a stop
    start_supplement="i4",  # added to the step after
    train="i4",
    resource="i4",
    station="i4",  # where the event happens: an index into `Model.station_names`
    site="i4",  # the station's row in `Model.sites`, if it has gaps
    neighbour="i4",  # the station that an arrival comes from, or a departure goes to
    arrival="?",
    passing="?",  # the step is a planned pass: it takes no time, unless the plan makes it a stop
    role="i1",
    off_course="?",  # it belongs to a diversion or a short turn, so its train is not only slowed
    supplement="i4",  # added to the step, for a start or an end at a planned pass
    first_period="i4",  # if it has periods of its own, they replace those of its resource
    end_period="i4",
    call="i4",  # the last of its train's calls in the timetable that it is at or beyond, counted from 0
)
RESOURCE = record(
    capacity="i4",
    clearance="i4",  # a unit of capacity stays taken this long after its train has left
    entry_headway="i4",
    exit_headway="i4",
    slow_headway="i4",  # replaces both for a follower that runs slow; NONE if that makes no difference
    opposite="i4",  # the other direction of a single track
    opposing_clearance="i4",
    first_period="i4",  # its periods are `periods[first_period:end_period]`, disjoint and in order
    end_period="i4",
    fifo="?",  # trains leave in the order they entered, and keep the headways
)
PERIOD = record(
    start="i8",
    end="i8",
    crossing="i8",  # a run of least duration d advances at min(1, d / crossing); 0 for no limit, or HALTED
    closed="?",  # no train enters
    cause="i1",
)
SITE = record(arrive_depart_gap="i4", depart_arrive_gap="i4")
TRAIN = record(
    first="i4",
    last="i4",
    weight="f8",
    cancel_cost="f8",  # weighted; infinite if it cannot be cancelled
    hold_rate="f8",  # under `measures`, the weighted cost of a second of its largest delay
    slow_rate="f8",  # the same if it was only slowed
    formed="?",  # it has no unit of its own, and runs only if another train forms it
    tail="?",  # it starts short of its origin; the part before the cut, its *head*, is a train of the same name
    headless_cost="f8",  # in `routes`, what a head adds by not running although its tail does
)
HOLD = record(event="i4", resource="i4", release="i4")
"""A step keeps a resource from all other trains, until `release` seconds after it ends.

A resource that is held has a capacity of 1, its longest release as its `clearance`, and is no step's `resource`.
"""
CHARGE = record(event="i4", threshold="i8", rate="f8", lump="f8")
"""From `threshold` on, an event costs `lump`, and `rate` for each second more."""
DEADLINE = record(event="i4", latest="i8", given="?")
"""With `given`, the event has already happened when the day begins: its train starts on the track."""
ARC = record(source="i4", event="i4")
"""In `routes`, `event` may end the step `source`. With no source, its train may begin with it."""
HANDOVER = record(
    event="i4",  # in `routes`, an arrival whose unit may form another train, or a departure that may be formed
    pool="i4",  # any arrival may form any departure of the same pool; NONE for no pool
    link="i4",  # the arrival and the departure of a planned link share this number; else NONE
    min_turn="i4",
    planned_turn="i4",  # replaces `min_turn` on the planned link
    rate="f8",  # what the arrival's lateness, and the cut, add to the cost if the train ends here
    lump="f8",
    short="?",  # this is not its train's origin or destination
)
_EVENT_TABLES = ("holds", "charges", "deadlines", "arcs", "handovers")
_HASHED_IF_SET = {"role", "off_course", "supplement", "formed", "tail", "headless_cost"}
_NEVER_HASHED = {"call", "cause"}


class Place(NamedTuple):
    """What a resource stands for."""

    name: str
    source: str = ""
    """With `target` and `km`: the ends and length of a segment. Empty for anything else."""
    target: str = ""
    km: Fraction = Fraction(0)
    single_track: bool = False
    track: int = 1
    """Which of the segment's parallel copies it is."""
    wrong_track: bool = False
    """It is the track that trains from `target` to `source` normally use."""


@dataclass(frozen=True, eq=False)
class Model:
    """A scenario or a DISPLIB problem as NumPy record arrays, which the simulator and the strategies share.

    A train is a run of consecutive `events`. Each but the last starts a step on one of the `resources`.
    """

    events: Table
    resources: Table
    periods: Table
    sites: Table
    trains: Table
    measures: bool
    """Trains cost their largest delay, not the sum over their events."""
    train_names: tuple[str, ...]
    station_names: tuple[str, ...]
    places: tuple[Place, ...]
    holds: Table = field(default_factory=partial(table, HOLD, 0))
    """This and the next four tables are sorted by event. A step that has holds has a `resource` that cannot fill."""
    charges: Table = field(default_factory=partial(table, CHARGE, 0))
    deadlines: Table = field(default_factory=partial(table, DEADLINE, 0))
    arcs: Table = field(default_factory=partial(table, ARC, 0))
    handovers: Table = field(default_factory=partial(table, HANDOVER, 0))
    routes: Model | None = None
    """Every way of every train, if there is a choice or a link."""
    steps: Array | None = None
    """With `routes`: for each event, its row there. That number stays the same from one decision to the next."""

    def events_of(self, train: int) -> range:
        return range(self.trains[train].first, self.trains[train].last + 1)

    def train_name(self, event: int) -> str:
        return self.train_names[self.events[event].train]

    def station_name(self, event: int) -> str:
        return self.station_names[self.events[event].station]

    @cached_property
    def queues(self) -> Array:
        """For each resource, the one that keeps its order of entry. Both directions of a single track share it."""
        own, opposite = np.arange(len(self.resources), dtype=np.int32), self.resources.opposite
        return np.where(opposite == NONE, own, np.minimum(own, opposite))

    @cached_property
    def period_ranges(self) -> tuple[Array, Array]:
        """For each event, the first and the end row of the periods that apply to it and to its step."""
        events, resources = self.events, self.resources
        own = (events.first_period < events.end_period) | (events.resource == NONE)
        first, end = (np.append(resources[name], 0)[events.resource] for name in ("first_period", "end_period"))
        return np.where(own, events.first_period, first), np.where(own, events.end_period, end)

    @cached_property
    def turns(self) -> Array:
        """For each train of a chain: its unit forms the next train."""
        return self.events.resource[self.trains.last] != NONE

    @cached_property
    def fed(self) -> Array:
        """For each train of a chain: the train before it forms it."""
        return np.roll(self.turns, 1)

    @cached_property
    def heads(self) -> Array:
        """For each train: itself, or for a tail its head, if the model has that."""
        own = np.arange(len(self.trains), dtype=np.int32)
        if self.trains.tail.any():
            named = {self.train_names[train]: train for train in own[~self.trains.tail].tolist()}
            own[self.trains.tail] = [named.get(self.train_names[train], train) for train in own[self.trains.tail]]
        return own

    def with_events(self, rows: Array) -> Model:
        """The same railway with just these events, in this order. Those of each train must stand together."""
        events, renumbered = self.events[rows], np.full(len(self.events) + 1, NONE, np.int32)
        renumbered[rows] = np.arange(len(rows))
        begins = np.diff(events.train, prepend=NONE) != 0
        owners = events.train[begins]
        trains = self.trains[owners]
        trains.first = np.flatnonzero(begins)
        trains.last = np.append(trains.first[1:], len(rows)) - 1
        events.train = np.cumsum(begins) - 1
        tables = {name: _renumbered(getattr(self, name), renumbered) for name in _EVENT_TABLES}
        names = tuple(self.train_names[train] for train in owners.tolist())
        return replace(self, events=events, trains=trains, train_names=names, routes=None, steps=None, **tables)

    def only(self, trains: Array) -> Model:
        """The same railway with just the trains of a mask, which must not part a unit's trains or a cut train."""
        rows = np.flatnonzero(trains[self.events.train])
        part = self.with_events(rows)
        if self.routes is None or self.steps is None:
            return part
        kept = self.routes.events_named(part.train_names)
        return replace(part, routes=self.routes.with_events(kept), steps=np.searchsorted(kept, self.steps[rows]))

    def events_named(self, names: Sequence[str]) -> Array:
        """The events of the trains with these names."""
        wanted = set(names)
        return np.flatnonzero(np.array([name in wanted for name in self.train_names])[self.events.train])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that bears on a plan. A column or table that format 1 lacks counts only where it is used."""
        places = tuple(_PlaceAsHashed(*place[:5]) for place in self.places)
        digest = sha256(repr((self.measures, self.train_names, self.station_names, places)).encode())
        tables = self.events, self.resources, self.periods, self.sites, self.trains
        for rows in (*tables, *(getattr(self, name) for name in _EVENT_TABLES)):
            optional = _HASHED_IF_SET | ({"first_period", "end_period"} if rows is self.events else set())
            for column in rows.dtype.names:
                if column not in _NEVER_HASHED and (column not in optional or rows[column].any()):
                    digest.update(rows[column].tobytes())
        if self.routes is not None:
            digest.update(self.routes.fingerprint.encode())
        return digest.hexdigest()


_PlaceAsHashed = namedtuple("Place", "name source target km single_track")  # type: ignore[name-match]


def _renumbered(rows: Table, numbers: Array) -> Table:
    """The rows whose events have a new number, with that number."""
    rows = rows[numbers[rows.event] != NONE]
    for column in {"event", "source"} & set(rows.dtype.names):
        rows[column] = numbers[rows[column]]
    return rows[np.argsort(rows.event, kind="stable")]


def row_ranges(rows: Table, events: int) -> tuple[Array, Array]:
    """For each event, its first and its end row in a table that is sorted by event."""
    bounds = np.searchsorted(rows.event, np.arange(events + 1))
    return bounds[:-1], bounds[1:]


def records(rows: Table) -> list[Any]:
    """A table as named tuples, which plain Python reads many times faster."""
    return list(map(partial(tuple.__new__, _row_type(rows.dtype.names)), rows.tolist()))


@cache
def _row_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names)
