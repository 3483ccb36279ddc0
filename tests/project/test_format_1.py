"""The files in format-1/ are never edited. Whatever railsim becomes, they must still open and mean the same."""

import json

from railways import RELEASED

import railsim

STORED = RELEASED


def test_the_stored_plan_is_valid_at_its_cost():
    verdict = railsim.check(STORED / "scenario.toml", STORED / "plan.csv")
    assert verdict.feasible
    assert round(verdict.objective, 6) == 2 * (10 + 9 + 7 + 6) + (20 + 20 + 20 + 19) + 100


def test_the_scenario_survives_being_written_again(tmp_path):
    scenario = railsim.load(STORED / "scenario.toml")
    railsim.save(scenario, tmp_path / "format-1")
    assert railsim.load(tmp_path / "format-1") == scenario


def assert_holds(new, stored, key="result"):
    """A result may gain keys, but those that it had keep their values. Timings and versions keep their type."""
    if isinstance(stored, dict):
        for own, value in stored.items():
            assert_holds(new[own], value, own)
    elif isinstance(stored, list):
        for pair in zip(new, stored, strict=True):
            assert_holds(*pair, key)
    elif key in ("seconds", "solve_seconds", "python", "railsim", "numpy", "numba", "simpy", "input_hash"):
        assert type(new) is type(stored), key
    else:
        assert new == stored, key


def test_a_run_still_gives_the_stored_result():
    result = railsim.run(STORED / "scenario.toml", "fsfs", threads=1, in_process=True)
    stored = json.loads((STORED / "result.json").read_text())
    # Format 1 named the segment ahead for a wait at a blocked station, which was wrong.
    [blocked] = [wait for wait in stored["waits"] if (wait["cause"], wait["station"]) == ("blockage", "Colby")]
    blocked["place"] = "Colby"
    assert_holds(json.loads(json.dumps(result.to_dict(waits=True))), stored)
