from itertools import combinations
from math import sqrt

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import railsim
from railsim.experiments.significance import rank_sum


def table(samples, scenario="s", **labels):
    rows = [(name, seed, value) for name, values in samples.items() for seed, value in enumerate(values)]
    return pd.DataFrame(rows, columns=["strategy", "seed", "objective"]).assign(scenario=scenario, **labels)


def test_the_interval_is_students():
    wide, lone = railsim.summarise(table({"a": [1, 2, 3, 4, 5, np.nan], "b": [7]})).itertuples()
    margin = 2.776 * sqrt(2.5 / 5)  # From a printed table, for 4 degrees of freedom.
    assert (wide.n, wide.mean) == (5, 3) and (wide.low, wide.high) == pytest.approx((3 - margin, 3 + margin), abs=1e-3)
    assert lone.mean == 7 and np.isnan(lone.low)


def test_runs_that_met_the_same_draws_are_one_sample():
    results = pd.concat([table({"a": [1, 2, 3]}, horizon="30min"), table({"a": [3, 4, 5]}, horizon="none")])
    assert list(railsim.summarise(results)["mean"]) == [2, 4]
    pooled = railsim.summarise(results, by="strategy").iloc[0]
    assert (pooled["n"], pooled["mean"], pooled["std"]) == (3, 3, 1)


def test_a_setting_that_follows_from_another_makes_no_group():
    calm, noisy = {"noise": 0, "replan_delay": "none"}, {"noise": 0.1, "replan_delay": "5min"}
    summary = railsim.summarise(pd.concat([table({"a": [1]}, **calm), table({"a": [2]}, **noisy)]))
    assert "noise" in summary and "replan_delay" not in summary


def test_pairing_finds_a_small_difference_between_very_different_draws():
    draws = np.array([100, 900, 300, 700, 500, 1100])
    results = table({"a": draws, "b": draws + np.arange(1, 7), "same": draws}).sample(frac=1, random_state=0)
    tests = railsim.paired_tests(results.sort_values("strategy", kind="stable")).set_index(["first", "second"])
    found = tests.loc["a", "b"]
    margin = 2.571 * sqrt(3.5 / 6)
    assert (found.n, found.difference) == (6, -3.5) and found.high == pytest.approx(-3.5 + margin, abs=1e-3)
    assert found.p_t == pytest.approx(stats.ttest_rel(draws, draws + np.arange(1, 7)).pvalue)
    # Of the 64 ways to sign six ranks, two are as extreme. Holm multiplies the smallest of three by three.
    assert (found.p_wilcoxon, found.p_holm) == pytest.approx((2 / 64, 6 / 64))
    assert list(tests.loc["a", "same"][["p_t", "p_wilcoxon", "p_holm"]]) == [1, 1, 1]


@pytest.mark.parametrize("differences", [[1, 1, 2, -2, 3, 0, 5], [-9.5, -30, *range(20)], [*range(-50, 70)]])
def test_the_signed_rank_test_agrees_with_scipy(differences):
    found = railsim.paired_tests(table({"a": differences, "b": [0] * len(differences)}))
    # In SciPy 1.13, the default is not exact for a small sample with ties.
    method = stats.PermutationMethod() if len(differences) < 10 else "auto"
    assert found.p_wilcoxon[0] == pytest.approx(stats.wilcoxon([d for d in differences if d], method=method).pvalue)


def test_a_pair_is_compared_only_where_both_have_a_result():
    easy = table({"a": [1, 2], "b": [2, 3]}, horizon="none")
    hard = table({"a": [100, 100], "b": [np.nan, 103]}, horizon="30min")
    results = pd.concat([easy, hard])
    assert railsim.paired_tests(results).difference[0] == (-1 + (-1 - 3) / 2) / 2
    assert railsim.paired_tests(results, between="horizon").difference[0] == (-99 + (-98 - 100) / 2) / 2


def test_the_ranking_counts_wins_less_losses_over_the_scenarios():
    low, mixed, high = [1, 2, 3, 4, 5], [1.5, 2.5, 3.5, 4.5, 5.5], [11, 12, 13, 14, 15]
    first = table({"a": low, "b": mixed, "c": high}, "first")
    second = table({"a": high, "b": low, "c": [np.nan] * 5}, "second")
    ranking = railsim.wilcoxon_ranking(pd.concat([first, second]))
    assert ranking.to_numpy().tolist() == [["b", 3, 1, 0, 3, 1], ["a", 2, 1, 1, 1, 2], ["c", 0, 0, 4, -4, 3]]
    punctual = railsim.wilcoxon_ranking(first.rename(columns={"objective": "punctuality"}), "punctuality")
    assert list(punctual.strategy) == ["c", "b", "a"] and list(punctual["rank"]) == [1, 2, 2]


