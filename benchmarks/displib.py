"""A strategy on DISPLIB's problems, against the public records.

    python benchmarks/displib.py FOLDER [PREFIX ...] [--strategy lns] [--seed 0]

FOLDER holds problem files from https://displib.github.io, by SINTEF, and best.csv with the columns `problem` and
`best_known`, from the table of records there. Each solution that beats its record is written to out/records/, in the
benchmark's format. It exits with 1 if a problem gets no valid solution.
"""

import argparse
import csv
import sys
import time
from itertools import groupby
from pathlib import Path
from statistics import mean

from reference import peak_megabytes

import railsim
from railsim.io.displib import solution_json
from railsim.model.displib import SolutionData

RECORDS = Path("out", "records")
SECONDS = {"smi": 10, "nor": 10}
"""By the start of a problem's name; all others have a minute."""


def records(folder: Path) -> dict[str, int]:
    if not (folder / "best.csv").exists():
        sys.exit(f"{folder / 'best.csv'} is missing.\n{__doc__}")
    rows = csv.DictReader((folder / "best.csv").read_text("utf-8").splitlines())
    return {row["problem"]: int(row["best_known"]) for row in rows}


def keep(result: railsim.Result, name: str) -> None:
    """The cost is in the name, so that no better solution is ever replaced."""
    RECORDS.mkdir(parents=True, exist_ok=True)
    path = RECORDS / f"{name}-{result.objective:.0f}.json"
    solution = SolutionData(objective_value=result.objective, events=tuple(result.scenario.starts(result.plan)))
    railsim.write_atomically(path, solution_json(solution))
    assert railsim.check(result.scenario, path).objective == result.objective


def gap(path: Path, record: int, options: argparse.Namespace) -> float | None:
    """In percent; None without a valid solution."""
    problem, seconds = railsim.load(path), SECONDS.get(path.name[:3], 60)
    started = time.perf_counter()
    railsim.first_problem(problem)
    first = time.perf_counter() - started
    result = railsim.solve(problem, options.strategy, time_limit=seconds, seed=options.seed, in_process=True)
    if not result.feasible:
        print(f"| {path.stem} | no valid solution |", flush=True)
        return None
    if result.objective < record:
        keep(result, path.stem)
    percent = 100 * (result.objective - record) / max(1, record)
    cells = f"{record:,}", f"{result.objective:,.0f}", f"{percent:+.1f}", f"{first:.2f}", f"{result.solve_seconds:.1f}"
    print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
    return percent


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("prefixes", nargs="*", default=[""])
    parser.add_argument("--strategy", default="lns")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    best = records(options.folder)
    paths = [path for path in sorted(options.folder.glob("*.json")) if path.stem.startswith(tuple(options.prefixes))]
    if not (paths := [path for path in paths if path.stem in best]):
        sys.exit(f"{options.folder} has no such problem with a record.\n{__doc__}")
    railsim.solve(paths[0], options.strategy, iterations=1, time_limit=1, in_process=True)
    print("| Problem | Record | Cost | Gap (%) | Model and first plan (s) | Search (s) |\n|---|" + "--:|" * 5)
    gaps = {path.stem: gap(path, best[path.stem], options) for path in paths}
    for family, names in groupby(gaps, lambda name: name.rpartition("_")[0]):
        if None not in (own := [gaps[name] for name in names]):
            print(f"{family}: mean gap {mean(own):+.2f}%, worst {max(own):+.2f}%")
    print(f"Peak memory {peak_megabytes():.0f} MB")
    return int(None in gaps.values())


if __name__ == "__main__":
    sys.exit(main())
