"""The `minlp` strategy as its users meet it: parameters, budgets, licences and files."""

import csv
import gc
import json
import os
import signal
import subprocess
import sys
import threading
from time import perf_counter

import gurobipy
import numpy as np
import pytest
from doc_examples import run_examples
from fuzzing import random_settings
from minlp_cases import both_backends, queue
from networks import random_scenario
from railsim_strategies.minlp import Minlp, decision, gurobi
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.search import Search
from railways import ROOT, SHARED, needs_shared

import railsim

HEAVY_LAST = queue(weights=(1, 1, 10))
LONG_QUEUE = queue(30, stations=6, blocked=60, weights=[1 + number % 4 for number in range(30)])


def solve(scenario, iterations=20, **parameters):
    return railsim.solve(scenario, "minlp", parameters=parameters, iterations=iterations, in_process=True)


def failure(scenario, **parameters):
    (outcome,) = solve(scenario, **parameters).decisions
    assert outcome.status == "failed"
    return outcome.message


def command(*arguments, **environment):
    line = [sys.executable, "-m", "railsim", "solve", "tutorial", "--strategy", "minlp", "--json", *arguments]
    return subprocess.run(line, capture_output=True, text=True, env=os.environ | environment, check=False)


@both_backends
def test_a_kept_order_claims_no_bound_for_plans_that_reorder(backend):
    result = solve(HEAVY_LAST, backend=backend, reorder=False)
    info = result.decisions[0].info
    assert result.objective == info["restricted_bound"] == pytest.approx(30 + 28 + 10 * 26)
    assert info["restricted_optimal"] and not result.optimal
    assert result.bound == pytest.approx(30 + 25 + 10 * 20)


@both_backends
def test_max_delay_limits_how_far_a_train_is_put_back(backend):
    # The first train is 30 min late at best, so it stays first. The heavy one passes the second: 23 and 31 min.
    assert solve(HEAVY_LAST, backend=backend, max_delay="32min").objective == pytest.approx(30 + 10 * 23 + 31)


@both_backends
def test_max_delay_cancels_what_cannot_keep_it(backend):
    result = solve(queue(objective={"cancel_penalty": 500}), backend=backend, max_delay="26min")
    assert result.plan.cancelled.tolist() == [True, False, False]
    assert result.objective == pytest.approx(500 + 25 + 23)


@both_backends
def test_an_impossible_max_delay_is_explained(backend):
    alone = failure(queue(), backend=backend, max_delay="29min")
    assert "max_delay of 29 min is impossible" in alone and "T0 is 30 min late at S1" in alone
    together = failure(queue(rules={"departure_headway": 300, "clearance": 3600}, trains=4), max_delay="31min")
    assert together == "max_delay of 31 min is impossible: no plan keeps all trains within it"


def test_windows_find_a_plan_within_max_delay_where_the_start_is_beyond_it(monkeypatch):
    monkeypatch.setattr(decision, "_SMALL", 0)
    late = railsim.Delay(train="T0", station="S0", amount=1200)
    scenario = queue(4, blocked=1, rules={"departure_headway": 300, "arrival_headway": 300}).with_disruptions(late)
    scenario = scenario.with_disruptions(railsim.Delay(train="T1", station="S0", amount=1200, announced=8 * 3600))
    result = solve(scenario, backend="open", max_delay="20min")
    assert result.feasible and result.measures.largest_delay == 20
    assert result.decisions[0].info["windows"] > 0


def test_a_gap_ends_the_search_early():
    result = solve(HEAVY_LAST, gap=0.5)
    assert result.decisions[0].info["solver_calls"] == 0
    assert not result.optimal and result.bound == pytest.approx(30 + 25 + 10 * 20)


