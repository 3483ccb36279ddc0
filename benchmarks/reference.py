"""Reference cases with best known plans, and the independent referee that judges plans for them."""

import argparse
import csv
import os
import resource
import runpy
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import railsim
from railsim.io.timetables import plan_csv

ROUNDING = 1e-3
"""The reference values have four decimals."""
LAYOUT = """FOLDER holds the reference set, which is not part of railsim and is not published as a whole:
  referee.py            an independent judge of plans
  cases/reference.csv   scenarios with fixed routes, as `case,pushed,kept_order,best_known,proven`
  cases/choices.csv     scenarios with choices, as `case,best_known,proven`
  inputs/displib/       problems from displib.github.io, with their records in best.csv, as `problem,best_known`
Its real lines are public train graphs and Caltrain's feed; `benchmarks/importing.py --help` names their sources."""
_FOLDER = "RAILSIM_BENCHMARK_DATA"
"""In the environment, so that child processes find it."""


class Case(NamedTuple):
    name: str
    path: Path
    best_known: float
    proven: bool = False
    pushed: float | None = None
    kept_order: float | None = None


def parser_with_folder(description: str | None) -> argparse.ArgumentParser:
    """A parser whose first argument is the data folder. `cases` reads that once the arguments are parsed."""

    def chosen(text: str) -> Path:
        os.environ[_FOLDER] = str(Path(text).resolve())
        return Path(text)

    parser = argparse.ArgumentParser(
        description=description, epilog=LAYOUT, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", metavar="FOLDER", type=chosen)
    return parser


def _file(name: str) -> Path:
    path = Path(os.environ[_FOLDER], name)
    if not path.exists():
        sys.exit(f"{path} is missing.\n{LAYOUT}")
    return path


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(_file(name).read_text("utf-8").splitlines()))


@cache
def _all_cases() -> list[Case]:
    found = [
        Case(
            row["case"].removesuffix(".toml"),
            _file(f"cases/{row['case']}"),
            float(row["best_known"]),
            row["proven"] == "1",
            *(float(row[column]) for column in ("pushed", "kept_order") if column in row),
        )
        for row in _rows("cases/reference.csv") + _rows("cases/choices.csv")
    ]
    return found + [
        Case(row["problem"], _file(f"inputs/displib/{row['problem']}.json"), float(row["best_known"]))
        for row in _rows("inputs/displib/best.csv")
    ]


def cases(*prefixes: str) -> list[Case]:
    """Those whose names start so, such as `small/` or `nor1`; by default all. Exits with 1 if there are none."""
    found = [case for case in _all_cases() if case.name.startswith(prefixes or "")]
    return found or sys.exit(f"No case's name starts with {' or '.join(prefixes)}.")


@cache
def _referee() -> dict[str, Any]:
    return runpy.run_path(str(_file("referee.py")))


def refereed(case: Case, result: railsim.Result) -> float | None:
    """The objective by the referee, or for DISPLIB by the benchmark's rules. None without a valid plan."""
    if not result.feasible:
        return None
    if case.path.suffix == ".json":
        return result.objective
    referee = _referee()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plan.csv").write_text(plan_csv(result.rows()), "utf-8")
        verdict = referee["judge"](referee["Scenario"](case.path), referee["read_trains"](Path(folder, "plan.csv")))
    agreed = verdict["feasible"] and abs(verdict["objective"] - result.objective) < ROUNDING
    return verdict["objective"] if agreed else None


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
