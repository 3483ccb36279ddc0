"""`run`, `solve`, `check` and `strategies`, as a script sees them."""

import json
import subprocess
import sys

import pytest
from plugin_files import plugin_text
from railways import cli, cli_json

from railsim import InputError
from railsim.io import output

pytestmark = pytest.mark.usefixtures("folder")
FCFS = ("--strategy", "fcfs", "--in-process")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(("command", "plan"), [("run", "actual.csv"), ("solve", "plan.csv")])
def test_the_json_the_files_and_check_agree(folder, command, plan):
    status, answer = cli_json(command, "scenario.toml", *FCFS, "--seed", 4, "--out", "new/out")
    assert (status, answer["strategy"], answer["feasible"], answer["bound"]) == (0, "fcfs", True, None)
    assert answer["solve_seconds"] > 0
    assert {key: answer["decisions"][0][key] for key in ("time", "status")} == {
        "time": "09:50:00",
        "status": "accepted",
    }
    stored = json.loads((folder / "new/out/result.json").read_text())
    assert (stored["format"], stored["seed"], stored["objective"]) == (1, 4, answer["objective"])
    verdict = {"feasible": True, "objective": answer["objective"], "violations": []}
    assert cli_json("check", "scenario.toml", f"new/out/{plan}") == (0, verdict)


def test_the_summary_speaks_to_a_planner():
    text = " ".join(cli("run", "scenario.toml", *FCFS).stdout.split())
    for part in ("09:50 T1 leaves Aston 10 min late accepted", "3 of 3 late, 0 cancelled", "Recovery time"):
        assert part in text


@pytest.mark.parametrize(
    ("old", "new", "rule", "message"),
    [
        ("10:19:00", "10:18:00", "running_time", "T1 makes 480s of progress, but needs 540s"),
        ("10:21:00", "10:15:00", "dwell", "T1 stays -4min, but needs 2min"),
        ("T1,Colby", "T1,Dale", "route", "T1 must call at Aston, Brook, Colby"),
        ("T3,", "T4,", "route", "T3 is missing"),
    ],
)
def test_a_broken_plan_gives_status_1(folder, old, new, rule, message):
    (folder / "plan.csv").write_text((folder / "plan.csv").read_text().replace(old, new))
    status, answer = cli_json("check", "scenario.toml", "plan.csv")
    assert (status, answer["feasible"], answer["violations"][0]["rule"]) == (1, False, rule)
    assert message in cli("check", "scenario.toml", "plan.csv").stdout


def test_with_no_valid_plan_solve_gives_status_1_and_run_gives_0(folder):
    (folder / "mine.py").write_text(plugin_text("return 7"))
    mine = ("scenario.toml", "--plugin", "mine.py", "--strategy", "mine", "--in-process")
    cli("solve", "scenario.toml", *FCFS, "--out", "out")
    status, answer = cli_json("solve", *mine, "--out", "out")
    assert (status, answer["feasible"], answer["objective"]) == (1, False, None)
    assert not (folder / "out/plan.csv").exists()
    assert "expected a Plan" in cli("solve", *mine).stdout
    assert cli("run", *mine).exit_code == 0


def test_strategies_lists_parameters(folder):
    (folder / "mine.py").write_text(plugin_text())
    listed = {row["name"]: row for row in cli_json("strategies", "--plugin", "mine.py")[1]["strategies"]}
    assert listed["mine"]["parameters"] == [{"name": "asked", "default": 0, "valid": "a whole number", "doc": ""}]
    assert "keeps the planned order" in cli("strategies", "fsfs").stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--strategy fcsf", "did you mean"),
        ("--set tries", "write KEY=VALUE"),
        ("--strategy fcfs --set tries=1", "it has none"),
        ("--time-limit 5", "with its unit"),
        ("--horizon 0", "horizon: must be from 1s"),
        ("--seed -1", "seed: must be a whole number from 0"),
        ("--noise 2", "noise: must be a share"),
        ("--iterations 3 --latency measured", "needs a time limit"),
        ("--plugin none.py", "none.py: cannot be read"),
        ("--out plan.csv/below", "is not a folder"),
    ],
)
def test_bad_options_give_status_2(arguments, message):
    status, answer = cli_json("run", "scenario.toml", "--in-process", *arguments.split())
    assert status == 2
    assert message in answer["error"]


def test_out_replaces_only_railsims_own_results(folder):
    out = folder / "out"
    assert cli("solve", "scenario.toml", *FCFS, "--out", out).exit_code == 0
    (out / "notes.txt").write_text("mine")
    assert cli("solve", "line.toml", *FCFS, "--out", out).exit_code == 0
    assert json.loads((out / "result.json").read_text())["scenario"] == "line"
    (out / "plan.csv").write_text("edited")
    before = contents(out)
    refused = cli("solve", "scenario.toml", *FCFS, "--out", out)
    assert (refused.exit_code, contents(out), before["notes.txt"]) == (2, before, b"mine")
    assert "plan.csv: was not written by railsim, or has been edited since" in refused.stderr


def test_a_failed_write_leaves_the_earlier_results_whole(folder, monkeypatch):
    output.write_files(folder / "out", {"a": "old", "b": "old"})
    before, stage = contents(folder / "out"), output._staged

    def fill_the_disk(path, data):
        if path.name == "b":
            raise OSError(28, "No space left on device")
        return stage(path, data)

    monkeypatch.setattr(output, "_staged", fill_the_disk)
    with pytest.raises(InputError, match="No space left"):
        output.write_files(folder / "out", {"a": "new", "b": "new"})
    assert contents(folder / "out") == before


def as_a_process(*arguments, python=()):
    return subprocess.run([sys.executable, *python, "-m", "railsim", *arguments], capture_output=True, text=True)


def test_whatever_a_plugin_prints_stays_out_of_the_json(folder):
    noise = "print('chatter'); os.write(1, b'banner')\n"
    (folder / "mine.py").write_text(plugin_text(f"{noise}return problem.incumbent") + noise)
    done = as_a_process("solve", "scenario.toml", "--plugin", "mine.py", "--strategy", "mine", "--json")
    assert json.loads(done.stdout)["feasible"]
    assert (done.returncode, done.stderr.count("chatter"), done.stderr.count("banner")) == (0, 3, 3)


def test_bad_usage_still_gives_json():
    done = as_a_process("run", "--json")
    assert (done.returncode, list(json.loads(done.stdout))) == (2, ["error"])


def test_help_imports_no_heavy_library():
    done = as_a_process("--help", python=("-X", "importtime"))
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert {"railsim", "typer"} <= imported
    heavy = "numpy numba scipy pandas matplotlib networkx simpy pydantic plotly ortools gurobipy dask gymnasium jinja2"
    assert not imported & set(heavy.split())


def test_ctrl_c_gives_status_130_and_writes_nothing(folder):
    (folder / "mine.py").write_text(plugin_text("raise KeyboardInterrupt"))
    done = cli("run", "scenario.toml", "--plugin", "mine.py", "--strategy", "mine", "--in-process", "--out", "out")
    assert (done.exit_code, (folder / "out").exists()) == (130, False)
