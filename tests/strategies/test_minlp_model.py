"""The formulation says what the rules say: against brute force, sums by hand, and the checker."""

import pytest
from marks import slow
from minlp_cases import BRUTE_HORIZON, VARIANTS, brute_force, displib_file, every_variant, proven, queue, tiny
from minlp_properties import assert_true_on_a_random_day

import railsim


@pytest.mark.parametrize("seed", [*range(5), 45, *slow([*range(5, 10), *range(11, 16)])])
def test_every_variant_finds_the_optimum_of_brute_force(seed):
    scenario = tiny(seed)
    results = [proven(scenario, variant) for variant in VARIANTS]
    problem, best = railsim.first_problem(scenario), results[0]
    assert (best.plan.times - problem.model.events.planned).max() <= BRUTE_HORIZON
    assert [result.objective for result in results] == pytest.approx([brute_force(problem, best.objective + 1e-3)] * 4)


@every_variant
def test_the_heavy_train_leaves_the_queue_first(variant):
    # Due out of S1 at 08:10, 08:15 and 08:20, they leave at 08:43, 08:46 and 08:40, or the first two swap.
    result = proven(queue(weights=(1, 1, 10)), variant)
    assert result.objective == pytest.approx(33 + 31 + 10 * 20)
    assert result.decisions[0].info["solver_calls"] == 1


@every_variant
def test_a_train_is_slowed_where_that_is_cheaper_than_holding_it(variant):
    # A slow run takes 30 km / 120 km/h + 33.3 m/s / 0.5 m/s2 = 967 s: 367 s late at 5, against 300 s at 20.
    scenario = queue(1, blocked=5, rules={"slow_speed": 120}, objective={"kind": "measures"})
    result = proven(scenario, variant)
    assert result.objective == pytest.approx(5 * 367 / 60)
    assert result.plan.slow.tolist() == [True, False, False, False]


@every_variant
def test_a_train_is_cancelled_for_the_sake_of_those_behind(variant):
    # All three cost 30 + 28 + 26. Without the first, the others cost 25 + 23, so it is worth a penalty below 36.
    assert proven(queue(objective={"cancel_penalty": 35}), variant).objective == pytest.approx(35 + 25 + 23)
    assert proven(queue(objective={"cancel_penalty": 37}), variant).objective == pytest.approx(30 + 28 + 26)


@every_variant
def test_moving_block_headways_follow_the_speed(variant):
    # Braking takes 167 s from 300 km/h and 100 s from 180, and a slow run takes 700 s, which is 100 s more.
    # Slow running would get a follower out 67 s sooner, but in 33 s later; it pays only if departures count.
    rules = {"signalling": "moving", "slow_speed": 180}
    assert proven(queue(2, rules=rules), variant).objective == pytest.approx(30 + 25 + 167 / 60)
    departures = queue(2, rules=rules, objective={"events": "all", "arrival_weight": 0})
    assert proven(departures, variant).objective == pytest.approx(30 + 25 + 100 / 60)


@every_variant
def test_displib_trains_cannot_swap_places(variant, tmp_path):
    # They would meet between a and b at 10 s. With no loop there, one waits until the other is through.
    assert proven(displib_file(tmp_path, [(0, "ab"), (0, "ba")]), variant).objective == 20


@every_variant
def test_displib_trains_cannot_turn_a_circle_in_one_second(variant, tmp_path):
    assert proven(displib_file(tmp_path, [(0, "ab"), (0, "bc"), (0, "ca")]), variant).objective == 20


@every_variant
def test_displib_trains_cross_in_a_loop_and_follow_without_a_gap(variant, tmp_path):
    # The first two cross in m at no cost. The third waits 2 s for a, and leaves it just as the second comes.
    routes = [(0, "amb"), (0, "bma"), (8, "a")]
    assert proven(displib_file(tmp_path, routes, {"m": 2}), variant).objective == 2


@pytest.mark.parametrize("seed", [*range(8), 65])
def test_the_model_of_a_chain_is_true_from_any_state(seed):
    assert_true_on_a_random_day(seed)


@every_variant
def test_weights_that_are_no_round_numbers_are_proven_too(variant):
    light, middle, heavy = weights = 1 / 3, 2**0.5, 1234.56789
    assert proven(queue(weights=weights), variant).objective == pytest.approx(
        36 * light + 28 * middle + 20 * heavy, abs=1e-3
    )
