"""The one model that the simulator, the checker and the strategies share.

A train is a run of consecutive *events*. Each but the last starts a *step* on a resource, which the next event
ends, so a step has the index of the event that starts it. For a timetable the events are departure, arrival,
departure and so on, and the steps alternate between segments and stations.
"""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property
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


def record(**fields: str) -> np.dtype[Any]:
    """An aligned record type, whose rows have attributes both in Python and in compiled code."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def table(dtype: np.dtype[Any], rows: int | Sequence[tuple[Any, ...]]) -> Table:
    """A table of the given rows, or of that many rows of zeros."""
    values = np.zeros(rows if isinstance(rows, int) else len(rows), dtype)
    if not isinstance(rows, int) and rows:
        values[:] = rows  # onto zeros, so that padding bytes are the same every time
    return values.view(np.recarray)


def table_of(dtype: np.dtype[Any], rows: Sequence[dict[str, Any]]) -> Table:
    """A table from rows given by name. Fields that a row leaves out are zero."""
    return table(dtype, [tuple(row.get(name, 0) for name in dtype.names or ()) for row in rows])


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
)
SITE = record(arrive_depart_gap="i4", depart_arrive_gap="i4")
TRAIN = record(
    first="i4",
    last="i4",
    weight="f8",
    cancel_cost="f8",  # weighted; infinite if it cannot be cancelled
    hold_rate="f8",  # under `measures`, the weighted cost of a second of its largest delay
    slow_rate="f8",  # the same if it was only slowed
)


class Place(NamedTuple):
    """What a resource stands for."""

    name: str
    source: str = ""
    """With `target` and `km`: the ends and length of a segment. Empty for anything else."""
    target: str = ""
    km: Fraction = Fraction(0)
    single_track: bool = False


@dataclass(frozen=True, eq=False)
class Model:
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

    def only(self, trains: Array) -> Model:
        """The same railway with just the trains of a mask."""
        events, kept = self.events[trains[self.events.train]], self.trains[trains]
        sizes = kept.last - kept.first + 1
        kept.last = np.cumsum(sizes) - 1
        kept.first = kept.last - sizes + 1
        events.train = np.repeat(np.arange(len(kept)), sizes)
        names = tuple(name for name, keep in zip(self.train_names, trains, strict=True) if keep)
        return replace(self, events=events, trains=kept, train_names=names)

    @cached_property
    def fingerprint(self) -> str:
        digest = sha256(repr((self.measures, self.train_names, self.station_names, self.places)).encode())
        for rows in (self.events, self.resources, self.periods, self.sites, self.trains):
            for column in rows.dtype.names:
                digest.update(rows[column].tobytes())
        return digest.hexdigest()


def records(rows: Table) -> list[Any]:
    """A table as named tuples, which plain Python reads many times faster."""
    return list(map(_row_type(rows.dtype.names)._make, rows.tolist()))


@cache
def _row_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names)
