"""The sentence that opens a report, and what a report says of regret, failures and fallbacks."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from railways import RELEASED, cli
from sweeping import write_line

import railsim
from railsim.experiments.answer import answer

DRAWS = np.array([100, 900, 300, 700, 500, 1100])


def told(samples, **columns):
    rows = [(name, seed, value) for name, values in samples.items() for seed, value in enumerate(values)]
    results = pd.DataFrame(rows, columns=["strategy", "seed", "objective"])
    results = results.assign(**{"scenario": "s", "status": "ok", "fallbacks": 0, "decisions_accepted": 2} | columns)
    return answer(results, railsim.paired_tests(results))


def test_a_lead_on_every_draw_suffices_with_six_seeds():
    found = told({"b": DRAWS + 150, "a": DRAWS})
    assert found[1:] == (("a",), "b", 150, 0.2, 6, 2 / 64, True)
    assert found.text == (
        "a has the lowest objective, 150.0 (20.0%) below b on the same draws, "
        "and the 6 seeds suffice to call that best (p = 0.031)."
    )


@pytest.mark.parametrize(
    ("samples", "words"),
    [
        ({"a": DRAWS[:3], "b": DRAWS[:3] + 9}, "3 seeds do not suffice to show a lead over b (that takes at least 6)"),
        ({"a": DRAWS, "b": DRAWS + 1, "c": DRAWS + 2}, "a lead over b and c (that takes at least 7)"),
        ({"a": DRAWS, "b": DRAWS + np.array([-1, 2, 3, 4, 5, 6])}, "to show a lead over b (p = 0.062)"),
        ({"a": [5] * 25, "b": [6] * 25}, "the 25 seeds did not change the lead over b, so it is one sample"),
        ({"a": [5], "b": [6]}, "one seed does not suffice"),
        ({"a": [5], "b": [5], "c": [10]}, "a and b share the lowest objective, 5.0 (50.0%) below c"),
        ({"a": DRAWS, "b": DRAWS}, "No strategy is best: a and b have the same objective"),
        ({"a": DRAWS}, "Only a has results, with a mean objective of 600.0."),
        ({"a": [1, np.nan], "b": [np.nan, 1]}, "no draw on which all have a result"),
        ({"a": [np.nan], "b": [np.nan]}, "none has a result of its own"),
        # One huge gain makes the mean, but the ranks are clearly against it.
        ({"a": [*range(1, 21), 0], "b": [*range(20), 1000]}, "21 seeds do not suffice"),
    ],
)
def test_what_cannot_be_shown_is_not_claimed(samples, words):
    found = told(samples)
    assert words in found.text and not found.significant


@pytest.mark.parametrize("columns", [{"status": ["failed", "ok", "ok"]}, {"fallbacks": [2, 0, 0]}])
def test_a_strategy_with_no_plan_of_its_own_is_never_best(columns):
    found = told({"a": [1], "b": [2], "c": [3]}, **columns)
    assert found.best == ("b",) and "Every run of a failed or fell back" in found.text


def test_some_fallbacks_and_missing_runs_are_named():
    found = told({"a": [1, 1], "b": [2, np.nan]}, fallbacks=[1, 0, 0, 0], status=["ok"] * 3 + ["missing"])
    assert found.text.endswith("a (1 of 2) had decisions that failed or fell back. Only 3 of 4 runs are done.")


class Guesser:
    name = "guesser"

    def solve(self, problem, budget, rng):
        return railsim.Solution(problem.incumbent, info={"fallback": "no idea"})


def test_python_is_warned_of_fallbacks_and_told_of_those_behind_regret(tmp_path, caplog):
    spec = {"scenarios": write_line(tmp_path) / "line.toml", "strategies": ["fsfs", Guesser], "regret_against": Guesser}
    runs = railsim.experiment(spec, in_process=True, progress=False)
    assert "Every run of guesser failed or fell back" in caplog.text
    assert runs.message[0] == "in the solve for regret, fallback: no idea" and set(runs.regret_against) == {"guesser"}


def test_a_folder_of_the_first_release_gets_an_answer_and_names_what_regret_is_against(tmp_path):
    folder = shutil.copytree(RELEASED / "experiment", tmp_path / "old")
    report = json.loads(cli("experiment", folder, "--json").stdout)
    assert report["answer"]["best"] == ["heavy"] and report["runs"][0]["regret_against"] == "heavy"
    assert cli("experiment", folder).stdout.startswith(report["answer"]["text"])
