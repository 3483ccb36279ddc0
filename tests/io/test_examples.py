import json
import runpy
from pathlib import Path

import pytest
from doc_examples import run_examples
from railways import cli

import railsim

FOLDER = Path(__file__).parents[2] / "scenarios"
SIZES = {
    "beijing-shanghai": (23, 100),
    "beijing-tianjin": (6, 104),
    "chengdu-xian": (22, 89),
    "chengdu-xian-buffered": (22, 89),
    "junction": (8, 54),
    "other-track": (7, 32),
    "other-track-unused": (7, 32),
    "shanghai-nanjing": (8, 11),
    "shenyang-changchun": (8, 12),
    "single-track": (8, 30),
    "suburban": (9, 32),
    "tutorial": (4, 5),
    "zhengzhou-wuhan": (7, 13),
}


def command(*arguments):
    return cli("examples", *arguments)


def test_the_files_are_what_the_script_generates():
    stored = {
        path.name: path.read_text(encoding="utf-8") for path in FOLDER.glob("*.*") if path.suffix in (".toml", ".csv")
    }
    assert runpy.run_path(str(FOLDER / "regenerate.py"))["files"]() == stored


@pytest.mark.parametrize("name", SIZES)
def test_an_example_has_a_sound_timetable_and_a_disruption_that_matters(name):
    assert railsim.check(name).feasible
    result = railsim.run(name, "fsfs", in_process=True)
    assert result.feasible
    assert result.measures.late_trains > 1


def test_the_choices_of_the_examples_pay():
    names = "other-track", "other-track-unused", "suburban"
    used, unused, turned = (railsim.run(name, "contingency", in_process=True) for name in names)
    assert used.measures.wrong_track_runs > 0
    assert unused.measures.wrong_track_runs == unused.measures.diverted_trains == 0
    assert used.objective < unused.objective / 2
    assert turned.measures.cut_trains > 0
    assert turned.objective < railsim.run("suburban", "fsfs", in_process=True).objective


def test_the_list_describes_every_example():
    listed = json.loads(command("--json").stdout)["examples"]
    assert {row["name"]: (row["stations"], row["trains"]) for row in listed} == SIZES
    assert all(row["description"].endswith("The timetable is generated.") for row in listed)
    assert listed == [example._asdict() for example in railsim.examples()]
    assert all(name in command().stdout for name in SIZES)


def test_a_copy_is_the_same_scenario_and_is_safe_once_edited(tmp_path):
    files = json.loads(command("tutorial", "--out", tmp_path, "--json").stdout)["files"]
    assert railsim.load(files[0]) == railsim.load("tutorial")
    Path(files[1]).write_text("mine")
    again = command("tutorial", "--out", tmp_path)
    assert again.exit_code == 2
    assert Path(files[1]).read_text() == "mine"


def test_an_unknown_example_gets_a_suggestion(tmp_path):
    with pytest.raises(railsim.InputError, match="did you mean 'tutorial'"):
        railsim.copy_example("tutoral", tmp_path)
    assert command("--out", tmp_path).exit_code == 2


@pytest.mark.parametrize("page", ["examples", "reports"])
def test_the_examples_in_the_manual(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(FOLDER.parent / "docs" / f"{page}.md") > 0
