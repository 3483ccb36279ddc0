"""The examples on the pages about ants, Q-learning and the environment."""

import pytest
from doc_examples import run_examples
from go_or_wait import late_stopper
from railways import ROOT

import railsim
from railsim.testing import check_strategy


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["aco", "qlearning"])
def test_a_strategys_page(name):
    assert run_examples(ROOT / "docs" / "strategies" / f"{name}.md") >= 2


def test_the_policy_becomes_a_strategy_that_keeps_the_contract():
    assert run_examples(ROOT / "docs" / "gymnasium.md") == 4
    result = railsim.solve(late_stopper(), "yielding", plugins=["yielding.py"], in_process=True)
    assert result.objective == pytest.approx(36)
    check_strategy("yielding", plugins=["yielding.py"], timed=False)
