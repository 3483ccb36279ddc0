"""Measures `aco` and `qlearning`: the papers' comparisons, and every shared case under a time limit.

python benchmarks/learning.py [papers] [cases] [--seeds 25] [--time-limit 2]
"""

import argparse
import csv
import resource
import runpy
import tempfile
import time
from collections import defaultdict
from functools import cache
from pathlib import Path
from statistics import mean
from typing import Any
from unittest.mock import patch

from scipy.stats import ranksums

import railsim

SHARED = Path(__file__).parents[2] / "shared"
LINE = "changsha-guangzhou"
BUNDLED = "shenyang-changchun", "zhengzhou-wuhan"
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "adaptive": ("aco", {}),
    "basic": ("aco", {"variant": "basic"}),
    "maxmin": ("aco", {"variant": "maxmin"}),
    "deposit=1": ("aco", {"deposit": 1}),
    "qlearning": ("qlearning", {}),
    "backward": ("qlearning", {"wait": "rival", "update": "backward"}),
    "no learning": ("qlearning", {"rate": 0}),
    "random": ("qlearning", {"rate": 0}),
}
TABLES = (
    ("adaptive", "basic", "maxmin", "deposit=1"),
    ("qlearning", "fcfs", "adaptive", "random", "no learning", "backward"),
)
"""In each, the others are tested against the first."""


def best_known() -> dict[Path, tuple[float, bool]]:
    """Each case's best objective, and whether that is proven."""
    with (SHARED / "cases" / "reference.csv").open() as file:
        return {
            SHARED / "cases" / r["case"]: (float(r["best_known"]), r["proven"] == "1") for r in csv.DictReader(file)
        }


@cache
def referee() -> dict[str, Any]:
    return runpy.run_path(str(SHARED / "referee.py"))


def judged(path: Path | str, result: railsim.Result) -> float:
    """The objective of a valid plan: by the referee for a shared case, else by railsim's checker."""
    assert result.feasible and result.objective is not None, f"{path}: {result.strategy} gave no valid plan"
    if Path(path).suffix != ".toml":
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


def repeated(scenario: Any, method: str, seeds: int) -> list[railsim.Result]:
    name, parameters = METHODS[method]

    def run(seed: int) -> railsim.Result:
        return railsim.solve(scenario, name, parameters=parameters, seed=seed, time_limit="1h", in_process=True)

    if method != "random":
        return [run(seed) for seed in range(seeds)]
    with patch("railsim_strategies.qlearning.training.epsilon_at", lambda start, progress: 1.0):
        return [run(seed) for seed in range(seeds)]


def mark(costs: list[float], against: list[float]) -> str:
    """Better (+) or worse (-) by the Wilcoxon rank-sum test at 0.05."""
    test = ranksums(costs, against)
    return "" if test.pvalue >= 0.05 else " +" if test.statistic < 0 else " -"


def best_after(result: railsim.Result, iteration: int) -> float:
    return min(point.objective for point in result.decisions[0].trace if point.iteration <= iteration)


def papers(seeds: int) -> None:
    optima = {path: best for path, (best, _) in best_known().items() if path.parent.name == LINE}
    costs: dict[Any, dict[str, list[float]]] = defaultdict(dict)
    early, policy, seconds = defaultdict(list), defaultdict(list), defaultdict(float)
    for case in (*optima, *BUNDLED):
        scenario = railsim.load(case)
        costs[case]["fcfs"] = [judged(case, railsim.solve(scenario, "fcfs", in_process=True))] * seeds
        for method, (name, _) in METHODS.items():
            start = time.process_time()
            results = repeated(scenario, method, seeds)
            costs[case][method] = [round(judged(case, result), 4) for result in results]
            if case in optima:
                seconds[method] += (time.process_time() - start) / seeds / len(optima)
                if name == "aco":
                    early[method] += [best_after(result, 10) / optima[case] - 1 for result in results]
                else:
                    policy[method] += [r.decisions[0].info["policy_objective"] / optima[case] - 1 for r in results]
    for methods in TABLES:
        first = methods[0]
        heading("Case", "Optimum", *methods)
        for case, found in costs.items():
            cells = (f"{mean(found[method]):.1f}{mark(found[method], found[first])}" for method in methods)
            row(Path(case).stem, f"{optima[case]:.1f}" if case in optima else "", *cells)
        gaps = {m: [mean(costs[case][m]) / best - 1 for case, best in optima.items()] for m in methods}
        for label, values in (("Mean gap", gaps), ("Gap after 10 iterations", early), ("Gap of the policy", policy)):
            if first in values:
                row(label, "", *(f"{mean(values[m]):.1%}" if m in values else "" for m in methods))
        row("CPU seconds a run", "", *(f"{seconds[m]:.2f}" if m in seconds else "" for m in methods))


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
    parser.add_argument("parts", nargs="*", help="papers, cases; by default both")
    parser.add_argument("--seeds", type=int, default=25)
    parser.add_argument("--time-limit", type=float, default=2.0, help="seconds, for `cases`")
    arguments = parser.parse_args()
    parts = {"papers": lambda: papers(arguments.seeds), "cases": lambda: cases(arguments.time_limit)}
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    if not SHARED.is_dir():
        print("Skipped: the cases in ../shared are absent.")
        return
    for part in arguments.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
