"""Seeded random disruptions."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from railsim.errors import InputError, suggest
from railsim.model.scenario import Scenario
from railsim.model.schema import (
    Clock,
    Count,
    Delay,
    Disruption,
    Duration,
    Estimate,
    Name,
    Part,
    Positive,
    SegmentBlockage,
    SpeedLimit,
    StationBlockage,
    TrainFailure,
)
from railsim.model.timetable import Train
from railsim.model.units import LONGEST

DISRUPTION_STREAM = 2
"""Apart from the strategy's stream and the noise's, so that every strategy and setting meets the same draws."""
MAX_RUNS = 200_000
_MINUTE = 60
_DAY = 24 * 3600
T = TypeVar("T")
Place = tuple[str, ...]
"""A station, or the two ends of a segment."""


def listed(value: Any) -> Any:
    """One value stands for a list of one."""
    if not isinstance(value, list | tuple | range | np.ndarray):
        return (value,)
    if len(values := tuple(islice(value, MAX_RUNS + 1))) > MAX_RUNS:
        raise InputError(f"is past the limit of {MAX_RUNS:,} values")
    return values


def _ordered(ends: tuple[Any, ...]) -> tuple[Any, Any]:
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError("should be one value, or a range written [lowest, highest]")
    return ends[0], ends[-1]


Range = Annotated[tuple[T, ...], BeforeValidator(listed), AfterValidator(_ordered)]
_ON_SEGMENTS = ("segment_blockage", "speed_limit")
_LASTING = (*_ON_SEGMENTS, "station_blockage", "train_failure")
_ONLY_FOR = {
    "places": (*_ON_SEGMENTS, "station_blockage", "delay"),
    "trains": ("delay", "train_failure"),
    "speed": ("speed_limit",),
    "inside": ("segment_blockage",),
    "both_directions": _ON_SEGMENTS,
    "track": _ON_SEGMENTS,
    "estimate_error": _LASTING,
    "revise_every": _LASTING,
}


def _track(value: Any) -> Any:
    if value != "random" and (type(value) is not int or value < 1):
        raise ValueError('should be the number of a parallel track, or "random"')
    return value


class Recipe(Part):
    """How to draw disruptions of one kind. Every range is uniform."""

    kind: Literal["segment_blockage", "station_blockage", "speed_limit", "delay", "train_failure"] = "segment_blockage"
    count: Annotated[int, Field(ge=1, le=1000, strict=True)] = 1
    places: tuple[Annotated[tuple[Name, ...], BeforeValidator(listed)], ...] = ()
    trains: Annotated[tuple[Name, ...], BeforeValidator(listed)] = ()
    start: Range[Clock] | None = None
    length: Range[Duration] = (1800, 5400)
    notice: Range[Duration] = (0, 0)
    estimate_error: Range[Annotated[float, Field(ge=-1, le=100, strict=True)]] | None = None
    revise_every: Duration | None = None
    speed: Range[Positive] | None = None
    inside: Literal["hold", "clear", "empty"] = "hold"
    both_directions: bool = False
    track: Annotated[Count | Literal["random"] | None, BeforeValidator(_track)] = None

    @model_validator(mode="after")
    def _keys_fit(self) -> Self:
        for key, kinds in _ONLY_FOR.items():
            if key in self.model_fields_set and self.kind not in kinds:
                raise ValueError(f"`{key}` does not apply to a {self.kind}")
        if self.kind == "speed_limit" and self.speed is None:
            raise ValueError("a speed_limit needs `speed`")
        if self.length[0] < _MINUTE or max(self.length[1], self.notice[1]) > 4 * _DAY:
            raise ValueError("`length` must be at least 1min, and `length` and `notice` at most 96h")
        if self.start is not None and self.start[1] > 365 * _DAY:
            raise ValueError("`start` must lie within a year")
        if self.revise_every is not None and (self.estimate_error is None or self.revise_every < _MINUTE):
            raise ValueError("`revise_every` needs `estimate_error`, and must be at least 1min")
        return self

    @property
    def most_estimates(self) -> int:
        """For one disruption."""
        if self.estimate_error is None:
            return 0
        return 1 if self.revise_every is None else -(-self.length[1] // self.revise_every)


def _between(ends: Sequence[float], share: float, step: int = 1) -> int:
    """The value that far through a range, in whole steps from its low end."""
    return int(ends[0] + step * int(share * ((ends[1] - ends[0]) // step + 1)))


class Lottery:
    """A recipe, checked against a scenario."""

    def __init__(self, scenario: Scenario, recipe: Recipe, number: int = 0) -> None:
        self._recipe, self._number = recipe, number
        self._departures: dict[Place, list[tuple[int, str]]] = defaultdict(list)
        at_station = recipe.kind in ("station_blockage", "delay")
        for name in recipe.trains:
            if name not in scenario.train_named:
                raise InputError.at(
                    "trains", f"{scenario.name} has no train {name!r}{suggest(name, scenario.train_named)}"
                )
        trains = [scenario.train_named[name] for name in dict.fromkeys(recipe.trains)] or scenario.trains
        for train in trains:
            for call, after in pairwise(train.calls):
                place: Place = (call.station,) if at_station else (call.station, after.station)
                self._departures[place].append((call.departure or 0, train.name))
        for place in recipe.places:
            if cause := self._fault(scenario, place, at_station):
                raise InputError.at("places", cause)
        self._places = sorted(recipe.places or self._departures)
        self._tracks = self._parallel_tracks(scenario) if recipe.track else {}
        self._places = [place for place in self._places if not recipe.track or place in self._tracks]
        self._delayable = self._departures_to_delay(scenario) if recipe.kind == "delay" else []
        self._running = self._trains_to_fail(scenario.name, trains) if recipe.kind == "train_failure" else []

    def _parallel_tracks(self, scenario: Scenario) -> dict[Place, int]:
        """How many each segment has, for those that have the track asked for."""
        least = self._recipe.track if isinstance(self._recipe.track, int) else 2
        counts = {place: scenario.segment_between[place[0], place[1]].parallel_tracks for place in self._places}
        lacking = [place for place, count in counts.items() if count < least]
        if lacking and (self._recipe.places or len(lacking) == len(counts)):
            where = f"{' to '.join(lacking[0])} has" if self._recipe.places else "its trains use"
            raise InputError.at("track", f"in {scenario.name}, {where} fewer than {least} `parallel_tracks`")
        return {place: count for place, count in counts.items() if count >= least}

    def _trains_to_fail(self, scenario: str, trains: Sequence[Train]) -> list[tuple[str, tuple[int, int]]]:
        """Each with the first and the last time in `start` at which the timetable has it under way."""
        (earliest, latest), found = self._recipe.start or (0, LONGEST), []
        for train in trains:
            leaves, arrives = train.calls[0].departure or 0, train.calls[-1].arrival or 0
            if (first := max(earliest, leaves)) <= (last := min(latest, max(leaves, arrives - 1))):
                found.append((train.name, (first, last)))
        if not found:
            raise InputError.at("start", f"none of those trains of {scenario} runs in that period")
        return sorted(found)

    def _departures_to_delay(self, scenario: Scenario) -> list[tuple[int, str, str]]:
        """A delay names a train and a station, so it means the train's first departure from there."""
        earliest, latest = self._recipe.start or (0, np.inf)
        firsts = {(train, place[0]): time for place in self._places for time, train in self._departures[place][::-1]}
        if found := sorted((time, *names) for names, time in firsts.items() if earliest <= time <= latest):
            return found
        raise InputError.at("start", f"no train of {scenario.name} leaves those places in that period")

    def _fault(self, scenario: Scenario, place: Place, at_station: bool) -> str | None:
        if len(place) != 2 - at_station:
            return f"a {self._recipe.kind} needs {'station names' if at_station else 'pairs written [from, to]'}"
        for name in place:
            if name not in scenario.station_named:
                return f"{scenario.name} has no station {name!r}{suggest(name, scenario.station_named)}"
        if place not in self._departures:
            which = "none of those trains" if self._recipe.trains else "no train"
            return f"{which} of {scenario.name} leaves {' straight for '.join(map(repr, place))}"
        return None

    def draw(self, seed: int) -> list[Disruption]:
        streams = ((seed, DISRUPTION_STREAM, self._number, index) for index in range(self._recipe.count))
        # Each quantity has its own number, so changing one range leaves the other draws as they were.
        return [self._disruption(*np.random.default_rng(stream).random(7).tolist()) for stream in streams]

    def _disruption(
        self, where: float, when: float, how_long: float, warned: float, error: float, fast: float, which: float
    ) -> Disruption:
        recipe = self._recipe
        length, notice = _between(recipe.length, how_long, _MINUTE), _between(recipe.notice, warned, _MINUTE)
        if recipe.kind == "delay":
            due, train, station = self._delayable[int(where * len(self._delayable))]
            return Delay(train=train, station=station, amount=length, announced=max(0, due - notice))
        if recipe.kind == "train_failure":
            train, period = self._running[int(where * len(self._running))]
            return TrainFailure(train=train, **self._times(_between(period, when, _MINUTE), length, notice, error))
        place = self._places[int(where * len(self._places))]
        traffic = [time // _MINUTE * _MINUTE for time, _ in self._departures[place]]
        start = _between(recipe.start or (min(traffic), max(traffic)), when, _MINUTE)
        timed = self._times(start, length, notice, error)
        if recipe.kind == "station_blockage":
            return StationBlockage(station=place[0], **timed)
        timed |= {"source": place[0], "target": place[1], "both_directions": recipe.both_directions}
        timed["track"] = _between((1, self._tracks[place]), which) if recipe.track == "random" else recipe.track
        if recipe.speed is None:
            return SegmentBlockage(inside=recipe.inside, **timed)
        return SpeedLimit(speed=recipe.speed[0] + _between((0, recipe.speed[1] - recipe.speed[0]), fast), **timed)

    def _times(self, start: int, length: int, notice: int, error: float) -> dict[str, Any]:
        end, announced = start + length, max(0, start - notice)
        return {
            "start": start,
            "end": end,
            "announced": announced,
            "estimates": self._estimates(announced, start, end, error),
        }

    def _estimates(self, announced: int, start: int, end: int, share: float) -> tuple[Estimate, ...]:
        """Each misjudges the time that is left by the same factor, so revisions close in on the truth."""
        if self._recipe.estimate_error is None:
            return ()
        (low, high), every = self._recipe.estimate_error, self._recipe.revise_every
        factor = 1 + low + share * (high - low)
        moments = [announced, *(range(start + every, end, every) if every else ())]
        return tuple(
            Estimate(at=at, end=max(at, start) + _MINUTE * max(1, round(factor * (end - max(at, start)) / _MINUTE)))
            for at in moments
        )
