"""The charts of a comparison or an experiment."""

from __future__ import annotations

import pandas as pd

from railsim.report.charts import Box, Cells, Chart, Line, Panel, Scale, colours_for
from railsim.report.findings import MEASURES, Curve, Effect, Findings, factor_text, level_text

_POINTS_SHOWN = 2000
_STRATEGIES_SHOWN = 40
_HEATMAPS = 4
_BRIEFEST = 1e-4
"""In seconds. A log scale has no 0."""


def _scale(measure: str, title: str | None = None) -> Scale:
    return Scale(title or MEASURES[measure].title, format=MEASURES[measure].format)


def _levels(factor: str) -> Scale:
    return Scale(factor_text(factor), "names")


class Charts:
    def __init__(self, findings: Findings) -> None:
        self._findings, results = findings, findings.results
        self._colours = colours_for([*results["strategy"], *results["method"]])
        means = results.groupby("strategy", sort=False)["objective"].mean().sort_values(kind="stable")
        self._hidden = set(means.index[_STRATEGIES_SHOWN:])
        self._choice = f"The best {_STRATEGIES_SHOWN} of {len(means):,} strategies" * bool(self._hidden)

    @property
    def measures(self) -> list[str]:
        """Those worth a chart. One that is the same in all runs stands in the tables alone."""
        results = self._findings.results
        return [name for name in self._findings.charted if name == "objective" or results[name].nunique() > 1]

    def of_measure(self, measure: str) -> dict[str, Chart]:
        """By the element that each is drawn in."""
        panels = {"distribution": [self._distribution(measure)]}
        panels |= {f"effect-{n}": self._effect(effect, measure) for n, effect in enumerate(self._findings.effects)}
        panels |= {"grid": self._grid(measure)} if len(self._findings.settings) > 1 else {}
        return {element: Chart(own, self._colours) for element, own in panels.items()}

    def _distribution(self, measure: str) -> Panel:
        results = self._findings.results
        boxes = [
            Box(strategy, runs[measure], self._names(runs) if len(results) <= _POINTS_SHOWN else None)
            for strategy, runs in results.groupby("strategy", sort=False)
            if strategy not in self._hidden
        ]
        return Panel(self._choice, _scale(measure), Scale(kind="names"), boxes)

    def _names(self, runs: pd.DataFrame) -> list[str]:
        keys = ["seed", *self._findings.settings]
        return [
            ", ".join([run["scenario"], *(f"{key} {level_text(run[key])}" for key in keys)])
            for run in runs[["scenario", *keys]].to_dict("records")
        ]

    def _effect(self, effect: Effect, measure: str) -> list[Panel]:
        panels = []
        for tables, title in ((effect.means, None), (effect.changes, "Change from the first value")):
            lines = [
                Line(series, own["level"], own["mean"], "marked", own["high"] - own["mean"])
                for series, own in (tables[measure].groupby("series", sort=False) if measure in tables else ())
                if series not in self._hidden
            ]
            panels.append(Panel(self._choice, _levels(effect.factor), _scale(measure, title), lines))
        return panels

    def _grid(self, measure: str) -> list[Panel]:
        """The first two swept settings against each other, for each strategy if they are few."""
        results, (down, across) = self._findings.results, self._findings.settings[:2]
        few, panels = results["strategy"].nunique() <= _HEATMAPS, []
        for name, runs in results.groupby("strategy", sort=False) if few else [("All strategies", results)]:
            levels = [runs[setting].map(level_text) for setting in (down, across)]
            means = runs[measure].groupby(levels).mean().unstack().loc[levels[0].unique(), levels[1].unique()]
            cells = Cells(list(means.columns), list(means.index), means.to_numpy(), MEASURES[measure].format)
            panels.append(Panel(f"{MEASURES[measure].title}: {name}", _levels(across), _levels(down), [cells]))
        return panels

    def convergence(self, scenario: str, curves: list[Curve]) -> Chart:
        lines = [
            Line(strategy, [max(p[0], _BRIEFEST) for p in points], [p[1] for p in points], "steps", note=f"seed {seed}")
            for strategy, seed, points in curves
            if strategy not in self._hidden
        ]
        title = ": ".join(filter(None, [scenario, self._choice]))
        panel = Panel(title, Scale("Seconds", "log"), _scale("objective", "Best objective so far"), lines)
        return Chart([panel], self._colours)
