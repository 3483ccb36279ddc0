import warnings

import gymnasium
import numpy as np
import pytest
from go_or_wait import at, blocked_pair, late_stopper, minutes, overtaking, queue_after_blockage, stations
from gymnasium.utils.env_checker import check_env
from networks import random_scenario

import railsim
from railsim import Call, Delay, InputError, Scenario, Segment, Train
from railsim.gym import FEATURES, GO, WAIT, DispatchEnv


def played(env, policy):
    """The rewards of an episode, and its last info."""
    _, info = env.reset(seed=0)
    rewards, done = [], False
    while not done:
        observation, reward, done, truncated, info = env.step(policy(info))
        assert observation in env.observation_space
        assert not truncated
        rewards.append(reward)
    return rewards, info


@pytest.mark.parametrize("wait", ["minute", "rival"])
def test_passes_gymnasiums_checker_without_a_warning(wait):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for scenario in (queue_after_blockage(), [late_stopper(), overtaking(1), "single-track"]):
            check_env(gymnasium.make("railsim/Dispatch-v0", scenario=scenario, wait=wait).unwrapped)


def test_the_first_observation():
    observation, info = DispatchEnv(late_stopper()).reset()
    assert dict(zip(FEATURES, observation.tolist(), strict=True)) == {
        **{"minute": 493.5, "hindrance": 11.5, "sacrifice": 4.5, "passing": 0, "opposing": 0, "trains_under_way": 0},
        **{"delay": 13.5, "weight": 1, "events_left": 1, "rival_delay": 0, "rival_weight": 2, "rival_events_left": 1},
    }
    assert (info["train"], info["rival"], info["station"]) == ("Slow", "Fast", "A")
    assert info["action_mask"].tolist() == [1, 1]


@pytest.mark.parametrize(
    ("wait", "actions", "rewards", "times"),
    [
        ("minute", [GO], [-53], [13.5, 33.5, 16.5, 36.5]),
        ("minute", [WAIT, GO], [0, -59], [14.5, 34.5, 17.5, 37.5]),
        ("minute", [WAIT, WAIT], [0, -36], [18, 38, 15, 25]),
        ("rival", [WAIT], [-36], [18, 38, 15, 25]),
    ],
)
def test_every_way_through_a_tiny_case(wait, actions, rewards, times):
    env, script = DispatchEnv(late_stopper(), wait), iter(actions)
    assert played(env, lambda info: next(script))[0] == pytest.approx(rewards)
    assert minutes(env.plan()) == times


def test_a_wait_behind_a_blockage_holds_the_train_past_its_end():
    env, script = DispatchEnv(blocked_pair()), iter([WAIT])
    assert played(env, lambda info: next(script))[1]["objective"] == 306


def test_a_vector_of_environments_takes_scenarios_of_different_sizes():
    envs = gymnasium.make_vec("railsim/Dispatch-v0", 8, scenario=[late_stopper(), queue_after_blockage()])
    _, info = envs.reset(seed=0)
    assert {tuple(row) for row in info["positions"].tolist()} == {(0, 0, *[-1] * 8), (0,) * 10}
    assert sum(envs.step(np.full(8, GO))[2].sum() for _ in range(40)) >= 8


def test_waiting_at_a_pass_makes_it_a_stop():
    env = DispatchEnv(overtaking(tracks=2), "rival")
    played(env, lambda info: WAIT if info["station"] == "B" else GO)
    assert minutes(env.plan()) == [10, 20, 26, 56, 13, 23, 23, 43]


def test_waiting_is_masked_where_the_rival_cannot_get_past():
    env = DispatchEnv(overtaking(tracks=1))
    _, info = env.reset()
    assert (info["station"], info["action_mask"].tolist(), env.action_masks().tolist()) == ("B", [1, 0], [True, False])
    assert env.step(WAIT)[4]["overruled"]
    assert minutes(env.plan()) == [10, 20, 20, 50, 13, 23, 23, 53]


def test_an_opposing_train_is_a_rival():
    down = Train("Down", (Call("A", None, at(0)), Call("B", at(10), None)))
    up = Train("Up", (Call("B", None, at(12)), Call("A", at(22), None)))
    scenario = Scenario(stations("AB"), [down, up], [Segment(source="A", target="B", km=20, single_track=True)])
    env = DispatchEnv(scenario.with_disruptions(Delay(train="Down", station="A", amount=600)), "rival")
    seen = dict(zip(FEATURES, env.reset()[0], strict=True))
    assert (seen["opposing"], seen["hindrance"], seen["sacrifice"]) == (1, 9, 13)
    env.step(WAIT)
    assert minutes(env.plan()) == [23, 33, 12, 22]


def test_with_nothing_to_decide_one_step_ends_the_episode():
    env = DispatchEnv(Scenario(stations("AB"), late_stopper().trains))
    assert env.reset()[1]["action_mask"].tolist() == [1, 0]
    assert env.step(GO)[1:3] == (0, True)


def test_each_episode_draws_one_of_the_scenarios():
    env = DispatchEnv([late_stopper(), overtaking(2)])
    assert {env.reset(seed=seed)[1]["station"] for seed in range(10)} == {"A", "B"}


@pytest.mark.parametrize("seed", range(40))
def test_any_policy_ends_with_a_valid_plan_that_costs_its_rewards(seed):
    env, rng = DispatchEnv(random_scenario(seed), ("minute", "rival")[seed % 2]), np.random.default_rng(seed)
    for policy in (lambda info: WAIT, lambda info: rng.integers(2)):
        rewards, info = played(env, policy)
        assert env.problem.check(env.plan())
        assert -sum(rewards) == pytest.approx(info["objective"]) == pytest.approx(env.problem.cost(env.plan()))


def test_always_going_is_first_come_first_served_on_double_track():
    env = DispatchEnv(queue_after_blockage())
    assert played(env, lambda info: GO)[1]["objective"] == railsim.solve(queue_after_blockage(), "fcfs").objective


def test_misuse_gets_a_message():
    with pytest.raises(InputError, match=r"minute \| rival"):
        DispatchEnv(late_stopper(), wait="hour")
    with pytest.raises(InputError, match="at least one"):
        DispatchEnv([])
    env = DispatchEnv(late_stopper())
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(GO)
    env.reset()
    with pytest.raises(InputError, match="until the episode has ended"):
        env.plan()
    for action in (2, -1, 0.5, None, [0, 1]):
        with pytest.raises(InputError, match="must be 0"):
            env.step(action)
