import warnings

import gymnasium
import numpy as np
import pytest
from go_or_wait import (
    at,
    blocked_pair,
    late_stopper,
    minutes,
    overtaking,
    queue_after_blockage,
    stations,
    with_a_deadline,
)
from gymnasium.utils.env_checker import check_env
from networks import random_scenario
from railsim_strategies.lns import LargeNeighbourhood

import railsim
from railsim import Budget, Call, Delay, InputError, Scenario, Segment, Train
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
        check_env(gymnasium.make("railsim/Dispatch-v0", scenario="tutorial", random_disruptions={}, nearby=2).unwrapped)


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


@pytest.mark.parametrize("seed", range(24))
def test_any_policy_ends_with_a_valid_plan_that_costs_its_rewards(seed):
    env, rng = DispatchEnv(random_scenario(seed), ("minute", "rival")[seed % 2]), np.random.default_rng(seed)
    for policy in (lambda info: WAIT, lambda info: rng.integers(2)):
        rewards, info = played(env, policy)
        assert env.problem.check(env.plan())
        assert -sum(rewards) == pytest.approx(info["objective"]) == pytest.approx(env.problem.cost(env.plan()))


@pytest.mark.parametrize("seed", range(16))
def test_the_ways_and_links_in_force_are_kept(seed):
    """A hot search leaves a plan in force that is full of other tracks, diversions, swaps and short turns."""
    scenario, rng = random_scenario(seed, choices=True, units=True), np.random.default_rng(seed)
    first = railsim.first_problem(scenario)
    problem = first.following(LargeNeighbourhood(hot=30).solve(first, Budget(iterations=60), rng).plan)
    env = DispatchEnv(problem, ("minute", "rival")[seed % 2], nearby=3)
    for policy in (lambda info: WAIT, lambda info: rng.integers(2)):
        rewards, _ = played(env, policy)
        assert np.array_equal(env.plan().steps, problem.model.steps)
        assert first.check(env.plan())
        assert -sum(rewards) == pytest.approx(first.cost(env.plan()))


def test_a_missed_deadline_shows_in_the_reward_the_info_and_the_plan(tmp_path):
    env = DispatchEnv(with_a_deadline(tmp_path), "rival", deadline_penalty=5000)
    rewards, info = played(env, lambda info: GO)
    assert (sum(rewards), info["objective"], info["missed_deadlines"]) == (-5600, 600, 1)
    assert "missed a deadline" in env.plan().fallback
    assert railsim.check(env.scenario, env.plan()).objective == 640
    rewards, info = played(env, lambda info: WAIT)
    assert (sum(rewards), info["missed_deadlines"], env.plan().fallback) == (-640, 0, "")


def test_each_reset_draws_new_disruptions_and_a_seed_repeats_them_all():
    env = DispatchEnv("tutorial", random_disruptions=[{}, {"kind": "delay", "count": 2}])

    def draws(seed):
        return [(env.reset(seed=each)[1]["disruption_seed"], env.scenario.disruptions) for each in (seed, None, None)]

    assert draws(0) == draws(0)
    assert len({drawn for _, drawn in draws(0) + draws(1)}) == 6
    assert min(seed for seed, _ in draws(0)) >= 1_000_000


@pytest.mark.parametrize("name", ["single-track", "suburban"])
def test_a_drawn_episode_is_the_problem_that_an_experiment_poses_for_its_seed(name):
    line, recipe = railsim.load(name), {"length": ["10min", "40min"]}
    case = line.with_disruptions(*railsim.random_disruptions(line, 3, recipe))
    env, posed = DispatchEnv(line, random_disruptions=recipe), railsim.first_problem(case)
    env.reset(options={"disruption_seed": 3})
    assert (env.scenario, env.problem.disruptions) == (case, posed.disruptions)
    assert (env.problem.model.fingerprint, env.problem.now) == (posed.model.fingerprint, posed.now)
    while not env.step(GO)[2]:
        pass
    assert railsim.check(case, env.plan())


def test_the_wider_view_shows_the_trains_inside_and_those_to_come():
    """Slow could leave at 13.5. Ahead is on the segment until 16, Fast wants it at 15, and Far only at 80."""
    others = [
        Train(name, (Call("A", None, at(leaves)), Call("B", at(leaves + run), None)), 3)
        for name, leaves, run in (("Far", 80, 10), ("Next", 40, 12), ("Ahead", -4, 20))
    ]
    scenario = late_stopper()
    scenario = Scenario(stations("AB"), [*others, *scenario.trains]).with_disruptions(*scenario.disruptions)
    env = DispatchEnv(scenario, nearby=4)
    observation = env.reset()[0].tolist()
    assert observation[: len(FEATURES)] == DispatchEnv(scenario).reset()[0].tolist()
    seen = dict(zip(env.features, observation, strict=True))
    names = "present", "is_rival", "inside", "opposing", "minutes", "run", "delay", "weight", "events_left"
    assert [[seen[f"near{rank}_{name}"] for name in names] for rank in (1, 2, 3, 4)] == [
        [1, 0, 1, 0, 2.5, 20, 0, 3, 1],
        [1, 1, 0, 0, 1.5, 10, 0, 2, 1],
        [1, 0, 0, 0, 26.5, 12, 0, 3, 1],
        [0] * 9,
    ]
    assert seen["run"] == 20


def test_the_wider_view_counts_free_tracks():
    env = DispatchEnv(overtaking(tracks=2), nearby=1)
    seen = dict(zip(env.features, env.reset()[0], strict=True))
    assert [seen[name] for name in ("passing", "free_here", "free_next", "free_beyond")] == [1, 2, 10, 10]


def test_an_observation_is_not_changed_by_later_steps():
    env = DispatchEnv(late_stopper())
    observation, info = env.reset()
    env.step(GO)
    assert (observation[0], info["positions"].tolist()) == (493.5, [0, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nearby": -1}, "nearby: must be a whole number"),
        ({"nearby": 1.5}, "nearby: must be a whole number"),
        ({"deadline_penalty": float("nan")}, "must be a number"),
        ({"random_disruptions": []}, "is empty"),
        ({"random_disruptions": "delay"}, "expected a list"),
        ({"random_disruptions": {"lenght": "5min"}}, "unknown key.*length"),
        ({"random_disruptions": {"places": [["A", "Z"]]}}, "no station 'Z'"),
    ],
)
def test_a_bad_argument_gets_a_message(arguments, message):
    with pytest.raises(InputError, match=message):
        DispatchEnv(late_stopper(), **arguments)


def test_draws_need_a_scenario_and_a_recipe():
    with pytest.raises(InputError, match="not a Problem"):
        DispatchEnv(railsim.first_problem(late_stopper()), random_disruptions={})
    with pytest.raises(InputError, match="needs an environment with `random_disruptions`"):
        DispatchEnv(late_stopper()).reset(options={"disruption_seed": 1})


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
