"""Solves every shared case, has the referee judge the plans, and gives the mean gaps to the reference values.

python benchmarks/gaps.py [STRATEGY ...] [--cases beijing-tianjin] [--time-limit 5s]
"""

import argparse
import csv
import resource
import runpy
import sys
import tempfile
from functools import cache
from pathlib import Path

import pandas as pd

import railsim
from railsim.io.timetables import plan_csv

SHARED = Path(__file__).parents[2] / "shared"
COLUMNS = "pushed", "kept_order", "best_known"


def reference(prefix: str = "") -> dict[Path, dict[str, str]]:
    """The cases whose names start so, with their reference values. Exits if they are not there."""
    if not (table := SHARED / "cases" / "reference.csv").exists():
        print("Skipped: ../shared/cases is absent.")
        sys.exit(0)
    with table.open() as file:
        return {table.parent / row["case"]: row for row in csv.DictReader(file) if row["case"].startswith(prefix)}


@cache
def _referee() -> dict:
    return runpy.run_path(str(SHARED / "referee.py"))


def refereed(case: Path, result: railsim.Result) -> float | None:
    """The objective by the referee; None if there is no plan or it breaks a rule."""
    if result.plan is None:
        return None
    referee = _referee()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.csv").write_text(plan_csv(result.rows()), "utf-8")
        verdict = referee["judge"](referee["Scenario"](case), referee["read_trains"](Path(folder, "plan.csv")))
    return verdict["objective"] if verdict["feasible"] else None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("strategies", nargs="*", default=["ga", "de", "psk", "msvnd"])
    parser.add_argument("--cases", default="")
    parser.add_argument("--time-limit", default="5s")
    options, rows, faults = parser.parse_args(), [], 0
    for case, known in reference(options.cases).items():
        scenario = railsim.load(case)
        for name in options.strategies:
            result = railsim.solve(scenario, name, time_limit=options.time_limit, in_process=True)
            cost = refereed(case, result)
            if cost is None or (known["proven"] == "1" and cost < float(known["best_known"]) - 1e-3):
                faults += 1
                print(f"{name} on {known['case']}: {'no valid plan' if cost is None else 'below the proven optimum'}")
                continue
            gaps = {column: 100 * (cost / float(known[column]) - 1) for column in COLUMNS}
            rows.append({"strategy": name, "cases": case.parent.name, **gaps, "seconds": result.solve_seconds})
    groups = pd.DataFrame(rows).groupby(["strategy", "cases"])
    print("Mean gap in percent, and the longest time")
    print(groups.agg(dict.fromkeys(COLUMNS, "mean") | {"seconds": "max"}).round(2).to_string())
    print(f"{faults} faults; peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
