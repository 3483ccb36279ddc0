"""Which runs are independent samples. Intervals and paired tests count these, never rows.

A seed gives every scenario the same random numbers, so all runs with one seed are one sample. Where the seed changed
nothing, all runs of one scenario are.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from railsim.experiments.spec import SETTINGS
from railsim.report.findings import VARIED

DRAW = ["scenario", "seed"]
"""Runs that agree in these met the same disruptions, so they can be paired."""


def _settings(results: pd.DataFrame) -> list[str]:
    return [name for name in SETTINGS if name in results] + [name for name in results if str(name).startswith(VARIED)]


def swept_settings(results: pd.DataFrame) -> list[str]:
    """The settings and variations that tell runs of one strategy apart. One that follows from another is left out."""
    swept: list[str] = []
    for setting in _settings(results):
        known = ["strategy", *swept]
        if len(results[[*known, setting]].drop_duplicates()) > len(results[known].drop_duplicates()):
            swept.append(setting)
    return swept


def not_own(results: pd.DataFrame) -> pd.Series:
    """The runs in which a decision gave no plan or a fallback, so that the result is not wholly the strategy's."""
    known = results.reindex(columns=["status", "fallbacks"])
    return known["status"].isin(["failed", "degraded"]) | (known["fallbacks"] > 0)


def _codes(column: pd.Series) -> np.ndarray:
    return pd.factorize(column, use_na_sentinel=False)[0]


def _draws(results: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Each run's `value`, with numbers that tell what its seed changed. A table of one's own may lack those columns."""
    known = results.reindex(columns=["objective", "instance", "random_disruptions", "noise"])
    drawn = known["random_disruptions"]
    return pd.DataFrame(
        {
            "scenario": _codes(results["scenario"]),
            "seed": _codes(results["seed"]),
            "value": results[measure].to_numpy(float, na_value=np.nan),
            "outcome": known["objective"].to_numpy(float, na_value=np.nan),
            "instance": _codes(known["instance"]) if "instance" in results else np.nan,
            "random": ((drawn.notna() & drawn.ne("")) | known["noise"].gt(0)).to_numpy(float),
        }
    )


def _independent(draws: pd.DataFrame) -> pd.DataFrame:
    """For each `group`, one `value` a sample, and whether its samples are scenarios (`by_scenario`) or seeds."""
    draws = draws.groupby(["group", *DRAW], sort=False).mean().reset_index()
    kinds = draws.groupby(["group", "scenario"])[["value", "outcome", "instance"]].nunique().groupby("group").max()
    groups = draws.groupby("group")
    scenarios, seeds = groups["scenario"].nunique(), groups["seed"].nunique()
    drawn = (kinds["instance"] > 1) | ((seeds == 1) & (groups["random"].max() > 0))
    unchanged = (kinds["value"] <= 1) & (kinds["outcome"] <= 1)
    # Where only the strategies' own choices vary, seeds and scenarios can both serve, and there are more of one.
    by_scenario = (~drawn & (unchanged | ((kinds["instance"] == 1) & (scenarios > seeds))))[draws["group"]].to_numpy()
    draws = draws.assign(by_scenario=by_scenario, unit=np.where(by_scenario, draws["scenario"], draws["seed"]))
    return draws.groupby(["group", "by_scenario", "unit"])["value"].mean().reset_index()


def samples(results: pd.DataFrame, measure: str, by: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The groups in the order that they appear, and the samples of each by its place among them."""
    group = results.groupby(list(by), sort=False, dropna=False).ngroup().to_numpy()
    labels = results[list(by)].iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)
    return labels, _independent(_draws(results, measure).assign(group=group))


class Pairing:
    """Compares the values of the column `between`, its `levels`, on the draws and settings that two both have."""

    def __init__(self, results: pd.DataFrame, measure: str, between: str) -> None:
        codes, self.levels = pd.factorize(results[between], use_na_sentinel=False)
        others = [setting for setting in swept_settings(results) if setting != between]
        others += ["strategy"] * (between in _settings(results))
        draws = _draws(results, measure).assign(level=codes, **{name: _codes(results[name]) for name in others})
        self._cells = draws.groupby(["level", *DRAW, *others]).mean()
        self.values = self._cells["value"].unstack("level")
        """A column for each level, and a row for each draw and setting."""

    def differences(self, first: int, second: int) -> tuple[np.ndarray, bool]:
        """The first less the second in each sample, and whether the samples are scenarios."""
        ours, theirs = self._cells.loc[first].align(self._cells.loc[second], join="inner")
        both = (ours + theirs).assign(value=(ours["value"] - theirs["value"]).round(9)).dropna(subset="value")
        if both.empty:
            return np.zeros(0), False
        found = _independent(both.reset_index(DRAW).assign(group=0))
        return found["value"].round(9).to_numpy(), bool(found["by_scenario"].iloc[0])
