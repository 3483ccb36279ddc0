"""Checks that the parts of a scenario fit each other."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

from railsim.errors import InputError, suggest
from railsim.model.schema import Delay, Disruption, Link, StationBlockage
from railsim.model.timetable import Call, Train
from railsim.model.units import format_clock

if TYPE_CHECKING:
    from railsim.model.scenario import Scenario

MAX_TRAINS = 100_000
MAX_CALLS = 2_000_000
MAX_DISRUPTIONS = 10_000
MAX_WEIGHT = 1_000_000_000


class Misfit(InputError):
    """Says which part is at fault, so that a reader can add the file it came from."""

    def __init__(self, part: str, index: int | None, cause: str) -> None:
        super().__init__(part, index, cause)
        self.part, self.index, self.cause = part, index, cause

    @property
    def place(self) -> str:
        """For the timetable, `index` is a line of its file."""
        if self.index is None:
            return self.part
        return f"line {self.index}" if self.part == "timetable" else f"{self.part}[{self.index + 1}]"

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


def validate(scenario: Scenario) -> None:
    if len(scenario.disruptions) > MAX_DISRUPTIONS:
        raise Misfit("disruptions", MAX_DISRUPTIONS, f"is past the limit of {MAX_DISRUPTIONS:,} disruptions")
    _validate_network(scenario)
    _validate_timetable(scenario)
    for index, disruption in enumerate(scenario.disruptions):
        if cause := _disruption_fault(scenario, disruption):
            raise Misfit("disruptions", index, cause)


def _unknown_station(scenario: Scenario, *names: str) -> str | None:
    for name in names:
        if name not in scenario.station_named:
            return f"unknown station {name!r}{suggest(name, scenario.station_named)}"
    return None


def _validate_network(scenario: Scenario) -> None:
    if len(scenario.stations) < 2:
        raise Misfit("stations", None, "at least two are needed")
    names: set[str] = set()
    for index, station in enumerate(scenario.stations):
        if station.name in names:
            raise Misfit("stations", index, f"{station.name!r} is listed twice")
        if station.km is None and not scenario.segments:
            raise Misfit("stations", index, f"{station.name!r} needs `km`, since there is no list of `segments`")
        names.add(station.name)
    joined: set[frozenset[str]] = set()
    for index, segment in enumerate(scenario.segments):
        ends = frozenset((segment.source, segment.target))
        if cause := _unknown_station(scenario, segment.source, segment.target):
            raise Misfit("segments", index, cause)
        if len(ends) == 1:
            raise Misfit("segments", index, f"joins {segment.source!r} to itself")
        if ends in joined:
            raise Misfit("segments", index, f"{segment.source!r} and {segment.target!r} are already joined")
        if segment.km is None and any(scenario.station_named[end].km is None for end in ends):
            raise Misfit("segments", index, "needs `km`, on the segment or on both of its stations")
        joined.add(ends)


def _validate_timetable(scenario: Scenario) -> None:
    trains = scenario.trains
    if not trains:
        raise Misfit("timetable", None, "has no trains")
    if len(trains) > MAX_TRAINS or sum(len(train.calls) for train in trains) > MAX_CALLS:
        raise Misfit("timetable", None, f"is past the limit of {MAX_TRAINS:,} trains or {MAX_CALLS:,} calls")
    names: set[str] = set()
    for train in trains:
        line = train.calls[0].line if train.calls else None
        if train.name in names:
            raise Misfit("timetable", line, f"train {train.name!r} is listed twice")
        names.add(train.name)
        if len(train.calls) < 2:
            raise Misfit("timetable", line, f"train {train.name!r} needs at least two calls")
        if not 0 <= train.weight <= MAX_WEIGHT:
            raise Misfit("timetable", line, f"train {train.name!r} needs a weight from 0 to {MAX_WEIGHT:,}")
        _validate_calls(scenario, train)


def _validate_calls(scenario: Scenario, train: Train) -> None:
    def fault(call: Call, cause: str) -> Misfit:
        return Misfit("timetable", call.line, f"train {train.name!r}: {cause}")

    for call in train.calls:
        if cause := _unknown_station(scenario, call.station):
            raise fault(call, cause)
    reached = 0
    for call, after in pairwise(train.calls):
        if call.departure is None:
            raise fault(call, f"no departure from {call.station!r}")
        if after.arrival is None:
            raise fault(after, f"no arrival at {after.station!r}")
        if call.departure < reached:
            times = f"{format_clock(call.departure)}, before it arrives at {format_clock(reached)}"
            raise fault(call, f"times run backwards: it leaves {call.station!r} at {times} (hours may pass 24)")
        if after.arrival < call.departure:
            times = (
                f"{format_clock(after.arrival)}, before it leaves {call.station!r} at {format_clock(call.departure)}"
            )
            raise fault(after, f"times run backwards: it reaches {after.station!r} at {times} (hours may pass 24)")
        segment = scenario.segment_between.get((call.station, after.station))
        if segment is None:
            raise fault(after, f"no segment joins {call.station!r} to {after.station!r}; list every station on its way")
        if not 1 <= call.track <= segment.parallel_tracks:
            raise fault(call, f"track {call.track}, but the segment has `parallel_tracks` = {segment.parallel_tracks}")
        reached = after.arrival


def _disruption_fault(scenario: Scenario, disruption: Disruption) -> str | None:
    if isinstance(disruption, Link):
        ends = disruption.source, disruption.target
        if ends in scenario.segment_between:
            return None
        neighbours = ", ".join(b for a, b in scenario.segment_between if a == ends[0])
        return _unknown_station(scenario, *ends) or (
            f"no segment joins {ends[0]!r} to {ends[1]!r}; its neighbours are {neighbours}"
        )
    if isinstance(disruption, StationBlockage):
        return _unknown_station(scenario, disruption.station)
    return _unknown_station(scenario, disruption.station) or _delay_fault(scenario, disruption)


def _delay_fault(scenario: Scenario, delay: Delay) -> str | None:
    if delay.train not in scenario.train_named:
        return f"unknown train {delay.train!r}{suggest(delay.train, scenario.train_named)}"
    departure = scenario.delayed_departure(delay)
    if departure is None:
        again = f" on a visit number {delay.visit}" if delay.visit > 1 else ""
        return f"train {delay.train!r} does not leave {delay.station!r}{again}"
    if scenario.announcement(delay) > departure:
        return f"must be announced no later than the planned departure at {format_clock(departure)}"
    return None
