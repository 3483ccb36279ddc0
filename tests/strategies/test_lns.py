"""The default strategy, and the timeline that it edits."""

import json

import numpy as np
import pytest
from fuzzing import Erratic, assert_valid, random_settings
from minlp_cases import brute_force, tiny
from networks import random_scenario
from railsim_strategies.lns.chain import anneal, make_chain
from railways import SHARED, cli_json, journeys, line, needs_shared

import railsim
from railsim import Delay, SegmentBlockage
from railsim.kernels import timeline_plan


def solved(scenario, **settings):
    return railsim.solve(scenario, "lns", in_process=True, **{"iterations": 2000, "threads": 1} | settings)


def wander(seed, **features):
    """From the states of a random day, accept nearly any move, and check every plan on the way."""
    strategy = Erratic(seed, thorough=False)
    railsim.run(random_scenario(seed, **features), strategy, **random_settings(seed))
    changed = 0
    for problem in strategy.problems[:: 1 + len(strategy.problems) // 2]:
        timeline, chain = make_chain(problem, problem.incumbent, seed)
        for _ in range(8):
            anneal(problem.routes, timeline, chain, 15, 1e4, 1e9)
            plan = timeline_plan(problem.routes, timeline.nodes)
            assert_valid(problem, plan, "lns")
            assert timeline.ledger[0].cost == pytest.approx(problem.cost(plan), abs=1e-4)
            changed += not np.array_equal(plan.times, problem.incumbent.times)
    return changed


def test_every_move_leaves_a_valid_plan_at_the_cost_that_it_counted():
    # On day 81 a train turns back on single track at a planned pass.
    assert sum(map(wander, [*range(24), 81])) > 100


def test_so_does_every_move_among_choices_and_units():
    assert sum(wander(seed, choices=True, units=True) for seed in (0, 1, 2, 3, 22)) > 20


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 5])
def test_it_finds_the_optimum_of_tiny_cases(seed):
    scenario = tiny(seed)
    found = solved(scenario).objective
    assert found == pytest.approx(brute_force(railsim.first_problem(scenario), below=found + 1))


def test_a_late_train_stops_to_be_overtaken():
    # The express passes B at 10:50, and the slow train follows it a headway later.
    scenario = line(
        "Slow: A 10:00, B 10:20, C 10:40, D 11:00",
        "Express: A 10:40, B 10:50, C 11:00, D 11:10",
        disruptions=[Delay(train="Slow", station="A", amount="25min")],
        weights={"Express": 10},
        objective={"events": "destination"},
        min_dwell="1min",
    )
    result = solved(scenario)
    assert journeys(result) == [
        "Slow: A 10:25, B 10:45-10:53, C 11:13, D 11:33",
        "Express: A 10:40, B 10:50, C 11:00, D 11:10",
    ]
    assert result.objective == 33


def blocked(until, **keys):
    blockage = SegmentBlockage(source="B", target="C", start="09:00", end=until)
    return line("T: A 10:00, B 10:05, C 10:10", disruptions=[blockage], **keys)


def test_it_slows_a_train_where_that_is_cheaper_than_holding_it():
    # 20 km at 90 km/h take 800 s, and braking 50 s: 550 s late at 5 a minute. Held, it is 480 s late at 20.
    result = solved(blocked("10:13", objective={"kind": "measures"}, slow_speed=90))
    assert journeys(result) == ["T: A 10:00 slow, B 10:14:10, C 10:19:10"]
    assert result.objective == pytest.approx(5 * 550 / 60)


@pytest.mark.parametrize(("penalty", "cancelled", "objective"), [(50, 1, 50), (60, 0, 55)])
def test_it_cancels_only_where_that_is_cheaper(penalty, cancelled, objective):
    result = solved(blocked("11:00", objective={"events": "destination", "cancel_penalty": penalty}))
    assert (result.measures.cancelled_trains, result.objective) == (cancelled, objective)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_iteration_budget_repeats_exactly(threads):
    first, second = (solved("single-track", threads=threads, seed=3) for _ in range(2))
    assert first.rows() == second.rows()
    assert first.decisions[0].info == {"moves": 2000 * threads, "threads": threads}


def test_it_starts_from_the_plan_in_force():
    result = railsim.run("single-track", "lns", iterations=30, threads=1, replan_every="20min", in_process=True)
    costs = [decision.objective for decision in result.decisions if decision.believed == result.decisions[-1].believed]
    assert len(costs) > 3
    assert costs == sorted(costs, reverse=True)


def test_patience_ends_a_search_that_has_nothing_left_to_find():
    result = solved(blocked("10:13"), iterations=10**9, parameters={"patience": 100})
    assert result.decisions[0].info["moves"] == 500


def test_it_is_the_default():
    assert cli_json("solve", "tutorial", "--iterations", 10, "--in-process")[1]["strategy"] == "lns"


@needs_shared
def test_it_reaches_a_public_record(tmp_path):
    problem = SHARED / "inputs/displib/nor2_1.json"
    solved(problem, iterations=20_000, out=tmp_path)
    assert json.loads((tmp_path / "solution.json").read_text())["objective_value"] == 4937
    assert railsim.check(problem, tmp_path / "solution.json").feasible


def test_it_stops_once_no_cost_is_left():
    """The start costs 10, and the other track is free. No move is then tried, so batches of them must not grow on."""
    blockage = SegmentBlockage(source="A", target="B", start="09:55", end="10:05")
    scenario = line("T: A 10:00, B 10:10", disruptions=[blockage], reversible=True)
    result = railsim.solve(scenario, "lns", time_limit="1h", threads=2, in_process=True, strict=True)
    assert (result.objective, result.decisions[0].info["moves"] < 1000) == (0, True)
