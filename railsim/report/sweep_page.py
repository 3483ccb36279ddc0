"""The page of a comparison or an experiment."""

from railsim.report.findings import MEASURES, Findings, level_text
from railsim.report.page import render
from railsim.report.sweep_charts import Charts

_ROWS_SHOWN = 1000
_NOTES_SHOWN = 20
_HEADLINE = ["gap_to_best", "gap_to_bound", "regret", "solve_seconds"]
_FIXED = ("time_limit", "iterations", "threads", "replan_every", "horizon", "latency", "noise", "replan_delay")


def sweep_page(findings: Findings) -> str:
    results, charts = findings.results, Charts(findings)
    counts = {"Runs": len(results), "Failed": (results["status"] == "failed").sum()}
    counts |= {"Scenarios": results["scenario"].nunique(), "Strategies": results["strategy"].nunique()}
    fixed = {key: dict.fromkeys(results[key].map(level_text)) for key in _FIXED if key not in findings.settings}
    settings = [
        f"{key.replace('_', ' ')} {' or '.join(values)}"
        for key, values in fixed.items()
        if list(values) not in (["none"], ["0"], ["0s"])
    ]
    # Objectives of different scenarios share no scale.
    first = "gap_to_best" if counts["Scenarios"] > 1 else "objective"
    shown = [name for name in _HEADLINE if name != "regret" or findings.regrets_compare]
    others = [name for name in MEASURES if name not in ("objective", *_HEADLINE)] + ["regret"] * ("regret" not in shown)
    return render(
        "sweep.html",
        title=findings.title,
        findings=findings,
        counts=counts | {"Seeds": results["seed"].nunique()},
        settings=settings,
        notes=findings.notes(_NOTES_SHOWN),
        overview=findings.overview_table(shown, _ROWS_SHOWN),
        others=findings.measures_table(others, _ROWS_SHOWN),
        titles={measure: MEASURES[measure].title for measure in findings.measures},
        first=first,
        by_measure=[charts.of_measure(measure) for measure in findings.measures],
        by_scenario=[{"convergence": charts.convergence(curves)} for curves in findings.curves.values()],
    )
