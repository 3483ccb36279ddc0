import pickle
from pathlib import Path
from statistics import mean

import numpy as np
import pytest
from go_or_wait import (
    FixedDraws,
    blocked_pair,
    late_stopper,
    late_stoppers,
    queue_after_blockage,
    solved,
    with_a_deadline,
)
from marks import slow
from networks import random_scenario
from railsim_strategies.qlearning import QLearning, values
from railsim_strategies.qlearning.episode import VISIT
from railsim_strategies.qlearning.training import epsilon_at

import railsim
from railsim import Budget, InputError

ALWAYS_WAIT, ALWAYS_GREEDY = FixedDraws(0.0), FixedDraws(0.999)
# Slow is asked in minutes 13 and 14. If it waits twice, the last train arrives in minute 38 and the cost is 36.
AFTER_WAITING = 0.9**24 * 6000 / 36


@pytest.fixture
def file(tmp_path):
    return str(tmp_path / "table.npz")


def learnt(file, draws, **settings):
    """The rows (go, wait) of the saved table, the lowest first."""
    solved(QLearning(save=file, **settings), late_stopper(), draws)
    with np.load(file) as table:
        return np.array(sorted(table["values"].tolist()))


def test_going_earns_the_discounted_final_reward(file):
    assert learnt(file, ALWAYS_GREEDY, episodes=1) == pytest.approx(np.array([[0.2 * 0.9**23 * 6000 / 53, 0]]))


def test_the_reward_moves_back_one_state_an_episode(file):
    first = 0.2 * AFTER_WAITING
    assert learnt(file, ALWAYS_WAIT, episodes=1) == pytest.approx(np.array([[0, first]]))
    expected = [[0, 0.2 * 0.9 * first], [0, 0.8 * first + 0.2 * AFTER_WAITING]]
    assert learnt(file, ALWAYS_WAIT, episodes=2) == pytest.approx(np.array(expected))


def test_backward_updates_reach_the_first_state_at_once(file):
    expected = [[0, 0.9 * AFTER_WAITING], [0, AFTER_WAITING]]
    assert learnt(file, ALWAYS_WAIT, episodes=1, update="backward") == pytest.approx(np.array(expected))


def test_only_a_wait_beyond_the_dwell_limit_is_punished(file):
    expected = [[0, 0.2 * (-1 + AFTER_WAITING)]]
    assert learnt(file, ALWAYS_WAIT, episodes=1, dwell_limit=60) == pytest.approx(np.array(expected))


def test_waiting_for_the_rival_is_one_decision(file):
    expected = [[0, 0.2 * 0.9**25 * 6000 / 36]]
    assert learnt(file, ALWAYS_WAIT, episodes=1, wait="rival") == pytest.approx(np.array(expected))


def test_epsilon_decays_as_printed():
    assert [epsilon_at(0.8, i / 600) for i in (0, 360, 600)] == pytest.approx([0.79802, 0.4, 0.01439], abs=1e-5)


def test_the_learnt_policy_waits_where_that_pays():
    cost, solution = solved(QLearning(), late_stopper(), 0)
    assert cost == solution.info["policy_objective"] == pytest.approx(36)
    assert solved(QLearning(rate=0), late_stopper(), 0)[1].info["policy_objective"] == pytest.approx(53)


def test_a_wait_counts_from_when_the_train_may_go(file):
    """Slow has been ready for an hour. One wait lets Fast past, and is within the dwell limit."""
    cost, _ = solved(QLearning(save=file, episodes=1), blocked_pair(), ALWAYS_WAIT)
    with np.load(file) as table:
        assert cost == 306 and table["values"] == pytest.approx(np.array([[0, 0.2 * 0.9**83 * 6000 / 306]]))


def test_the_defaults_find_the_optimum_of_the_tutorial():
    assert solved(QLearning(), "tutorial", 0)[0] == pytest.approx(446.2)


@pytest.mark.parametrize("settings", [{}, {"wait": "rival", "update": "backward"}])
def test_learning_beats_the_same_episodes_without_it(settings):
    def outcomes(**more):
        found = [solved(QLearning(**settings, **more), late_stoppers(12), seed) for seed in range(4)]
        return mean(cost for cost, _ in found), [solution.info["policy_objective"] for _, solution in found]

    (best, policies), (best_untaught, untaught) = outcomes(), outcomes(rate=0)
    assert best < best_untaught and untaught == [12 * 59] * 4
    assert max(policies) <= 8 * 59 + 4 * 36


def mean_cost(**settings):
    return mean(solved(QLearning(episodes=300, **settings), queue_after_blockage(), seed)[0] for seed in range(5))


def test_backward_learning_beats_the_same_exploration_without_learning():
    assert mean_cost(wait="rival", update="backward") < mean_cost(wait="rival", rate=0)


