import json
from dataclasses import dataclass

import pandas as pd
import pytest
from railways import cli
from sweeping import HEAVY_FIRST, LINE, PLANNED_ORDER, json_of_command, write_line

import railsim

SECOND_DISRUPTION = '[[disruptions]]\nkind = "delay"\ntrain = "heavy"\nstation = "A"\namount = "1min"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_line(tmp_path))
    return tmp_path


def compare(*strategies, scenario="line.toml", **options):
    table = railsim.compare(scenario, strategies, plugins=["mine.py"], in_process=True, progress=False, **options)
    return table.set_index("strategy")


def test_objectives_gaps_and_measures_are_as_worked_out_by_hand():
    table = compare("fsfs", "heavy", seeds=[0, 7])
    assert list(table.seed) == [0, 0, 7, 7]
    assert list(table.objective) == [PLANNED_ORDER, HEAVY_FIRST] * 2
    assert list(table.gap_to_best) == pytest.approx([6 / 108, 0] * 2, abs=1e-6)
    heavy = table.loc["heavy"].iloc[0]
    assert (heavy.status, heavy.late_trains, heavy.decisions_accepted, heavy.threads) == ("ok", 2, 1, 1)
    assert (heavy.total_delay, heavy.knock_on_delay, heavy.largest_delay, heavy.punctuality) == (58, 3, 33, 0)
    assert table.gap_to_bound.isna().all()


def test_every_strategy_is_measured_against_the_highest_bound():
    table = compare("fsfs", "heavy:slack=8", "heavy:slack=20")
    assert list(table.best_bound) == [100] * 3
    assert list(table.gap_to_bound) == pytest.approx([0.14, 0.08, 0.08])


def test_a_bound_that_a_plan_beats_is_not_believed():
    table = compare("heavy:reverse=true,slack=0", "heavy:slack=8")
    assert list(table.bound) == [PLANNED_ORDER, 100]
    assert list(table.best_bound) == [100, 100]


def test_a_day_of_several_decisions_gets_its_bound_from_one_solve(folder):
    (folder / "line.toml").write_text(LINE + SECOND_DISRUPTION)
    table = compare("fsfs", "heavy:slack=8")
    assert list(table.decisions) == [2, 2] and table.bound.isna().all()
    assert list(table.best_bound) == [100, 100]


def test_a_parameter_goes_to_all_that_have_it_and_the_nearest_setting_wins():
    table = compare("fsfs", "heavy", "heavy:reverse=false", parameters={"reverse": True, "heavy.slack": 1, "slack": 2})
    assert table.objective.to_dict() == {
        "fsfs": PLANNED_ORDER,
        "heavy reverse=true slack=1": PLANNED_ORDER,
        "heavy reverse=false slack=1": HEAVY_FIRST,
    }


def test_a_strategy_that_gives_no_plan_is_a_failed_row():
    run, solve = compare("broken").iloc[0], compare("broken", command="solve").iloc[0]
    assert (run.status, run.decisions_failed, run.rejected_share) == ("failed", 1, 1)
    assert run.objective == PLANNED_ORDER and run.message == "failed: =1+1 is no plan"
    assert solve.status == "failed" and pd.isna(solve.objective)


@dataclass
class Learner:
    """Keeps the planned order in its first decision only."""

    name = "learner"
    rate: float = 1
    calls = 0

    def solve(self, problem, budget, rng):
        self.calls += 1
        plan = problem.schedule(problem.trains if self.calls == 1 else problem.trains[::-1])
        return railsim.Solution(plan, info={"fallback": "a guess"} if self.calls == 1 else {})


def test_each_run_gets_a_fresh_copy_of_an_object():
    table = compare(Learner(), Learner(rate=2), seeds=2)
    assert list(table.index) == ["learner", "learner rate=2"] * 2
    assert set(table.objective) == {PLANNED_ORDER} and set(table.message) == {"fallback: a guess"}


def test_plan_changes_count_only_after_the_first_decision():
    row = compare(Learner, replan_every=600).iloc[0]
    assert (row.objective, row.plan_changes, row.fallbacks, row.replan_every) == (HEAVY_FIRST, 2, 1, "10min")


def test_with_noise_each_seed_has_its_own_best():
    table = compare("fsfs", "heavy", seeds=3, noise=0.2)
    assert table.instance.nunique() == 3
    assert list(table.groupby("seed").gap_to_best.min()) == [0, 0, 0]
    alone = railsim.run("line.toml", "fsfs", seed=2, noise=0.2, in_process=True)
    assert table.loc["fsfs"].objective.iloc[2] == pytest.approx(alone.objective, abs=1e-4)


