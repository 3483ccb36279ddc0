"""Draws a chart for a page. Each panel is a Plotly figure of its own, so that a narrow window can stack them."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np

from railsim.report.charts import GRID, SHADES, Bars, Box, Cells, Chart, Line, Mark, Panel, Scale, Spans, wrapped
from railsim.report.page import label

Figure = dict[str, Any]
_NAME_WIDTH, _LINE_WIDTH = 20, 38
"""In characters, so that names and titles fit a phone."""


def page_figures(chart: Chart) -> list[Figure]:
    return [_figure(chart, panel) for panel in chart.panels]


def _text(text: str, width: int = _LINE_WIDTH) -> str:
    return "<br>".join(map(label, wrapped(text, width)))


def _figure(chart: Chart, panel: Panel) -> Figure:
    traces, named, palette = [], set(), chart.palette
    for mark in panel.marks:
        if isinstance(mark, Cells):
            traces.append(_cells(mark, chart.cell_range))
            continue
        legend = {"name": _text(mark.name), "legendgroup": label(mark.name), "showlegend": mark.name not in named}
        traces.append(_trace(panel, mark, palette[mark.name]) | legend)
        named.add(mark.name)
    rows = sum(20 + 14 * len(wrapped(name, _NAME_WIDTH)) for name in panel.names("y")) if panel.y.kind == "names" else 0
    title_height = 18 * len(wrapped(panel.title, _LINE_WIDTH))
    lying = any(isinstance(mark, Spans) for mark in panel.marks)
    layout = {
        "height": max(340, 110 + rows) + 12 * min(len(panel.legend), 12),
        "margin": {"t": 28 + title_height, "r": 12, "b": 48, "l": 48},
        "title": {
            "text": _text(panel.title),
            "font": {"size": 14},
            "x": 0.5,
            "y": 1,
            "pad": {"t": 30},
            "yanchor": "top",
        },
        "xaxis": _axis(panel, "x"),
        "yaxis": _axis(panel, "y"),
        "showlegend": bool(panel.legend),
        "legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom", "x": 0},
        "barmode": "overlay" if lying else "stack" if any(getattr(m, "stacked", 0) for m in panel.marks) else "group",
    }
    return {"data": traces, "layout": layout}


def _axis(panel: Panel, side: Literal["x", "y"]) -> Figure:
    scale: Scale = getattr(panel, side)
    axis: Figure = {"title": {"text": _text(scale.title), "standoff": 10}, "automargin": True, "ticklabelstandoff": 4}
    if scale.kind == "names":
        names = panel.names(side)
        axis |= {"type": "category", "categoryorder": "array", "categoryarray": list(map(label, names))}
        axis |= {"tickvals": list(map(label, names)), "ticktext": [_text(name, _NAME_WIDTH) for name in names]}
        return axis | {"autorange": "reversed" if side == "y" else True}
    axis |= {
        "gridcolor": GRID,
        "zeroline": False,
        "exponentformat": "none",
        "separatethousands": True,
        "hoverformat": scale.format,
    }
    axis |= {"type": "log" if scale.kind == "log" else "linear", "autorange": "reversed" if scale.reversed else True}
    if (ticks := panel.ticks(side)) is not None:
        axis |= {"tickvals": list(ticks), "ticktext": [_text(text, _NAME_WIDTH) for text in ticks.values()]}
        if scale.kind == "log":
            axis |= {"autorange": False, "range": (np.log10([min(ticks), max(ticks)]) + np.array([-0.05, 0.05]))}
    return axis | ({"tickformat": ".2~%"} if scale.format.endswith("%") else {})


def _on(scale: Scale, values: Any) -> Any:
    return list(map(label, values)) if scale.kind == "names" else np.asarray(values, float)


def _trace(panel: Panel, mark: Mark, colour: str) -> Figure:
    if isinstance(mark, Box):
        box: Figure = {"type": "box", "x": _on(panel.x, mark.x), "y0": label(mark.name), "orientation": "h"}
        box |= {"boxmean": True, "marker": {"color": colour, "size": 5, "opacity": 0.6}, "line": {"width": 1.5}}
        if mark.notes is None:
            return box
        return box | {"boxpoints": "all", "pointpos": 0, "jitter": 0.6, "text": list(map(label, mark.notes))}
    trace: Figure = {"x": _on(panel.x, mark.x), "y": _on(panel.y, mark.y), "marker": {"color": colour}}
    if isinstance(mark, Line):
        return trace | _line(mark, colour)
    if isinstance(mark, Spans):
        lengths = np.asarray(mark.ends, float) - trace["x"]
        return trace | {"type": "bar", "orientation": "h", "base": trace["x"], "x": lengths, "hoverinfo": "name+y"}
    assert isinstance(mark, Bars)
    return trace | {"type": "bar"}


def _line(line: Line, colour: str) -> Figure:
    stroke = {"color": colour, "width": 1.5, "shape": "hv" if line.style == "steps" else "linear"}
    trace: Figure = {"type": "scatter", "mode": "lines+markers" if line.style in ("marked", "steps") else "lines"}
    trace |= {"line": stroke | {"dash": "dash" if line.style == "dashed" else "solid"}, "text": label(line.note)}
    if line.style == "steps":
        trace["marker"] = {"size": [0] * (len(line.x) - 1) + [9], "opacity": 1, "color": colour}
    if line.margin is not None:
        trace["error_y"] = {"array": np.asarray(line.margin, float), "thickness": 1}
    return trace


def _cells(cells: Cells, ends: tuple[float, float]) -> Figure:
    text = f"%{{z:{cells.format}}}"
    trace = {"type": "heatmap", "x": list(map(label, cells.x)), "y": list(map(label, cells.y)), "showscale": False}
    trace |= {"z": np.asarray(cells.z, float), "zmin": ends[0], "zmax": ends[1], "colorscale": list(enumerate(SHADES))}
    return trace | {"texttemplate": text, "hovertemplate": f"%{{y}}, %{{x}}: {text}<extra></extra>"}
