"""A railway, its timetable, its rules and what goes wrong."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, get_args

from railsim.model.compiler import compile_scenario
from railsim.model.form import Model
from railsim.model.inline import counted, facts_html, first_few, under
from railsim.model.refusals import expect, tuple_of
from railsim.model.scenario_data import ScenarioData
from railsim.model.schema import Disruption, Diversion, Objective, Rules, Segment, Station, describe
from railsim.model.timetable import Train
from railsim.model.units import format_clock
from railsim.model.validation import validate

if TYPE_CHECKING:
    import networkx
    import pandas


@dataclass(frozen=True, repr=False)
class Scenario(ScenarioData):
    """A railway, its timetable, its rules and what goes wrong.

    It is checked when made, so every scenario that exists is well formed. Its timetable may still have conflicts.

    Raises:
        InputError: If its parts do not fit together.
    """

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

    def __repr__(self) -> str:
        parts = {"station": self.stations, "train": self.trains, "disruption": self.disruptions}
        return f"<Scenario {self.name!r}: {', '.join(counted(len(own), noun) for noun, own in parts.items())}>"

    def _repr_html_(self) -> str:
        start = min(train.calls[0].departure or 0 for train in self.trains)
        end = max(train.calls[-1].arrival or 0 for train in self.trains)
        period = f"from {format_clock(start, short=True)} to {format_clock(end, short=True)}"
        links = sum(bool(train.forms) for train in self.trains)
        facts = [
            ("Stations", f"{len(self.stations)}: {', '.join(first_few(list(self.station_named), 12))}"),
            ("Trains", f"{len(self.trains)}, {period}" + f", with {counted(links, 'link')} between them" * bool(links)),
            *under("Diversions", first_few([" > ".join(diversion.via) for diversion in self.diversions], 5)),
            *under("Disruptions", first_few(list(map(describe, self.disruptions)), 8) or ["none"]),
            ("Objective", self.objective.kind),
        ]
        return facts_html(self.name, facts)

    def to_frame(self) -> pandas.DataFrame:
        """The timetable, which `railsim.import_timetable` takes back.

        Returns:
            A new frame with a row for each call, and the columns of a timetable file: `train`, `station`, `arrival`,
            `departure`, and any optional ones that some call needs. Times are `Timedelta`s from the start of the day.
        """
        from railsim.model.frames import timetable_frame

        return timetable_frame(self.trains)

    def with_disruptions(self, *disruptions: Disruption) -> Scenario:
        """Add disruptions.

        Args:
            *disruptions: Each a `StationBlockage`, `SegmentBlockage`, `SpeedLimit`, `Delay` or `TrainFailure`.

        Returns:
            A copy with these after its own.

        Raises:
            InputError: If one names a place or a train that the scenario does not have.
        """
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
