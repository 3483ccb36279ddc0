import json
import re
import shlex
from pathlib import Path

import pytest
from import_support import FEED, calls_csv, feed
from typer.testing import CliRunner

import railsim
from railsim.cli import app

INPUTS = Path(__file__).parents[3] / "shared" / "inputs"


def railsim_says(*words, status=0):
    result = CliRunner().invoke(app, list(map(str, words)))
    assert result.exit_code == status, result.output
    return result


@pytest.fixture
def line(tmp_path):
    """Trains X and Y, with 20 km and 10 minutes from each station to the next."""
    (tmp_path / "t.csv").write_text(calls_csv(X="Aston 8:00, Brook 8:10, Colby 8:20", Y="Colby 8:00, Aston 8:20"))
    railsim_says("import", tmp_path / "t.csv", "--out", tmp_path / "line")
    return tmp_path / "line" / "scenario.toml"


def test_the_files_and_the_answer(tmp_path):
    answer = json.loads(railsim_says("import", feed(tmp_path), "--out", tmp_path / "out", "--json").stdout)
    assert [Path(file).name for file in answer.pop("files")] == ["scenario.toml", "timetable.csv", "import.json"]
    assert answer == json.loads((tmp_path / "out" / "import.json").read_text())
    assert (answer["format"], answer["trains"], answer["stations"], answer["date"]) == (1, 4, 4, "2024-01-10")
    assert railsim.load(tmp_path / "out").trains == railsim.import_timetable(feed(tmp_path)).scenario.trains


def test_the_example_disruption_works_once_uncommented(line):
    assert railsim.load(line).disruptions == ()
    head, _, example = line.read_text().partition("# [[disruptions]]")
    line.write_text(f"{head}[[disruptions]]{example.replace('# ', '')}")
    (blockage,) = railsim.load(line).disruptions
    assert (blockage.source, blockage.target, blockage.start, blockage.end) == ("Aston", "Brook", 28800, 30600)


def test_an_edited_scenario_is_not_overwritten(line):
    line.write_text(line.read_text() + "# mine\n")
    assert "edited" in railsim_says("import", line.parents[1] / "t.csv", "--out", line.parent, status=2).stderr
    assert line.read_text().endswith("# mine\n")


def test_the_suggested_command_runs(tmp_path):
    said = railsim_says("import", feed(tmp_path), "--out", tmp_path / "my line").stdout
    trial = shlex.split(re.search("Try: railsim (.*)", said)[1])
    assert json.loads(railsim_says(*trial, "--strategy", "fcfs", "--in-process", "--json").stdout)["objective"] > 0


# The objective adds up the delay of every arrival and departure, and a train has four of them.
@pytest.mark.parametrize(
    ("flags", "minutes"),
    [
        ([], 0),
        (["--block", "Aston>Brook", "8:00", "8:05"], 4 * 5),
        (["--block=brook", "8:00", "8:15"], 2 * 2 * 5),
        (["--block", "Aston<>Colby", "7:00", "8:05"], 2 * 4 * 5),
        (["--speed-limit", "Brook>Colby", "8:00", "9:00", "60km/h"], 10),
        (["--delay", "X", "Brook", "3min", "--delay", "Y", "Colby", "1min"], 2 * 3 + 4 * 1),
    ],
)
def test_disruptions_from_the_command_line(line, flags, minutes):
    answer = json.loads(railsim_says("run", *flags, line, "--strategy", "fcfs", "--in-process", "--json").stdout)
    assert answer["objective"] == pytest.approx(minutes)


def test_check_judges_a_plan_under_the_same_disruptions(line, tmp_path):
    railsim_says(
        "solve", line, "--strategy", "fcfs", "--delay", "X", "Aston", "3min", "--in-process", "--out", tmp_path / "plan"
    )
    railsim_says("check", line, tmp_path / "plan/plan.csv", "--delay", "X", "Aston", "3min")
    railsim_says("check", line, tmp_path / "plan/plan.csv", "--delay", "X", "Aston", "4min", status=1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--block", "Aston>Brok", "8:00", "9:00"], "did you mean 'Brook'"),
        (["--block", "Aston>Brook", "8:00", "--json"], "write --block PLACE START END"),
        (["--block", "Brook", "9:00", "8:00"], "not after its start"),
        (["--speed-limit", "Brook", "8:00", "9:00", "60"], 'write the line as "A>B"'),
        (["--speed-limit", "Aston>Brook", "8:00", "9:00", "0"], "speed: should be greater than 0"),
        (["--delay", "X", "Colby", "3min"], "does not leave 'Colby'"),
        (["--delay", "X", "Aston", "180"], "with its unit"),
    ],
)
def test_bad_disruptions_name_the_flag_and_the_cause(line, flags, message):
    said = railsim_says("check", line, *flags, status=2).stderr
    assert flags[0] in said and message in said


@pytest.mark.skipif(not INPUTS.is_dir(), reason="the public files in ../shared/inputs are absent")
@pytest.mark.parametrize(
    ("name", "options", "trains"),
    [
        ("train-graphs/jinghu.pyetgr", {}, 601),
        ("train-graphs/jingjin.pyetgr", {}, 279),
        ("train-graphs/jingguang.pyetgr", {}, 343),
        ("train-graphs/xicheng.json", {}, 154),
        ("train-graphs/dacheng.pyetgr", {}, 14),
        ("gtfs/caltrain.zip", {"date": "2023-11-07"}, 104),
        ("gtfs/caltrain.zip", {"date": "2023-11-23"}, 32),
        ("gtfs/lirr.zip", {"date": "2025-08-14"}, 950),
        ("tables/huning-utf8.csv", {}, 237),
        ("tables/huning-gbk.csv", {}, 245),
        ("tables/thsr-southbound.csv", {}, 106),
    ],
)
@pytest.mark.slow
def test_public_files(name, options, trains):
    result = railsim.import_timetable(INPUTS / name, **options)
    kept = len(result.scenario.trains)
    assert kept + len(result.to_dict()["left_out"]) == trains
    assert kept >= 0.95 * trains
    assert railsim.check(result.scenario).feasible


def test_the_examples_in_the_docs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "own-timetable.md").read_text("utf-8")
    feed(tmp_path, stops=FEED["stops"].replace(",B,", ",Brook,").replace(",C,", ",Colby,"))
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(command) for command in re.findall(r"^railsim (.*)", page, re.M)]
    for command in commands:
        railsim_says(*command, *([] if command[0] == "import" else ["--in-process", "--iterations", 2]))
    assert "msvnd" in (tmp_path / "report" / "report.html").read_text("utf-8")
    for option in re.findall(r"^\| `(--(?:block|close|speed-limit|delay|fail) .*?)`", page, re.M):
        railsim_says("check", "line", *shlex.split(option))
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page, re.S):
        exec(example, names)
    assert names["result"].feasible and names["result"].objective > 0
    assert names["failed"].rules.min_turn == 480 and len(names["fewer"].trains) == 3
