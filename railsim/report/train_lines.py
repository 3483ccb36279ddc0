"""The trains of a time-distance diagram, as Matplotlib lines."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from railsim.model.form import Array
from railsim.report.axis import Axis
from railsim.report.bends import Bend
from railsim.report.day import Day
from railsim.report.labels import TRAIN_LENGTH, told_apart
from railsim.report.strokes import STYLES, TURN_ARC, TURN_HEIGHT, bands_of, styles_of

_NAMED_TRAINS = 40
Point = tuple[float, float]
_BREAK = np.nan, np.nan


class TrainLines:
    def __init__(self, day: Day, axis: Axis, span: tuple[int, int]) -> None:
        self._day, self._axis, self._span = day, axis, span
        self._journeys = journeys = day.journeys
        self._times, self._bends = journeys.times, day.bends
        self._km, on_path = axis.course(day, journeys)
        self._shown = on_path & self._in_span(journeys.times)
        self._styles = styles_of(journeys) if day.has_plan else np.full(len(journeys.times), "planned")

    def draw(self, axes: Axes) -> Iterator[Artist]:
        """One line for each style, which keeps the SVG small. Gives those that have something to show."""
        masks = {name: self._styles == name for name in STYLES} | bands_of(self._journeys)
        lines = {name: _points(self._shown & own, self._times, self._km, self._bends) for name, own in masks.items()}
        lines["planned"] = self._timetable()
        height = TURN_HEIGHT * abs(np.diff(axes.get_ylim())[0])
        lines |= {"turn": self._turns(height, changed=False), "changed_turn": self._turns(height, changed=True)}
        # Thinner lines keep a crowded diagram open.
        scale = float(np.clip(12 / np.sqrt(1 + len(np.unique(self._journeys.train[self._shown]))), 0.7, 1.6))
        for layer, (name, style) in enumerate(STYLES.items()):
            if points := lines[name]:
                look: dict[str, Any] = {"linewidth": style.width * scale, "dashes": style.dashes}
                if style.opacity < 1:
                    look |= {"alpha": style.opacity, "solid_capstyle": "butt"}
                line = Line2D(*np.transpose(points), color=style.colour, label=style.label, **look)
                line.set(gid=name, zorder=3 + layer / 2, in_layout=False)
                yield axes.add_line(line)

    def _timetable(self) -> list[Point]:
        """Where a train did not keep it."""
        journeys, timetable = self._journeys, self._day.timetable
        moved = (journeys.times != journeys.planned) | (self._styles == "planned")
        unkept, diverted = moved | np.roll(moved, -1), np.logical_or.reduceat(journeys.diverted, journeys.first)
        # Any train that is not diverted has the same rows in both.
        steps = diverted[timetable.train]
        steps[~steps] = (unkept & journeys.made & np.roll(journeys.made, -1))[~diverted[journeys.train]]
        km, on_path = self._axis.course(self._day, timetable)
        return _points(steps & on_path & self._in_span(timetable.times), timetable.times, km, {})

    def _turns(self, height: float, *, changed: bool) -> list[Point]:
        points: list[Point] = []
        for turn in self._journeys.turns:
            start, end, km = self._times[turn.arrival], self._times[turn.departure], self._km[turn.arrival]
            if turn.changed == changed and not np.isnan(km) and start <= self._span[1] and end >= self._span[0]:
                reach = height if self._km[turn.arrival - 1] < km else -height
                points += [_BREAK, *((start + along * (end - start), km + out * reach) for along, out in TURN_ARC)]
        return points

    def to_name(self) -> Iterator[tuple[str, str, Array]]:
        """The worst hit trains; and the punctual ones too, if there are few in all."""
        journeys = self._journeys
        runs = self._shown & ~journeys.arrival & ~journeys.cut
        chosen = np.logical_or.reduce([*bands_of(journeys).values()]) & runs | (journeys.cut & self._shown)
        harm = np.maximum.reduceat(np.maximum(journeys.late * runs, chosen), journeys.first)
        harm[journeys.cancelled] = harm.max() + 1
        trains, names = np.unique(journeys.train[runs]), told_apart(journeys.names, TRAIN_LENGTH)
        if len(trains) > _NAMED_TRAINS:
            trains = trains[harm[trains] > 0]
        cuts = np.cumsum(journeys.cut)

        def unfit(step: int) -> tuple[bool, bool, float]:
            return self._styles[step] == "punctual", step in self._bends, -abs(self._km[step + 1] - self._km[step])

        for train in trains[np.argsort(-harm[trains], kind="stable")][:_NAMED_TRAINS]:
            steps = np.flatnonzero(runs & (journeys.train == train))
            colour = STYLES["cancelled"].colour if journeys.cancelled[train] else "#1f2933"
            # Each side of a cut gets the name.
            for part in np.split(steps, np.flatnonzero(np.diff(cuts[steps])) + 1):
                yield names[train], colour, np.array([self._longest_piece(step) for step in sorted(part, key=unfit)])

    def _longest_piece(self, step: int) -> Array:
        """The two ends of the straight piece of a run that covers the most distance."""
        (enter, leave), (source, target) = self._times[step : step + 2], self._km[step : step + 2]
        course = [(enter, 0), *self._bends.get(step, ()), (leave, 1)]
        points = np.array([(time, source + share * (target - source)) for time, share in course])
        return points[np.abs(np.diff(points[:, 1])).argmax() :][:2]

    def _in_span(self, times: Array) -> Array:
        return (times <= self._span[1]) & (np.roll(times, -1) >= self._span[0])


def _points(steps: Array, times: Array, kms: Array, bends: dict[int, list[Bend]]) -> list[Point]:
    """The strokes of a mask of steps, joined where they continue each other and parted by a break elsewhere."""
    points: list[Point] = []
    time, km, reached = times.tolist(), kms.tolist(), None
    for step in np.flatnonzero(steps).tolist():
        if step != reached:
            points += [_BREAK, (time[step], km[step])]
        points += [(when, km[step] + share * (km[step + 1] - km[step])) for when, share in bends.get(step, ())]
        reached = step + 1
        points.append((time[reached], km[reached]))
    return points
