"""The examples of the pages on sweeps, and the bundled experiment."""

import tomllib

import pytest
from doc_examples import run_examples
from railways import ROOT

import railsim
from railsim.experiments.commands import designed

BUNDLED = (ROOT / "scenarios/experiments/replanning.toml").read_text()


@pytest.mark.parametrize("name", ["compare", "experiments"])
def test_the_examples_of_a_page(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(ROOT / "docs" / f"{name}.md") > 1


def test_the_bundled_experiment_is_found_by_name_and_is_the_one_in_the_docs():
    design = designed("replanning", ())
    assert (len(design.rows), len(design.jobs)) == (20 * 18, 20 * 18 + 40)
    assert BUNDLED in (ROOT / "docs/experiments.md").read_text("utf-8")


def test_a_slice_of_the_bundled_experiment_shows_its_first_finding():
    spec = tomllib.loads(BUNDLED) | {"seeds": 1}
    spec["settings"] |= {"horizon": "60min", "replan_every": ["none", "60min"]}
    runs = railsim.experiment(spec, in_process=True, progress=False)
    assert (runs.decisions_accepted == runs.decisions).all()
    regret = runs.pivot_table("regret", "strategy", "replan_every")
    assert (regret["none"] > regret["60min"] + 1000).all()
