"""Means with confidence intervals, paired tests and a ranking, from a table of results."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from railsim.errors import InputError, suggest
from railsim.experiments import significance
from railsim.experiments.samples import DRAW, Pairing, not_own, samples, swept_settings
from railsim.experiments.significance import ALPHA, Evidence, rank_sum, sign_test, signed_rank
from railsim.model.refusals import expect

_HIGHER_IS_BETTER = ("punctuality",)


def _require(results: pd.DataFrame, measure: str, *columns: str, **levels: float) -> None:
    expect("results", results, pd.DataFrame)
    for column in (measure, *columns):
        if column not in results:
            raise InputError(f"the results have no column {column!r}{suggest(column, results.columns)}")
    if not pd.api.types.is_numeric_dtype(results[measure]):
        raise InputError(f"{measure!r} is not a column of numbers")
    for name, level in levels.items():
        if not 0 < level < 1:
            raise InputError.at(name, f"must lie between 0 and 1, not {level!r}")


def _margin(deviation: pd.Series | float, count: pd.Series | int, confidence: float) -> pd.Series:
    """Half the width of Student's interval. There is none for one sample."""
    return stats.t.ppf((1 + confidence) / 2, count - 1) * deviation / np.sqrt(np.maximum(count, 1))


def summarise(
    results: pd.DataFrame,
    measure: str = "objective",
    *,
    by: str | Sequence[str] | None = None,
    confidence: float = 0.95,
) -> pd.DataFrame:
    """A measure's mean in each group of runs, with Student's confidence interval.

    Within a group, runs that share a seed are one sample, and so are repeats that the seed did not change.

    Args:
        results: One row a run, as from `compare`, `experiment` or `read_results`.
        measure: A column of numbers.
        by: The columns that make the groups. By default the scenario, the strategy and each swept setting.
        confidence: Of the interval.

    Returns:
        Each group's number of samples `n`, its `mean` and `std`, and the interval from `low` to `high`.

    Raises:
        InputError: For a column that is not there, or a confidence that is not between 0 and 1.
    """
    _require(results, measure)
    groups = (
        ["scenario", "strategy", *swept_settings(results)] if by is None else [by] if isinstance(by, str) else list(by)
    )
    _require(results, measure, *groups, *DRAW, confidence=confidence)
    labels, found = samples(results, measure, groups)
    table = labels.join(found.groupby("group")["value"].agg(n="count", mean="mean", std="std"))
    margin = _margin(table["std"], table["n"], confidence)
    return table.assign(low=table["mean"] - margin, high=table["mean"] + margin)


def paired_tests(
    results: pd.DataFrame, measure: str = "objective", *, between: str = "strategy", confidence: float = 0.95
) -> pd.DataFrame:
    """Test each two strategies, or values of another column, on the draws that both have.

    Args:
        results: One row a run, as from `compare`, `experiment` or `read_results`.
        measure: A column of numbers.
        between: The column whose values are compared.
        confidence: Of the interval.

    Returns:
        For each pair, the mean `difference` of the `first` less the `second`, with its interval from `low` to `high`.
        `n` counts samples as `summarise` does. `p_t` is from the paired t test, and `p_wilcoxon` from the exact
        signed-rank test. `p_holm` is the latter, corrected for the number of pairs. `not_own` counts the runs of the
        two in which a decision failed or fell back.

    Raises:
        InputError: For a column that is not there, a test between scenarios or seeds, or a bad confidence.
    """
    _require(results, measure, between, *DRAW, confidence=confidence)
    if between in DRAW:
        raise InputError(f"runs are paired by scenario and seed, so the test cannot be between values of {between}")
    pairing, rows, doubtful = Pairing(results, measure, between), [], []
    by_level = np.bincount(pd.factorize(results[between], use_na_sentinel=False)[0], not_own(results)).astype(int)
    for first, second in combinations(range(len(pairing.levels)), 2):
        differences, _ = pairing.differences(first, second)
        rows.append((pairing.levels[first], pairing.levels[second], *paired_difference(differences, confidence)))
        doubtful.append(by_level[first] + by_level[second])
    table = pd.DataFrame(rows, columns=["first", "second", "n", "difference", "low", "high", "p_t", "p_wilcoxon"])
    return table.assign(p_holm=significance.holm(table["p_wilcoxon"].astype(float)), not_own=doubtful)


