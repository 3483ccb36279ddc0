"""Finds disruptions that miss the trains which they were probably meant for, most often around midnight."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from railsim.model.plan import Plan
from railsim.model.rows import Row, by_train, plan_rows
from railsim.model.scenario import Scenario
from railsim.model.schema import Delay, SegmentBlockage, SpeedLimit, StationBlockage, TrainFailure, describe
from railsim.model.timetable import Train
from railsim.model.units import DAY, format_clock

Lasting = StationBlockage | SegmentBlockage | SpeedLimit


class _Run(NamedTuple):
    """A train on a segment, from its planned departure until it really left, and really arrived."""

    train: str
    planned: int
    left: int
    arrived: int
    track: int


def _runs_of(train: Train, rows: list[Row]) -> Iterator[tuple[str, tuple[str, str], _Run]]:
    """The station that each run leaves, and the direction whose track it uses.

    A run that the plan drops or moves to another track still counts, since a disruption may be why.
    """
    made = {(a.station, b.station): (a, b) for a, b in pairwise(rows)}
    same_way = [row.station for row in rows] == [call.station for call in train.calls]
    for number, (call, after) in enumerate(pairwise(train.calls)):
        ends, planned = (call.station, after.station), call.departure or 0
        run = _Run(train.name, planned, planned, after.arrival or 0, call.track)
        real = rows[number : number + 2] if same_way else made.get(ends)
        made.pop(ends, None)
        if real and real[0].departure is not None:
            run = run._replace(left=real[0].departure, arrived=max(run.arrived, real[1].arrival or 0))
            if real[0].wrong_track or real[0].track not in (None, call.track):
                yield _as_made(*real)
        yield call.station, ends, run
    yield from (_as_made(*real) for real in made.values())


def _as_made(row: Row, after: Row) -> tuple[str, tuple[str, str], _Run]:
    ends = (after.station, row.station) if row.wrong_track else (row.station, after.station)
    return (
        row.station,
        ends,
        _Run(row.train, row.departure or 0, row.departure or 0, after.arrival or 0, row.track or 1),
    )


class Traffic:
    """The runs through the disrupted places, as planned or as late as a plan has them."""

    def __init__(self, scenario: Scenario, plan: Plan | None = None) -> None:
        self._scenario = scenario
        wanted = {place for d in scenario.disruptions if isinstance(d, Lasting) for place in self._places(d)}
        rows = by_train(plan_rows(scenario.model, plan)) if plan is not None and wanted else {}
        self._runs: dict[object, list[_Run]] = defaultdict(list)
        for train in scenario.trains if wanted else ():
            for station, ends, run in _runs_of(train, rows.get(train.name, [])):
                for place in wanted.intersection((station, ends)):
                    self._runs[place].append(run)

    def _places(self, d: Lasting) -> Sequence[object]:
        if isinstance(d, StationBlockage):
            return [d.station]
        both_ways = d.both_directions or self._scenario.segment_between[d.source, d.target].single_track
        return [(d.source, d.target), (d.target, d.source)][: 1 + both_ways]

    def runs(self, disruption: Lasting) -> list[_Run]:
        track = getattr(disruption, "track", None)
        return [run for place in self._places(disruption) for run in self._runs[place] if track in (None, run.track)]

    def met(self, disruption: Lasting, shift: int = 0) -> list[str]:
        """The trains that it would meet if it came `shift` seconds later."""
        start, end = disruption.start + shift, disruption.end + shift
        inside = isinstance(disruption, SpeedLimit) or getattr(disruption, "inside", None) in ("hold", "empty")
        return [
            run.train
            for run in self.runs(disruption)
            if run.planned < end and (run.left >= start or (inside and run.arrived > start))
        ]

    def covered(self, disruption: Lasting, shift: int) -> bool:
        """Whether another disruption stands for this one, `shift` seconds later."""
        return any(
            type(other) is type(disruption)
            and other.start < disruption.end + shift
            and other.end > disruption.start + shift
            and set(self._places(other)) & set(self._places(disruption))
            for other in self._scenario.disruptions
            if isinstance(other, Lasting)
        )


def missed_disruptions(scenario: Scenario, plan: Plan | None = None) -> Iterator[str]:
    """A sentence for each disruption that touches no train, or not those at its time of day after midnight."""
    traffic = Traffic(scenario, plan)
    for disruption in scenario.disruptions:
        if isinstance(disruption, Delay):
            if not disruption.amount:
                yield f"The delay of {disruption.train} at {disruption.station} is 0, so it changes nothing."
        elif isinstance(disruption, TrainFailure):
            yield from _missed_failure(scenario, disruption, plan)
        elif traffic.met(disruption):
            if disruption.start < DAY and (advice := _other_day(traffic, disruption, DAY)):
                yield f"{describe(disruption)} misses trains after midnight. {advice} Add that period to catch them."
        else:
            advice = _other_day(traffic, disruption, DAY) or _other_day(traffic, disruption, -DAY)
            yield f"{describe(disruption)} touches no train. {advice or _when_trains_run(traffic, disruption)}"


def _missed_failure(scenario: Scenario, failure: TrainFailure, plan: Plan | None) -> Iterator[str]:
    train = scenario.train_named[failure.train]
    leaves, arrives = train.calls[0].departure or 0, train.calls[-1].arrival or 0
    trains = {} if plan is None else by_train(plan_rows(scenario.model, plan))
    # Its unit is held up too, until the train that it forms leaves.
    until = [arrives, scenario.train_named[train.forms].calls[0].departure if train.forms else None]
    for row in trains.get(train.name, ()):
        until += [row.arrival, *(own.departure for own in trains.get(row.forms, ()) if own.station == row.station)]
    if failure.end <= leaves or failure.start > max(time or 0 for time in until):
        yield f"{describe(failure)} touches no train: it is planned to run {_period(leaves, arrives)}."


def _period(start: int, end: int) -> str:
    return f"{format_clock(max(0, start), short=True)}-{format_clock(end, short=True)}"


def _other_day(traffic: Traffic, disruption: Lasting, shift: int) -> str:
    trains = list(dict.fromkeys(traffic.met(disruption, shift)))
    if not trains or traffic.covered(disruption, shift):
        return ""
    names = trains[0] + (f" and {len(trains) - 1} more" if len(trains) > 1 else "")
    period = _period(disruption.start + shift, disruption.end + shift)
    return f"Hours count on past 24, and {period} would meet {names}."


def _when_trains_run(traffic: Traffic, disruption: Lasting) -> str:
    times = sorted(run.planned for run in traffic.runs(disruption))
    if not times and isinstance(disruption, StationBlockage):
        return "None leaves that station."
    if not times:
        return "None runs that way" + " on that track" * bool(getattr(disruption, "track", None)) + "."
    nearest = [time for time in times if time < disruption.start][-1:] + [t for t in times if t >= disruption.end][:1]
    return f"The nearest planned departures there: {', '.join(format_clock(time, short=True) for time in nearest)}."
