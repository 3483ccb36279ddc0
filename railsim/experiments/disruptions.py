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
)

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
_ONLY_FOR = {
    "speed": ("speed_limit",),
    "inside": ("segment_blockage",),
    "both_directions": ("segment_blockage", "speed_limit"),
    "estimate_error": ("segment_blockage", "station_blockage", "speed_limit"),
    "revise_every": ("segment_blockage", "station_blockage", "speed_limit"),
}


class Recipe(Part):
    """How to draw disruptions of one kind. Every range is uniform."""

    kind: Literal["segment_blockage", "station_blockage", "speed_limit", "delay"] = "segment_blockage"
    count: Annotated[int, Field(ge=1, le=1000, strict=True)] = 1
    places: tuple[Annotated[tuple[Name, ...], BeforeValidator(listed)], ...] = ()
    start: Range[Clock] | None = None
    length: Range[Duration] = (1800, 5400)
    notice: Range[Duration] = (0, 0)
    estimate_error: Range[Annotated[float, Field(ge=-1, le=100, strict=True)]] | None = None
    revise_every: Duration | None = None
    speed: Range[Positive] | None = None
    inside: Literal["hold", "clear"] = "hold"
    both_directions: bool = False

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
        for train in scenario.trains:
            for call, after in pairwise(train.calls):
                place: Place = (call.station,) if at_station else (call.station, after.station)
                self._departures[place].append((call.departure or 0, train.name))
        for place in recipe.places:
            if cause := self._fault(scenario, place, at_station):
                raise InputError.at("places", cause)
        self._places = sorted(recipe.places or self._departures)
        self._delayable = self._departures_to_delay(scenario) if recipe.kind == "delay" else []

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
            return f"no train of {scenario.name} leaves {' straight for '.join(map(repr, place))}"
        return None

    def draw(self, seed: int) -> list[Disruption]:
        streams = ((seed, DISRUPTION_STREAM, self._number, index) for index in range(self._recipe.count))
        # Each quantity has its own number, so changing one range leaves the other draws as they were.
        return [self._disruption(*np.random.default_rng(stream).random(6).tolist()) for stream in streams]

    def _disruption(
        self, where: float, when: float, how_long: float, warned: float, error: float, fast: float
    ) -> Disruption:
        recipe = self._recipe
        length, notice = _between(recipe.length, how_long, _MINUTE), _between(recipe.notice, warned, _MINUTE)
        if recipe.kind == "delay":
            due, train, station = self._delayable[int(where * len(self._delayable))]
            return Delay(train=train, station=station, amount=length, announced=max(0, due - notice))
        place = self._places[int(where * len(self._places))]
        traffic = [time // _MINUTE * _MINUTE for time, _ in self._departures[place]]
        start = _between(recipe.start or (min(traffic), max(traffic)), when, _MINUTE)
        end, announced = start + length, max(0, start - notice)
        timed: dict[str, Any] = {"start": start, "end": end, "announced": announced}
        timed["estimates"] = self._estimates(announced, start, end, error)
        if recipe.kind == "station_blockage":
            return StationBlockage(station=place[0], **timed)
        timed |= {"source": place[0], "target": place[1], "both_directions": recipe.both_directions}
        if recipe.speed is None:
            return SegmentBlockage(inside=recipe.inside, **timed)
        return SpeedLimit(speed=recipe.speed[0] + _between((0, recipe.speed[1] - recipe.speed[0]), fast), **timed)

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
