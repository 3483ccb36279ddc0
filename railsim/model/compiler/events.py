"""One train's events and steps, as rows."""

from __future__ import annotations

from collections.abc import Iterator

from railsim.model.compiler.places import Places, Row
from railsim.model.form import NONE, NOT_DUE
from railsim.model.scenario_data import ScenarioData
from railsim.model.timetable import Call, Train
from railsim.model.units import exact, round_up, travel_time


class Events:
    def __init__(self, scenario: ScenarioData, train: Train, places: Places) -> None:
        self._scenario, self._train, self._places = scenario, train, places

    def rate(self, *, arrival: bool) -> float:
        """What a second's lateness costs at a call that counts."""
        goal = self._scenario.objective
        if goal.kind == "measures":
            return 1.0
        return self._train.weight * (goal.arrival_weight if arrival else goal.departure_weight) / 60

    def at_call(self, index: int, neighbour: str, *, arrival: bool) -> Row:
        call, last = self._train.calls[index], index == len(self._train.calls) - 1
        counts = {"all": True, "stops": call.stops or last or index == 0, "destination": last}
        planned = (call.arrival if arrival else call.departure) or 0
        return self.unplanned(index, call.station, neighbour, planned, arrival=arrival) | {
            "earliest": max(0, planned - self._scenario.rules.early_arrival * arrival),
            "due": planned,
            "rate": self.rate(arrival=arrival) if counts[self._scenario.objective.events] else 0.0,
        }

    def unplanned(self, index: int, station: str, neighbour: str, time: int, *, arrival: bool) -> Row:
        """An arrival or departure that the timetable gives no time. `time` only places it in the planned order."""
        stations = self._places.station_index
        place = {"station": stations[station], "site": self._places.site_index.get(station, NONE)}
        return place | {
            "neighbour": stations[neighbour],
            "arrival": arrival,
            "call": index,
            "planned": time,
            "due": NOT_DUE,
        }

    def unlisted(self, index: int, role: int, time: int) -> Row:
        """A train takes or gives up a track at one of its calls."""
        station = self._train.calls[index].station
        return self.unplanned(index, station, station, time, arrival=False) | {
            "role": role,
            "site": NONE,
            "resource": NONE,
        }

    def stay(self, index: int, came_from: str) -> Row:
        """The step at an inner call."""
        calls = self._train.calls
        call, station = calls[index], self._scenario.station_named[calls[index].station]
        planned = (call.departure or 0) - (call.arrival or 0)
        dwell, usual = call.min_dwell, self._scenario.rule("min_dwell", station)
        if (
            calls[index - 1].station == calls[index + 1].station
            and self._scenario.rule("min_turn", station) is not None
        ):
            usual = self._scenario.rule("min_turn", station)
        if dwell is None:
            dwell = planned if usual is None else min(planned, usual) if call.stops else usual
        if call.stops:
            return {"resource": self._places.station(call.station, came_from), "duration": dwell}
        return self.passage(call.station, came_from, dwell)

    def passage(self, name: str, came_from: str, dwell: int) -> Row:
        """The step at a station that is passed."""
        station = self._scenario.station_named[name]
        supplements = {key: self._scenario.rule(key, station) for key in ("stop_supplement", "start_supplement")}
        # Equal times mean a pass, so an unplanned stop lasts at least a second.
        return supplements | {
            "resource": self._places.station(name, came_from),
            "passing": True,
            "duration": max(1, dwell),
        }

    def least_run(self, call: Call, after: Call) -> int:
        segment = self._scenario.segment_between[call.station, after.station]
        planned = (after.arrival or 0) - (call.departure or 0)
        if call.min_run is not None:
            return call.min_run
        if segment.min_run is not None:
            return min(planned, segment.min_run)
        percent = self._scenario.rule("recovery_percent", segment)
        return planned - int(planned * (int(percent) if percent == int(percent) else exact(percent)) // 100)

    def runs(self, source: str, target: str, least: int, planned_track: int) -> Iterator[Row]:
        """The step of a run, for each track that it may use. The planned one comes first."""
        scenario, segment = self._scenario, self._scenario.segment_between[source, target]
        tracks = [planned_track]
        if scenario.rule("track_choice", segment):
            tracks += [track for track in range(1, segment.parallel_tracks + 1) if track != planned_track]
        for wrong_track in (False, True)[: 1 + (scenario.rule("reversible", segment) and not segment.single_track)]:
            speed = scenario.rule("wrong_track_speed", segment) if wrong_track else None
            if speed is not None:
                least = max(least, round_up(travel_time(scenario.length(source, target), speed)))
            for track in tracks:
                resource = self._places.segment(source, target, track, wrong_track)
                yield {
                    "resource": resource,
                    "duration": least,
                    "slow_duration": self._places.slow_runs.get(resource, 0),
                }
