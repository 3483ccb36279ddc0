"""Joins a train's events into its routes.

Rows follow the calls: all arrivals at a call, then the departures, then the diversions that leave there. Wherever
there is a choice, the planned event comes first.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from railsim.errors import InputError
from railsim.model.compiler.events import Events
from railsim.model.compiler.places import Places, Row
from railsim.model.compiler.units import Units
from railsim.model.form import NONE, RELEASE, TAKE, WITHDRAW
from railsim.model.scenario_data import ScenarioData
from railsim.model.timetable import Train

MAX_EVENTS = 8_000_000
"""Over all ways of all trains."""
_MAX_MEMORIES = 256


@dataclass
class Tables:
    """The rows made so far."""

    events: list[Row] = field(default_factory=list)
    trains: list[Row] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    arcs: list[tuple[int, int]] = field(default_factory=list)
    charges: list[tuple[int, int, float, float]] = field(default_factory=list)
    handovers: list[Row] = field(default_factory=list)

    def has_branches(self) -> bool:
        return any(source not in (NONE, event - 1) for source, event in self.arcs)


class Detour(NamedTuple):
    """A diversion as one train may take it."""

    leave: int
    rejoin: int
    via: tuple[str, ...]


Memory = frozenset[str]
"""The stations that a train has passed on diversions, as far as a later one could bring it there again."""


def add_train(scenario: ScenarioData, train: Train, places: Places, units: Units, tables: Tables) -> None:
    """Add a train; and if it can start short, a second one for its tail."""
    _Part(scenario, train, places, units, tables, tail=False).add()
    if units.cuts(train):
        _Part(scenario, train, places, units, tables, tail=True).add()
    if len(tables.events) > MAX_EVENTS:
        raise InputError.at(scenario.name, f"its trains' ways are past the limit of {MAX_EVENTS:,} events")


def _detours(scenario: ScenarioData, train: Train) -> Iterator[Detour]:
    if not scenario.diversions or train.revisits:
        return
    calls = {call.station: index for index, call in enumerate(train.calls)}
    for via in dict.fromkeys(way for one in scenario.diversions for way in (one.via, one.via[::-1])):
        leave, rejoin = calls.get(via[0], inf), calls.get(via[-1], -inf)
        if leave < rejoin and calls.keys().isdisjoint(via[1:-1]) and (len(via) > 2 or rejoin > leave + 1):
            yield Detour(int(leave), int(rejoin), via)


class _Part:
    def __init__(
        self, scenario: ScenarioData, train: Train, places: Places, units: Units, tables: Tables, *, tail: bool
    ) -> None:
        self._scenario, self._train, self._places, self._units, self._tables = scenario, train, places, units, tables
        self._tail, self._events, self._last = tail, Events(scenario, train, places), len(train.calls) - 1
        self._cuts, self._detours = units.cuts(train), [] if tail else list(_detours(scenario, train))
        self._segment_cost = train.weight * (scenario.objective.cut_penalty or 0)
        self._inbound: dict[int, dict[tuple[str, Memory], list[int]]] = defaultdict(dict)
        """For each call, the runs that lead to it, by the station that they come from."""

    def add(self) -> None:
        tables, goal, weight = self._tables, self._scenario.objective, self._train.weight
        first, formed = len(tables.events), self._tail or self._units.is_formed(self._train)
        if not self._tail:
            self._begin(formed)
        for index in range(self._cuts[0] if self._tail else 1, self._last):
            for memory, sources in self._arrive(index).items():
                self._depart(index, sources, memory)
            if self._tail and index in self._cuts:
                self._start_short(index)
        self._end()
        slow_rate = goal.hold_rate if self._scenario.rules.slow_speed is None else goal.slow_rate
        costs = {
            "cancel_cost": inf if goal.cancel_penalty is None else weight * goal.cancel_penalty,
            "hold_rate": weight * goal.hold_rate / 60,
            "slow_rate": weight * slow_rate / 60,
            "headless_cost": self._segment_cost * self._last * bool(self._cuts and not self._tail),
        }
        rows = {"first": first, "last": len(tables.events) - 1}
        tables.trains.append(rows | costs | {"weight": weight, "formed": formed, "tail": self._tail})
        tables.names.append(self._train.name)

    def _add(self, row: Row, sources: Sequence[int], lump: float = 0.0, handover: Row | None = None) -> int:
        tables, event = self._tables, len(self._tables.events)
        row["train"] = len(tables.trains)
        if self._tail:
            row["off_course"] = True
        tables.events.append(row)
        tables.arcs += [(source, event) for source in sources]
        if lump:
            tables.charges.append((event, 0, 0.0, lump))
        if handover is not None:
            tables.handovers.append(handover | {"event": event})
        return event

    def _end_dwell(self, index: int, key: str) -> int | None:
        station = self._scenario.station_named[self._train.calls[index].station]
        return None if station.sidings or station.per_direction else self._scenario.rule(key, station)

    def _begin(self, formed: bool) -> None:
        origin, dwell = self._train.calls[0], None if formed else self._end_dwell(0, "origin_dwell")
        if dwell is None or self._scenario.station_named[origin.station].tracks is None:
            self._depart(0, [NONE], frozenset(), self._units.start(self._train, 0) if formed else None)
            return
        due = max(0, (origin.departure or 0) - dwell)
        stay = {"resource": self._places.station(origin.station, None), "duration": (origin.departure or 0) - due}
        take = self._add(self._events.unlisted(0, TAKE, due) | stay | {"earliest": due}, [NONE])
        self._depart(0, [take], frozenset())
        if (penalty := self._scenario.objective.cancel_penalty) is not None:
            self._add(self._events.unlisted(0, WITHDRAW, due), [take], self._train.weight * penalty)

    def _start_short(self, index: int) -> None:
        """The head pays for all segments that it leaves out, so the tail earns back those that it runs."""
        call, refund = self._train.calls[index], -self._segment_cost * (self._last - index)
        supplement = self._scenario.rule("start_supplement", self._scenario.station_named[call.station])
        start = {"supplement": 0 if call.stops else supplement}
        self._run_on(index, [NONE], frozenset(), self._units.start(self._train, index), start, refund)

    def _depart(self, index: int, sources: list[int], memory: Memory, handover: Row | None = None) -> None:
        self._run_on(index, sources, memory, handover, {}, 0.0)
        for detour in self._detours:
            if detour.leave == index and memory.isdisjoint(detour.via):
                self._divert(detour, sources, memory, handover)

    def _run_on(
        self, index: int, sources: list[int], memory: Memory, handover: Row | None, extra: Row, lump: float
    ) -> None:
        call, after = self._train.calls[index : index + 2]
        event, penalty = self._events.at_call(index, after.station, arrival=False) | extra, self._change_cost
        runs = self._events.runs(call.station, after.station, self._events.least_run(call, after), call.track)
        added = [self._add(event | run, sources, lump + penalty * (n > 0), handover) for n, run in enumerate(runs)]
        self._lead_to(index + 1, call.station, memory, added)

    @property
    def _change_cost(self) -> float:
        return self._train.weight * self._scenario.objective.change_penalty

    def _divert(self, detour: Detour, sources: list[int], memory: Memory, handover: Row | None) -> None:
        scenario, calls, (leave, rejoin, via) = self._scenario, self._train.calls, detour
        leasts = [scenario.segment_between[ends].min_run or 0 for ends in pairwise(via)]
        start, end = calls[leave].departure or 0, calls[rejoin].arrival or 0
        times = [start + (end - start) * done // max(1, sum(leasts)) for done in accumulate(leasts, initial=0)]
        lump = (
            self._train.weight * scenario.objective.skip_penalty * sum(call.stops for call in calls[leave + 1 : rejoin])
        )
        event, off = self._events.at_call(leave, via[1], arrival=False), {"off_course": True}
        for at, (source, target) in enumerate(pairwise(via)):
            if at:
                dwell = scenario.rule("min_dwell", scenario.station_named[source]) or 0
                arrival = self._events.unplanned(leave, source, via[at - 1], times[at], arrival=True)
                sources = [self._add(arrival | self._events.passage(source, via[at - 1], dwell) | off, sources)]
                event, lump, handover = self._events.unplanned(leave, source, target, times[at], arrival=False), 0, None
            runs = self._events.runs(source, target, leasts[at], 1)
            sources = [self._add(event | run | off, sources, lump + self._change_cost, handover) for run in runs]
        self._lead_to(rejoin, via[-2], memory.union(via[1:-1]), sources)

    def _lead_to(self, index: int, came_from: str, memory: Memory, runs: list[int]) -> None:
        if memory:
            memory &= {station for detour in self._detours if detour.leave >= index for station in detour.via}
        self._inbound[index].setdefault((came_from, memory), []).extend(runs)
        if len(self._inbound[index]) > _MAX_MEMORIES:
            cause = f"train {self._train.name!r} can combine diversions that cross in more than {_MAX_MEMORIES} ways"
            raise InputError.at(self._scenario.name, "diversions", cause)

    def _approaches(self, index: int) -> list[tuple[tuple[str, Memory], list[int]]]:
        planned = self._train.calls[index - 1].station, frozenset[str]()
        return sorted(self._inbound.pop(index, {}).items(), key=lambda item: item[0] != planned)

    def _arrive(self, index: int) -> dict[Memory, list[int]]:
        """Add the arrivals at an inner call. Returns those from which the train can go on."""
        call, onward = self._train.calls[index], defaultdict(list)
        end = self._units.end(self._train, index) if index in self._cuts and not self._tail else None
        for (came_from, memory), runs in self._approaches(index):
            event = self._events.at_call(index, came_from, arrival=True) | self._events.stay(index, came_from)
            handover = None
            if end is not None and came_from == self._train.calls[index - 1].station and not memory:
                rate, lump = self._events.rate(arrival=True) - event["rate"], self._segment_cost * (self._last - index)
                handover = end | {"rate": rate, "lump": lump}
            onward[memory].append(self._add(event, runs, handover=handover))
            if handover is not None and self._scenario.station_named[call.station].sidings:
                self._add(event | {"resource": NONE, "duration": 0}, runs, handover=handover)
        return onward

    def _end(self) -> None:
        """A train ends without a track, or on one that its unit keeps until it forms a train or is released."""
        call, handover = self._train.calls[-1], self._units.end(self._train, self._last)
        station, dwell = self._scenario.station_named[call.station], self._end_dwell(self._last, "terminus_dwell")
        waits = handover is not None and not station.sidings
        must_hold = dwell is not None and (waits or station.tracks is not None)
        kinds = [True] if must_hold else [bool(self._train.forms), not self._train.forms] if waits else [False]
        platforms = []
        for (came_from, _), runs in self._approaches(self._last):
            for on_track in kinds:
                resource = self._places.station(call.station, came_from) if on_track else NONE
                event = self._events.at_call(self._last, came_from, arrival=True)
                event |= {"resource": resource, "duration": (dwell or 0) * on_track}
                added = self._add(event, runs, handover=handover if on_track == waits else None)
                platforms += [added] * on_track
        if platforms:
            self._add(self._events.unlisted(self._last, RELEASE, (call.arrival or 0) + (dwell or 0)), platforms)
