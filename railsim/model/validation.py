"""Checks that the parts of a scenario fit each other."""

from __future__ import annotations

from itertools import pairwise

from railsim.errors import InputError, suggest
from railsim.model.scenario_data import ScenarioData
from railsim.model.schema import Delay, Disruption, Link, StationBlockage, TrainFailure
from railsim.model.timetable import Call, Train
from railsim.model.units import day_later_hint, format_clock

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


def validate(scenario: ScenarioData) -> None:
    if len(scenario.disruptions) > MAX_DISRUPTIONS:
        raise Misfit("disruptions", MAX_DISRUPTIONS, f"is past the limit of {MAX_DISRUPTIONS:,} disruptions")
    _validate_network(scenario)
    for index, diversion in enumerate(scenario.diversions):
        if cause := _diversion_fault(scenario, diversion.via):
            raise Misfit("diversions", index, cause)
    _validate_timetable(scenario)
    _validate_links(scenario)
    for index, disruption in enumerate(scenario.disruptions):
        if cause := _disruption_fault(scenario, disruption):
            raise Misfit("disruptions", index, cause)


def _unknown_station(scenario: ScenarioData, *names: str) -> str | None:
    for name in names:
        if name not in scenario.station_named:
            return f"unknown station {name!r}{suggest(name, scenario.station_named)}"
    return None


def _validate_network(scenario: ScenarioData) -> None:
    if len(scenario.stations) < 2:
        raise Misfit("stations", None, "at least two are needed")
    names: set[str] = set()
    for index, station in enumerate(scenario.stations):
        if station.name in names:
            raise Misfit("stations", index, f"{station.name!r} is listed twice")
        if station.km is None and not scenario.segments:
            raise Misfit("stations", index, f"{station.name!r} needs `km`, since there is no list of `segments`")
        if station.turnback and scenario.rule("min_turn", station) is None:
            raise Misfit(
                "stations", index, f"{station.name!r} has `turnback`, which needs a `min_turn` there or in [rules]"
            )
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


def _diversion_fault(scenario: ScenarioData, via: tuple[str, ...]) -> str | None:
    if cause := _unknown_station(scenario, *via):
        return cause
    if len(via) < 2 or len(set(via)) < len(via):
        return "`via` must list at least two stations, and none twice"
    for source, target in pairwise(via):
        if (source, target) not in scenario.segment_between:
            return f"no segment joins {source!r} to {target!r}; list every station on its way"
        if scenario.segment_between[source, target].min_run is None:
            return f"the segment from {source!r} to {target!r} needs a `min_run`, since no timetable gives one"
    return None


def _validate_links(scenario: ScenarioData) -> None:
    formers: dict[str, Train] = {}
    for train in (train for train in scenario.trains if train.forms):
        if cause := _link_fault(scenario, train, formers.setdefault(train.forms, train)):
            raise Misfit("timetable", train.calls[-1].line, f"train {train.name!r} forms {train.forms!r}, {cause}")


def _link_fault(scenario: ScenarioData, train: Train, first_former: Train) -> str | None:
    if train.forms not in scenario.train_named:
        return f"which is not in the timetable{suggest(train.forms, scenario.train_named, listed=0)}"
    if first_former is not train:
        return f"but so does {first_former.name!r}; a train has one unit"
    end, start = train.calls[-1], scenario.train_named[train.forms].calls[0]
    arrives, leaves = end.arrival or 0, start.departure or 0
    if leaves <= arrives and (circle := _circle(scenario, train)):
        return f"so the links run in a circle: {' -> '.join(circle)}"
    if start.station != end.station:
        return f"which starts at another station: {start.station!r}, not {end.station!r}"
    if leaves < arrives:
        times = f"at {format_clock(leaves)}, before the unit arrives at {format_clock(arrives)}"
        return f"which leaves {times}{day_later_hint(leaves, arrives)}"
    return None


def _circle(scenario: ScenarioData, train: Train) -> list[str]:
    """The trains by which a unit comes back to this one, if it does."""
    names, name = {train.name: None}, train.forms
    while name in scenario.train_named and name not in names:
        names[name], name = None, scenario.train_named[name].forms
    return [*names, name] if name == train.name else []


def _validate_timetable(scenario: ScenarioData) -> None:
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


def _validate_calls(scenario: ScenarioData, train: Train) -> None:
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


def _disruption_fault(scenario: ScenarioData, disruption: Disruption) -> str | None:
    if isinstance(disruption, Link):
        ends = disruption.source, disruption.target
        if ends in scenario.segment_between:
            tracks = scenario.segment_between[ends].parallel_tracks
            missing = f"there is no track {disruption.track}: the segment has `parallel_tracks` = {tracks}"
            return missing if (disruption.track or 1) > tracks else None
        neighbours = ", ".join(b for a, b in scenario.segment_between if a == ends[0])
        return _unknown_station(scenario, *ends) or (
            f"no segment joins {ends[0]!r} to {ends[1]!r}; its neighbours are {neighbours}"
        )
    if isinstance(disruption, StationBlockage):
        return _unknown_station(scenario, disruption.station)
    if disruption.train not in scenario.train_named:
        return f"unknown train {disruption.train!r}{suggest(disruption.train, scenario.train_named)}"
    if isinstance(disruption, TrainFailure):
        return None
    return _unknown_station(scenario, disruption.station) or _delay_fault(scenario, disruption)


def _delay_fault(scenario: ScenarioData, delay: Delay) -> str | None:
    departure = scenario.delayed_departure(delay)
    if departure is None:
        again = f" on a visit number {delay.visit}" if delay.visit > 1 else ""
        return f"train {delay.train!r} does not leave {delay.station!r}{again}"
    if scenario.announcement(delay) > departure:
        return f"must be announced no later than the planned departure at {format_clock(departure)}"
    return None
