"""`minlp` on the reference cases in ../shared, with every plan judged by the referee.

python benchmarks/minlp.py [small] [moving] [others] [--set KEY=VALUE ...] [--threads N] [--only PATTERN]
"""

import argparse
import csv
import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from math import inf
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import railsim

SHARED = Path(__file__).parents[2] / "shared"
ROUNDING = 1e-3
"""The reference values have four decimals."""
LIMITS = {"small": "60s", "moving": "30s", "others": "5s"}


class Run(NamedTuple):
    valid: bool
    optimal: bool
    excess: float
    """The objective over the best known, less 1."""
    reaches_best: bool
    bound_holds: bool
    beats_fsfs: bool
    seconds: float


def family(case: str) -> str:
    return {"small": "small", "beijing-shanghai-moving": "moving"}.get(case.split("/")[0], "others")


def measure(case: str, best: float, parameters: dict[str, Any], threads: int) -> Run:
    path, cpu = SHARED / "cases" / case, time.process_time()
    with tempfile.TemporaryDirectory() as out:
        options = {"time_limit": LIMITS[family(case)], "threads": threads, "in_process": True, "out": out}
        result = railsim.solve(path, "minlp", parameters=parameters, **options)
        cpu = time.process_time() - cpu
        if result.plan is None:
            print(f"{case:52} no plan: {result.decisions[0].message} ({cpu:.1f} s CPU)", flush=True)
            return Run(False, False, inf, False, False, False, result.solve_seconds)
        referee = [sys.executable, SHARED / "referee.py", path, Path(out, "plan.csv")]
        verdict = json.loads(subprocess.run(referee, capture_output=True, check=False).stdout)
    cost, fsfs = verdict["objective"], railsim.solve(path, "fsfs", in_process=True).objective
    print(
        f"{case:52} {result.decisions[0].info['backend']:6} {cost:10.2f} {cost / best - 1:+7.2%} of best known, "
        f"{cost / fsfs:.3f} of fsfs, bound {result.bound / cost:6.1%}, {result.solve_seconds:5.2f} s ({cpu:.1f} s CPU)",
        flush=True,
    )
    comparisons = cost <= best + ROUNDING, result.bound <= best + ROUNDING, cost <= fsfs + ROUNDING
    return Run(verdict["feasible"], result.optimal, cost / best - 1, *comparisons, result.solve_seconds)


def summarise(title: str, runs: list[Run]) -> bool:
    checks = ("valid", "bound_holds", "beats_fsfs", "reaches_best", "optimal")
    valid, holds, beats, reached, proven = (sum(getattr(run, name) for run in runs) for name in checks)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"== {title}: of {len(runs)} cases, {valid} valid, {reached} at or below best known, {proven} proven, "
        f"{beats} no worse than fsfs, {holds} with a bound not above best known; "
        f"mean {mean(run.excess for run in runs):+.2%}, slowest {max(run.seconds for run in runs):.2f} s, "
        f"peak memory so far {megabytes:.0f} MB"
    )
    return valid == holds == beats == len(runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(LIMITS), help=", ".join(LIMITS))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--only", default="", help="only the cases whose name matches this pattern")
    options = parser.parse_args()
    if not SHARED.is_dir():
        print("Skipped: ../shared is absent.")
        return 0
    with (SHARED / "cases" / "reference.csv").open() as file:
        best = {
            row["case"]: float(row["best_known"])
            for row in csv.DictReader(file)
            if re.search(options.only, row["case"])
        }
    sound = True
    for name in options.families:
        for backend in ("gurobi", "open") if name == "small" else ("auto",):
            parameters = {"backend": backend} | dict(setting.split("=") for setting in options.set)
            runs = [measure(case, best[case], parameters, options.threads) for case in best if family(case) == name]
            sound &= not runs or summarise(f"{name}, {parameters}", runs)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
