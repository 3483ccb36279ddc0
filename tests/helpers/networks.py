"""Seeded random railways that mix every rule, for property tests. They are small, crowded and full of ties."""

from dataclasses import replace
from itertools import pairwise
from random import Random

from network_choices import varied, with_choices, with_units

import railsim
from railsim import (
    Call,
    Delay,
    Estimate,
    Objective,
    Rules,
    Scenario,
    Segment,
    SegmentBlockage,
    SpeedLimit,
    Station,
    StationBlockage,
    Train,
)

SHAPES = ("line", "single", "junction", "loop", "mesh")
OPENING = 8 * 3600


def random_scenario(seed, *, choices=False, units=False):
    """The same seed gives the same scenario.

    With `choices` trains may change tracks and divert, hold tracks at their ends, fail, and meet planned closures.
    With `units` they form each other, and may swap and turn short.
    """
    draw = _Draw(seed)
    scenario = Scenario(
        draw.stations, draw.trains(), draw.segments, draw.rules(), draw.objective(), name=f"random-{seed}"
    )
    scenario = with_choices(scenario, draw) if choices else scenario
    scenario = with_units(scenario, draw) if units else scenario
    scenario = draw.choice([_dispatched, _dispatched, _thinned, lambda rough: rough])(scenario)
    disruptions = [draw.disruption(scenario) for _ in range(draw.choice([1, 1, 2, 3, 5]))]
    return scenario.with_disruptions(*(varied(each, scenario, draw) if choices else each for each in disruptions))


def _dispatched(scenario):
    """The timetable with its conflicts resolved, so that trains follow each other as closely as the rules allow."""
    rows = iter(railsim.solve(scenario, "fcfs", in_process=True).rows())

    def retimed(call):
        row = next(rows)
        return replace(call, arrival=row.arrival, departure=row.departure)

    return replace(scenario, trains=[replace(t, calls=tuple(map(retimed, t.calls))) for t in scenario.trains])


def _thinned(scenario):
    while len(scenario.trains) > 1 and (violations := railsim.check(scenario).violations):
        gone = violations[0].trains[-1]
        trains = [replace(t, forms="") if t.forms == gone else t for t in scenario.trains if t.name != gone]
        scenario = replace(scenario, trains=trains)
    return scenario