def test_equal_strategies_tie():
    assert list(railsim.wilcoxon_ranking(table({"a": [5] * 9, "b": [5] * 9})).ties) == [1, 1]


def test_many_tied_differences_get_the_exact_p():
    found = railsim.paired_tests(table({"a": [1] * 12 + [-1] * 4, "b": [0] * 16}))
    assert found.p_wilcoxon[0] == pytest.approx(2 * (1 + 16 + 120 + 560 + 1820) / 2**16)


def test_three_against_three_cannot_go_below_a_tenth():
    results = table({"a": [1, 1, 2], "b": [5, 5, 6]})
    assert [railsim.wilcoxon_ranking(results, alpha=alpha).wins.sum() for alpha in (0.099, 0.101)] == [0, 1]


def test_the_rank_sum_test_agrees_with_a_count_of_all_splits():
    ours, theirs = np.array([1, 1, 2, 2, 3]), np.array([2, 3, 3, 4, 4, 4, np.inf])
    ranks = stats.rankdata([*ours, *theirs]) - 6.5
    splits = [abs(sum(split)) >= abs(ranks[:5].sum()) for split in combinations(ranks, 5)]
    assert rank_sum(ours, theirs) == (pytest.approx(np.mean(splits)), True)


def test_repeats_that_the_seed_did_not_change_are_one_sample():
    results = table({"a": [5] * 25, "b": [6] * 25})
    pair = railsim.paired_tests(results).iloc[0]
    assert (pair.n, pair.difference) == (1, -1) and pair[["low", "p_t", "p_wilcoxon", "p_holm"]].isna().all()
    assert list(railsim.summarise(results).n) == [1, 1] and not railsim.wilcoxon_ranking(results).wins.any()


def test_equal_results_on_different_draws_are_separate_samples():
    results = table({"a": [5] * 6, "b": [6] * 6})
    results["instance"] = results.seed
    pair = railsim.paired_tests(results).iloc[0]
    assert (pair.n, pair.p_wilcoxon) == (6, 2 / 64) and np.isnan(pair.p_t)
    assert list(railsim.wilcoxon_ranking(results).wins) == [1, 0]


def test_scenarios_that_share_a_seed_are_one_sample():
    results = pd.concat([table({"a": [1, 2, 3], "b": [2, 4, 6]}, name) for name in "vwxyz"])
    assert railsim.paired_tests(results).n[0] == 3 and list(railsim.summarise(results, by="strategy").n) == [3, 3]
    drawn = results.assign(instance=results.scenario, random_disruptions="a blockage").query("seed == 0")
    assert railsim.paired_tests(drawn).n[0] == 1


def test_with_nothing_drawn_the_scenarios_are_the_samples():
    results = pd.concat([table({"a": [n] * 9, "b": [2 * n] * 9}, str(n), instance=n) for n in range(1, 8)])
    assert railsim.paired_tests(results)[["n", "difference", "p_wilcoxon"]].to_numpy().tolist() == [[7, -4, 2 / 128]]


def test_a_worse_strategy_never_ranks_above_a_better_one():
    """Only `varied` can be tested against the others, so it has the most wins."""
    fixed = {"worst": [9] * 8, "bad": [8] * 8, "poor": [7] * 8, "best": [1] * 8}
    ranking = railsim.wilcoxon_ranking(table({"varied": [2, 3] * 4, **fixed}))
    assert list(ranking.strategy) == ["best", "varied", "poor", "bad", "worst"]
    assert list(ranking.score) == [1, 2, -1, -1, -1] and list(ranking["rank"]) == [1, 1, 3, 3, 3]


def test_holm_holds_the_level_for_the_whole_ranking():
    results = table({"a": [1, 2, 3, 4], "b": [5, 6, 7, 8], "c": [9, 10, 11, 12]})  # Each p is 2 / 70.
    assert [railsim.wilcoxon_ranking(results, holm=holm).wins.sum() for holm in (False, True)] == [3, 0]


def test_never_having_a_result_loses_to_a_fixed_one():
    assert list(railsim.wilcoxon_ranking(table({"a": [np.nan] * 5, "b": [9] * 5})).score) == [1, -1]


def test_a_failed_run_wins_nothing_with_the_objective_of_the_day():
    results = table({"crashes": [1, 2, 3, 4, 5], "works": [6, 7, 8, 9, 10]})
    results["status"] = np.where(results.strategy == "crashes", "failed", "ok")
    assert railsim.wilcoxon_ranking(results)[["strategy", "wins"]].to_numpy().tolist() == [["works", 1], ["crashes", 0]]
    assert railsim.paired_tests(results).not_own[0] == 5


def test_an_unknown_measure_is_refused():
    with pytest.raises(railsim.InputError, match="did you mean 'objective'"):
        railsim.summarise(table({"a": [1]}), "objectiv")
