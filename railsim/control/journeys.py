"""A plan laid beside its timetable, train by train, for those who describe or draw it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from railsim.model.form import CALL, NONE, NOT_DUE, Array, Model
from railsim.model.plan import Plan
from railsim.model.routes import changed_links
from railsim.model.scenario import Scenario


class Turn(NamedTuple):
    """A unit arrives with one train and leaves with another. Both are rows of `Journeys`."""

    arrival: int
    departure: int
    changed: bool
    """The timetable does not have it."""


@dataclass(frozen=True, eq=False)
class Journeys:
    """The timetable's trains in its order, each as rows from origin to destination: departure, arrival and so on.

    A diversion stands in place of the calls that it bypasses. What is cancelled or cut keeps its planned rows, which
    are not `made`. As in a model, a step has the index of the row that starts it.
    """

    names: tuple[str, ...]
    train: Array
    station: Array
    resource: Array
    """NONE where no step starts: at the destination, and at both edges of a cut."""
    arrival: Array
    event: Array
    """In the plan's chain; NONE for a row that is not made."""
    times: Array
    planned: Array
    """A diversion's inner stations have no such time. Here a train is as late at them as where it rejoins its way."""
    slow: Array
    diverted: Array
    wrong_track: Array
    changed_track: Array
    """The parallel copy that a run uses, if that is not the planned one; else 0."""
    turns: list[Turn]

    @cached_property
    def first(self) -> Array:
        return np.searchsorted(self.train, np.arange(len(self.names)))

    @cached_property
    def last(self) -> Array:
        return np.append(self.first[1:], len(self.train)) - 1

    @cached_property
    def made(self) -> Array:
        return self.event != NONE

    @cached_property
    def cancelled(self) -> Array:
        """For each train."""
        return ~np.logical_or.reduceat(self.made, self.first)

    @cached_property
    def cut(self) -> Array:
        return ~self.made & ~self.cancelled[self.train]

    @cached_property
    def late(self) -> Array:
        return np.maximum(0, self.times - self.planned)

    def diversions(self) -> list[tuple[int, int]]:
        """For each: the departure that leaves the planned way, and the arrival that rejoins it."""
        return _unbroken(self.diverted)

    def stretches(self, runs: Array) -> list[tuple[int, int]]:
        """The first departure and the last arrival of each series of these runs that a train makes in a row."""
        return _unbroken(runs | (np.roll(runs, 1) & np.roll(runs, -1) & (self.resource != NONE)))

    def units(self) -> list[list[tuple[int, int]]]:
        """For each unit that works more than one train: the first and the last row of each, in order."""
        onward = {turn.arrival: turn.departure for turn in self.turns}
        ends = np.flatnonzero(self.made & (self.resource == NONE)).tolist()
        starts = np.flatnonzero(self.made & ~np.roll(self.made & (self.resource != NONE), 1)).tolist()
        end_of, units = dict(zip(starts, ends, strict=True)), []
        for start in sorted(set(starts) - set(onward.values()), key=lambda row: (self.times[row], row)):
            unit = [(start, end_of[start])]
            while (formed := onward.get(unit[-1][1])) is not None:
                unit.append((formed, end_of[formed]))
            if len(unit) > 1:
                units.append(unit)
        return units


def _unbroken(steps: Array) -> list[tuple[int, int]]:
    """For each unbroken stretch of a mask of steps, the row at which it starts and the row at which it ends."""
    edges = np.flatnonzero(np.diff(steps, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def journeys_of(scenario: Scenario, model: Model, plan: Plan) -> Journeys:
    """`model` is the plan's chain."""
    timetable, numbers = scenario.model, {name: number for number, name in enumerate(scenario.train_named)}
    planned_rows = np.flatnonzero(timetable.events.role == CALL)
    planned_keys = _keys(timetable, numbers)[planned_rows]
    by_key = np.argsort(planned_keys, kind="stable")
    planned, planned_keys = timetable.events[planned_rows[by_key]], planned_keys[by_key]

    made = np.flatnonzero((model.events.role == CALL) & (plan.times != NONE))
    own, keys = model.events[made], _keys(model, numbers)[made]
    off_course = own.off_course & ~model.trains.tail[own.train] & (~own.arrival | (own.due == NOT_DUE))
    left_out = ~np.isin(planned_keys, keys) & ~np.isin(planned_keys >> 32, keys[off_course] >> 32)
    keys = np.append(keys, planned_keys[left_out])
    order = np.argsort(keys, kind="stable")

    def merged(of_made: Array, of_others: Array | int) -> Array:
        return np.append(of_made, np.broadcast_to(of_others, left_out.sum()).astype(of_made.dtype))[order]

    def column(name: str) -> Array:
        return merged(own[name], planned[name][left_out])

    keys, event, diverted = keys[order], merged(made, NONE), merged(off_course, False)
    train, due, resource, arrival = keys >> 32, column("due"), column("resource"), column("arrival")
    times = merged(plan.times[made], planned.due[left_out])
    resource[np.diff(2 * train + (event == NONE), append=NONE) != 0] = NONE
    timed = np.flatnonzero(due != NOT_DUE)
    rejoins = timed[np.searchsorted(timed, np.arange(len(due)))]

    tracks = np.array([place.track for place in model.places])
    usual = np.where(diverted, 1, tracks[planned.resource[np.searchsorted(planned_keys, keys)]])
    runs = ~arrival & (event != NONE)
    rows = np.full(len(model.events), NONE)
    rows[event[event != NONE]] = np.flatnonzero(event != NONE)
    formers = model.trains.last[model.turns]
    turns = zip(
        rows[formers].tolist(), rows[formers + 1].tolist(), changed_links(model)[model.turns].tolist(), strict=True
    )
    return Journeys(
        names=tuple(numbers),
        train=train,
        station=column("station"),
        resource=resource,
        arrival=arrival,
        event=event,
        times=times,
        planned=times - (times - due)[rejoins],
        slow=merged(plan.slow[made], False),
        diverted=diverted,
        wrong_track=runs & np.array([place.wrong_track for place in model.places])[resource],
        changed_track=np.where(runs & (tracks[resource] != usual), tracks[resource], 0),
        turns=[Turn(*turn) for turn in turns if NONE not in turn[:2]],
    )


def _keys(model: Model, numbers: dict[str, int]) -> Array:
    """Sorts events by train and call. A diversion's inner events have the key of the departure that leads to them."""
    events, trains = model.events, np.array([numbers[name] for name in model.train_names], np.int64)
    return trains[events.train] << 32 | (2 * events.call + (~events.arrival | (events.due == NOT_DUE)))