@pytest.mark.parametrize(
    "variant", [{"backend": "open"}, {"backend": "gurobi"}, {"backend": "gurobi", "form": "nonlinear"}]
)
def test_windows_improve_a_large_case_repeatably_and_claim_no_optimum(variant):
    first, second = (solve(LONG_QUEUE, iterations=6, **variant) for _ in range(2))
    outcome = first.decisions[0]
    assert first.feasible and outcome.info["backend"] == variant["backend"] and outcome.info["windows"] > 0
    assert outcome.info["solver_calls"] == 6
    assert first.bound < first.objective and not first.optimal
    assert np.array_equal(first.plan.times, second.plan.times)
    costs = [point.objective for point in outcome.trace]
    assert costs == sorted(costs, reverse=True) and len(costs) > 1
    assert costs[0] == pytest.approx(railsim.solve(LONG_QUEUE, "fsfs", in_process=True).objective)
    assert costs[-1] == pytest.approx(first.objective)


def test_parallel_windows_keep_to_the_time_limit():
    problem = railsim.first_problem(LONG_QUEUE)
    strategy = Minlp(backend="open", threads=2)
    strategy.prepare(problem)
    budget = railsim.Budget(1.0)
    solution = strategy.solve(problem, budget, np.random.default_rng(0))
    assert budget.elapsed() < 3
    assert problem.check(solution.plan).feasible


def test_with_no_time_the_warm_start_is_returned_and_said_to_be():
    problem = railsim.first_problem(HEAVY_LAST)
    solution = Minlp(backend="open").solve(problem, railsim.Budget(0), np.random.default_rng(0))
    assert problem.cost(solution.plan) == pytest.approx(30 + 28 + 10 * 26)
    assert "warm start" in solution.info["fallback"] and not solution.optimal


def test_trains_out_of_reach_are_left_out_and_the_proof_still_holds():
    # The queue leaves every 3 min from 08:30, so each train is 2 min less late than the last.
    result = solve(queue(200, stations=4, blocked=10), backend="open")
    assert result.optimal and result.objective == pytest.approx(10 + 8 + 6 + 4 + 2)


@pytest.mark.parametrize("seed", [20, 22, 23, 24, 25])
def test_closed_loops_accept_every_plan(seed):
    result = railsim.run(random_scenario(seed), Minlp(gap=0.3), **random_settings(seed))
    assert {outcome.status for outcome in result.decisions} <= {"accepted", "superseded"}
    assert result.feasible


def test_auto_takes_gurobi_only_where_the_whole_model_fits():
    small = solve(HEAVY_LAST).decisions[0].info
    assert small["backend"] == "gurobi" and "fallback" not in small
    if not gurobi.Gurobi().limited:
        pytest.skip("this Gurobi licence has no size limit")
    large = solve(LONG_QUEUE, iterations=1).decisions[0].info
    assert large["backend"] == "open" and "too large for the size-limited Gurobi licence" in large["fallback"]


def test_an_expired_licence_fails_gurobi_and_moves_auto_on(monkeypatch):
    def expired(**_):
        raise gurobipy.GurobiError(10009, "License expired 2020-01-01")

    monkeypatch.setattr(gurobipy, "Env", expired)
    cause = "Gurobi has no valid licence (License expired 2020-01-01)"
    assert failure(HEAVY_LAST, backend="gurobi") == f"{cause}. Set backend=open to solve without Gurobi"
    result = solve(HEAVY_LAST)
    assert result.optimal and result.decisions[0].info["fallback"] == f"{cause}, so the open back end ran"


def test_a_licence_that_refuses_every_model_is_called_too_small(monkeypatch):
    def refuse(*_):
        raise gurobipy.GurobiError(10010, "Model too large for size-limited license")

    monkeypatch.setattr(gurobipy, "Model", type("Model", (gurobipy.Model,), {"optimize": refuse}))
    assert "licence is too small" in failure(HEAVY_LAST, backend="gurobi")
    assert solve(HEAVY_LAST).decisions[0].info["backend"] == "open"


@pytest.mark.slow
def test_a_missing_licence_file_gives_one_clear_message(tmp_path):
    done = command(
        "--set", "backend=gurobi", "--out", str(tmp_path / "out"), GRB_LICENSE_FILE=str(tmp_path / "none.lic")
    )
    assert done.returncode == 1 and json.loads(done.stdout)["feasible"] is False
    assert "Gurobi has no valid licence" in done.stderr and "Traceback" not in done.stderr


