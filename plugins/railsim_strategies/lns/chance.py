"""A small random generator whose whole state is one array cell, so that each thread can own one."""

from math import exp, log

import numpy as np

from railsim.kernels import Array, kernel


@kernel(inner=True, inline=True)
def uniform(seed: Array) -> float:
    """From 0 up to 1. The multiplier and increment are those of Knuth's MMIX."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (seed[0] >> np.uint64(11)) * 2.0**-53


@kernel(inner=True, inline=True)
def below(seed: Array, count: int) -> int:
    return int(uniform(seed) * count)


@kernel(inner=True, inline=True)
def spread(seed: Array, low: float, high: float) -> float:
    """Even on a logarithmic scale."""
    return low * exp(uniform(seed) * log(high / low))
