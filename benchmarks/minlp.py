"""`minlp` on reference cases, against their best known costs. Every plan for a timetable is judged by a referee.

python benchmarks/minlp.py FOLDER [FAMILY ...] [--set KEY=VALUE ...] [--threads N] [--only PATTERN] [--time-limit T]
"""

import re
import sys
from math import inf
from statistics import mean, median
from time import process_time
from typing import Any, NamedTuple

from reference import ROUNDING, Case, cases, parser_with_folder, peak_megabytes, refereed

import railsim

LIMITS = {"small": "60s", "choices": "120s", "paths": "60s", "moving": "30s", "others": "5s", "displib": "5s"}
TO_PROVE = ("smi_close_4", "smi_headway_4", "swi_1")
"""The family `paths`."""
ON_BOTH_BACKENDS = ("small", "paths")


class Run(NamedTuple):
    valid: bool
    bound_holds: bool = False
    reaches_best: bool = False
    optimal: bool = False
    excess: float = inf
    """The objective over the best known, less 1."""
    seconds: float = 0.0


def family(case: Case) -> str:
    folder = {"beijing-shanghai-moving": "moving"}.get(case.path.parent.name, case.path.parent.name)
    return "paths" if case.name in TO_PROVE else folder if folder in LIMITS else "others"


def meets_target(case: Case, run: Run) -> bool:
    """Small cases must reach their known optimum, and the family `paths` must prove it."""
    if family(case) == "paths":
        return run.reaches_best and run.optimal
    return run.reaches_best or not (case.proven and family(case) in ("small", "choices"))


def measure(case: Case, **settings: Any) -> Run:
    started, best = process_time(), case.best_known
    result = railsim.solve(case.path, "minlp", in_process=True, **settings)
    seconds, cost, decision = process_time() - started, result.objective, result.decisions[0]
    if refereed(case, result) is None:
        print(f"{case.name:47} no valid plan: {decision.message or 'the referee disagrees'}", flush=True)
        return Run(False)
    excess = (cost - best) / max(best, 1)
    print(
        f"{case.name:47} {decision.info['backend']:6} {cost:10.2f} {excess:+8.2%} of best known, "
        f"bound {result.bound:10.2f}, {result.solve_seconds:6.2f} s, {seconds:6.2f} s of CPU",
        flush=True,
    )
    return Run(True, result.bound <= best + ROUNDING, cost <= best + ROUNDING, result.optimal, excess, seconds)


def summarise(title: str, runs: list[Run]) -> None:
    valid, holds, reached, proven = (sum(run[column] for run in runs) for column in range(4))
    seconds = [run.seconds for run in runs]
    print(
        f"== {title}: of {len(runs)} cases, {valid} valid, {reached} at or below best known, {proven} proven, "
        f"{holds} with a bound not above best known; mean {mean(run.excess for run in runs):+.2%}; CPU median "
        f"{median(seconds):.2f} s, most {max(seconds):.2f} s; peak memory so far {peak_megabytes():.0f} MB"
    )


def main() -> int:
    parser = parser_with_folder(__doc__)
    parser.add_argument("families", nargs="*", default=list(LIMITS), help=", ".join(LIMITS))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--threads", type=int)
    parser.add_argument("--time-limit", help="in place of each family's own")
    parser.add_argument("--only", default="", help="only the cases whose name matches this pattern")
    options = parser.parse_args()
    if unknown := set(options.families) - set(LIMITS):
        parser.error(f"unknown family {min(unknown)!r}; choose from {', '.join(LIMITS)}")
    chosen = [case for case in cases() if family(case) in options.families and re.search(options.only, case.name)]
    if not chosen:
        parser.error("no case matches")
    railsim.solve(chosen[0].path, "minlp", iterations=1, in_process=True)  # compiles the kernels
    sound, given = True, dict(setting.split("=") for setting in options.set)
    for name in dict.fromkeys(map(family, chosen)):
        own, limit = [case for case in chosen if family(case) == name], options.time_limit or LIMITS[name]
        for backend in ("gurobi", "open") if name in ON_BOTH_BACKENDS and "backend" not in given else ("auto",):
            settings = {"parameters": {"backend": backend} | given, "time_limit": limit, "threads": options.threads}
            runs = [measure(case, **settings) for case in own]
            summarise(f"{name}, {limit}, {settings['parameters']}", runs)
            sound &= all(run.valid and run.bound_holds for run in runs) and all(map(meets_target, own, runs))
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
