"""Fills Numba's cache before the tests, so that parallel test workers do not each compile the same kernels."""

import os
from concurrent.futures import ProcessPoolExecutor

import railsim


def compile_strategy(name):
    # Whether the strategy works is for the tests to say.
    railsim.solve("tutorial", name, iterations=1, time_limit="1s", threads=1, in_process=True)


if __name__ == "__main__":
    problem = railsim.first_problem("tutorial")
    problem.schedule([])
    problem.dispatch(lambda candidates: candidates[0])
    with ProcessPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        list(pool.map(compile_strategy, railsim.strategies()))
