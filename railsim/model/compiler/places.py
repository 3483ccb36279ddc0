"""The resources of a scenario, each made when a train first needs it."""

from __future__ import annotations

from typing import Any

from railsim.model.form import NONE, OPEN_LINE, UNLIMITED, Place
from railsim.model.scenario_data import ScenarioData
from railsim.model.units import braking_time, round_up, travel_time

Row = dict[str, Any]


class Places:
    def __init__(self, scenario: ScenarioData) -> None:
        self._scenario = scenario
        self._index: dict[tuple[object, ...], int] = {}
        self.station_index = {name: index for index, name in enumerate(scenario.station_named)}
        self.resources: list[Row] = []
        self.places: list[Place] = []
        self.slow_runs: dict[int, int] = {}
        """For each segment's resource, how long a slow run takes."""
        self.sites: list[Row] = []
        self.site_index: dict[str, int] = {}
        for station in scenario.stations:
            gaps = {name: scenario.rule(name, station) for name in ("arrive_depart_gap", "depart_arrive_gap")}
            if any(gaps.values()):
                self.site_index[station.name] = len(self.sites)
                self.sites.append(gaps)

    def station(self, name: str, came_from: str | None) -> int:
        """The resource of a station's tracks, for a train that arrives from that neighbour."""
        station = self._scenario.station_named[name]
        key = ("station", name, came_from if station.per_direction else None)
        if key not in self._index:
            limits = {"capacity": station.tracks or UNLIMITED, "clearance": self._scenario.rule("clearance", station)}
            self._add(key, Place(name), limits)
        return self._index[key]

    def segment(self, source: str, target: str, track: int, wrong_track: bool) -> int:
        """The resource of one track, in one direction."""
        key = ("segment", source, target, track, wrong_track)
        if key not in self._index:
            self._add_segment(source, target, track, wrong_track)
        return self._index[key]

    def add_open_line(self) -> None:
        self._add((), Place(OPEN_LINE), {"capacity": UNLIMITED})

    def _add_segment(self, source: str, target: str, track: int, wrong_track: bool) -> None:
        scenario, rules = self._scenario, self._scenario.rules
        segment, km = scenario.segment_between[source, target], scenario.length(source, target)
        row = {
            "fifo": True,
            "capacity": segment.capacity or UNLIMITED,
            "entry_headway": scenario.rule("departure_headway", segment),
            "exit_headway": scenario.rule("arrival_headway", segment),
            "opposing_clearance": scenario.rule("clearance", segment),
        }
        index = len(self.resources)
        if rules.signalling == "moving":
            row["entry_headway"] = row["exit_headway"] = round_up(braking_time(rules.top_speed, rules.deceleration))
        if rules.slow_speed is not None:
            braking = braking_time(rules.slow_speed, rules.deceleration)
            self.slow_runs[index] = round_up(travel_time(km, rules.slow_speed) + braking)
            if rules.signalling == "moving":
                row["slow_headway"] = round_up(braking)
        # On double track, one direction's wrong track is the other's own.
        opposite = self._index.get(("segment", target, source, track, not wrong_track and not segment.single_track))
        if opposite is not None:
            row["opposite"] = opposite
            self.resources[opposite]["opposite"] = index
        name = f"{source}>{target}{f' track {track}' * (segment.parallel_tracks > 1)}{' (wrong track)' * wrong_track}"
        place = Place(name, source, target, km, segment.single_track, track, wrong_track)
        self._add(("segment", source, target, track, wrong_track), place, row)

    def _add(self, key: tuple[object, ...], place: Place, row: Row) -> None:
        self._index[key] = len(self.resources)
        self.resources.append({"opposite": NONE, "slow_headway": NONE} | row)
        self.places.append(place)
