"""The sentence that opens a report: which strategy is best, by how much, and whether the samples suffice to say so."""

from __future__ import annotations

from collections.abc import Sequence
from math import comb, floor, log2
from typing import NamedTuple

import numpy as np
import pandas as pd

from railsim.experiments.samples import Pairing, not_own, swept_settings
from railsim.experiments.significance import ALPHA, signed_rank
from railsim.report.findings import Answer, factor_text

_NAMES_SHOWN = 4


class _Lead(NamedTuple):
    """How the best strategy fares against one rival."""

    rival: str
    gains: np.ndarray
    """In each sample, how much lower its objective is."""
    by_scenario: bool
    share: float | None
    p: float
    """Corrected for the number of pairs. It is 1 if the ranks favour the rival, and NaN for one sample."""


def answer(results: pd.DataFrame, pairs: pd.DataFrame | None, replies: Sequence[str] = ()) -> Answer:
    """`pairs` are the paired tests of all strategies, if those were made. The `replies` to a spec's questions lead."""
    done = results[results["status"] != "missing"]
    found = _answer(done[done["strategy"].isin(done["strategy"][_has_own_plan(done)])], pairs)
    unfinished = [f"Only {len(done):,} of {len(results):,} runs are done."] * (len(done) < len(results))
    best = [found.text] * (not replies or results["strategy"].nunique() > 1)
    return found._replace(text=" ".join([*replies, *best, *caveats(done), *unfinished]))


def _has_own_plan(results: pd.DataFrame) -> pd.Series:
    only_fallbacks = (results["fallbacks"] > 0) & (results["fallbacks"] >= results["decisions_accepted"])
    return results["objective"].notna() & (results["status"] != "failed") & ~only_fallbacks


def caveats(results: pd.DataFrame) -> list[str]:
    """Sentences on the strategies whose figures are not all their own."""
    runs = results.assign(doubtful=not_own(results), own=_has_own_plan(results)).groupby("strategy", sort=False)
    counts = runs.agg(runs=("own", "size"), doubtful=("doubtful", "sum"), own=("own", "any")).query("doubtful > 0")
    sentences = []
    if planless := list(counts.index[~counts["own"]]):
        sentences.append(
            f"Every run of {in_words(planless)} failed or fell back, so those figures are not the strategy's own."
        )
    if partly := [f"{row.Index} ({row.doubtful:,} of {row.runs:,})" for row in counts.itertuples() if row.own]:
        sentences.append(f"Some runs of {in_words(partly)} had decisions that failed or fell back.")
    return sentences


def in_words(names: Sequence[str]) -> str:
    if len(names) > _NAMES_SHOWN:
        names = [*names[: _NAMES_SHOWN - 1], f"{len(names) - _NAMES_SHOWN + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _answer(results: pd.DataFrame, pairs: pd.DataFrame | None) -> Answer:
    if results.empty:
        return Answer("No strategy is best, since none has a result of its own.")
    pairing = Pairing(results, "objective", "strategy")
    names = list(pairing.levels)
    if len(names) == 1:
        return Answer(f"Only {names[0]} has results, with a mean objective of {results['objective'].mean():,.1f}.")
    if (shared := pairing.values.dropna()).empty:
        return Answer("No strategy can be called best, since there is no draw on which all have a result.")
    first, *others = shared.mean().round(9).sort_values(kind="stable").index
    tests = comb(len(names), 2) if pairs is None else int(pairs["p_holm"].count())
    leads = [_lead(pairing, first, other, pairs, tests) for other in others]
    best = (names[first], *(lead.rival for lead in leads if not lead.gains.any()))
    if not (leads := [lead for lead in leads if lead.gains.any()]):
        return Answer(f"No strategy is best: {in_words(best)} have the same objective on the same draws.", best)
    nearest = min(leads, key=lambda lead: lead.gains.mean())
    doubts = [lead for lead in leads if not lead.p < ALPHA]
    settings = [factor_text(setting) for setting in swept_settings(results)]
    text = (
        f"{in_words(best)} {'has' if len(best) == 1 else 'share'} the lowest objective, {_amount(nearest)} below "
        f"{nearest.rival} on the same draws{f' and over all values of {in_words(settings)}' if settings else ''}"
        f"{_certainty(leads, doubts, results['seed'].nunique(), tests)}."
    )
    p = None if np.isnan(nearest.p) else nearest.p
    gain = float(nearest.gains.mean())
    return Answer(text, best, nearest.rival, gain, nearest.share, len(nearest.gains), p, not doubts)


def _lead(pairing: Pairing, first: int, other: int, pairs: pd.DataFrame | None, tests: int) -> _Lead:
    gains, by_scenario = pairing.differences(other, first)
    evidence, names = signed_rank(gains), pairing.levels[[first, other]]
    if len(gains) < 2:
        p = np.nan
    elif evidence.lower:
        p = 1.0
    elif pairs is None:
        p = min(1.0, evidence.p * tests)
    else:
        p = pairs["p_holm"][pairs["first"].isin(names) & pairs["second"].isin(names)].item()
    theirs = pairing.values[[first, other]].dropna()[other].mean()
    return _Lead(names[1], gains, by_scenario, float(gains.mean() / theirs) if theirs > 0 else None, float(p))


def _amount(lead: _Lead) -> str:
    gain = lead.gains.mean()
    amount = f"{gain:,.1f}" if gain >= 0.1 else f"{gain:.2g}"
    if lead.share is None:
        return amount
    return f"{amount} ({lead.share:.1%})" if lead.share >= 0.001 else f"{amount} (under 0.1%)"


def _samples(lead: _Lead) -> str:
    return f"{len(lead.gains):,} {'scenarios' if lead.by_scenario else 'seeds'}"


def _p(lead: _Lead) -> str:
    return "p < 0.001" if lead.p < 0.001 else f"p = {lead.p:.3f}"


def _certainty(leads: list[_Lead], doubts: list[_Lead], seeds: int, tests: int) -> str:
    """The end of the sentence. `doubts` are the leads that no test confirms."""
    if not doubts:
        weakest = max(leads, key=lambda lead: lead.p)
        return f", and the {_samples(weakest)} suffice to call that best ({_p(weakest)})"
    if tested := [lead for lead in doubts if len(lead.gains) > 1]:
        # Even if every sample agrees, n of them cannot give a p below 2 / 2^n.
        needed = floor(log2(2 * tests / ALPHA)) + 1
        detail = f"that takes at least {needed}" if len(tested[0].gains) < needed else _p(tested[0])
        rivals = in_words([lead.rival for lead in tested])
        return f", but {_samples(tested[0])} do not suffice to show a lead over {rivals} ({detail})"
    if seeds == 1 or not all(lead.by_scenario for lead in doubts):
        return ", but one seed does not suffice to call that best"
    rivals = in_words([lead.rival for lead in doubts])
    return f"; the {seeds:,} seeds did not change the lead over {rivals}, so it is one sample, of this case alone"
