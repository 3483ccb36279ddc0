"""By simulation: equal strategies are seldom called different, and different ones are found.

To be quick, most of these put all trials through one call. `benchmarks/false_alarms.py` makes each on its own.
"""

import numpy as np
import pytest
from made_up_results import KINDS, trials

import railsim
from railsim.experiments.answer import answer
from railsim.experiments.samples import samples
from railsim.experiments.significance import signed_rank

TRIALS = 120
ABOUT_5_PERCENT = 0.09
"""Two standard errors above it."""


def paired_alarms(results):
    pairs = results[results.strategy == "s0"].assign(other=results.objective[results.strategy == "s1"].to_numpy())
    _, found = samples(pairs.assign(difference=pairs.objective - pairs.other), "difference", ["trial"])
    p = [signed_rank(own.to_numpy()).p for _, own in found.groupby("group")["value"]]
    first = railsim.paired_tests(results[results.trial == 0]).fillna(1).iloc[0]
    assert (first.n, first.p_wilcoxon) == ((found.group == 0).sum(), p[0])
    return np.mean(np.array(p) < 0.05)


def ranking_alarms(results):
    """Each trial stands for a scenario, which the ranking tests on its own."""
    results = results[results.scenario == 0]
    return railsim.wilcoxon_ranking(results.assign(scenario=results.trial)).wins.sum() / results.trial.nunique()


@pytest.mark.parametrize("seeds", [3, 6, 25])
@pytest.mark.parametrize("kind", KINDS)
def test_equal_strategies_are_seldom_called_different(kind, seeds):
    results = trials(kind, seeds, TRIALS)
    most = 0 if seeds == 3 or kind == "deterministic" else ABOUT_5_PERCENT
    assert paired_alarms(results) <= most and ranking_alarms(results) <= most


@pytest.mark.parametrize(("seeds", "lead"), [(6, 4), (25, 2)])
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "deterministic"])
def test_different_strategies_are_found(kind, seeds, lead):
    results = trials(kind, seeds, 30, lead=lead)
    assert paired_alarms(results) >= 0.85 and ranking_alarms(results) >= 0.85


@pytest.mark.parametrize(("lead", "least", "most"), [(0, 0, 1), (3, 10, 10)])
def test_the_answer_names_a_best_strategy_only_where_there_is_one(lead, least, most):
    answers = [answer(own, None) for _, own in trials("shared draws", 12, 10, 3, lead).groupby("trial")]
    assert least <= sum(found.significant for found in answers) <= most
    assert not lead or {found.best for found in answers} == {("s0",)}
