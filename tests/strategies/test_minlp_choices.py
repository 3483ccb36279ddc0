"""`minlp` chooses ways, tracks and links, and its bounds cover them all: against sums by hand and brute force."""

import csv
from math import inf

import gurobipy
import pytest
from fuzzing import random_settings
from minlp_cases import both_backends, proven
from minlp_choice_cases import (
    EIGHT,
    best_displib,
    best_of_all_choices,
    blockage,
    line,
    shuttle,
    tiny_displib,
    tiny_with_choices,
)
from minlp_properties import assert_true_on_a_random_day
from networks import random_scenario
from railsim_strategies.minlp import Minlp, decision
from railways import SHARED, needs_shared

import railsim

BOTH_WAYS = {"reversible": True, "wrong_track_speed": 40}
TURNING = {"station": {"turnback": True, "tracks": 2}, "rules": {"min_turn": 240}}
ONE_TRACK = line([shuttle("down", "ABCD", 0)], blockage("BC", 60), rules=BOTH_WAYS, change_penalty=2)
CUT_IN_TWO = line(
    [shuttle("down", "ABCD", 0), shuttle("up", "DCBA", 0)],
    blockage("BC", 120, both_directions=True),
    **TURNING,
    cut_penalty=10,
)
LATE_UNIT = line(
    [
        shuttle("a", "AB", 0, forms="a2"),
        shuttle("b", "AB", 5, forms="b2"),
        shuttle("a2", "BA", 15),
        shuttle("b2", "BA", 40),
    ],
    railsim.Delay(train="a", station="A", amount=1200),
    **TURNING,
)


@both_backends
def test_the_other_track_is_taken_past_a_blockage(backend):
    # 10 km at 40 km/h take 5 min longer, and the change costs 2. Waiting would cost 49.
    result = proven(ONE_TRACK, {"backend": backend})
    assert (result.objective, result.measures.wrong_track_runs) == (pytest.approx(5 + 2), 1)


@both_backends
def test_trains_turn_short_on_both_sides_of_a_blockage(backend):
    # Each unit is at the blockage by 08:10, and takes over the other's train at 08:22. Each train loses one segment.
    result = proven(CUT_IN_TWO, {"backend": backend})
    assert (result.objective, result.measures.cut_trains) == (pytest.approx(2 * 10), 2)


@both_backends
def test_units_swap_their_next_trains(backend):
    # The late unit is in at 08:30. The other is in at 08:15, and can take the train of 08:15 out at 08:19.
    result = proven(LATE_UNIT, {"backend": backend})
    assert (result.objective, result.measures.changed_links) == (pytest.approx(20 + 4), 2)


@both_backends
def test_a_train_is_cancelled_with_the_one_that_it_forms(backend):
    # Either would be two hours late, and the second cannot run without the first.
    trains = [shuttle("out", "AB", 0, forms="back"), shuttle("back", "BA", 15)]
    result = proven(line(trains, blockage("AB", 120), cancel_penalty=30), {"backend": backend})
    assert (result.objective, result.measures.cancelled_trains) == (pytest.approx(2 * 30), 2)


@pytest.mark.parametrize(("fixed", "names"), [("reroute", ["ways"]), ("reorder", ["order", "ways"])])
@pytest.mark.parametrize(("scenario", "kept", "best"), [(ONE_TRACK, 49, 7), (LATE_UNIT, 20 + 19, 24)])
def test_kept_ways_claim_no_bound_for_plans_that_choose(scenario, kept, best, fixed, names):
    result = railsim.solve(scenario, Minlp(**{fixed: False}), iterations=20)
    info = result.decisions[0].info
    assert info["restrictions"] == names and info["restricted_optimal"] and not result.optimal
    assert result.objective == pytest.approx(info["restricted_bound"]) and result.bound <= best
    # Keeping the order as well can only cost more.
    assert result.objective == pytest.approx(kept) if fixed == "reroute" else result.objective >= kept
    assert result.measures.wrong_track_runs == result.measures.changed_links == 0


@both_backends
def test_no_track_is_changed_for_nothing(backend):
    trains = [shuttle(f"T{number}", "ABCD", 20 * number) for number in range(4)]
    # The other track is free of charge, but only the first two trains reach B while it is blocked.
    result = proven(line(trains, blockage("BC", 40), rules={"reversible": True}), {"backend": backend})
    assert (result.objective, result.measures.wrong_track_runs) == (0, 2)


def test_max_delay_counts_on_the_choices():
    assert railsim.solve(ONE_TRACK, Minlp(max_delay=300), iterations=20).objective == pytest.approx(7)
    assert "is impossible" in railsim.solve(ONE_TRACK, Minlp(max_delay=299), iterations=20).decisions[0].message


def test_windows_turn_trains_short_too(monkeypatch):
    monkeypatch.setattr(decision, "_SMALL", 0)
    result = railsim.solve(CUT_IN_TWO, Minlp(backend="open"), iterations=8)
    assert result.objective == pytest.approx(20) and result.decisions[0].info["windows"] > 0


def test_a_turn_is_undone_when_the_blockage_ends_early():
    feared = [railsim.Estimate(at=EIGHT - 3600, end=EIGHT + 7200)]
    brief = blockage("BC", 11, both_directions=True, estimates=feared)
    result = railsim.run(line(CUT_IN_TWO.trains, brief, **TURNING, cut_penalty=10), Minlp(), iterations=20)
    # It ends at 08:11, just as both trains are due to go on.
    assert [outcome.objective for outcome in result.decisions] == pytest.approx([20, 0])
    assert result.feasible and result.objective == 0


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_has_the_choices(suffix, tmp_path):
    path = tmp_path / f"model.{suffix}"
    railsim.solve(CUT_IN_TWO, Minlp(export=str(path)), iterations=1)
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(20)


@pytest.mark.parametrize("seed", [2, 4, 7, 11])
def test_the_optimum_is_that_of_trying_every_choice_and_order(seed):
    scenario = tiny_with_choices(seed)
    costs = [proven(scenario, {"backend": backend}).objective for backend in ("gurobi", "open")]
    assert costs == pytest.approx([best_of_all_choices(railsim.first_problem(scenario), costs[0] + 1e-3)] * 2)


@pytest.mark.parametrize("seed", range(16))
def test_the_optimum_of_a_displib_problem_is_that_of_trying_every_list_of_events(seed, tmp_path):
    path, data = tiny_displib(seed, tmp_path)
    result = railsim.solve(path, Minlp(backend=("open", "gurobi")[seed % 2]), iterations=20)
    assert (result.objective if result.feasible else inf) == best_displib(data)
    assert result.optimal == result.feasible


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_the_model_with_choices_is_true_from_any_state(seed):
    assert_true_on_a_random_day(seed, choices=seed != 1, units=seed != 4)


@pytest.mark.parametrize("seed", [6])
def test_closed_loops_with_choices_accept_every_plan(seed):
    scenario = random_scenario(seed, choices=True, units=True)
    result = railsim.run(scenario, Minlp(gap=0.3), **random_settings(seed) | {"replan_every": None})
    assert {outcome.status for outcome in result.decisions} <= {"accepted", "superseded"}
    assert result.feasible


@needs_shared
@both_backends
def test_the_records_of_the_smallest_displib_problems_are_proven(backend):
    with (SHARED / "inputs" / "displib" / "best.csv").open() as file:
        records = {row["problem"]: float(row["best_known"]) for row in csv.DictReader(file)}
    for name in ("smi_close_4", "smi_headway_4", "swi_1"):
        assert proven(SHARED / "inputs" / "displib" / f"{name}.json", {"backend": backend}).objective == records[name]
