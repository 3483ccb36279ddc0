"""What was written against the first release keeps working. The files in format-1/ came from it, and never change."""

import json

import numpy as np
import pytest
from public_interface import describe, withdrawn
from railways import RELEASED

import railsim

STORED = RELEASED
INTERFACE = json.loads((STORED / "interface.json").read_text())
FINGERPRINTS = json.loads((STORED / "fingerprints.json").read_text())


def test_every_name_argument_flag_and_column_is_still_offered():
    assert withdrawn(INTERFACE, describe()) == []


@pytest.mark.parametrize(
    ("positional", "defaults", "breaks"),
    [
        (["a", "b", "c"], {"a": "required", "b": "1", "c": "None"}, False),
        (["a", "b"], {"a": "0", "b": "1"}, False),
        (["a", "b", "c"], {"a": "required", "b": "1", "c": "required"}, True),
        (["b", "a"], {"a": "required", "b": "1"}, True),
        (["a", "b"], {"a": "required", "b": "2"}, True),
        (["a"], {"a": "required"}, True),
    ],
)
def test_only_optional_additions_keep_a_signature(positional, defaults, breaks):
    released = {"positional": ["a", "b"], "defaults": {"a": "required", "b": "1"}}
    assert bool(withdrawn(released, {"positional": positional, "defaults": defaults})) == breaks


@pytest.mark.parametrize("name", FINGERPRINTS)
def test_bundled_scenarios_keep_their_hashes(name):
    scenario = railsim.load(name)
    disrupted = railsim.first_problem(scenario).model
    hashes = {"model": scenario.model.fingerprint, "disrupted": disrupted.fingerprint, "input": scenario.fingerprint}
    assert hashes == FINGERPRINTS[name]


@pytest.mark.parametrize(
    ("name", "objective"),
    [("board", 655.6), ("turns", 452.4), ("order", 454.4), ("timeline", 454.4), ("by-hand", 785.6)],
)
def test_a_released_plugin_gives_the_same_plan(name, objective):
    result = railsim.run("tutorial", name, plugins=[STORED / "plugin.py"], iterations=1, in_process=True)
    (decision,) = result.decisions
    assert (decision.status, decision.message) == ("accepted", "")
    assert result.objective == pytest.approx(objective)
    assert decision.info["cost"] == pytest.approx(objective)


@pytest.mark.parametrize(("name", "scheme"), [("minute", {}), ("rival", {"wait": "rival", "update": "backward"})])
def test_a_released_q_table_is_loaded_whole_and_followed(name, scheme, tmp_path):
    stored, again = STORED / f"qtable-{name}.npz", tmp_path / "again.npz"
    parameters = {"load": str(stored), "save": str(again), "episodes": 0, **scheme}
    result = railsim.solve("tutorial", "qlearning", parameters=parameters, in_process=True)
    assert result.feasible
    assert result.decisions[0].info["known"] == result.decisions[0].info["choices"] > 0

    def rows(path):
        with np.load(path) as table:
            return dict(zip(table["states"].tolist(), table["values"].tolist(), strict=True))

    assert rows(again).items() >= rows(stored).items()
