"""Fills Numba's cache before the tests, so that parallel test workers do not each compile the same kernels."""

import os
from concurrent.futures import ProcessPoolExecutor

import railsim


def compile_strategy(name, scenario):
    # Whether the strategy works is for the tests to say.
    railsim.solve(scenario, name, iterations=1, time_limit="1s", threads=1, in_process=True)


if __name__ == "__main__":
    # The longest come first. With units, `lns` and the builder have further kernels.
    jobs = [("lns", "tutorial"), ("fcfs", "tutorial"), ("contingency", "suburban"), ("lns", "suburban")]
    jobs += [(name, "tutorial") for name in railsim.strategies()]
    with ProcessPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        list(pool.map(compile_strategy, *zip(*jobs, strict=True)))
