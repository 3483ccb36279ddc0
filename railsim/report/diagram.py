"""The time-distance diagram, drawn with Matplotlib."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MultipleLocator

from railsim.control.choices import foremost
from railsim.control.results import Result
from railsim.model.form import Array
from railsim.model.scenario import Scenario
from railsim.model.units import format_clock
from railsim.report.axis import Axis
from railsim.report.bends import Bend
from railsim.report.day import Day
from railsim.report.fonts import families_for
from railsim.report.labels import name_stations, name_trains, shortened, told_apart
from railsim.report.marks import COLOURS, Mark
from railsim.report.strokes import STYLES, TURN_ARC, TURN_HEIGHT, bands_of, styles_of
from railsim.report.view import View
from railsim.report.wording import headline, outcome

_NAMED_TRAINS, _NAME_LENGTH = 40, 20
_LISTED_DISRUPTIONS = _LISTED_CHOICES = 8
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)
Point = tuple[float, float]
_BREAK = np.nan, np.nan


def diagram_files(result: Result, scenario: Scenario, view: View) -> dict[str, bytes]:
    figure, files = draw(result, scenario, view), {}
    with _settings({"svg.fonttype": "none", "svg.hashsalt": "railsim"}):
        for kind, metadata in (("png", None), ("svg", {"Date": None})):
            data = io.BytesIO()
            figure.savefig(data, format=kind, metadata=metadata)
            files[f"diagram.{kind}"] = data.getvalue()
    return files


def draw(result: Result, scenario: Scenario, view: View) -> Figure:
    day = Day(scenario, scenario.disruptions, result.plan, result.settings.noise)
    axis, marks = view.axes(day, 1)[0], day.marks
    span, (top, bottom) = view.span(day, axis), view.stretch(day, axis)
    decided = [shortened(line, 150) for line in foremost(result.choices, _LISTED_CHOICES)]
    stations = {name: km for name, km in axis.km.items() if top <= km <= bottom}
    texts = [headline(result), *stations, *decided, *scenario.train_named, *(mark.text for mark in marks)]
    with _settings({"font.family": [*families_for("".join(texts)), "sans-serif"], "text.parse_math": False}):
        height = min(16, max(6.5, 3.2 + 0.2 * len(stations))) + 0.2 * len(decided)
        figure = Figure(figsize=(14, height), dpi=130, layout="constrained")
        axes = figure.add_subplot()
        axes.set(xlim=span, ylim=(bottom, top))
        _frame(axes, stations, span)
        axes.set_title(shortened(headline(result), 70), loc="left", fontweight="bold", pad=22)
        above: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points", "color": "#52606d"}
        axes.annotate(outcome(result), (0, 1), (0, 7), **above)
        if len(stations) < len(scenario.stations):
            share = f"{len(stations)} of {len(scenario.stations)} stations; --path draws others"
            axes.annotate(share, (1, 1), (0, 7), ha="right", **above)
        if decided:
            axes.set_xlabel("\n".join(decided), loc="left", multialignment="left", labelpad=10, linespacing=1.45)
        trains = _Trains(day, axis, span)
        handles = [*trains.draw(axes), *_draw_marks(axes, axis, marks)]
        figure.legend(handles=handles, loc="outside lower center", ncols=_columns(handles), frameon=False, fontsize=9)
        # Names are placed by their size on the page, so the layout is settled first.
        name_stations(axes, stations)
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
        axes.collections[-1].remove()
        name_stations(axes, stations)
        name_trains(axes, trains.to_name())
    return figure


@contextmanager
def _settings(settings: dict[str, Any]) -> Iterator[None]:
    """The user's own Matplotlib style has no say, and missing glyphs are reported once, by `families_for`."""
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _columns(handles: list[Artist]) -> int:
    widest = max((len(str(handle.get_label()).encode()) for handle in handles), default=0)
    return max(1, min(len(handles), 200 // (widest + 10)))


def _frame(axes: Axes, stations: dict[str, float], span: tuple[int, int]) -> None:
    minutes = (span[1] - span[0]) / 60
    tick = 60 * next((tick for tick in _TICK_MINUTES if minutes / tick <= 16), 1440 * (1 + minutes // (16 * 1440)))
    axes.set_axisbelow(True)
    axes.xaxis.set_major_locator(MultipleLocator(tick))
    axes.xaxis.set_major_formatter(lambda seconds, _: format_clock(round(seconds), short=True))
    axes.grid(axis="x", color="#eceff2")
    axes.hlines(list(stations.values()), *span, colors="#dde2e7", linewidths=0.7, zorder=0)
    axes.spines[:].set_color("#b8c1cb")
    distance = axes.secondary_yaxis("right")
    distance.set_ylabel("km")
    distance.spines[:].set_visible(False)


class _Trains:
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
        trains, names = np.unique(journeys.train[runs]), told_apart(journeys.names, _NAME_LENGTH)
        if len(trains) > _NAMED_TRAINS:
            trains = trains[harm[trains] > 0]
        for train in trains[np.argsort(-harm[trains], kind="stable")][:_NAMED_TRAINS]:
            steps = np.flatnonzero(runs & (journeys.train == train))
            ordered = sorted(steps.tolist(), key=lambda step: (self._styles[step] == "punctual", step in self._bends))
            colour = STYLES["cancelled"].colour if journeys.cancelled[train] else "#1f2933"
            yield names[train], colour, np.array([self._longest_piece(step) for step in ordered])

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


def _draw_marks(axes: Axes, axis: Axis, marks: list[Mark]) -> Iterator[Artist]:
    """Shade the disruptions, and give their entries for the legend. Several are told apart by numbers."""
    for number, mark in enumerate(marks, 1):
        colour, here = COLOURS[mark.kind], all(station in axis.km for station in mark.stations)
        label = f"{number}: " * (len(marks) > 1) + shortened(mark.text, 90) + " (not on this path)" * (not here)
        kms = [axis.km.get(station, np.nan) for station in mark.stations]
        if mark.share is not None:
            kms = [kms[0] + mark.share * (kms[1] - kms[0])]
        if len(kms) == 2:
            look: dict[str, Any] = {"facecolor": to_rgba(colour, mark.shade), "edgecolor": to_rgba(colour, 0.8)}
            look |= {"linestyle": "--"} if mark.kind == "closure" else {}
            shape: Artist = Rectangle((mark.start, kms[0]), mark.end - mark.start, kms[1] - kms[0], **look)
            handle: Artist = Patch(label=label, **look)
        else:
            look = {"color": to_rgba(colour, 0.45), "linewidth": 9, "solid_capstyle": "butt"}
            shape, handle = Line2D([mark.start, mark.end], kms * 2, **look), Line2D([], [], label=label, **look)
        if here:
            shape.set(zorder=2, gid=f"disruption-{number}", in_layout=False)
            axes.add_artist(shape)
            _tag(axes, mark, kms, str(number) * (len(marks) > 1))
        if number <= _LISTED_DISRUPTIONS:
            yield handle
    if len(marks) > _LISTED_DISRUPTIONS:
        yield Patch(visible=False, label=f"and {len(marks) - _LISTED_DISRUPTIONS} more disruptions")


def _tag(axes: Axes, mark: Mark, kms: list[float], number: str) -> None:
    """Its number, an arrow if it holds only one way, and its note."""
    left, right = axes.get_xlim()
    text = f"{number}{('↓' if kms[0] < kms[-1] else '↑') * mark.one_way} {mark.note}".strip()
    if text and mark.end > left and mark.start < right:
        colour = COLOURS[mark.kind]
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour, "linewidth": 0.6}
        side = "right" if mark.note and mark.start > left else "center"
        place = max(left, mark.start), float(np.mean(kms))
        axes.text(*place, text, size=8, color=colour, ha=side, va="center", bbox=box, zorder=15, in_layout=False)
