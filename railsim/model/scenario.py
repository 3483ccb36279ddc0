"""A railway, its timetable, its rules and what goes wrong."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from hashlib import sha256
from itertools import pairwise
from typing import TYPE_CHECKING, Any, get_args

from railsim.model.compiler import compile_scenario
from railsim.model.form import Model
from railsim.model.refusals import expect, tuple_of
from railsim.model.schema import Delay, Disruption, Diversion, Objective, Rules, Segment, Station
from railsim.model.timetable import Train
from railsim.model.units import exact
from railsim.model.validation import validate

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Scenario:
    """Checked when made, so every scenario that exists is well formed. Its timetable may still have conflicts."""

    stations: tuple[Station, ...]
    trains: tuple[Train, ...]
    segments: tuple[Segment, ...] = ()
    """Left empty, neighbours in `stations` are joined."""
    rules: Rules = field(default_factory=Rules)
    objective: Objective = field(default_factory=Objective)
    disruptions: tuple[Disruption, ...] = ()
    name: str = "scenario"
    diversions: tuple[Diversion, ...] = ()

    def __post_init__(self) -> None:
        lists = {
            "stations": (Station,),
            "trains": (Train,),
            "segments": (Segment,),
            "diversions": (Diversion,),
            "disruptions": get_args(Disruption),
        }
        for part, kinds in lists.items():
            object.__setattr__(self, part, tuple_of(part, getattr(self, part), *kinds))
        for part, kind in (("rules", Rules), ("objective", Objective), ("name", str)):
            expect(part, getattr(self, part), kind)
        validate(self)

    def with_disruptions(self, *disruptions: Disruption) -> Scenario:
        """A copy with these disruptions added."""
        return replace(self, disruptions=self.disruptions + disruptions)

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

    @cached_property
    def network(self) -> networkx.Graph:
        """Stations as nodes, and segments as edges with their length as `km`."""
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.station_named)
        graph.add_edges_from((a, b, {"km": float(self.length(a, b))}) for a, b in self.segment_between)
        return graph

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

    @property
    def first_announcement(self) -> int:
        """With no disruption, just after the last train has arrived."""
        return min(map(self.announcement, self.disruptions), default=int(self.model.events.planned.max()) + 1)

    @cached_property
    def model(self) -> Model:
        """The undisturbed railway in the form that the simulator and the strategies see."""
        return compile_scenario(self)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that can change a result, however the files were laid out."""
        digest = sha256(self.model.fingerprint.encode())
        for disruption in self.disruptions:
            digest.update(disruption.model_dump_json(exclude_defaults=True).encode())
            digest.update(disruption.kind.encode())
        return digest.hexdigest()
