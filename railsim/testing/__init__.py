"""The contract that every strategy must keep, as checks for a plugin's own tests. See docs/testing.md."""

from railsim.testing.contract import Check, check_strategy, checks
from railsim.testing.railways import situations

__all__ = ["Check", "check_strategy", "checks", "situations"]
