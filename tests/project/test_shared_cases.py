"""The reference cases, judged by the independent referee."""

import csv
from dataclasses import replace

import pytest
from marks import slow
from railways import SHARED, cli_json, needs_shared
from referee_runs import referee_verdicts

import railsim
from railsim.io.timetables import plan_csv

pytestmark = needs_shared
CASES = SHARED / "cases"
FAMILIES = (
    "beijing-shanghai",
    "beijing-shanghai-moving",
    "beijing-tianjin",
    "changsha-guangzhou",
    "chengdu-xian",
    "small",
    "suining-chengdu",
)


@pytest.fixture(scope="module", params=FAMILIES)
def cases(request):
    with (CASES / "reference.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"].startswith(f"{request.param}/")]
    # benchmarks/gaps.py runs them all.
    rows = rows[:: 4 if request.param == "small" else 7]
    assert rows
    return [(row, railsim.load(CASES / row["case"])) for row in rows]


@pytest.mark.slow
def test_the_referee_accepts_what_both_baselines_run(cases, tmp_path):
    files, objectives = [], []
    for row, scenario in cases:
        for strategy in ("fsfs", "fcfs"):
            result = railsim.run(scenario, strategy, in_process=True)
            assert {decision.status for decision in result.decisions} == {"accepted"}, row["case"]
            files.append((CASES / row["case"], tmp_path / f"{len(files)}.csv"))
            files[-1][1].write_text(plan_csv(result.rows()), "utf-8")
            objectives.append(result.objective)
    verdicts = referee_verdicts(files)
    assert [verdict["violations"] for verdict in verdicts] == [[]] * len(files)
    assert [verdict["objective"] for verdict in verdicts] == pytest.approx(objectives, abs=1e-3)


@pytest.mark.slow
def test_fsfs_is_within_two_percent_of_the_pushed_order(cases):
    for row, scenario in cases:
        result = railsim.solve(scenario, "fsfs", in_process=True)
        assert result.feasible, row["case"]
        if scenario.objective.kind == "delay":
            assert result.objective <= 1.02 * float(row["pushed"]), row["case"]


def test_the_best_known_plans_cost_what_is_stated(cases):
    for row, scenario in cases:
        verdict = railsim.check(scenario, CASES / row["plan"])
        assert verdict.feasible, row["case"]
        assert verdict.objective == pytest.approx(float(row["best_known"]), abs=1e-3)


def test_nothing_is_late_on_the_undisturbed_line():
    result = railsim.run(CASES / "beijing-shanghai/line.toml", "fcfs", in_process=True)
    assert (result.feasible, result.objective, result.measures.trains) == (True, 0, 243)


def test_the_published_table_has_seven_conflicts():
    status, answer = cli_json("check", CASES / "published/dai-table-2.toml")
    assert (status, len(answer["violations"])) == (1, 7)


@pytest.mark.parametrize(
    "case", ["suining-chengdu/segment-09h-180min.toml", *slow(["chengdu-xian/segment-10h-060min.toml"])]
)
@pytest.mark.parametrize("strategy", ["fcfs", *slow(["fsfs"])])
def test_a_rolling_horizon_with_a_wrong_estimate(tmp_path, case, strategy):
    scenario = railsim.load(CASES / case)
    (truth,) = scenario.disruptions
    misjudged = truth.model_copy(update={"estimates": (railsim.Estimate(at=truth.start, end=truth.start + 1200),)})
    rolling = {"replan_every": "15min", "horizon": "60min", "latency": "1min"}
    result = railsim.run(replace(scenario, disruptions=[misjudged]), strategy, in_process=True, **rolling)
    assert {decision.status for decision in result.decisions} == {"accepted"}
    (tmp_path / "actual.csv").write_text(plan_csv(result.rows()), "utf-8")
    (verdict,) = referee_verdicts([(CASES / case, tmp_path / "actual.csv")])
    assert (verdict["feasible"], verdict["objective"]) == (True, pytest.approx(result.objective, abs=1e-3))
