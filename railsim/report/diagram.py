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
from railsim.model.scenario import Scenario
from railsim.model.units import format_clock
from railsim.report.axis import Axis
from railsim.report.day import Day
from railsim.report.fonts import families_for
from railsim.report.labels import name_stations, name_trains, shortened
from railsim.report.marks import COLOURS, Mark
from railsim.report.train_lines import TrainLines
from railsim.report.view import View
from railsim.report.wording import headline, outcome

_LISTED_DISRUPTIONS = _LISTED_CHOICES = 8
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720)


class _InlineFigure(Figure):
    """A notebook shows a plain figure only once pyplot has drawn something, and no diagram goes through pyplot."""

    def _repr_png_(self) -> bytes:
        return _saved(self, "png")


def _saved(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    with _settings({"svg.fonttype": "none", "svg.hashsalt": "railsim"}):
        figure.savefig(data, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()


def diagram_files(result: Result, scenario: Scenario, view: View) -> dict[str, bytes]:
    figure = draw(result, scenario, view)
    return {f"diagram.{kind}": _saved(figure, kind) for kind in ("png", "svg")}


def draw(result: Result, scenario: Scenario, view: View) -> Figure:
    day = Day(scenario, scenario.disruptions, result.plan, result.settings.noise)
    axis, marks = view.axes(day, 1)[0], day.marks
    span, (top, bottom) = view.span(day, axis), view.stretch(day, axis)
    decided = [shortened(line, 150) for line in foremost(result.choices, _LISTED_CHOICES)]
    stations = {name: km for name, km in axis.km.items() if top <= km <= bottom}
    texts = [headline(result), *stations, *decided, *scenario.train_named, *(mark.text for mark in marks)]
    with _settings({"font.family": [*families_for("".join(texts)), "sans-serif"], "text.parse_math": False}):
        height = min(16, max(6.5, 3.2 + 0.2 * len(stations))) + 0.2 * len(decided)
        figure = _InlineFigure(figsize=(14, height), dpi=130, layout="constrained")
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
        trains = TrainLines(day, axis, span)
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
