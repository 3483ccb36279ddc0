"""What a sweep costs: two workers against one, one worker against a plain loop, and the driver's memory.

    python benchmarks/sweeps.py speed     # about two minutes; needs two idle cores
    python benchmarks/sweeps.py memory

Each timing is of a whole command, with its start-up, its stored runs and its report.
"""

import argparse
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import railsim

SCENARIO, STRATEGY = "chengdu-xian", "lns"
PLAIN_LOOP = """
import sys, railsim
scenario = railsim.load(sys.argv[1])
for seed in range(int(sys.argv[3])):
    print(railsim.run(scenario, sys.argv[2], seed=seed, iterations=int(sys.argv[4]), threads=1).objective)
"""
MEASURED_DRIVER = """
import resource, sys
from railsim.cli import main
try:
    main()
finally:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak / (2**20 if sys.platform == "darwin" else 2**10), file=sys.stderr)
"""


def timed(*arguments: object) -> tuple[float, subprocess.CompletedProcess[str]]:
    started = perf_counter()
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return perf_counter() - started, done


def iterations_in_a_second() -> int:
    """This also fills the kernel cache."""
    iterations, scenario = 10_000, railsim.load(SCENARIO)
    railsim.run(scenario, STRATEGY, iterations=1)
    for _ in range(4):
        started = perf_counter()
        railsim.run(scenario, STRATEGY, iterations=iterations, threads=1)
        iterations = round(iterations / (perf_counter() - started))
    return iterations


def speed(folder: Path, runs: int) -> None:
    iterations, spec = iterations_in_a_second(), folder / "spec.toml"
    spec.write_text(
        f'scenarios = "{SCENARIO}"\nstrategies = "{STRATEGY}"\nseeds = {runs}\nregret = false\n'
        f"settings.iterations = {iterations}\n"
    )
    plain, done = timed("-c", PLAIN_LOOP, SCENARIO, STRATEGY, runs, iterations)
    objectives, seconds = [round(float(line), 4) for line in done.stdout.split()], {}
    for workers in (1, 2):
        out = folder / str(workers)
        seconds[workers], _ = timed("-m", "railsim", "experiment", spec, "--workers", workers, "--out", out)
        assert list(railsim.read_results(out).objective) == objectives, "the sweep did other work than the loop"
    print(f"{runs} runs of {STRATEGY} on {SCENARIO}, with {iterations:,} iterations each")
    print(f"a loop over railsim.run  {plain:6.1f} s")
    print(f"one worker               {seconds[1]:6.1f} s  {seconds[1] / plain - 1:+.1%} (target: under +10%)")
    print(f"two workers              {seconds[2]:6.1f} s  {seconds[1] / seconds[2]:.2f} times as fast (target: 1.7)")


def memory(folder: Path, runs: int) -> None:
    spec = folder / "spec.toml"
    spec.write_text(
        f'scenarios = "tutorial"\nstrategies = ["fcfs", "fsfs"]\nseeds = {runs // 4}\nregret = false\n'
        'keep_disruptions = false\nsettings.latency = ["0s", "1min"]\n[[random_disruptions]]\n'
    )
    seconds, done = timed("-c", MEASURED_DRIVER, "experiment", spec, "--out", folder / "out")
    results, peak = railsim.read_results(folder / "out"), float(done.stderr.split()[-1])
    sound = (results.status == "ok").sum()
    print(f"{len(results):,} runs: {sound:,} ok, {seconds:.1f} s, driver's peak {peak:.0f} MB (target: 500)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("topic", choices=["speed", "memory"])
    parser.add_argument("--runs", type=int, help="48 for speed and 10,000 for memory")
    options = parser.parse_args()
    benchmark, usual = {"speed": (speed, 48), "memory": (memory, 10_000)}[options.topic]
    with TemporaryDirectory() as scratch:
        benchmark(Path(scratch), options.runs or usual)
