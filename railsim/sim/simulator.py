"""Runs the trains from a state, on a plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np
import simpy

from railsim.model.form import HALTED, NONE, OF_TRAIN, ON_SEGMENT, Array, Model, records
from railsim.model.plan import Plan, State
from railsim.model.ranking import ranked
from railsim.sim.places import HeldPlace, Hindrance, Place
from railsim.sim.progress import run_end
from railsim.sim.records import Deadlock, Wait


@lru_cache(maxsize=1)
def _rows(content: bytes, kind: np.dtype[Any]) -> list[Any]:
    """One simulator after another runs on equal events, so the last rows are kept."""
    return records(np.frombuffer(content, kind))


class Leg(NamedTuple):
    """The outcome of running for a while."""

    state: State
    waits: list[Wait]
    deadlock: Deadlock | None
    alarmed: bool


class Simulator:
    """Trains keep the plan's order on each resource, and take its times as not-before times.

    `noise` lengthens each step by some seconds. An event later than its time in `alarms` ends the run early.
    """

    def __init__(
        self, model: Model, state: State, plan: Plan, *, noise: Array | None = None, alarms: Array | None = None
    ) -> None:
        self._model, self._env = model, simpy.Environment(state.now)
        self._events = _rows(model.events.tobytes(), model.events.dtype)
        # Slices of a tuple, since an empty list for each event would keep the garbage collector busy.
        self._sites, periods = records(model.sites), tuple(records(model.periods))
        self._periods = [
            periods[first:end] for first, end in zip(*(b.tolist() for b in model.period_ranges), strict=True)
        ]
        held, train_of = set(model.holds.resource.tolist()), [*model.events.train.tolist(), NONE]
        self._places: list[Any] = [
            (HeldPlace if index in held else Place)(self._env, place.name, rules, train_of)
            for index, (place, rules) in enumerate(zip(model.places, records(model.resources), strict=True))
        ]
        for place in self._places:
            for period in periods[place.rules.first_period : place.rules.end_period]:
                place.announce(period)
        self._holds: dict[int, list[tuple[HeldPlace, int]]] = defaultdict(list)
        for step, resource, release in model.holds.tolist():
            self._holds[step].append((self._places[resource], release))
        self._arrivals: dict[int, simpy.Event] = {}
        happened, past = state.happened, ranked(model, state.past)
        self._cancelled = state.past.cancelled | (plan.cancelled & ~happened[model.trains.first])
        self._times, self._planned = past.times.tolist(), plan.times.tolist()
        self._stops = np.where(happened, past.stops(model), plan.stops(model)).tolist()
        self._slow = np.where(happened, past.slow, plan.slow & (model.events.slow_duration > 0)).tolist()
        self._noise = [0] * len(happened) if noise is None else noise.tolist()
        self._alarms = None if alarms is None else alarms.tolist()
        self._sequence = past.sequence().tolist()
        self._at_site: list[list[int]] = [[] for _ in self._sites]
        self._waiting: dict[int, tuple[int, int, Hindrance]] = {}
        self._waits: list[Wait] = []
        self._until: float = inf
        self._alarmed = False
        self._restore(state)
        self._expect(ranked(model, plan), happened)
        trains = zip(state.next_events(model).tolist(), model.trains.last.tolist(), self._cancelled, strict=True)
        self._processes = [
            self._env.process(self._train(e, last)) for e, last, gone in trains if e <= last and not gone
        ]

    def _restore(self, state: State) -> None:
        times = self._times
        for event in self._sequence:
            row = self._events[event]
            if row.site != NONE:
                self._at_site[row.site].append(event)
            for held, release in self._holds.get(event - 1, ()):
                held.give_up(times[event], release)
            for held, _ in self._holds.get(event, ()):
                held.occupy(event, times[event])
            if row.resource == NONE:
                continue
            place, end = self._places[row.resource], times[event + 1]
            if end == NONE or end + place.rules.clearance > state.now:
                place.occupy(event, times[event])
                if end != NONE:
                    place.leave(event, end)
            else:
                place.last_entry = times[event], event
                place.note_exit(event, end)

    def _expect(self, plan: Plan, happened: Array) -> None:
        for place in self._places:
            if place.rules.opposite != NONE:
                place.opposite = self._places[place.rules.opposite]
                place.expected = place.opposite.expected
        sequence, events = plan.sequence(), self._model.events
        sequence = sequence[~happened[sequence] & ~self._cancelled[events.train[sequence]]]
        for step, resource in zip(sequence.tolist(), events.resource[sequence].tolist(), strict=True):
            if resource != NONE:
                self._places[resource].expected.append(step)
            for held, _ in self._holds.get(step, ()):
                held.expected.append(step)

    def run(self, until: int | None = None) -> Leg:
        """Run up to, but not into, the second `until`; or to the end."""
        env, self._until = self._env, inf if until is None else until
        while env.peek() < self._until:
            env.step()
        stuck = env.peek() == inf and any(process.is_alive for process in self._processes)
        now = int(env.now + 1 if self._until == inf or stuck else self._until)
        self._waits += [
            self._wait(event, since, now, why) for event, since, why in self._waiting.values() if since < now
        ]
        times, rank = np.array(self._times), np.zeros(len(self._times), np.int64)
        rank[self._sequence] = np.arange(len(self._sequence))
        due = self._model.events.planned[self._model.trains.first] < now
        gone = self._cancelled & (due | (self._until == inf))
        state = State(now, Plan(times, np.array(self._slow) & (times != NONE), gone, rank, self._model.steps))
        return Leg(state, self._waits, self._deadlock() if stuck else None, self._alarmed)

    def _train(self, event: int, last: int) -> Generator[simpy.Event, None, None]:
        env, events = self._env, self._events
        if events[event - 1].resource != NONE and self._times[event - 1] == NONE:
            yield from self._await_unit(event)
        while event <= last:
            end = event + 1 if events[event].passing and not self._stops[event] else event
            ready, own_waits = self._ready(event, end)
            now = int(env.now)
            if ready > now:
                yield env.timeout(ready - now)
                now = ready
            while (hindrance := self._hindrance(event, end, now)) is not None:
                self._waiting[events[event].train] = event, now, hindrance
                if hindrance.until is not None:
                    yield env.timeout(hindrance.until - now)
                elif hindrance.place is not None:
                    yield hindrance.place.changed()
                del self._waiting[events[event].train]
                if env.now > now:
                    self._waits.append(self._wait(event, now, int(env.now), hindrance))
                    now = int(env.now)
            self._waits += own_waits
            for each in range(event, end + 1):
                self._happen(each, now)
            event = end + 1
        if last in self._arrivals:
            self._arrivals[last].succeed()

    def _await_unit(self, event: int) -> Generator[simpy.Event, None, None]:
        """Until the train that forms this one has arrived."""
        row, why = self._events[event], Hindrance("unit", None, event - 1)
        since = max(int(self._env.now), row.planned)
        self._waiting[row.train] = event, since, why
        yield self._arrivals.setdefault(event - 1, self._env.event())
        del self._waiting[row.train]
        if self._env.now > since:
            self._waits.append(self._wait(event, since, int(self._env.now), why))

    def _ready(self, event: int, end: int) -> tuple[int, list[Wait]]:
        """When the train itself is ready for a move, and the time that it loses on its own account."""
        events, before = self._events, self._events[event - 1]
        row = events[end]
        # Standing until the timetable's time is no wait.
        ready = max(min(row.earliest, row.planned), min(row.planned, self._planned[end]))
        losses = []
        if before.train != row.train and before.resource != NONE:
            ready = max(ready, self._times[event - 1])
            turned = self._times[event - 1] + before.duration + self._noise[event - 1]
            losses.append((turned, Hindrance("unit", None, event - 1)))
        elif before.resource != NONE:
            step, place = event - 1, self._places[before.resource]
            enter, need = self._times[step], before.duration + before.supplement
            need += events[step - 1].start_supplement * self._stops[step - 1]
            need += events[event].stop_supplement * self._stops[event]
            ready, noise = max(ready, enter + need), self._noise[step]
            if noise:
                losses.append((enter + need + noise, Hindrance("noise", place, NONE)))
            if own := self._periods[step]:
                # Blockages alone come first, so that a speed limit after one is not blamed for the standstill.
                for periods in ([period for period in own if period.crossing == HALTED], own):
                    until, cause = run_end(periods, before.duration, enter, need + noise)
                    losses.append((until, Hindrance(cause, place, NONE)))
            if self._slow[step]:
                losses.append((enter + before.slow_duration, Hindrance("slow_running", place, NONE)))
        if row.earliest <= ready and not losses:
            return ready, []
        waits = []
        for until, why in (*losses, (row.earliest, Hindrance("delay", None, NONE))):
            if until > ready:
                waits.append(self._wait(event, ready, until, why))
                ready = until
        return ready, waits

    def _hindrance(self, event: int, end: int, now: int) -> Hindrance | None:
        """A pass needs the station and the next segment in the same instant."""
        events, places = self._events, self._places
        held = events[event - 1].resource
        if held != NONE and (found := places[held].against_exit(event - 1, self._slow[event - 1], now)):
            return found
        for each in range(event, end + 1):
            row = events[each]
            if self._periods[each] and (found := self._against_closure(each, now)):
                return found
            if row.resource != NONE and (found := places[row.resource].against_entry(each, self._slow[each], now)):
                return found
            for place, _ in self._holds.get(each, ()):
                if found := place.against_hold(each, now):
                    return found
            if row.site != NONE and (found := self._against_gap(each, now)):
                return found
        return Hindrance("plan", None, NONE, self._planned[end]) if self._planned[end] > now else None

    def _against_closure(self, event: int, now: int) -> Hindrance | None:
        for period in self._periods[event]:
            if period.closed and period.start <= now < period.end:
                place = self._places[self._events[event].resource] if period.cause == ON_SEGMENT else None
                return Hindrance("failure" if period.cause & OF_TRAIN else "blockage", place, NONE, period.end)
        return None

    def _against_gap(self, event: int, now: int) -> Hindrance | None:
        row = self._events[event]
        site = self._sites[row.site]
        after, before = site.depart_arrive_gap, site.arrive_depart_gap
        if not row.arrival:
            after, before = before, after
        for other in reversed(self._at_site[row.site]):
            time, theirs = self._times[other], self._events[other]
            if time + after <= now:
                break
            related = theirs.arrival != row.arrival and theirs.train != row.train and theirs.neighbour != row.neighbour
            if related and time - before < now:
                return Hindrance("station_gap", None, other, time + after)
        return None

    def _happen(self, event: int, now: int) -> None:
        row, held = self._events[event], self._events[event - 1].resource
        self._times[event] = now
        self._sequence.append(event)
        if held != NONE:
            self._places[held].leave(event - 1, now)
        if row.resource != NONE:
            self._places[row.resource].enter(event, now)
        if self._holds:
            for place, release in self._holds.get(event - 1, ()):
                place.give_up(now, release)
            for place, _ in self._holds.get(event, ()):
                place.enter(event, now)
        if row.site != NONE:
            self._at_site[row.site].append(event)
        if self._alarms is not None and now > self._alarms[event]:
            self._until, self._alarmed = min(self._until, now + 1), True

    def _wait(self, event: int, start: int, end: int, why: Hindrance) -> Wait:
        names, row = self._model.train_names, self._events[event]
        station = self._model.station_names[row.station]
        other = None if why.other == NONE else names[self._events[why.other].train]
        return Wait(names[row.train], station, start, end, why.cause, why.place.name if why.place else station, other)

    def _deadlock(self) -> Deadlock:
        """With nothing left to happen, every waiting train waits for another that waits too."""
        train, path = next(iter(self._waiting)), []
        while train not in path:
            path.append(train)
            train = self._events[self._waiting[train][2].other].train
        cycle = [self._waiting[train] for train in path[path.index(train) :]]
        time = max(since for _, since, _ in cycle)
        return Deadlock(time, tuple(self._wait(event, since, time, why) for event, since, why in cycle))
