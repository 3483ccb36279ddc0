"""The examples of the pages on sweeps, and the bundled experiments."""

import tomllib

import pytest
from doc_examples import run_examples
from railways import ROOT

import railsim
from railsim.experiments.commands import designed

BUNDLED = (ROOT / "scenarios/experiments/replanning.toml").read_text()
TURNING = (ROOT / "scenarios/experiments/turning-short.toml").read_text()


@pytest.mark.parametrize("name", ["compare", "experiments"])
def test_the_examples_of_a_page(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(ROOT / "docs" / f"{name}.md") > 1


def test_the_bundled_experiment_is_found_by_name():
    design = designed("replanning", ())
    assert (len(design.rows), len(design.jobs)) == (20 * 18, 20 * 18 + 40)


def test_a_slice_of_the_bundled_experiment_shows_its_first_finding():
    spec = tomllib.loads(BUNDLED) | {"seeds": 1}
    spec["settings"] |= {"horizon": "60min", "replan_every": ["none", "60min"]}
    runs = railsim.experiment(spec, in_process=True, progress=False)
    assert (runs.decisions_accepted == runs.decisions).all()
    regret = runs.pivot_table("regret", "strategy", "replan_every")
    assert (regret["none"] > regret["60min"] + 1000).all()


def test_turning_short_is_found_by_name_and_is_the_one_in_the_docs():
    assert len(designed("turning-short", ()).jobs) == 12 * 2 * 6 * 3
    assert TURNING in (ROOT / "docs/experiments.md").read_text("utf-8")


def test_a_slice_of_turning_short_shows_its_findings():
    spec = tomllib.loads(TURNING) | {"seeds": 1, "questions": []}
    spec["random_disruptions"][0]["sweep"]["length"] = "60min"
    runs = railsim.experiment(spec, in_process=True, progress=False)
    cost = runs.set_index(["objective.cut_penalty", "disruptions.estimate_error"]).objective.to_dict()
    assert max(cost[60, 0], cost[60, 1]) < cost[60, -0.5] < cost["none", 0]
