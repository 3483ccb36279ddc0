"""Measures `aco` and `qlearning`: the papers' comparisons, and every shared case under a time limit.

python benchmarks/learning.py [ants] [qlearning] [cases] [--seeds 25] [--only CASE ...] [--time-limit 2]
"""

import argparse
import csv
import resource
import runpy
import tempfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any
from unittest.mock import patch

from scipy.stats import ranksums

import railsim

SHARED = Path(__file__).parents[2] / "shared"
LINE = "changsha-guangzhou"
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "adaptive": ("aco", {}),
    "basic": ("aco", {"variant": "basic"}),
    "maxmin": ("aco", {"variant": "maxmin"}),
    "fcfs": ("fcfs", {}),
    "qlearning": ("qlearning", {}),
    "backward": ("qlearning", {"wait": "rival", "update": "backward"}),
    "no learning": ("qlearning", {"rate": 0}),
    "random": ("qlearning", {"rate": 0}),
}
ANTS = "adaptive", "basic", "maxmin"
LEARNERS = "qlearning", "fcfs", "adaptive", "random", "no learning", "backward"


def best_known() -> dict[Path, tuple[float, bool]]:
    """Each case's best objective, and whether that is proven."""
    with (SHARED / "cases" / "reference.csv").open() as file:
        return {
            SHARED / "cases" / r["case"]: (float(r["best_known"]), r["proven"] == "1") for r in csv.DictReader(file)
        }


@cache
def referee() -> dict[str, Any]:
    return runpy.run_path(str(SHARED / "referee.py"))


def judged(path: Path, result: railsim.Result) -> float:
    """The objective of a valid plan: by the referee for a timetable, and by railsim's checker for DISPLIB."""
    assert result.feasible and result.objective is not None, f"{path}: {result.strategy} gave no valid plan"
    if path.suffix != ".toml":
        return result.objective
    with tempfile.TemporaryDirectory() as folder:
        railsim.save(result, folder)
        plan = referee()["read_trains"](Path(folder, "plan.csv"))
    verdict = referee()["judge"](referee()["Scenario"](path), plan)
    assert verdict["feasible"], f"{path}: the referee rejects the plan of {result.strategy}"
    return verdict["objective"]


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


@cache
def repeated(path: Path, method: str, seeds: int) -> list[tuple[float, railsim.Decision]]:
    """The cost and the decision for each seed. Every run takes all its iterations."""
    scenario, (name, parameters) = railsim.load(path), METHODS[method]

    def run(seed: int) -> tuple[float, railsim.Decision]:
        result = railsim.solve(scenario, name, parameters=parameters, seed=seed, time_limit="1h", in_process=True)
        return judged(path, result), result.decisions[0]

    if method == "fcfs":
        return [run(0)] * seeds
    uniform = patch("railsim_strategies.qlearning.training.epsilon_at", lambda start, progress: 1.0)
    with uniform if method == "random" else nullcontext():
        return [run(seed) for seed in range(seeds)]


def mark(costs: list[float], against: list[float]) -> str:
    """Better (+) or worse (-) by the Wilcoxon rank-sum test at 0.05."""
    test = ranksums(costs, against)
    return "" if test.pvalue >= 0.05 else " +" if test.statistic < 0 else " -"


def after_ten_iterations(decision: railsim.Decision) -> float:
    return min(point.objective for point in decision.trace if point.iteration <= 10)


def policy_objective(decision: railsim.Decision) -> float | None:
    return decision.info.get("policy_objective")


def comparison(methods: Sequence[str], aside: Callable[..., float | None], seeds: int, only: list[str]) -> None:
    """Mean gaps to the optimum, each method tested against the first. In brackets, the gap of `aside`."""
    heading("Case", *methods)
    for path, (optimum, _) in best_known().items():
        if path.parent.name != LINE or (only and path.stem not in only):
            continue
        runs, cells = [repeated(path, method, seeds) for method in methods], []
        for own in runs:
            costs, others = [cost for cost, _ in own], [aside(decision) for _, decision in own]
            cell = f"{mean(costs) / optimum - 1:z.1%}{mark(costs, [cost for cost, _ in runs[0]])}"
            cells.append(cell if None in others else f"{cell} ({mean(others) / optimum - 1:z.1%})")
        row(path.stem, *cells)


def cases(limit: float) -> None:
    """Every plan must be valid, and none below a proven optimum."""
    known, displib = best_known(), SHARED / "inputs" / "displib"
    with (displib / "best.csv").open() as file:
        known |= {displib / f"{r['problem']}.json": (float(r["best_known"]), False) for r in csv.DictReader(file)}
    names, overrun, fallbacks = ("fcfs", "aco", "qlearning"), 0.0, []
    gaps: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for path, (best, proven) in known.items():
        scenario = railsim.load(path)
        for name in names:
            result = railsim.solve(scenario, name, time_limit="1h" if name == "fcfs" else limit, in_process=True)
            cost, decision = judged(path, result), result.decisions[0]
            assert not proven or cost >= best - 1e-3, f"{path}: {name} is below the proven optimum"
            gaps[path.parent.name][name].append(cost / best - 1)
            overrun = max(overrun, 0 if name == "fcfs" else decision.seconds - limit)
            fallbacks += [f"{name} on {path.stem}"] * ("fallback" in decision.info)
    heading("Cases", "Count", *names)
    for folder, found in gaps.items():
        row(folder, len(found["aco"]), *(f"{mean(found[name]):.1%}" for name in names))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"\nLargest overrun {overrun:.2f} s. Peak memory {peak:.0f} MB. Fallbacks: {', '.join(fallbacks) or 'none'}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="ants, qlearning, cases; by default all")
    parser.add_argument("--seeds", type=int, default=25)
    parser.add_argument("--time-limit", type=float, default=2.0, help="seconds, for `cases`")
    parser.add_argument("--only", nargs="+", default=[], help="cases of the comparisons, such as wind-1")
    arguments = parser.parse_args()
    parts = {
        "ants": lambda: comparison(ANTS, after_ten_iterations, arguments.seeds, arguments.only),
        "qlearning": lambda: comparison(LEARNERS, policy_objective, arguments.seeds, arguments.only),
        "cases": lambda: cases(arguments.time_limit),
    }
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    if not SHARED.is_dir():
        print("Skipped: the cases in ../shared are absent.")
        return
    for part in arguments.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
