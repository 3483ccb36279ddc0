"""Solves the reference cases, has the referee judge the plans, and gives the mean gaps to the reference values.

python benchmarks/gaps.py FOLDER [STRATEGY ...] [--cases PREFIX ...] [--time-limit SECONDS]

It exits with 1 if a plan is invalid or below a proven optimum, or if a strategy overruns by over 10% and 0.2 s.
"""

import sys

import pandas as pd
from reference import ROUNDING, Case, cases, parser_with_folder, peak_megabytes, refereed

import railsim

COLUMNS = "pushed", "kept_order", "best_known"


def fault(case: Case, cost: float | None, seconds: float, limit: float) -> str:
    if cost is None:
        return "no valid plan"
    if case.proven and cost < case.best_known - ROUNDING:
        return "below the proven optimum"
    return f"took {seconds:.2f} s" if seconds > limit + max(0.1 * limit, 0.2) else ""


def main() -> int:
    parser = parser_with_folder(__doc__)
    parser.add_argument("strategies", nargs="*", default=["lns"])
    parser.add_argument("--cases", nargs="+", default=[])
    parser.add_argument("--time-limit", type=float, default=5.0)
    options, rows, faults = parser.parse_args(), [], 0
    for case in cases(*options.cases):
        scenario = railsim.load(case.path)
        for name in options.strategies:
            result = railsim.solve(scenario, name, time_limit=options.time_limit, in_process=True)
            cost = refereed(case, result)
            if message := fault(case, cost, result.solve_seconds, options.time_limit):
                faults += 1
                print(f"{name} on {case.name}: {message}", flush=True)
            if cost is not None:
                print(f"{name:12} {case.name:48} {cost:10.2f}, best known {case.best_known:10.2f}", flush=True)
                gaps = {key: 100 * (cost / value - 1) for key in COLUMNS if (value := getattr(case, key))}
                effort = {"seconds": result.solve_seconds, "fallbacks": "fallback" in result.decisions[0].info}
                rows.append({"strategy": name, "cases": case.path.parent.name} | dict.fromkeys(COLUMNS) | gaps | effort)
    groups = pd.DataFrame(rows).astype(dict.fromkeys(COLUMNS, float)).groupby(["strategy", "cases"])
    print("Mean gap in percent, and the longest time")
    print(groups.agg(dict.fromkeys(COLUMNS, "mean") | {"seconds": "max", "fallbacks": "sum"}).round(2).to_string())
    print(f"{faults} faults; peak memory {peak_megabytes():.0f} MB")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
