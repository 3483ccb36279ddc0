"""Turns a scenario into the one model."""

from __future__ import annotations

from collections.abc import Iterator
from math import inf
from typing import TYPE_CHECKING, Any

from railsim.model.form import EVENT, NONE, PERIOD, RESOURCE, SITE, TRAIN, UNLIMITED, Model, Place, table, table_of
from railsim.model.timetable import Call, Train
from railsim.model.units import braking_time, exact, round_up, travel_time

if TYPE_CHECKING:
    from railsim.model.scenario import Scenario

Row = dict[str, Any]


def compile_scenario(scenario: Scenario) -> Model:
    return _Compiler(scenario).model()


class _Compiler:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.station_index = {name: index for index, name in enumerate(scenario.station_named)}
        self.resource_index: dict[tuple[object, ...], int] = {}
        self.resources: list[Row] = []
        self.places: list[Place] = []
        self.slow_runs: dict[int, int] = {}
        self.sites: list[Row] = []
        self.site_index: dict[str, int] = {}
        for station in scenario.stations:
            gaps = {name: scenario.rule(name, station) for name in ("arrive_depart_gap", "depart_arrive_gap")}
            if any(gaps.values()):
                self.site_index[station.name] = len(self.sites)
                self.sites.append(gaps)

    def model(self) -> Model:
        events: list[Row] = []
        trains = []
        for index, train in enumerate(self.scenario.trains):
            first = len(events)
            events += ({**event, "train": index} for event in self._events(train))
            trains.append({"first": first, "last": len(events) - 1, **self._costs(train)})
        return Model(
            events=table_of(EVENT, events),
            resources=table_of(RESOURCE, self.resources),
            periods=table(PERIOD, 0),
            sites=table_of(SITE, self.sites),
            trains=table_of(TRAIN, trains),
            measures=self.scenario.objective.kind == "measures",
            train_names=tuple(self.scenario.train_named),
            station_names=tuple(self.station_index),
            places=tuple(self.places),
        )

    def _costs(self, train: Train) -> Row:
        goal = self.scenario.objective
        slow_rate = goal.hold_rate if self.scenario.rules.slow_speed is None else goal.slow_rate
        return {
            "weight": train.weight,
            "cancel_cost": inf if goal.cancel_penalty is None else train.weight * goal.cancel_penalty,
            "hold_rate": train.weight * goal.hold_rate / 60,
            "slow_rate": train.weight * slow_rate / 60,
        }

    def _events(self, train: Train) -> Iterator[Row]:
        calls = train.calls
        for index, call in enumerate(calls):
            last = index == len(calls) - 1
            counts = {"all": True, "stops": call.stops or last or index == 0, "destination": last}
            weight = train.weight if counts[self.scenario.objective.events] else None
            if index > 0:
                step = {"resource": NONE} if last else self._stay(calls[index - 1], call)
                yield self._event(call, calls[index - 1], weight, arrival=True) | step | {"call": index}
            if not last:
                run = self._run(call, calls[index + 1]) | {"call": index}
                yield self._event(call, calls[index + 1], weight, arrival=False) | run

    def _event(self, call: Call, neighbour: Call, weight: float | None, *, arrival: bool) -> Row:
        goal = self.scenario.objective
        planned = (call.arrival if arrival else call.departure) or 0
        if weight is None or goal.kind == "measures":
            rate = float(weight is not None)
        else:
            rate = weight * (goal.arrival_weight if arrival else goal.departure_weight) / 60
        return {
            "planned": planned,
            "earliest": max(0, planned - self.scenario.rules.early_arrival * arrival),
            "due": planned,
            "rate": rate,
            "station": self.station_index[call.station],
            "site": self.site_index.get(call.station, NONE),
            "neighbour": self.station_index[neighbour.station],
            "arrival": arrival,
        }

    def _stay(self, before: Call, call: Call) -> Row:
        scenario, station = self.scenario, self.scenario.station_named[call.station]
        planned = (call.departure or 0) - (call.arrival or 0)
        dwell, usual = call.min_dwell, scenario.rule("min_dwell", station)
        if dwell is None:
            dwell = planned if usual is None else min(planned, usual) if call.stops else usual
        key = ("station", call.station, before.station if station.per_direction else None)
        if key not in self.resource_index:
            limits = {"capacity": station.tracks or UNLIMITED, "clearance": scenario.rule("clearance", station)}
            self._add_resource(key, Place(call.station), limits)
        step = {"resource": self.resource_index[key], "duration": dwell}
        if call.stops:
            return step
        supplements = {name: scenario.rule(name, station) for name in ("stop_supplement", "start_supplement")}
        # Equal times mean a pass, so an unplanned stop lasts at least a second.
        return step | supplements | {"passing": True, "duration": max(1, dwell)}

    def _run(self, call: Call, after: Call) -> Row:
        segment = self.scenario.segment_between[call.station, after.station]
        planned = (after.arrival or 0) - (call.departure or 0)
        if call.min_run is not None:
            least = call.min_run
        elif segment.min_run is not None:
            least = min(planned, segment.min_run)
        else:
            percent = self.scenario.rule("recovery_percent", segment)
            least = planned - int(planned * (int(percent) if percent == int(percent) else exact(percent)) // 100)
        key = ("segment", call.station, after.station, call.track)
        if key not in self.resource_index:
            self._add_segment(call.station, after.station, call.track)
        resource = self.resource_index[key]
        return {"resource": resource, "duration": least, "slow_duration": self.slow_runs.get(resource, 0)}

    def _add_segment(self, source: str, target: str, track: int) -> None:
        scenario, rules = self.scenario, self.scenario.rules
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
        opposite = self.resource_index.get(("segment", target, source, track))
        if segment.single_track and opposite is not None:
            row["opposite"] = opposite
            self.resources[opposite]["opposite"] = index
        name = f"{source}>{target}" + (f" track {track}" if segment.parallel_tracks > 1 else "")
        place = Place(name, source, target, km, segment.single_track)
        self._add_resource(("segment", source, target, track), place, row)

    def _add_resource(self, key: tuple[object, ...], place: Place, row: Row) -> None:
        self.resource_index[key] = len(self.resources)
        self.resources.append({"opposite": NONE, "slow_headway": NONE} | row)
        self.places.append(place)
