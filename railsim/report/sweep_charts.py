"""The charts of a comparison or an experiment, as Plotly figures."""

from __future__ import annotations

from typing import Any

import pandas as pd

from railsim.report.findings import MEASURES, Curve, Effect, Findings, level_text
from railsim.report.page import label

Figure = dict[str, Any]
_COLOURS = (
    *("#1d5fa8", "#e07b00", "#2a9154", "#c2352b", "#7d54b3", "#0f9aa8"),
    *("#8c5a3c", "#d4569f", "#66717d", "#9a9a00", "#15314f", "#79aee6"),
)
_POINTS_SHOWN = 2000
_HEATMAPS = 4
_GRID = {"gridcolor": "#e6e9ed", "automargin": True, "exponentformat": "none", "separatethousands": True}


def _axis(measure: str, title: str | None = None) -> dict[str, Any]:
    shares = {"tickformat": ".2~%"} if MEASURES[measure].format.endswith("%") else {}
    return (
        _GRID | shares | {"title": {"text": title or MEASURES[measure].title}, "hoverformat": MEASURES[measure].format}
    )


def _categories(title: str) -> dict[str, Any]:
    return {"type": "category", "title": {"text": label(title.replace("_", " "))}, "automargin": True}


def _figure(data: list[dict[str, Any]], height: int = 360, **layout: Any) -> Figure:
    return {"data": data, "layout": {"height": height, "margin": {"t": 36, "r": 16, "b": 48, "l": 64}, **layout}}


class Charts:
    def __init__(self, findings: Findings) -> None:
        self._findings, results = findings, findings.results
        names = dict.fromkeys([*results["strategy"], *results["method"]])
        self._colour = {name: _COLOURS[index % len(_COLOURS)] for index, name in enumerate(names)}

    def of_measure(self, measure: str) -> dict[str, Figure]:
        """By the element that each is drawn in."""
        figures = {"distribution": self._distribution(measure)}
        figures |= {f"effect-{n}": self._effect(effect, measure) for n, effect in enumerate(self._findings.effects)}
        return figures | ({"grid": self._grid(measure)} if len(self._findings.settings) > 1 else {})

    def _distribution(self, measure: str) -> Figure:
        results, boxes = self._findings.results, []
        for strategy, runs in results.groupby("strategy", sort=False):
            box = {"type": "box", "name": label(strategy), "x": runs[measure].to_numpy(), "boxmean": True}
            box |= {"marker": {"color": self._colour[strategy], "size": 5, "opacity": 0.6}, "line": {"width": 1.5}}
            if len(results) <= _POINTS_SHOWN:
                box |= {"boxpoints": "all", "pointpos": 0, "jitter": 0.6, "text": self._names(runs)}
            boxes.append(box)
        strategies = {"type": "category", "autorange": "reversed", "automargin": True}
        return _figure(boxes, max(320, 110 + 38 * len(boxes)), xaxis=_axis(measure), yaxis=strategies, showlegend=False)

    def _names(self, runs: pd.DataFrame) -> list[str]:
        keys = ["seed", *self._findings.settings]
        return [
            label(", ".join([run["scenario"], *(f"{key} {level_text(run[key])}" for key in keys)]))
            for run in runs[["scenario", *keys]].to_dict("records")
        ]

    def _effect(self, effect: Effect, measure: str) -> Figure:
        lines = []
        for tables, panel in ((effect.means, ""), (effect.changes, "2")):
            for series, own in tables[measure].groupby("series", sort=False) if measure in tables else ():
                line: Figure = {"type": "scatter", "mode": "lines+markers", "xaxis": f"x{panel}", "yaxis": f"y{panel}"}
                line |= {"x": list(map(label, own["level"])), "y": own["mean"].to_numpy(), "name": label(series)}
                line |= {"legendgroup": label(series), "showlegend": not panel, "line": {"color": self._colour[series]}}
                lines.append(line | {"error_y": {"array": (own["high"] - own["mean"]).to_numpy(), "thickness": 1}})
        return _figure(
            lines,
            xaxis=_categories(effect.factor) | {"domain": [0, 0.45]},
            xaxis2=_categories(effect.factor) | {"domain": [0.55, 1], "anchor": "y2"},
            yaxis=_axis(measure),
            yaxis2=_axis(measure, "Change from the first value") | {"anchor": "x2"},
            showlegend=True,
        )

    def _grid(self, measure: str) -> Figure:
        """The first two swept settings against each other, for each strategy if they are few."""
        results, (down, across) = self._findings.results, self._findings.settings[:2]
        few = results["strategy"].nunique() <= _HEATMAPS
        panels = list(results.groupby("strategy", sort=False)) if few else [("All strategies", results)]
        maps, titles = [], []
        layout: Figure = {}
        for number, (name, runs) in enumerate(panels, 1):
            levels = [runs[setting].map(level_text) for setting in (down, across)]
            means = runs[measure].groupby(levels).mean().unstack().loc[levels[0].unique(), levels[1].unique()]
            panel, text = str(number) * (number > 1), f"%{{z:{MEASURES[measure].format}}}"
            cells = {"z": means.to_numpy(), "x": list(means.columns), "y": list(means.index), "texttemplate": text}
            cells |= {"hovertemplate": f"{down} %{{y}}, {across} %{{x}}: {text}<extra></extra>"}
            maps.append(
                cells | {"type": "heatmap", "coloraxis": "coloraxis", "xaxis": f"x{panel}", "yaxis": f"y{panel}"}
            )
            layout[f"xaxis{panel}"] = _categories(across)
            layout[f"yaxis{panel}"] = _categories(down * (number == 1)) | {"autorange": "reversed"}
            place = {"xref": f"x{panel} domain", "yref": "paper", "x": 0.5, "y": 1, "yanchor": "bottom"}
            titles.append(place | {"text": label(name), "showarrow": False})
        colours = {"colorscale": [[0, "#f3f7fc"], [1, "#86b4e6"]], "showscale": False}
        grid = {"rows": 1, "columns": len(panels), "pattern": "independent"}
        return _figure(maps, grid=grid, coloraxis=colours, annotations=titles, **layout)

    def convergence(self, curves: list[Curve]) -> Figure:
        lines, named = [], set()
        for strategy, seed, points in curves:
            seconds, objectives = zip(*points, strict=True)
            line: Figure = {
                "type": "scatter",
                "mode": "lines+markers",
                "name": label(strategy),
                "legendgroup": label(strategy),
            }
            line |= {"x": [max(second, 1e-4) for second in seconds], "y": objectives, "text": f"seed {seed}"}
            line |= {"line": {"shape": "hv", "width": 1.5, "color": self._colour[strategy]}}
            line |= {"marker": {"size": [0] * (len(points) - 1) + [9], "opacity": 1}}
            lines.append(line | {"showlegend": strategy not in named})
            named.add(strategy)
        time = _GRID | {"type": "log", "title": {"text": "Seconds"}, "dtick": "D2"}
        return _figure(lines, 420, xaxis=time, yaxis=_axis("objective", "Best objective so far"), showlegend=True)
