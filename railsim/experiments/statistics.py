"""Means with confidence intervals, paired tests and a ranking, from a table of results."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from railsim.errors import InputError, suggest
from railsim.experiments.spec import SETTINGS

DRAW = ["scenario", "seed"]
"""Runs that agree in these met the same draws, so they are no independent samples."""
_HIGHER_IS_BETTER = ("punctuality",)


def _require(results: pd.DataFrame, measure: str, *columns: str, **levels: float) -> None:
    for column in (measure, *columns):
        if column not in results:
            raise InputError(f"the results have no column {column!r}{suggest(column, results.columns)}")
    if not pd.api.types.is_numeric_dtype(results[measure]):
        raise InputError(f"{measure!r} is not a column of numbers")
    for name, level in levels.items():
        if not 0 < level < 1:
            raise InputError.at(name, f"must lie between 0 and 1, not {level!r}")


def swept_settings(results: pd.DataFrame) -> list[str]:
    """The settings that tell runs of one strategy apart. One that merely follows from another is left out."""
    swept: list[str] = []
    for setting in (name for name in SETTINGS if name in results):
        known = ["strategy", *swept]
        if len(results[[*known, setting]].drop_duplicates()) > len(results[known].drop_duplicates()):
            swept.append(setting)
    return swept


def _per_draw(results: pd.DataFrame, measure: str, by: Sequence[str]) -> pd.Series:
    keys = list(dict.fromkeys([*by, *DRAW]))
    return results.groupby(keys, sort=False, dropna=False)[measure].mean()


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
    """Each group's `n`, `mean`, `std`, and the interval from `low` to `high`.

    The groups are by default each scenario, strategy and swept setting. Within a group, runs with the same scenario
    and seed are averaged first, and count as one sample.
    """
    groups = (
        ["scenario", "strategy", *swept_settings(results)] if by is None else [by] if isinstance(by, str) else list(by)
    )
    _require(results, measure, *groups, *DRAW, confidence=confidence)
    samples = _per_draw(results, measure, groups).rename("sample").reset_index()
    table = samples.groupby(groups, sort=False, dropna=False)["sample"].agg(n="count", mean="mean", std="std")
    margin = _margin(table["std"], table["n"], confidence)
    return table.assign(low=table["mean"] - margin, high=table["mean"] + margin).reset_index()


def paired_tests(
    results: pd.DataFrame, measure: str = "objective", *, between: str = "strategy", confidence: float = 0.95
) -> pd.DataFrame:
    """For each two values of `between`: the `first` less the `second`, on the draws that both have.

    `p_t` is from the paired t test and `p_wilcoxon` from the signed-rank test. `p_holm` is the latter, corrected for
    the number of pairs.
    """
    _require(results, measure, between, *DRAW, confidence=confidence)
    if between in DRAW:
        raise InputError(f"runs are paired by scenario and seed, so the test cannot be between values of {between}")
    codes, levels = pd.factorize(results[between], use_na_sentinel=False)
    # Both sides are averaged over the same settings: those in which both have a result.
    cell = [*DRAW, *(setting for setting in swept_settings(results) if setting != between)]
    cell += ["strategy"] * (between in SETTINGS)
    wide = _per_draw(results.assign(_level=codes), measure, [*cell, "_level"]).unstack("_level")
    rows = []
    for first, second in combinations(range(len(levels)), 2):
        differences = (wide[first] - wide[second]).groupby(DRAW).mean().dropna().round(9).to_numpy()
        rows.append((levels[first], levels[second], *_paired(differences, confidence)))
    table = pd.DataFrame(rows, columns=["first", "second", "n", "difference", "low", "high", "p_t", "p_wilcoxon"])
    return table.assign(p_holm=_holm(table["p_wilcoxon"].astype(float)))


def _paired(differences: np.ndarray, confidence: float) -> tuple[float, ...]:
    count = len(differences)
    if count < 2:
        return count, differences[0] if count else np.nan, *[np.nan] * 4
    mean, deviation = differences.mean(), differences.std(ddof=1)
    if not differences.any():
        return count, 0.0, 0.0, 0.0, 1.0, 1.0
    margin = _margin(deviation, count, confidence)
    p_t = stats.ttest_1samp(differences, 0).pvalue if np.ptp(differences) else 0.0
    return count, mean, mean - margin, mean + margin, p_t, _signed_rank(differences[differences != 0])


def _signed_rank(differences: np.ndarray) -> float:
    if not 2 <= len(differences) <= 13:
        return stats.wilcoxon(differences).pvalue if len(differences) > 1 else 1.0
    # With ties, `stats.wilcoxon` makes this same exact test of a small sample, but ranks each permutation anew.
    signed = np.sign(differences) * stats.rankdata(np.abs(differences))
    return stats.permutation_test((signed,), np.sum, permutation_type="samples", vectorized=True).pvalue


def _holm(p: pd.Series) -> pd.Series:
    ordered = p.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(p.index)


def wilcoxon_ranking(results: pd.DataFrame, measure: str = "objective", *, alpha: float = 0.05) -> pd.DataFrame:
    """The strategies by `wins` less `losses`, as Wang (2022) ranks them.

    On each scenario and setting, each two strategies meet in a rank-sum test over their seeds. A run with no value
    counts as worse than any that has one.
    """
    _require(results, measure, "scenario", "strategy", alpha=alpha)
    if "status" in results:
        results = results[results["status"] != "missing"]
    costs = (results[measure] * (-1 if measure in _HIGHER_IS_BETTER else 1)).fillna(np.inf)
    tally = {strategy: {"wins": 0, "ties": 0, "losses": 0} for strategy in results["strategy"]}
    cases = ["scenario", *swept_settings(results)]
    for _, case in results.assign(_cost=costs).groupby(cases, sort=False, dropna=False):
        samples = {name: own["_cost"].to_numpy() for name, own in case.groupby("strategy", sort=False)}
        for (one, ours), (other, theirs) in combinations(samples.items(), 2):
            test = stats.mannwhitneyu(ours, theirs)
            if not test.pvalue < alpha:
                tally[one]["ties"] += 1
                tally[other]["ties"] += 1
                continue
            winner, loser = (one, other) if test.statistic < len(ours) * len(theirs) / 2 else (other, one)
            tally[winner]["wins"] += 1
            tally[loser]["losses"] += 1
    table = pd.DataFrame(
        [{"strategy": name, **own} for name, own in tally.items()], columns=["strategy", "wins", "ties", "losses"]
    )
    table["score"] = table["wins"] - table["losses"]
    table["rank"] = table["score"].rank(method="min", ascending=False).astype(int)
    return table.sort_values("rank", kind="stable", ignore_index=True)
