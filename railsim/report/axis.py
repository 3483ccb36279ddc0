"""The distance axis of a diagram: one path through the network."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from railsim.control.journeys import Journeys
from railsim.model.form import NONE, Array
from railsim.model.scenario import Scenario
from railsim.report.day import Day

Ends = frozenset[str]
"""A segment by its two stations, or one station."""
_LEAST_SHARE = 0.002
"""Of the path's length, for a segment that has none, so that its two stations stay apart."""
NOTABLE = 0.15
"""Delays below this share of the largest do not widen the view, or noise would stretch it over everything."""
_BYPASS = 1.5
"""A segment that skips stations of the path is drawn, unless the path is this many times as long."""


class Axis(NamedTuple):
    km: dict[str, float]
    """The path's stations, from the top of the diagram down."""
    drawn: Array
    """For each resource of the model: it lies on the path."""

    @property
    def name(self) -> str:
        first, *_, last = self.km
        return f"{first} – {last}"

    def position(self, stations: Sequence[str]) -> Array:
        return np.array([self.km.get(name, np.nan) for name in stations])

    def course(self, day: Day, journeys: Journeys) -> tuple[Array, Array]:
        """The km of each row, and a mask of the steps that are drawn.

        A diversion that leaves the path and comes back is drawn between its ends, with its stations evenly spaced.
        """
        km = self.position(day.scenario.model.station_names)[journeys.station]
        drawn = self.drawn[journeys.resource] & (journeys.resource != NONE)
        for first, last in journeys.diversions():
            if not np.isnan(km[[first, last]]).any() and not drawn[first:last].all():
                km[first : last + 1] = np.linspace(km[first], km[last], (last - first + 3) // 2).repeat(2)[1:-1]
                drawn[first:last] = True
        return km, drawn


def axis_along(scenario: Scenario, path: Sequence[str]) -> Axis:
    km, parts = _laid_out(path, _lengths(scenario))
    ends = ((place.source, place.target) if place.source else (place.name,) for place in scenario.model.places)
    return Axis(km, np.array([frozenset(own) in parts for own in ends]))


def _lengths(scenario: Scenario) -> dict[Ends, float]:
    return {frozenset(ends): float(scenario.length(*ends)) for ends in scenario.segment_between}


def _laid_out(path: Sequence[str], lengths: dict[Ends, float]) -> tuple[dict[str, float], set[Ends]]:
    """Where each station lies, and the stations and segments that can be drawn."""
    steps = [lengths[frozenset(ends)] for ends in pairwise(path)]
    least = sum(steps) * _LEAST_SHARE or 1
    km = dict(zip(path, accumulate((step or least for step in steps), initial=0.0), strict=True))
    parts = {frozenset([name]) for name in path}
    for ends, length in lengths.items():
        one, other = ends
        if one in km and other in km and abs(km[one] - km[other]) <= _BYPASS * max(length, least):
            parts.add(ends)
    return km, parts


def telling_paths(day: Day, late: Array, limit: int) -> list[list[str]]:
    """Paths that between them show the network, each the way of some train, made as long as it can be.

    The first has the most disruptions, and then the most of `late`, which is given for each row. It ends where the
    late trains do.
    """
    scenario, journeys, model = day.scenario, day.journeys, day.scenario.model
    traffic: Counter[Ends] = Counter()
    delay: Counter[Ends] = Counter()
    # A diversion is drawn beside the stretch that it avoids, so the path does not follow it.
    runs = ~journeys.arrival & ~journeys.diverted & (journeys.resource != NONE)
    resources, size = journeys.resource[runs], len(model.places)
    counts, seconds = np.bincount(resources, minlength=size), np.bincount(resources, np.roll(late, -1)[runs], size)
    for place, count, lost in zip(model.places, counts.tolist(), seconds.tolist(), strict=True):
        traffic[frozenset((place.source, place.target))] += count
        delay[frozenset((place.source, place.target))] += lost
    neighbours = defaultdict(list)
    for source, target in scenario.segment_between:
        neighbours[source].append(target)
    disrupted = [mark.stations for mark in day.marks]
    seeds = [_simple([call.station for call in train.calls]) for train in scenario.trains] + disrupted
    troubled = _troubled(scenario, journeys, late, disrupted)
    appeal = {ends: (delay[ends], ends in troubled, count) for ends, count in traffic.items()}
    paths = [_extended(list(seed), neighbours, appeal) for seed in dict.fromkeys(seeds) if neighbours[seed[0]]]
    lengths = _lengths(scenario)
    parts = [_laid_out(path, lengths)[1] for path in paths]

    def interest(new: set[Ends]) -> tuple[int, ...]:
        met = sum(frozenset(ends) in new for ends in disrupted)
        return met, sum(delay[ends] for ends in new), sum(traffic[ends] for ends in new), len(new)

    chosen: list[list[str]] = []
    while len(chosen) < limit and any(parts):
        best = max(range(len(paths)), key=lambda index: interest(parts[index]))
        path, order = paths[best] if chosen else _trimmed(paths[best], troubled), model.station_names.index
        chosen.append(path if order(path[0]) < order(path[-1]) else path[::-1])
        shown = _laid_out(path, lengths)[1]
        parts = [own - shown for own in parts]
    return chosen


def _troubled(scenario: Scenario, journeys: Journeys, late: Array, disrupted: list[tuple[str, ...]]) -> set[Ends]:
    """The disrupted places, and the ways of the notably late trains; with none late, of those that go there."""
    places = set(map(frozenset, disrupted))
    hit = np.maximum.reduceat(late, journeys.first) > NOTABLE * late.max()
    troubled, anyone_late = set(places), hit.any()
    for train, is_hit in zip(scenario.trains, hit, strict=True):
        if is_hit or not anyone_late:
            stations = [call.station for call in train.calls]
            way = {*map(frozenset, pairwise(stations)), *(frozenset([name]) for name in stations)}
            if is_hit or way & places:
                troubled |= way
    return troubled


def _trimmed(path: list[str], troubled: set[Ends]) -> list[str]:
    """Without the ends that have no trouble."""
    stations = set().union(*troubled)
    kept = [index for index, name in enumerate(path) if name in stations]
    return path[kept[0] : kept[-1] + 1] if len(kept) > 1 else path


def _simple(route: list[str]) -> tuple[str, ...]:
    """A train's way, up to where it comes back on itself."""
    return tuple(route[: next((index for index, name in enumerate(route) if name in route[:index]), None)])


def _extended(path: list[str], neighbours: dict[str, list[str]], appeal: Mapping[Ends, tuple[float, ...]]) -> list[str]:
    """Continued at both ends, at each junction over the segment with the most appeal."""
    for _ in range(2):
        while onward := [name for name in neighbours[path[-1]] if name not in path]:
            path.append(max(onward, key=lambda name: appeal.get(frozenset((path[-1], name)), ())))
        path.reverse()
    return path