@both_backends
def test_solvers_print_nothing(backend, capfd):
    assert solve(HEAVY_LAST, backend=backend).optimal
    assert capfd.readouterr().out == ""


@both_backends
def test_ctrl_c_stops_the_solver_at_once(backend, capfd):
    problem, strategy = railsim.first_problem(LONG_QUEUE), Minlp(backend=backend)
    strategy.prepare(problem)
    gc.collect()  # Python drops a KeyboardInterrupt that lands in a finaliser of earlier tests' garbage
    timer = threading.Timer(0.5, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = perf_counter()
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            strategy.solve(problem, railsim.Budget(60), np.random.default_rng(0))
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)
    for thread in threading.enumerate():
        if thread.name == "minlp" and thread.is_alive():
            thread.join()
    assert perf_counter() - started < 20
    printed = capfd.readouterr().out
    # Gurobi 13 says this even when silenced.
    assert printed == "" or (backend == "gurobi" and printed.strip() == "Interrupt request received")


@pytest.mark.parametrize("form", ["linear", "nonlinear"])
@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_exported_model_has_the_same_optimum(form, suffix, tmp_path):
    rules, goal = {"signalling": "moving", "slow_speed": 120}, {"kind": "measures", "cancel_penalty": 90}
    path = tmp_path / f"model.{suffix}"
    result = solve(queue(blocked=7, rules=rules, objective=goal), form=form, export=str(path))
    with gurobipy.Env(params={"OutputFlag": 0}) as environment, gurobipy.read(str(path), environment) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(result.objective, abs=1e-3)
        assert (model.NumQNZs > 0 and model.NumQConstrs > 0) == (form == "nonlinear")


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_an_export_keeps_every_digit(suffix, tmp_path):
    """A second costs a sixtieth here, and times are some 30,000 s."""
    railsim.solve("tutorial", "minlp", parameters={"export": str(tmp_path / f"m.{suffix}")}, in_process=True)
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(tmp_path / f"m.{suffix}"), env) as model:
        model.optimize()
        assert model.ObjVal == pytest.approx(446.2, abs=1e-7)


def test_export_replaces_only_its_own_files(tmp_path):
    path = tmp_path / "model.lp"
    for _ in range(2):
        assert solve(HEAVY_LAST, export=str(path)).feasible
    path.write_text(edited := path.read_text() + "\\ my note\n")
    for target, cause in ((path, "edited"), (tmp_path / "model.txt", ".lp or .mps"), (tmp_path / "no/m.lp", "folder")):
        with pytest.raises(railsim.InputError, match=cause):
            solve(HEAVY_LAST, export=str(target))
    assert path.read_text() == edited and list(tmp_path.iterdir()) == [path]


def test_slow_runs_and_stops_that_gain_nothing_are_taken_out():
    # With or without them, the train is through the blockage at 08:50.
    problem = railsim.first_problem(queue(1, rules={"signalling": "moving", "slow_speed": 180}))
    search = Search(problem, railsim.Budget(), Minlp())
    wasteful = railsim.Plan(np.array([0, 700, 2400, 3000]) + 8 * 3600, np.arange(4) == 0, np.zeros(1, bool))
    search.offer(Course.of(search.alone.graph, wasteful))
    assert search.plan.slow.any() and search.plan.stops(problem.model).any()
    search.drop_idle_orders(railsim.Budget())
    assert not search.plan.slow.any() and not search.plan.stops(problem.model).any()
    assert search.cost == pytest.approx(30)


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(ROOT / "docs" / "strategies" / "minlp.md") == 3
    assert (tmp_path / "model.lp").exists() and (tmp_path / "study" / "plan.csv").exists()


@needs_shared
@both_backends
def test_the_small_reference_cases_are_proven(backend):
    with (SHARED / "cases" / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"].startswith("small/")][::3]
    for row in rows:
        result = solve(SHARED / "cases" / row["case"], backend=backend)
        assert result.optimal and result.objective == pytest.approx(float(row["best_known"]), abs=1e-3), row["case"]
