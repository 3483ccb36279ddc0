"""`minlp` on the reference cases in ../shared, with every plan judged by the referee.

python benchmarks/minlp.py [small] [moving] [others] [displib] [--set KEY=VALUE ...] [--threads N] [--only PATTERN]
"""

import argparse
import re
import sys
from math import inf
from statistics import mean
from typing import Any, NamedTuple

from reference import ROUNDING, Case, cases, peak_megabytes, refereed

import railsim

LIMITS = {"small": "60s", "moving": "30s", "others": "5s", "displib": "5s"}


class Run(NamedTuple):
    valid: bool
    optimal: bool
    excess: float
    """The objective over the best known, less 1."""
    reaches_best: bool
    bound_holds: bool
    beats_fsfs: bool
    seconds: float


def family(case: Case) -> str:
    names = {"small": "small", "beijing-shanghai-moving": "moving", "displib": "displib"}
    return names.get(case.path.parent.name, "others")


def measure(case: Case, parameters: dict[str, Any], threads: int | None) -> Run:
    limit, best = LIMITS[family(case)], case.best_known
    result = railsim.solve(
        case.path, "minlp", parameters=parameters, time_limit=limit, threads=threads, in_process=True
    )
    if (cost := refereed(case, result)) is None:
        print(f"{case.name:47} no valid plan: {result.decisions[0].message}", flush=True)
        return Run(False, False, inf, False, False, False, result.solve_seconds)
    fsfs = railsim.solve(case.path, "fsfs", in_process=True).objective
    print(
        f"{case.name:47} {result.decisions[0].info['backend']:6} {cost:10.2f} {cost / best - 1:+7.2%} of best known, "
        f"{cost / fsfs:.3f} of fsfs, bound {result.bound / cost:6.1%}, {result.solve_seconds:5.2f} s",
        flush=True,
    )
    comparisons = cost <= best + ROUNDING, result.bound <= best + ROUNDING, cost <= fsfs + ROUNDING
    return Run(True, result.optimal, cost / best - 1, *comparisons, result.solve_seconds)


def summarise(title: str, runs: list[Run]) -> bool:
    checks = ("valid", "bound_holds", "beats_fsfs", "reaches_best", "optimal")
    valid, holds, beats, reached, proven = (sum(getattr(run, name) for run in runs) for name in checks)
    print(
        f"== {title}: of {len(runs)} cases, {valid} valid, {reached} at or below best known, {proven} proven, "
        f"{beats} no worse than fsfs, {holds} with a bound not above best known; "
        f"mean {mean(run.excess for run in runs):+.2%}, slowest {max(run.seconds for run in runs):.2f} s, "
        f"peak memory so far {peak_megabytes():.0f} MB"
    )
    return valid == holds == beats == len(runs)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(LIMITS), help=", ".join(LIMITS))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--only", default="", help="only the cases whose name matches this pattern")
    options = parser.parse_args()
    chosen = [case for case in cases() if re.search(options.only, case.name)]
    sound = True
    for name in options.families:
        for backend in ("gurobi", "open") if name == "small" else ("auto",):
            parameters = {"backend": backend} | dict(setting.split("=") for setting in options.set)
            runs = [measure(case, parameters, options.threads) for case in chosen if family(case) == name]
            sound &= not runs or summarise(f"{name}, {parameters}", runs)
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
