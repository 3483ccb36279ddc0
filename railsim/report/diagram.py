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

from railsim.control.results import Result
from railsim.model.cost import lateness
from railsim.model.form import Array
from railsim.model.plan import Plan
from railsim.model.scenario import Scenario
from railsim.model.units import format_clock
from railsim.report.axis import Axis
from railsim.report.bends import Bend, bends_of
from railsim.report.fonts import families_for
from railsim.report.labels import name_stations, name_trains, shortened, told_apart
from railsim.report.strokes import STYLES, styles_of
from railsim.report.view import COLOURS, Mark, View, marks_of
from railsim.report.wording import headline, outcome

_NAMED_TRAINS, _NAME_LENGTH = 40, 20
_LISTED_DISRUPTIONS = 8
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)


def diagram_files(result: Result, scenario: Scenario, view: View) -> dict[str, bytes]:
    figure, files = draw(result, scenario, view), {}
    with _settings({"svg.fonttype": "none", "svg.hashsalt": "railsim"}):
        for kind, metadata in (("png", None), ("svg", {"Date": None})):
            data = io.BytesIO()
            figure.savefig(data, format=kind, metadata=metadata)
            files[f"diagram.{kind}"] = data.getvalue()
    return files


def draw(result: Result, scenario: Scenario, view: View) -> Figure:
    axis = view.axes(scenario, result.plan, 1)[0]
    span, marks = view.span(scenario, result.plan, axis), marks_of(scenario, scenario.disruptions)
    top, bottom = view.stretch(scenario, result.plan, axis)
    stations = {name: km for name, km in axis.km.items() if top <= km <= bottom}
    texts = [headline(result), *stations, *scenario.train_named, *(mark.text for mark in marks)]
    with _settings({"font.family": [*families_for("".join(texts)), "sans-serif"], "text.parse_math": False}):
        height = min(16, max(6.5, 3.2 + 0.2 * len(stations)))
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
        trains = _Trains(result, axis, span)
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
    def __init__(self, result: Result, axis: Axis, span: tuple[int, int]) -> None:
        self._model = model = result.model
        self._plan = plan = result.plan or Plan.as_planned(model)
        self._span, self._on_path = span, axis.steps(model.events.resource)
        self._km = axis.position(model.station_names)[model.events.station]
        self._times = np.where(plan.cancelled[model.events.train], model.events.planned, plan.times)
        self._styles = styles_of(model, plan) if result.plan else np.full(len(model.events), "planned")
        self._bends = bends_of(model, plan, result.settings.noise) if result.plan else {}

    def draw(self, axes: Axes) -> Iterator[Artist]:
        """One line for each style, which keeps the SVG small. Gives those that have something to show."""
        planned, shown = self._model.events.planned, self._visible(self._times)
        moved = self._times != planned
        runs = self._model.events.train[shown]
        # Thinner lines keep a crowded diagram open.
        scale = float(np.clip(12 / np.sqrt(1 + len(np.unique(runs))), 0.7, 1.6))
        for layer, (name, style) in enumerate(STYLES.items()):
            if name == "planned":
                steps = self._visible(planned) & (moved | np.roll(moved, -1) | (self._styles == name))
                points = self._points(steps, planned, {})
            else:
                points = self._points(shown & (self._styles == name), self._times, self._bends)
            if points:
                look: dict[str, Any] = {"linewidth": style.width * scale, "dashes": (4, 2.5) if style.dashed else ()}
                line = Line2D(*np.transpose(points), color=style.colour, label=style.label, zorder=3 + layer, **look)
                line.set(gid=name, in_layout=False)
                yield axes.add_line(line)

    def to_name(self) -> Iterator[tuple[str, str, Array]]:
        """The worst hit trains; and the punctual ones too, if there are few in all."""
        model, events = self._model, self._model.events
        runs = self._visible(self._times) & ~events.arrival
        harm = np.maximum.reduceat(lateness(model, self._plan) * runs, model.trains.first)
        harm[self._plan.cancelled] = harm.max() + 1
        trains, names = np.unique(events.train[runs]), told_apart(model.train_names, _NAME_LENGTH)
        if len(trains) > _NAMED_TRAINS:
            trains = trains[harm[trains] > 0]
        for train in trains[np.argsort(-harm[trains], kind="stable")][:_NAMED_TRAINS]:
            steps = np.flatnonzero(runs & (events.train == train))
            ordered = sorted(steps.tolist(), key=lambda step: (self._styles[step] == "punctual", step in self._bends))
            colour = STYLES["cancelled"].colour if self._plan.cancelled[train] else "#1f2933"
            yield names[train], colour, np.array([self._longest_piece(step) for step in ordered])

    def _longest_piece(self, step: int) -> Array:
        """The two ends of the straight piece of a run that covers the most distance."""
        (enter, leave), (source, target) = self._times[step : step + 2], self._km[step : step + 2]
        course = [(enter, 0), *self._bends.get(step, ()), (leave, 1)]
        points = np.array([(time, source + share * (target - source)) for time, share in course])
        return points[np.abs(np.diff(points[:, 1])).argmax() :][:2]

    def _visible(self, times: Array) -> Array:
        return self._on_path & (times <= self._span[1]) & (np.roll(times, -1) >= self._span[0])

    def _points(self, steps: Array, times: Array, bends: dict[int, list[Bend]]) -> list[tuple[float, float]]:
        """The strokes of a mask of steps, joined where they continue each other and parted by NaN elsewhere."""
        points: list[tuple[float, float]] = []
        time, km, reached = times.tolist(), self._km.tolist(), None
        for step in np.flatnonzero(steps).tolist():
            if step != reached:
                points += [(np.nan, np.nan), (time[step], km[step])]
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
        if len(kms) == 2:
            look: dict[str, Any] = {"facecolor": to_rgba(colour, 0.22), "edgecolor": to_rgba(colour, 0.8)}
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
    """Its number, and an arrow if it holds only one way."""
    left, right = axes.get_xlim()
    if (text := number + ("↓" if kms[0] < kms[-1] else "↑") * mark.one_way) and mark.end > left and mark.start < right:
        colour = COLOURS[mark.kind]
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": colour, "linewidth": 0.6}
        place = max(left, mark.start), float(np.mean(kms))
        axes.text(*place, text, size=8, color=colour, ha="center", va="center", bbox=box, zorder=15, in_layout=False)
