"""Makes a timetable for any network, one train at a time, each in the room that the earlier ones leave."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from numbers import Integral
from random import Random
from typing import Any

from railsim.errors import InputError
from railsim.generating.bookings import Bookings
from railsim.generating.limits import does_not_fit, refuse_overfull, routes_within_limits
from railsim.generating.paths import Leg, find_path
from railsim.generating.services import Service
from railsim.model.form import records
from railsim.model.refusals import tuple_of
from railsim.model.scenario import Scenario
from railsim.model.schema import Objective, Rules, Segment, Station
from railsim.model.timetable import Call, Train
from railsim.model.units import LONGEST, exact, parse_duration, round_up, travel_time


def generate_timetable(
    stations: Iterable[Station],
    services: Iterable[Service],
    *,
    segments: Iterable[Segment] = (),
    rules: Rules | None = None,
    objective: Objective | None = None,
    resolution: str | int = "1min",
    seed: int = 0,
    name: str = "generated",
) -> Scenario:
    """Make a timetable that breaks no rule, for a given railway.

    Args:
        stations: As in a `Scenario`.
        services: The trains to provide. Those listed first get the best paths.
        segments: As in a `Scenario`. Without them, neighbours in `stations` are joined.
        rules: By default, `Rules()`.
        objective: By default, `Objective()`.
        resolution: Every time is a multiple of this duration, from 1 s to 1 h.
        seed: The same seed gives the same timetable.
        name: The scenario's.

    Returns:
        A scenario with no disruption.

    Raises:
        InputError: For a railway that is not well formed, or a service that cannot run on it.
    """
    services, random, tick = tuple_of("services", services, Service), seeded(seed), _resolution(resolution)
    stations, segments = tuple_of("stations", stations, Station), tuple_of("segments", segments, Segment)
    if not services:
        raise InputError("services: at least one is needed")
    # A scenario needs a train, and the routes need the network, so any train stands in at first.
    ends = (segments[0].source, segments[0].target) if segments else [station.name for station in stations[:2]]
    railway = Scenario(stations, (_sample("any", ends),), segments, rules or Rules(), objective or Objective())
    routes = routes_within_limits(railway, services, tick)
    ways = [way for route in routes for way in (route, route[::-1])]
    model = replace(railway, trains=tuple(_sample(str(index), way) for index, way in enumerate(ways))).model
    refuse_overfull(model, services)
    bookings, events, placed = Bookings(model, tick), records(model.events), []
    for index, service in enumerate(services):
        pair = [
            _Way(railway, bookings, service, ways[way], [events[event] for event in model.events_of(way)], tick)
            for way in (2 * index, 2 * index + 1)
        ]
        for wish, back in _wishes(service, random):
            placed.append((service, back, pair[back].place(wish, random)))
    return replace(railway, trains=tuple(_numbered(placed)), name=name)


def seeded(seed: int) -> Random:
    """Only its `random()` is used, which Python promises to keep the same for a seed."""
    if not isinstance(seed, Integral) or isinstance(seed, bool) or seed < 0:
        raise InputError(f"seed: {seed!r} is not a whole number of 0 or more")
    return Random(int(seed))


def _resolution(value: str | int) -> int:
    try:
        seconds = parse_duration(value) if isinstance(value, str) else value
    except ValueError as error:
        raise InputError(f"resolution: {error}") from None
    if type(seconds) is not int or not 1 <= seconds <= 3600:
        raise InputError(f"resolution: {value!r} is not between 1s and 1h, in whole seconds")
    return seconds


def _sample(name: str, route: Sequence[str]) -> Train:
    return Train(name, tuple(Call(station, 0, 0) for station in route))


def _wishes(service: Service, random: Random) -> list[tuple[int, bool]]:
    """When each train would like to leave, and whether it runs backwards: evenly spread, give or take."""
    wishes = []
    returning = service.trains // 2 * service.both_ways
    for back, count in ((False, service.trains - returning), (True, returning)):
        for slot in range(count):
            share = (slot + 0.6 * random.random()) / count
            wishes.append((service.start + int(share * (service.end - service.start)), back))
    return sorted(wishes)


def _numbered(placed: list[tuple[Service, bool, tuple[Call, ...]]]) -> Iterator[Train]:
    counts: Counter[tuple[str, bool]] = Counter()
    for service, back, calls in sorted(placed, key=lambda train: train[2][0].departure or 0):
        yield Train(f"{service.name}{2 * counts[service.name, back] + 1 + back}", calls, service.weight)
        counts[service.name, back] += 1


class _Way:
    """A service in one direction."""

    def __init__(
        self, railway: Scenario, bookings: Bookings, service: Service, route: list[str], events: list[Any], tick: int
    ) -> None:
        self._railway, self._bookings, self._service, self._tick = railway, bookings, service, tick
        self._stations, self._events = [railway.station_named[name] for name in route], events
        self._segments = [railway.segment_between[ends] for ends in pairwise(route)]
        self._least = [self._least_runs(*ends) for ends in pairwise(self._stations)]
        self._legs = [self._leg(index) for index in range(len(self._segments))]
        if service.start + tick * sum(min(leg.lengths.values()) for leg in self._legs) > LONGEST:
            raise does_not_fit(service)

    def place(self, wish: int, random: Random) -> tuple[Call, ...]:
        legs = [
            leg._replace(choices=self._choices(station, random))
            for leg, station in zip(self._legs, self._stations[1:], strict=True)
        ]
        times = find_path(self._bookings, legs, self._bookings.ticks(wish))
        if times[-1] * self._tick > LONGEST:
            raise does_not_fit(self._service)
        self._bookings.book(self._events, times)
        return tuple(self._calls([None, *(time * self._tick for time in times), None]))

    def _least_runs(self, source: Station, target: Station) -> dict[tuple[bool, bool], int]:
        """Seconds, by whether the train stops at each end."""
        railway, speed = self._railway, self._service.speed
        least = railway.segment_between[source.name, target.name].min_run or 0
        if speed is not None or not least:
            km = railway.length(source.name, target.name)
            least = max(1, least, round_up(travel_time(km, speed or railway.rules.top_speed)))
        start, stop = railway.rule("start_supplement", source), railway.rule("stop_supplement", target)
        return {
            (before, after): least + start * before + stop * after for before, after in product((False, True), repeat=2)
        }

    def _leg(self, index: int) -> Leg:
        service, ticks = self._service, self._bookings.ticks
        needed = 1 - exact(self._railway.rule("recovery_percent", self._segments[index])) / 100
        lengths = {way: ticks(round_up(least / needed)) for way, least in self._least[index].items()}
        dwell = ticks(max(service.dwell, self._railway.rule("min_dwell", self._stations[index + 1]) or 0))
        dwells = range(dwell, dwell + service.longest_wait // self._tick + 1)
        return Leg(self._events[2 * index], self._events[2 * index + 1], lengths, (), dwells)

    def _choices(self, station: Station, random: Random) -> tuple[bool, ...]:
        if station is self._stations[-1] or station.name in self._service.stops:
            return (True,)
        if station.tracks == 1:
            return (False,)
        if random.random() < self._service.stop_share:
            return (True,)
        return (False, True) if self._service.longest_wait else (False,)

    def _calls(self, times: list[Any]) -> Iterator[Call]:
        """A call states its own minimums only where the scenario's rules would give the wrong ones."""
        pairs = list(zip(times[::2], times[1::2], strict=True))
        for index, (station, (arrival, departure)) in enumerate(zip(self._stations, pairs, strict=True)):
            min_run = min_dwell = None
            if departure is not None and (usual := self._segments[index].min_run) is not None:
                least = self._least[index][arrival != departure, pairs[index + 1][0] != pairs[index + 1][1]]
                min_run = None if least == usual else least
            if None not in (arrival, departure) and self._railway.rule("min_dwell", station) is None:
                min_dwell = self._service.dwell if departure - arrival > self._service.dwell else None
            yield Call(station.name, arrival, departure, min_run=min_run, min_dwell=min_dwell)
