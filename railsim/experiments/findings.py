"""Works out what the report and the terminal show of a table of results."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from railsim.experiments.answer import answer
from railsim.experiments.entrants import PARAMETER
from railsim.experiments.outcomes import DECISION_COUNTS
from railsim.experiments.replies import reply
from railsim.experiments.samples import DRAW, swept_settings
from railsim.experiments.statistics import paired_tests, summarise, wilcoxon_ranking
from railsim.experiments.store import Index, Store
from railsim.report.findings import CHOICE_MEASURES, MEASURES, VARIED, Curve, Effect, Findings, level_text

_TESTED_STRATEGIES = 30
"""Pairs grow with the square, so the tests of more strategies than this are left to Python."""
_CURVE_SCENARIOS, _CURVE_SEEDS = 20, 5


def measures_of(results: pd.DataFrame) -> list[str]:
    return [
        name for name in MEASURES if (results[name].gt(0) if name in CHOICE_MEASURES else results[name].notna()).any()
    ]


def summary(results: pd.DataFrame) -> pd.DataFrame:
    """Every measure of every group, with its interval."""
    groups = ["scenario", "strategy", *swept_settings(results)]
    parts = [summarise(results, name, by=groups).assign(measure=name) for name in measures_of(results) or ["objective"]]
    return pd.concat(parts)[[*groups, "measure", "n", "mean", "std", "low", "high"]]


def findings(index: Index, results: pd.DataFrame, store: Store) -> Findings:
    settings = swept_settings(results)
    done = results[results["status"] != "missing"]
    tested = 1 < done["strategy"].nunique() <= _TESTED_STRATEGIES
    pairs = paired_tests(done) if tested and len(done[DRAW].drop_duplicates()) > 1 else None
    replies = [reply(question, results) for question in index.questions]
    return Findings(
        answer=answer(results, pairs, [found.text for found in replies]),
        replies=replies,
        title=index.title,
        command=index.command,
        results=results,
        settings=settings,
        measures=measures_of(results),
        charted=[name for name in measures_of(results) if not index.charts or name in ("objective", *index.charts)],
        overview=_overview(results, settings),
        ranking=wilcoxon_ranking(done, holm=True) if tested and done["seed"].nunique() > 1 else None,
        pairs=pairs,
        effects=list(_effects(results, settings)),
        curves=dict(_curves(done, store)),
    )


def _overview(results: pd.DataFrame, settings: list[str]) -> pd.DataFrame:
    """One row for each scenario, strategy and setting; within a scenario, the best first."""
    keys = ["scenario", "strategy", *settings]
    groups = results.assign(failed=results["status"] == "failed", missing=results["status"] == "missing").groupby(
        keys, sort=False, dropna=False
    )
    table = groups[list(MEASURES)].mean().join(groups[[*DECISION_COUNTS, "fallbacks", "failed", "missing"]].sum())
    table = table.assign(runs=groups.size() - table["missing"], best=groups["objective"].min()).reset_index()
    spread = summarise(results, by=keys)
    repeated = (spread["n"] == 1) & (groups["objective"].count().to_numpy() > 1)
    table["margin"] = (spread["high"] - spread["mean"]).mask(repeated, 0.0)
    table["regret_against"] = groups["regret_against"].first().to_numpy()
    table["place"], table["all_failed"] = pd.factorize(table["scenario"])[0], table["failed"] == table["runs"]
    table = table.sort_values(["place", "all_failed", "objective"], kind="stable", ignore_index=True)
    return table.drop(columns=["place", "all_failed"])


def _effects(results: pd.DataFrame, settings: list[str]) -> Iterator[Effect]:
    for setting in settings:
        yield _effect(results, setting, "strategy", [other for other in settings if other != setting])
    parameters = [column for column in results if column.startswith(PARAMETER)]
    for parameter in parameters:
        swept = results[results.groupby("method")[parameter].transform("nunique") > 1]
        if not swept.empty:
            yield _effect(swept, parameter, "method", settings)


def _effect(results: pd.DataFrame, factor: str, series: str, others: list[str]) -> Effect:
    """The means at each level, and their change from the first level on the same draws."""
    measures = measures_of(results)
    results = results.assign(level=results[factor].map(level_text))
    cell = [series, *DRAW, *others]
    at_first = results["level"] == results.groupby(series)["level"].transform("first")
    base = results[measures].where(at_first).groupby([results[key] for key in cell], dropna=False).transform("mean")
    changes = results.assign(**{measure: results[measure] - base[measure] for measure in measures})
    by = [series, "level"]
    return Effect(
        factor.partition(".")[2] if factor.startswith((PARAMETER, *VARIED)) else factor,
        {measure: summarise(results, measure, by=by).rename(columns={series: "series"}) for measure in measures},
        {measure: summarise(changes, measure, by=by).rename(columns={series: "series"}) for measure in measures},
    )


def _curves(results: pd.DataFrame, store: Store) -> Iterator[tuple[str, list[Curve]]]:
    """For each scenario, the runs that met one and the same first decision; uncut by a horizon, if any did."""
    loop = ["instance", "replan_every", "horizon", "latency", "replan_delay"]
    for scenario in results["scenario"].unique()[:_CURVE_SCENARIOS]:
        runs = results[results["scenario"] == scenario]
        chosen = runs.loc[(runs["horizon"] == "none").idxmax(), loop]
        runs = runs[(runs[loop] == chosen).all(axis=1)].groupby("strategy", sort=False).head(_CURVE_SEEDS)
        curves = [
            Curve(run.strategy, run.seed, trace)
            for run in runs.itertuples()
            if (trace := (store.get(run.key) or {}).get("trace"))
        ]
        if curves:
            yield scenario, curves