class _Draw(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.shape = SHAPES[seed % len(SHAPES)]
        self.grain = self.choice([1, 30, 60, 60])
        self.names = list("ABCDEFGH"[: self.randint(3, 7)])
        self.stations = [self._station(name) for name in self.names]
        self.segments = [self._segment(a, b) for a, b in self._links()]

    def span(self, low, high):
        """From `low` to `high` minutes, in seconds."""
        return self.randrange(low * 60, high * 60 + 1, self.grain)

    def some(self, chance, **keys):
        return {key: value for key, value in keys.items() if self.random() < chance}

    def _links(self):
        if self.shape in ("line", "single"):
            return list(pairwise(self.names))
        if self.shape == "loop":
            return list(pairwise([*self.names, self.names[0]]))
        links = {(self.choice(self.names[:index]), name) for index, name in enumerate(self.names) if index}
        if self.shape == "mesh":
            links |= {tuple(sorted(self.sample(self.names, 2))) for _ in range(3)}
        return sorted(links)

    def _station_rules(self, chance):
        return self.some(
            chance,
            clearance=max(1, self.span(0, 2)),
            min_dwell=self.span(0, 3),
            start_supplement=self.span(0, 2),
            stop_supplement=self.span(0, 2),
        ) | self.some(chance / 2, arrive_depart_gap=self.span(0, 3), depart_arrive_gap=self.span(0, 3))

    def _segment_rules(self, chance):
        headways = {key: self.choice([0, self.span(0, 4)]) for key in ("departure_headway", "arrival_headway")}
        return self.some(chance, **headways, recovery_percent=self.choice([5, 10, 30]))

    def _station(self, name):
        tracks, per_direction = self.choice([None, 1, 1, 2, 2, 3]), self.random() < 0.25
        return Station(name=name, tracks=tracks, per_direction=per_direction, **self._station_rules(0.15))

    def _segment(self, source, target):
        single = self.random() < {"line": 0, "single": 0.9}.get(self.shape, 0.4)
        keys = self.some(0.25, capacity=self.randint(1, 3), min_run=self.span(2, 9), clearance=max(1, self.span(0, 2)))
        keys |= self.some(0.12, parallel_tracks=2) | self._segment_rules(0.15)
        return Segment(source=source, target=target, km=self.randint(10, 250) / 10, single_track=single, **keys)

    def rules(self):
        keys = self.some(0.3, early_arrival=self.span(0, 5), signalling="moving", slow_speed=self.choice([60, 120]))
        keys |= self.some(0.3, top_speed=200, deceleration=0.8)
        return Rules(**keys, **self._station_rules(0.5), **self._segment_rules(0.6))

    def objective(self):
        keys = self.some(0.3, kind="measures", events=self.choice(["stops", "destination"]), arrival_weight=2.5)
        return Objective(**keys, **self.some(0.4, cancel_penalty=self.choice([10, 500]), departure_weight=0))

    def trains(self):
        count, instant = self.randint(2, 12), self.random() < 0.1
        spread = count * self.choice([2, 5, 12])
        return [self._train(f"T{number}", OPENING + self.span(0, spread), instant) for number in range(count)]

    def _route(self):
        """A walk that now and then turns back, or comes round to where it has been."""
        ends = [(s.source, s.target, s) for s in self.segments] + [(s.target, s.source, s) for s in self.segments]
        route = [self.choice(ends)]
        for _ in range(self.randint(0, 7)):
            came_from, here, _ = route[-1]
            onward = [end for end in ends if end[0] == here and (end[1] != came_from or self.random() < 0.08)]
            if not onward:
                break
            route.append(self.choice(onward))
        return route

    def _train(self, name, time, instant):
        """With `instant`, some runs take no time at all."""
        calls, arrival, pace, route = [], None, self.choice([3, 6, 12]), self._route()
        for station, _, segment in route:
            run = 0 if instant and self.random() < 0.3 else self.span(2, pace)
            keys = self.some(0.08, stop=True, min_run=self.randint(run // 2, run), min_dwell=self.span(0, 2))
            calls.append(Call(station, arrival, time, track=self.randint(1, segment.parallel_tracks), **keys))
            arrival = time + run
            time = arrival + self.choice([0, self.span(1, 5)])
        return Train(name, (*calls, Call(route[-1][1], arrival, None)), self.choice([1, 1, 1, 2, 0.5, 0]))

    def disruption(self, scenario):
        train = self.choice(scenario.trains)
        call, after = self.choice(list(pairwise(train.calls)))
        kind = self.choice([Delay, StationBlockage, SegmentBlockage, SegmentBlockage, SpeedLimit])
        if kind is Delay:
            due = next(other.departure for other in train.calls if other.station == call.station)
            warning = self.some(0.3, announced=due - self.span(0, 20))
            return Delay(train=train.name, station=call.station, amount=self.span(1, 40), **warning)
        period = self._period(call.departure - self.span(0, 10) + self.span(0, 5))
        if kind is StationBlockage:
            return StationBlockage(station=call.station, **period)
        link = {"source": call.station, "target": after.station, "both_directions": self.random() < 0.3}
        if kind is SpeedLimit:
            return SpeedLimit(speed=self.choice([20, 45, 70]), **link, **period)
        return SegmentBlockage(inside=self.choice(["hold", "clear"]), **link, **period)

    def _period(self, start):
        at = announced = start - self.choice([0, 0, self.span(0, 20)])
        estimates = []
        for _ in range(self.choice([0, 0, 1, 3])):
            estimates.append(Estimate(at=at, end=max(at, start) + self.span(2, 50)))
            at += self.span(1, 25)
        return {"start": start, "end": start + self.span(2, 60), "announced": announced, "estimates": estimates}
