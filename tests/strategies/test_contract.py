"""Every installed strategy keeps the contract of `railsim.testing`."""

import pytest

import railsim
from railsim.testing import checks

SEARCHES = {"aco", "de", "ga", "lns", "msvnd", "qlearning"}
"""These must report their convergence."""
CONTRACT = [check for name in railsim.strategies() for check in checks(name, trace=name in SEARCHES, timed=False)]


@pytest.mark.parametrize("check", CONTRACT, ids=str)
def test_contract(check):
    check()
