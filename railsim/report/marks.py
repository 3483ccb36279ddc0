"""Disruptions as they are drawn."""

from typing import NamedTuple

import numpy as np

from railsim.control.journeys import Journeys
from railsim.model.scenario import Scenario
from railsim.model.schema import Delay, Disruption, SegmentBlockage, StationBlockage, TrainFailure, describe
from railsim.report.bends import Bend

COLOURS = {
    "segment_blockage": "#3d3d3d",
    "closure": "#8c5a1e",
    "station_blockage": "#111111",
    "speed_limit": "#1b9e77",
    "delay": "#7b3294",
    "train_failure": "#e0002a",
}
_SHADE = 0.22


class Mark(NamedTuple):
    """A box on a segment, or a bar at one place. That of a delay runs from the planned departure to the earliest."""

    kind: str
    stations: tuple[str, ...]
    start: int
    end: int
    text: str
    one_way: bool = False
    note: str = ""
    """A word or two to write beside it."""
    shade: float = _SHADE
    """The opacity of its box, which is less if it leaves a parallel track free."""
    share: float | None = None
    """For a bar inside a segment, how much of the segment lies before it."""


def mark_of(scenario: Scenario, d: Disruption, journeys: Journeys, bends: dict[int, list[Bend]]) -> Mark:
    """A failure is drawn where its train stands in these journeys."""
    if isinstance(d, Delay):
        start = scenario.delayed_departure(d) or 0
        return Mark(d.kind, (d.station,), start, start + d.amount, describe(d))
    if isinstance(d, StationBlockage):
        return Mark(d.kind, (d.station,), d.start, d.end, describe(d))
    if isinstance(d, TrainFailure):
        rows, share = _whereabouts(journeys, bends, journeys.names.index(d.train), d.start)
        stations = tuple(scenario.model.station_names[station] for station in journeys.station[rows])
        return Mark(d.kind, stations, d.start, d.end, describe(d), note="failed", share=share)
    segment = scenario.segment_between[d.source, d.target]
    closure = isinstance(d, SegmentBlockage) and d.inside == "empty"
    partly = d.track is not None and segment.parallel_tracks > 1
    return Mark(
        "closure" if closure else d.kind,
        (d.source, d.target),
        d.start,
        d.end,
        describe(d),
        one_way=not (d.both_directions or segment.single_track),
        note=" ".join([f"track {d.track}"] * partly + ["closed"] * closure),
        shade=_SHADE / 2 if partly else _SHADE,
    )


def _whereabouts(
    journeys: Journeys, bends: dict[int, list[Bend]], train: int, time: int
) -> tuple[list[int], float | None]:
    """The row of the station where a train is; or the two of its segment, with the share that it has behind it."""
    rows = np.arange(journeys.first[train], journeys.last[train] + 1)
    made = rows[journeys.made[rows]]
    done = made[journeys.times[made] < time]
    if not len(done):
        return [int(made[0] if len(made) else rows[0])], None
    if journeys.arrival[row := int(done[-1])]:
        return [row], None
    course = [(journeys.times[row], 0), *bends.get(row, ()), (journeys.times[row + 1], 1)]
    return [row, row + 1], float(np.interp(time, *np.transpose(course)))
