"""A scenario's parts, and the ways to look them up. This is all that validation and the compiler need."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

from railsim.model.schema import Delay, Disruption, Diversion, Objective, Rules, Segment, Station
from railsim.model.timetable import Train
from railsim.model.units import exact


@dataclass(frozen=True)
class ScenarioData:
    stations: tuple[Station, ...]
    trains: tuple[Train, ...]
    segments: tuple[Segment, ...] = ()
    """Left empty, neighbours in `stations` are joined."""
    rules: Rules = field(default_factory=Rules)
    objective: Objective = field(default_factory=Objective)
    disruptions: tuple[Disruption, ...] = ()
    name: str = "scenario"
    diversions: tuple[Diversion, ...] = ()

    @cached_property
    def station_named(self) -> dict[str, Station]:
        return {station.name: station for station in self.stations}

    @cached_property
    def train_named(self) -> dict[str, Train]:
        return {train.name: train for train in self.trains}

    @cached_property
    def segment_between(self) -> dict[tuple[str, str], Segment]:
        """Every segment, under both of its directions."""
        segments = self.segments or [
            Segment.model_validate({"from": a.name, "to": b.name}) for a, b in pairwise(self.stations)
        ]
        return {ends: s for s in segments for ends in ((s.source, s.target), (s.target, s.source))}

    def length(self, source: str, target: str) -> Fraction:
        """The segment's length in km."""
        km = self.segment_between[source, target].km
        if km is not None:
            return exact(km)
        return abs(exact(self.station_named[source].km or 0) - exact(self.station_named[target].km or 0))

    def rule(self, name: str, place: Station | Segment) -> Any:
        """A rule's value at a place: its own, or else the general one."""
        own = getattr(place, name)
        return getattr(self.rules, name) if own is None else own

    def delayed_departure(self, delay: Delay) -> int | None:
        """The planned time of the departure that a delay holds up, if the train has one there."""
        calls = self.train_named[delay.train].calls[:-1]
        departures = [call.departure for call in calls if call.station == delay.station]
        return departures[delay.visit - 1] if delay.visit <= len(departures) else None

    def announcement(self, disruption: Disruption) -> int:
        """When the dispatcher learns of the disruption."""
        if not isinstance(disruption, Delay):
            return disruption.known_from
        return (self.delayed_departure(disruption) or 0) if disruption.announced is None else disruption.announced
