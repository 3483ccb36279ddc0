"""A railway, its timetable, its rules and what goes wrong."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, get_args

from railsim.model.compiler import compile_scenario
from railsim.model.form import Model
from railsim.model.refusals import expect, tuple_of
from railsim.model.scenario_data import ScenarioData
from railsim.model.schema import Disruption, Diversion, Objective, Rules, Segment, Station
from railsim.model.timetable import Train
from railsim.model.validation import validate

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True)
class Scenario(ScenarioData):
    """Checked when made, so every scenario that exists is well formed. Its timetable may still have conflicts."""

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
    def network(self) -> networkx.Graph:
        """Stations as nodes, and segments as edges with their length as `km`."""
        import networkx

        graph = networkx.Graph()
        graph.add_nodes_from(self.station_named)
        graph.add_edges_from((a, b, {"km": float(self.length(a, b))}) for a, b in self.segment_between)
        return graph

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
