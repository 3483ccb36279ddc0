"""Two-sided rank tests that stay exact on small and tied samples.

SciPy turns to the normal curve as soon as values tie, which gives three against three a p of 0.047 where the least
possible is 0.1. Its permutation tests take too long for hundreds of pairs. So the sums of ranks are counted here.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

ALPHA = 0.05
_EXACT_UP_TO = 100
"""Values in a test. With more, the normal curve is close enough."""


class Evidence(NamedTuple):
    p: float
    lower: bool
    """Whether the ranks put the first sample below the second."""


def _doubled_ranks(values: np.ndarray) -> np.ndarray:
    """Whole numbers, though tied values share a mean rank."""
    return np.rint(2 * stats.rankdata(values)).astype(int)


def _tails(ways: np.ndarray, found: int, centre: float) -> float:
    """The share of sums at least as far from the centre as the one found. `ways` counts them by sum."""
    return float(ways[np.abs(np.arange(len(ways)) - centre) >= abs(found - centre)].sum() / ways.sum())


def signed_rank(differences: np.ndarray) -> Evidence:
    """Wilcoxon's test of paired differences. Those of 0 say nothing."""
    differences = differences[differences != 0]
    ranks = _doubled_ranks(np.abs(differences))
    found, centre = ranks[differences > 0].sum(), ranks.sum() / 2
    if len(ranks) > _EXACT_UP_TO:
        return Evidence(stats.wilcoxon(differences).pvalue, found < centre)
    ways = np.zeros(ranks.sum() + 1)
    ways[0] = 1
    for rank in ranks:
        ways[rank:] = ways[rank:] + ways[:-rank]
    return Evidence(_tails(ways, found, centre), found < centre)


def sign_test(differences: np.ndarray) -> Evidence:
    return signed_rank(np.sign(differences))


@lru_cache(maxsize=256)
def _subset_sums(ranks: tuple[int, ...], size: int) -> np.ndarray:
    """By sum, in how many ways `size` of these ascending ranks add up to it."""
    ways = np.zeros((size + 1, sum(ranks[-size:]) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] = ways[1:, rank:] + ways[:-1, :-rank]
    return ways[size].copy()


def rank_sum(first: np.ndarray, second: np.ndarray) -> Evidence:
    """Wilcoxon's test of two independent samples."""
    ranks = _doubled_ranks(np.concatenate([first, second]))
    found, centre = ranks[: len(first)].sum(), len(first) * (len(ranks) + 1)
    if np.ptp(ranks) == 0:
        return Evidence(1.0, False)
    if len(ranks) > _EXACT_UP_TO:
        return Evidence(stats.mannwhitneyu(ranks[: len(first)], ranks[len(first) :]).pvalue, found < centre)
    return Evidence(_tails(_subset_sums(tuple(sorted(ranks.tolist())), len(first)), found, centre), found < centre)


def holm(p: pd.Series) -> pd.Series:
    """Each p, corrected for the number of tests. A NaN is no test."""
    ordered = p.dropna().sort_values()
    return (ordered * np.arange(len(ordered), 0, -1)).cummax().clip(upper=1).reindex(p.index)
