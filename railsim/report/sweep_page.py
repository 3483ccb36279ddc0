"""The report of a comparison or an experiment: its page, and the charts and tables on it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from railsim.report.chart_page import page_figures
from railsim.report.charts import Exhibit
from railsim.report.findings import MEASURES, VARIED, Findings, factor_text, level_text
from railsim.report.page import render
from railsim.report.reply_chart import reply_chart
from railsim.report.sweep_charts import Charts

_ROWS_SHOWN = 1000
_NOTES_SHOWN = 20
_HEADLINE = ["gap_to_best", "gap_to_bound", "regret", "solve_seconds"]
_FIXED = ("time_limit", "iterations", "threads", "replan_every", "horizon", "latency", "noise", "replan_delay")


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())[:40].strip("-")


class SweepReport:
    def __init__(self, findings: Findings) -> None:
        self._findings, charts = findings, Charts(findings)
        self._by_measure = {measure: charts.of_measure(measure) for measure in charts.measures}
        self._by_scenario = {name: charts.convergence(name, curves) for name, curves in findings.curves.items()}
        self._replies = {f"question-{n}": reply_chart(reply) for n, reply in enumerate(findings.replies, 1)}

    def _tables(self, rows: int) -> Iterator[Exhibit]:
        findings = self._findings
        shown = [name for name in _HEADLINE if name != "regret" or findings.regrets_compare]
        others = [name for name in MEASURES if name not in ("objective", *_HEADLINE)]
        for name, reply in zip(self._replies, findings.replies, strict=True):
            yield Exhibit(f"{name}-figures", reply.question, findings.reply_table(reply))
        yield Exhibit("overview", "Results", findings.overview_table(shown, rows))
        if findings.measures:
            table = findings.measures_table(others + ["regret"] * ("regret" not in shown), rows)
            yield Exhibit("others", "Trains and plans", table)
        if ranking := findings.ranking_table():
            yield Exhibit("ranking", "Ranking", ranking)
        if pairs := findings.pairs_table():
            yield Exhibit("pairs", "Paired tests", pairs)

    def exhibits(self) -> Iterator[Exhibit]:
        """Every table, whole, and every chart that the page can show."""
        yield from self._tables(len(self._findings.overview))
        for (name, chart), reply in zip(self._replies.items(), self._findings.replies, strict=True):
            yield Exhibit(name, reply.question, chart)
        stems: dict[str, str] = {}
        for number, effect in enumerate(self._findings.effects):
            stem = f"effect-of-{_slug(effect.factor)}"
            stems[f"effect-{number}"] = f"{stem}-{number + 1}" if stem in stems.values() else stem
        for measure, charts in self._by_measure.items():
            for element, chart in charts.items():
                yield Exhibit(f"{_slug(measure)}-{stems.get(element, element)}", MEASURES[measure].title, chart)
        for number, (scenario, chart) in enumerate(self._by_scenario.items(), 1):
            suffix = _slug(f"{number} {scenario}") if len(self._by_scenario) > 1 else ""
            yield Exhibit(f"convergence-{suffix}".rstrip("-"), "Convergence", chart)

    def page(self) -> str:
        findings, results = self._findings, self._findings.results
        counts = {"Runs": len(results), "Failed": (results["status"] == "failed").sum()}
        counts |= {"Scenarios": results["scenario"].nunique(), "Strategies": results["strategy"].nunique()}
        keys = [*_FIXED, *(column for column in results if column.startswith(VARIED))]
        fixed = {key: dict.fromkeys(results[key].map(level_text)) for key in keys if key not in findings.settings}
        settings = [
            f"{factor_text(key)} {' or '.join(values)}"
            for key, values in fixed.items()
            if key not in _FIXED or list(values) not in (["none"], ["0"], ["0s"])
        ]
        return render(
            "sweep.html",
            title=findings.title,
            findings=findings,
            counts=counts | {"Seeds": results["seed"].nunique()},
            settings=settings,
            swept=list(map(factor_text, findings.settings)),
            by_question={name: page_figures(chart) for name, chart in self._replies.items()},
            notes=findings.notes(_NOTES_SHOWN),
            tables={exhibit.name: exhibit.content for exhibit in self._tables(_ROWS_SHOWN)},
            titles={measure: MEASURES[measure].title for measure in self._by_measure},
            # Objectives of different scenarios share no scale.
            first="gap_to_best" if counts["Scenarios"] > 1 else "objective",
            by_measure=[{key: page_figures(chart) for key, chart in own.items()} for own in self._by_measure.values()],
            by_scenario=[{"convergence": page_figures(chart)} for chart in self._by_scenario.values()],
        )