def test_the_table_grows_to_its_limit_and_keeps_its_values(monkeypatch):
    monkeypatch.setattr(values, "MOST_STATES", 1500)
    table, visits = values.QTable(), np.zeros(400, VISIT)
    for start in range(0, 2000, 400):
        visits["reward"] = start + 1 + np.arange(400)
        visits["state"] = 1024 * visits["reward"] + 1
        table.learn(visits, np.zeros(400), 0.0, 1.0, False)
    states, rows = table.rows()
    assert sorted(rows[:, 0]) == list(range(1, 1501))
    assert (states == 1024 * rows[:, 0] + 1).all()


@pytest.mark.parametrize("seed", [*range(10), *slow(range(10, 30))])
def test_valid_in_the_closed_loop_on_random_railways(seed):
    strategy = QLearning(wait=("minute", "rival")[seed % 2], update=("online", "backward")[seed % 3 == 0])
    scenario = random_scenario(seed, choices=seed % 4 > 1, units=seed % 3 > 0)
    result = railsim.run(scenario, strategy, iterations=6, replan_every="20min", seed=seed)
    assert result.feasible
    assert {decision.status for decision in result.decisions} <= {"accepted"}


def test_says_so_if_no_episode_finishes():
    solution = solved(QLearning(), late_stopper(), 0, Budget(1e-9))[1]
    assert "no episode finished" in solution.info["fallback"] == solution.plan.fallback


def test_an_episode_that_misses_a_deadline_is_never_the_plan(tmp_path):
    cost, solution = solved(QLearning(episodes=1, wait="rival"), with_a_deadline(tmp_path), ALWAYS_GREEDY)
    assert (cost, solution.info["policy_objective"]) == (640, None)
    assert "no episode met the deadlines" in solution.plan.fallback
    cost, solution = solved(QLearning(wait="rival"), with_a_deadline(tmp_path), 0)
    assert (cost, solution.info["policy_objective"], solution.plan.fallback) == (640, 640, "")


def test_the_curve_has_each_episodes_objective_and_reward():
    info = solved(QLearning(episodes=2, dwell_limit=60, curve=True), late_stopper(), ALWAYS_WAIT)[1].info
    assert (info["objectives"], info["rewards"]) == (pytest.approx([36] * 2), pytest.approx([6000 / 36 - 1] * 2))


def test_a_saved_table_gives_its_policy_in_another_process(file):
    railsim.solve(late_stopper(), QLearning(save=file), iterations=600)
    result = railsim.solve(late_stopper(), "qlearning", parameters={"load": file, "episodes": 0})
    assert result.objective == pytest.approx(36)
    assert result.decisions[0].info["known"] == 2


def test_a_table_for_other_trains_shows_as_a_fallback(file):
    solved(QLearning(save=file), late_stopper(), 0)
    assert "knows none" in solved(QLearning(load=file, episodes=0), queue_after_blockage(), 0)[1].info["fallback"]


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_a_pickle_is_never_run(file, tmp_path):
    trap = Trap(tmp_path / "sprung")
    Path(file).write_bytes(pickle.dumps(trap))
    with pytest.raises(InputError, match="not a Q-table"):
        QLearning(load=file)
    np.savez(file, railsim_qtable=1, scheme="", states=np.array([trap]), values=np.zeros((1, 2)))
    with pytest.raises(InputError, match="not a Q-table"):
        QLearning(load=file)
    assert not trap.path.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"railsim_qtable": 2}, "reads format 1"),
        ({"scheme": "wait=rival update=online"}, "was trained with 'wait=rival"),
        ({"values": np.zeros((2, 3))}, "two finite values"),
        ({"values": np.full((2, 2), np.nan)}, "two finite values"),
        ({"states": np.array([1.0, 3.0])}, "two finite values"),
        ({"states": np.array([3, 3])}, "twice"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(file, change, message):
    good = {"railsim_qtable": 1, "scheme": "wait=minute update=online", "states": [1, 3], "values": np.zeros((2, 2))}
    np.savez(file, **good | change)
    with pytest.raises(InputError, match=message):
        railsim.solve(late_stopper(), "qlearning", parameters={"load": file})


def test_a_cut_or_missing_table_is_refused(file):
    with pytest.raises(InputError, match="cannot be read"):
        QLearning(load=file)
    solved(QLearning(save=file, episodes=1), late_stopper(), 0)
    Path(file).write_bytes(Path(file).read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged"):
        QLearning(load=file)


def test_saving_never_replaces_another_file(file, tmp_path):
    np.savez(file, mine=[1, 2])
    with pytest.raises(InputError, match="exists and is not a Q-table"):
        QLearning(save=file)
    with pytest.raises(InputError, match="folder is missing"):
        QLearning(save=str(tmp_path / "nowhere" / "table.npz"))


def test_no_training_needs_a_table():
    with pytest.raises(InputError, match="set load=FILE"):
        railsim.solve(late_stopper(), "qlearning", parameters={"episodes": 0})
