"""Draws a chart for print, with Matplotlib, at the width of a page's text."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable, Iterator
from typing import Any, Literal

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from railsim.report.charts import GRID, SHADES, Bars, Box, Cells, Chart, Line, Panel, Scale, Spans, wrapped
from railsim.report.fonts import families_for, printable

_WIDTH, _PANEL_HEIGHT = 6.5, 2.6
"""In inches."""
_NAME_WIDTH, _LONGEST_NAME = 28, 120
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5)))
_MARKERS = "os^Dv"
"""With the dashes, they tell lines apart on paper that has no colour."""
_NO_DATES: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def print_files(charts: dict[str, Chart]) -> dict[str, bytes]:
    """Each chart as `NAME.pdf` and `NAME.svg`. The same chart gives the same bytes."""
    families = families_for("".join(text for chart in charts.values() for text in _texts(chart)))
    # Publishers ask for TrueType, which Matplotlib cannot embed from all fonts: the usual Chinese ones are PostScript.
    style: dict[str, Any] = {"pdf.fonttype": 42 if families == ["DejaVu Sans"] else 3}
    style |= {"svg.fonttype": "none", "svg.hashsalt": "railsim"}
    style |= {"font.family": [*families, "sans-serif"], "font.size": 8, "text.parse_math": False}
    files = {}
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # Of missing glyphs, which `families_for` has reported.
        for name, chart in charts.items():
            figure = draw(chart)
            for kind, metadata in _NO_DATES.items():
                figure.savefig(data := io.BytesIO(), format=kind, metadata=metadata)
                files[f"{name}.{kind}"] = data.getvalue()
    return files


def _texts(chart: Chart) -> Iterator[str]:
    yield "0"
    for panel in chart.panels:
        yield from (panel.title, panel.x.title, panel.y.title, *panel.legend)
        yield from (*(panel.x.ticks or {}).values(), *(panel.y.ticks or {}).values())
        yield from (*(panel.names("x") if panel.x.kind == "names" else ()), *_rows(panel))


def _rows(panel: Panel) -> list[str]:
    return panel.names("y") if panel.y.kind == "names" else []


def _text(text: str, width: int = _NAME_WIDTH) -> str:
    text = printable(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…")
    return "\n".join(line.strip() for line in wrapped(text, width))


def draw(chart: Chart) -> Figure:
    count = len(chart.panels)
    columns = min(2 if count == 4 else count, chart.columns)
    rows, legend = -(-count // columns), list(dict.fromkeys(name for panel in chart.panels for name in panel.legend))
    legend_columns = max(1, min(len(legend), 100 // (8 + min(_NAME_WIDTH, max(map(len, legend), default=0)))))
    needed = max(0.8 + sum(0.1 + 0.13 * len(_text(n).splitlines()) for n in _rows(panel)) for panel in chart.panels)
    legend_height = 0.17 * sum(len(_text(name).splitlines()) for name in legend) / legend_columns
    figure = Figure(figsize=(_WIDTH, rows * max(_PANEL_HEIGHT, needed) + legend_height), layout="constrained")
    handles: dict[str, Any] = {}
    for number, panel in enumerate(chart.panels):
        axes = figure.add_subplot(rows, columns, number + 1)
        handles = _draw_panel(axes, chart, panel, legend) | handles
        axes.set_title(_text(panel.title, 90 // columns), fontsize=8)
        if number % columns and _rows(panel) and _rows(panel) == _rows(chart.panels[number - 1]):
            axes.set(yticklabels=[], ylabel="")
    if legend:
        shown = [handles[name] for name in legend], [_text(name) for name in legend]
        figure.legend(*shown, loc="outside lower center", ncols=legend_columns, frameon=False)
    # Laying out takes as long as drawing, and once serves both files.
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine(None)
    return figure


def _draw_panel(axes: Axes, chart: Chart, panel: Panel, legend: list[str]) -> dict[str, Any]:
    """Returns an artist for each name in the legend."""
    handles, palette = {}, chart.palette
    bars = [mark for mark in panel.marks if isinstance(mark, Bars)]
    for mark in panel.marks:
        if isinstance(mark, Cells):
            _cells(axes, mark, chart.cell_range)
        elif isinstance(mark, Box):
            _box(axes, mark, _rows(panel).index(mark.name), palette[mark.name])
        elif isinstance(mark, Line):
            handles[mark.name] = _line(axes, panel, mark, palette[mark.name], legend.index(mark.name))
        elif isinstance(mark, Spans):
            lengths, rows = np.subtract(mark.ends, mark.x), _places(panel, "y", mark.y)
            handles[mark.name] = axes.barh(rows, lengths, 0.7, np.asarray(mark.x), color=palette[mark.name])
        else:
            handles[mark.name] = _bars(axes, panel, mark, bars, palette[mark.name])
    _scale(axes, panel, "x")
    _scale(axes, panel, "y")
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_axisbelow(True)
    return handles


def _places(panel: Panel, side: Literal["x", "y"], values: Iterable[Any]) -> np.ndarray:
    if getattr(panel, side).kind != "names":
        return np.asarray(values, float)
    place = {name: index for index, name in enumerate(panel.names(side))}
    return np.array([place[value] for value in values], float)


def _scale(axes: Axes, panel: Panel, side: Literal["x", "y"]) -> None:
    scale: Scale = getattr(panel, side)
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(_text(scale.title, 40))
    if scale.kind == "names":
        names = panel.names(side)
        room = 85 * axes.get_position().width
        slanted = side == "x" and len(names) * max(map(len, names), default=0) > room
        slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
        axis.set_ticks(range(len(names)), [_text(name) for name in names], **slant)
        axes.set(**{f"{side}lim": (-0.5, len(names) - 0.5)[:: 1 if side == "x" else -1]})
        return
    axis.grid(color=GRID, linewidth=0.6)
    if scale.kind == "log":
        axes.set(**{f"{side}scale": "log"})
        axis.set_minor_locator(NullLocator())
    if (ticks := panel.ticks(side)) is not None:
        axis.set_ticks(list(ticks), [_text(text) for text in ticks.values()])
    else:
        factor, unit = (100, "%") if scale.format.endswith("%") else (1, "")
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value * factor, 9) + 0:,.12g}{unit}"))
    axis.set_inverted(scale.reversed)


def _line(axes: Axes, panel: Panel, line: Line, colour: str, number: int) -> Any:
    x, y = _places(panel, "x", line.x), _places(panel, "y", line.y)
    style: dict[str, Any] = {"color": colour, "linewidth": 1.1, "markersize": 3.5}
    if line.style in ("marked", "steps"):
        style["marker"] = _MARKERS[number % len(_MARKERS)]
    elif line.style == "dashed" or not any(getattr(mark, "style", "") == "dashed" for mark in panel.marks):
        style["linestyle"] = "--" if line.style == "dashed" else _DASHES[number % len(_DASHES)]
    if line.style == "steps":
        style |= {"drawstyle": "steps-post", "markevery": [len(x) - 1]}
    if line.margin is not None:
        axes.errorbar(x, y, np.asarray(line.margin, float), fmt="none", ecolor=colour, elinewidth=0.7, capsize=2)
    return axes.plot(x, y, **style)[0]


def _box(axes: Axes, box: Box, row: int, colour: str) -> None:
    values = np.asarray(box.x, float)
    if not len(values := values[np.isfinite(values)]):
        return
    low, median, high = np.percentile(values, [25, 50, 75])
    within = (values >= low - 1.5 * (high - low)) & (values <= high + 1.5 * (high - low))
    left, right, top, bottom, gap = values[within].min(), values[within].max(), row - 0.3, row + 0.3, np.nan
    x = [left, low, gap, high, right, gap, low, high, high, low, low, gap, median, median]
    y = [row, row, gap, row, row, gap, top, top, bottom, bottom, top, gap, top, bottom]
    axes.plot(x, y, color=colour, linewidth=1)
    axes.plot([values.mean()] * 2, [top, bottom], ":", color=colour, linewidth=1)
    dots = values[~within] if box.notes is None else values
    spread = 0.4 * (np.arange(len(dots)) * 0.618 % 1 - 0.5) * (len(dots) > 1)
    axes.plot(dots, row + spread, "o", color=colour, markersize=2.5, alpha=0.6, markeredgewidth=0)


def _bars(axes: Axes, panel: Panel, own: Bars, every: list[Bars], colour: str) -> Any:
    x, number = _places(panel, "x", own.x), next(index for index, bars in enumerate(every) if bars is own)
    if not own.stacked:
        width = 0.8 / len(every)
        return axes.bar(x - 0.4 + width * (number + 0.5), np.asarray(own.y, float), width, color=colour)
    below = np.zeros(len(panel.names("x")))
    for bars in every[:number]:
        below[_places(panel, "x", bars.x).astype(int)] += np.nan_to_num(np.asarray(bars.y, float))
    return axes.bar(x, np.asarray(own.y, float), 0.7, below[x.astype(int)], color=colour)


def _cells(axes: Axes, cells: Cells, ends: tuple[float, float]) -> None:
    z, shades = np.asarray(cells.z, float), LinearSegmentedColormap.from_list("shades", SHADES)
    edges = (np.arange(len(names) + 1) - 0.5 for names in (cells.x, cells.y))
    axes.pcolormesh(*edges, z, cmap=shades, vmin=ends[0], vmax=ends[1])
    size = min(7, 60 * axes.get_position().width * 1.6 / len(cells.x))
    for row, column in np.argwhere(np.isfinite(z)).tolist():
        text = format(z[row, column], cells.format)
        axes.text(column, row, text, ha="center", va="center", fontsize=size, in_layout=False)