def paired_difference(differences: np.ndarray, confidence: float = 0.95) -> tuple[float, ...]:
    """Their number and mean, the two ends of its interval, and p by the t test and by the signed-rank test."""
    count = len(differences)
    if count < 2:
        return count, differences[0] if count else np.nan, *[np.nan] * 4
    if not differences.any():
        return count, 0.0, 0.0, 0.0, 1.0, 1.0
    mean, margin, p_t = differences.mean(), np.nan, np.nan
    # Differences that all agree give Student nothing to measure chance by.
    if np.ptp(differences):
        margin, p_t = _margin(differences.std(ddof=1), count, confidence), stats.ttest_1samp(differences, 0).pvalue
    return count, mean, mean - margin, mean + margin, p_t, signed_rank(differences).p


def wilcoxon_ranking(
    results: pd.DataFrame, measure: str = "objective", *, alpha: float = ALPHA, holm: bool = False
) -> pd.DataFrame:
    """Rank the strategies as Wang (2022) does.

    On each scenario and setting, each two strategies meet in an exact rank-sum test over their seeds. A run that failed
    or has no value counts as worse than any other.

    Args:
        results: One row a run, as from `compare`, `experiment` or `read_results`.
        measure: A column of numbers.
        alpha: The level of significance of each test.
        holm: Have `alpha` hold for all the tests together.

    Returns:
        The strategies with their `wins`, `ties`, `losses`, `score` and `rank`. The rank follows the score, but is never
        above that of a strategy with a better mean in every case.

    Raises:
        InputError: For a column that is not there, or an `alpha` that is not between 0 and 1.
    """
    _require(results, measure, "scenario", "strategy", alpha=alpha)
    costs = (results[measure] * (-1.0 if measure in _HIGHER_IS_BETTER else 1.0)).fillna(np.inf)
    results = results.assign(_cost=costs)
    if "status" in results:
        results = results.assign(_cost=costs.mask(results["status"] == "failed", np.inf)).query("status != 'missing'")
    names, meetings, places = pd.Index(results["strategy"].unique()), [], []
    for _, case in results.groupby(["scenario", *swept_settings(results)], sort=False, dropna=False):
        runs = {name: own["_cost"].to_numpy(float) for name, own in case.groupby("strategy", sort=False)}
        drawn = "instance" in case and case["instance"].nunique() > 1
        for one, other in combinations(runs, 2):
            evidence = _meeting(runs[one], runs[other], drawn)
            meetings.append((one, other, evidence.p) if evidence.lower else (other, one, evidence.p))
        places.append(pd.Series({name: _standing(own) for name, own in runs.items()}).rank())
    tests = pd.DataFrame(meetings, columns=["better", "worse", "p"]).astype({"p": float})
    won = (significance.holm(tests["p"]) if holm else tests["p"]) < alpha
    tally = {
        "wins": tests["better"][won],
        "ties": pd.concat([tests["better"][~won], tests["worse"][~won]]),
        "losses": tests["worse"][won],
    }
    table = pd.DataFrame({key: own.value_counts().reindex(names, fill_value=0) for key, own in tally.items()})
    table["score"] = table["wins"] - table["losses"]
    return _ranked(table, pd.DataFrame(places, columns=names))


def _meeting(ours: np.ndarray, theirs: np.ndarray, drawn: bool) -> Evidence:
    """A result that the seed did not change is one fixed value. The other's runs fall above or below it."""
    fixed = [not drawn and (costs == costs[0]).all() for costs in (ours, theirs)]
    if not (np.isfinite(ours).any() and np.isfinite(theirs).any()):
        return rank_sum(ours, theirs)  # Never having a result is worse than any value, fixed or not.
    if all(fixed):
        return Evidence(np.nan, False)
    if fixed[0]:
        return sign_test(ours[0] - theirs)
    if fixed[1]:
        return sign_test(ours - theirs[0])
    return rank_sum(ours, theirs)


def _standing(costs: np.ndarray) -> tuple[float, float]:
    """The share of runs with no value, and then the mean of the others."""
    valued = costs[np.isfinite(costs)]
    return 1 - len(valued) / len(costs), round(float(valued.mean()), 9) if len(valued) else 0.0


def _ranked(table: pd.DataFrame, places: pd.DataFrame) -> pd.DataFrame:
    """`places` has a row for each case, with the strategies' order by their means there.

    Steady results win tests that better but fewer or more scattered ones cannot. So each strategy is ranked by the
    highest score among those that it matches or betters in every case.
    """
    ahead = {name: places.sub(places[name], axis=0).min() >= 0 for name in table.index}
    merit = pd.Series({name: table["score"][own].max() for name, own in ahead.items()}, dtype=float)
    table = table.assign(rank=merit.rank(method="min", ascending=False).astype(int), place=places.mean())
    table = table.sort_values(["rank", "place"], kind="stable").drop(columns="place")
    return table.rename_axis("strategy").reset_index()
