"""The parts of a scenario, validated as they are written in its file. Times and durations become seconds."""

import datetime
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, ValidationInfo, model_validator

from railsim.model.refusals import Refusing
from railsim.model.units import LONGEST, day_later_hint, format_clock, parse_clock, parse_duration

FROM_FILE = {"from_file": True}
"""Validation context that refuses bare numbers, which in Python mean seconds but in a file are ambiguous."""


def _clock(value: object, info: ValidationInfo) -> object:
    if isinstance(value, datetime.time):
        value = value.isoformat()
    return parse_clock(str(value)) if isinstance(value, str) or info.context == FROM_FILE else value


def _duration(value: object, info: ValidationInfo) -> object:
    if isinstance(value, datetime.timedelta):
        return round(value.total_seconds())
    return parse_duration(str(value)) if isinstance(value, str) or info.context == FROM_FILE else value


Clock = Annotated[int, BeforeValidator(_clock), Field(ge=0, le=LONGEST)]
Duration = Annotated[int, BeforeValidator(_duration), Field(ge=0, le=LONGEST)]
Clearance = Annotated[Duration, Field(ge=1)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Count = Annotated[int, Field(ge=1, le=1_000_000, strict=True)]
Percent = Annotated[float, Field(ge=0, lt=100, strict=True)]
Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Amount = Annotated[float, Field(ge=0, le=1e12, strict=True)]


class Part(BaseModel, metaclass=Refusing):
    model_config = ConfigDict(
        frozen=True, extra="forbid", populate_by_name=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Rules(Part):
    """The keys of a scenario's `[rules]`. A station or a segment may have its own value for some."""

    departure_headway: Duration = 180
    arrival_headway: Duration = 180
    clearance: Clearance = 60
    min_dwell: Duration | None = None
    start_supplement: Duration = 0
    stop_supplement: Duration = 0
    arrive_depart_gap: Duration = 0
    depart_arrive_gap: Duration = 0
    recovery_percent: Percent = 0
    early_arrival: Duration = 0
    signalling: Literal["fixed", "moving"] = "fixed"
    top_speed: Positive = 300
    deceleration: Positive = 0.5
    slow_speed: Positive | None = None
    min_turn: Duration | None = None
    origin_dwell: Duration | None = None
    terminus_dwell: Duration | None = None
    track_choice: bool = False
    reversible: bool = False
    wrong_track_speed: Positive | None = None


class Objective(Part):
    """What a plan costs, with the keys of a scenario's `[objective]`. Penalties are minutes, times a train's weight."""

    kind: Literal["delay", "measures"] = "delay"
    events: Literal["all", "stops", "destination"] = "all"
    arrival_weight: Amount = 1
    departure_weight: Amount = 1
    cancel_penalty: Amount | None = None
    slow_rate: Amount = 5
    hold_rate: Amount = 20
    change_penalty: Amount = 0
    skip_penalty: Amount = 0
    cut_penalty: Amount | None = None


class Station(Part):
    """A place where trains stop and pass. A rule left at None takes its value from `Rules`."""

    name: Name
    km: Annotated[float, Field(strict=True)] | None = None
    tracks: Count | None = None
    per_direction: bool = False
    clearance: Clearance | None = None
    min_dwell: Duration | None = None
    start_supplement: Duration | None = None
    stop_supplement: Duration | None = None
    arrive_depart_gap: Duration | None = None
    depart_arrive_gap: Duration | None = None
    min_turn: Duration | None = None
    origin_dwell: Duration | None = None
    terminus_dwell: Duration | None = None
    turnback: bool = False
    sidings: bool = False


class Link(Part):
    source: Name = Field(alias="from")
    target: Name = Field(alias="to")


class Segment(Link):
    """The line between two stations, in both directions. A rule left at None takes its value from `Rules`."""

    km: Amount | None = None
    min_run: Duration | None = None
    capacity: Count | None = None
    single_track: bool = False
    parallel_tracks: Count = 1
    departure_headway: Duration | None = None
    arrival_headway: Duration | None = None
    clearance: Clearance | None = None
    recovery_percent: Percent | None = None
    track_choice: bool | None = None
    reversible: bool | None = None
    wrong_track_speed: Positive | None = None


class Diversion(Part):
    """A way round, in either direction, for trains that call at its first and its last station."""

    via: tuple[Name, ...]


class Estimate(Part):
    """From `at` on, the dispatcher believes that the disruption ends at `end`."""

    at: Clock
    end: Clock


class Timed(Part):
    start: Clock
    end: Clock
    announced: Clock | None = None
    estimates: tuple[Estimate, ...] = ()

    @property
    def known_from(self) -> int:
        if self.estimates:
            return self.estimates[0].at
        return self.start if self.announced is None else self.announced

    @model_validator(mode="after")
    def _times_in_order(self) -> Self:
        start = format_clock(self.start, short=True)
        if self.end <= self.start:
            end, hint = format_clock(self.end, short=True), day_later_hint(self.end, self.start)
            raise ValueError(f"ends at {end}, which is not after its start at {start}{hint}")
        if self.known_from > self.start:
            hint = day_later_hint(self.start, self.known_from)
            raise ValueError(f"must be announced no later than its start at {start}{hint}")
        if self.announced not in (None, self.known_from):
            raise ValueError("the first estimate's `at` is the announcement, so it must equal `announced`")
        if any(later.at <= earlier.at for earlier, later in pairwise(self.estimates)):
            raise ValueError("estimates must be listed in the order of their `at`, each later than the last")
        for estimate in self.estimates:
            if estimate.end <= (least := max(estimate.at, self.start)):
                hint = day_later_hint(estimate.end, least)
                raise ValueError(f"each estimate's `end` must be after its `at` and after the disruption's start{hint}")
        return self


class StationBlockage(Timed):
    """From `start` to `end`, trains may arrive at the station, but none leaves or passes."""

    kind: Literal["station_blockage"] = "station_blockage"
    station: Name


class SegmentBlockage(Link, Timed):
    """From `start` to `end`, no train enters the segment from `source` to `target`.

    Those `inside` stand still (`"hold"`) or run on (`"clear"`). `"empty"` is a planned closure: from its announcement
    on, no train enters whose minimum run would end after `start`.
    """

    kind: Literal["segment_blockage"] = "segment_blockage"
    inside: Literal["hold", "clear", "empty"] = "hold"
    both_directions: bool = False
    track: Count | None = None
    """One of the segment's parallel copies; None for all."""


class SpeedLimit(Link, Timed):
    """From `start` to `end`, trains from `source` to `target` run at no more than `speed`, in km/h."""

    kind: Literal["speed_limit"] = "speed_limit"
    speed: Positive
    both_directions: bool = False
    track: Count | None = None


class TrainFailure(Timed):
    """From `start` to `end`, the train stands wherever it is."""

    kind: Literal["train_failure"] = "train_failure"
    train: Name


class Delay(Part):
    """The train leaves the station at least `amount` late."""

    kind: Literal["delay"] = "delay"
    train: Name
    station: Name
    amount: Duration
    visit: Count = 1
    """Which of the train's calls at the station is meant."""
    announced: Clock | None = None


Disruption = StationBlockage | SegmentBlockage | SpeedLimit | Delay | TrainFailure


def describe(disruption: Disruption) -> str:
    """One line for a summary or a legend."""
    if isinstance(disruption, Delay):
        visit = f" (visit {disruption.visit})" if disruption.visit > 1 else ""
        return f"{disruption.train} leaves {disruption.station}{visit} {disruption.amount / 60:g} min late"
    period = f"{format_clock(disruption.start, short=True)}-{format_clock(disruption.end, short=True)}"
    if isinstance(disruption, TrainFailure):
        return f"{disruption.train} failed {period}"
    if isinstance(disruption, StationBlockage):
        return f"{disruption.station} blocked {period}"
    place = f"{disruption.source}{'<>' if disruption.both_directions else '>'}{disruption.target}"
    place += f" track {disruption.track}" if disruption.track else ""
    if isinstance(disruption, SpeedLimit):
        return f"{place} limited to {disruption.speed:g} km/h {period}"
    return f"{place} {'closed' if disruption.inside == 'empty' else 'blocked'} {period}"
