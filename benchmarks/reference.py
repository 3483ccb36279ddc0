"""The reference cases in ../shared, and the independent referee that judges plans for them."""

import csv
import resource
import runpy
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import railsim
from railsim.io.timetables import plan_csv

SHARED = Path(__file__).resolve().parents[2] / "shared"
ROUNDING = 1e-3
"""The reference values have four decimals."""


class Case(NamedTuple):
    name: str
    path: Path
    best_known: float
    proven: bool = False
    pushed: float | None = None
    kept_order: float | None = None


def _rows(table: Path) -> list[dict[str, str]]:
    if not table.exists():
        print("Skipped: the reference cases in ../shared are absent.")
        sys.exit(0)
    return list(csv.DictReader(table.read_text("utf-8").splitlines()))


@cache
def _all_cases() -> list[Case]:
    lines, displib = SHARED / "cases", SHARED / "inputs" / "displib"
    found = [
        Case(
            row["case"].removesuffix(".toml"),
            lines / row["case"],
            float(row["best_known"]),
            row["proven"] == "1",
            float(row["pushed"]),
            float(row["kept_order"]),
        )
        for row in _rows(lines / "reference.csv")
    ]
    return found + [
        Case(row["problem"], displib / f"{row['problem']}.json", float(row["best_known"]))
        for row in _rows(displib / "best.csv")
    ]


def cases(prefix: str = "") -> list[Case]:
    """Those whose names start so, such as `small/` or `nor1`. Exits if the folder is not there."""
    return [case for case in _all_cases() if case.name.startswith(prefix)]


@cache
def _referee() -> dict[str, Any]:
    return runpy.run_path(str(SHARED / "referee.py"))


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