def test_a_displib_problem_is_compared(folder):
    # Both trains want one track for 10 s, and the second pays 2 for each second that it ends after 10.
    on_track = {"min_duration": 10, "resources": [{"resource": "r"}], "successors": [2]}
    train = [{"successors": [1]}, on_track, {"successors": []}]
    cost = {"type": "op_delay", "train": 1, "operation": 2, "threshold": 10, "coeff": 2}
    (folder / "two.json").write_text(json.dumps({"trains": [train, train], "objective": [cost]}))
    table = compare("dice", scenario="two.json", seeds=8, out="out")
    assert set(table.objective) == {0, 20} and set(table.status) == {"ok"}
    assert table.gap_to_best.isna().tolist() == (table.objective == 20).tolist()


def test_the_terminal_shows_the_best_first_with_progress_apart(folder):
    options = ["--plugin", "mine.py", "--seeds", 4, "--seed", 3, "--in-process", "--out", "out"]
    shown = cli("compare", "line.toml", "--strategy", "broken,fsfs", "--strategy", "heavy:slack=8,note=x", *options)
    assert shown.exit_code == 0, shown.output
    lines = [" ".join(line.split()) for line in shown.stdout.splitlines()]
    assert lines[0].startswith("heavy slack=8 note=x has the lowest objective, 6.0 (5.3%) below fsfs")
    assert lines[5].startswith("heavy slack=8 note=x 4 108.0 0.0 108.0 0.0% 8.0% 2.0") and "4 accepted" in lines[5]
    assert lines[6].startswith("fsfs 4 114.0 0.0 114.0 5.6% 14.0% 2.0")
    assert lines[7].startswith("broken 4 (4 failed)") and "broken, 4 runs: failed: =1+1 is no plan" in lines
    assert "6 of 12 done, 2 failed, about" in shown.stderr and "noise" not in shown.stdout
    assert set(pd.read_csv(folder / "out/results.csv").seed) == {3, 4, 5, 6}


@pytest.mark.slow
def test_a_crash_and_a_hang_leave_the_other_runs_alone():
    chosen = "broken:how=exit,broken:how=hang,heavy"
    answer = json_of_command(
        "compare", "line.toml", "--strategy", chosen, "--plugin", "mine.py", "--time-limit", "0.1s"
    )
    crashed, hung, sound = answer["runs"]
    assert crashed["status"] == "failed" and "exit status 3" in crashed["message"]
    assert (hung["status"], hung["decisions_timeout"]) == ("failed", 1)
    assert (sound["status"], sound["objective"]) == ("ok", HEAVY_FIRST)


def test_the_status_is_1_when_every_run_failed():
    assert cli("compare", "line.toml", "--strategy", "broken", "--plugin", "mine.py", "--in-process").exit_code == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--strategy fsfs,haevy", "unknown strategy 'haevy'; did you mean 'heavy'?"),
        ("--strategy fsfs,fsfs", "'fsfs' is listed twice"),
        ("--strategy heavy:slack", "NAME:KEY=VALUE"),
        ("--strategy heavy:slack=lots", "slack cannot be 'lots'"),
        ("--strategy fsfs,heavy --set slakc=1", "theirs are heavy.note, heavy.reverse, heavy.slack; did you mean"),
        ("--strategy fsfs --set heavy.slack=1", "none of these strategies has a parameter 'heavy.slack'"),
        ("--strategy fsfs --time-limit 5", "time limit: '5' is not a duration"),
        ("--strategy fsfs --solve --horizon 1h", "`horizon` belongs to the closed loop"),
        ("--strategy fsfs --workers 0", "workers: must be a whole number from 1"),
        ("--strategy fsfs --workers 99999", "workers: is past the limit"),
        ("--strategy fsfs --workers 2 --in-process", "choose one of"),
        ("--strategy fsfs --seeds 999999999999", "past the limit"),
    ],
)
def test_bad_usage_is_refused_before_any_work(folder, options, message):
    refused = cli("compare", "line.toml", "--plugin", "mine.py", "--out", "out", *options.split())
    assert refused.exit_code == 2 and message in refused.stderr
    assert not (folder / "out").exists()


def test_a_users_file_is_never_overwritten(folder):
    (folder / "results.csv").write_text("mine")
    with pytest.raises(railsim.InputError, match="was not written by railsim"):
        compare("fsfs", out=folder)
    assert (folder / "results.csv").read_text() == "mine" and not (folder / "runs").exists()
