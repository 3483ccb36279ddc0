"""Marks for some of a test's cases."""

import pytest


def slow(cases):
    """These cases, for `make test-all` only."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]
