"""Reruns the comparisons of Liu (2021) and Dai (2022) on the Changsha to Guangzhou reference cases.

python benchmarks/learning.py FOLDER [ants] [qlearning] [--seeds 25] [--only CASE ...]
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cache
from statistics import mean
from typing import Any
from unittest.mock import patch

import pandas as pd
from reference import Case, cases, parser_with_folder, refereed

import railsim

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


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" + "|--:" * (len(cells) - 1) + "|")


@cache
def repeated(case: Case, method: str, seeds: int) -> list[tuple[float, railsim.Decision]]:
    """The cost and the decision for each seed. Every run takes all its iterations."""
    scenario, (name, parameters) = railsim.load(case.path), METHODS[method]

    def run(seed: int) -> tuple[float, railsim.Decision]:
        result = railsim.solve(scenario, name, parameters=parameters, seed=seed, time_limit="1h", in_process=True)
        cost = refereed(case, result)
        assert cost is not None, f"{method} gave no valid plan on {case.name}"
        return cost, result.decisions[0]

    if method == "fcfs":
        return [run(0)] * seeds
    uniform = patch("railsim_strategies.qlearning.training.epsilon_at", lambda start, progress: 1.0)
    with uniform if method == "random" else nullcontext():
        return [run(seed) for seed in range(seeds)]


def mark(costs: list[float], against: list[float]) -> str:
    """Better (+) or worse (-) by the test of `wilcoxon_ranking` at 0.05."""
    runs = {"strategy": ["own"] * len(costs) + ["other"] * len(against), "objective": costs + against}
    ranking = railsim.wilcoxon_ranking(pd.DataFrame(runs).round(4).assign(scenario="")).set_index("strategy")
    return {1: " +", 0: "", -1: " -"}[ranking["score"]["own"]]


def after_ten_iterations(decision: railsim.Decision) -> float:
    return min(point.objective for point in decision.trace if point.iteration <= 10)


def policy_objective(decision: railsim.Decision) -> float | None:
    return decision.info.get("policy_objective")


def comparison(methods: Sequence[str], aside: Callable[..., float | None], seeds: int, only: list[str]) -> None:
    """Mean gaps to the optimum, each method tested against the first. In brackets, the gap of `aside`."""
    heading("Case", *methods)
    for case in cases(LINE):
        if only and case.path.stem not in only:
            continue
        optimum, runs, cells = case.best_known, [repeated(case, method, seeds) for method in methods], []
        for own in runs:
            costs, others = [cost for cost, _ in own], [aside(decision) for _, decision in own]
            cell = f"{mean(costs) / optimum - 1:z.1%}{mark(costs, [cost for cost, _ in runs[0]])}"
            cells.append(cell if None in others else f"{cell} ({mean(others) / optimum - 1:z.1%})")
        row(case.path.stem, *cells)


def main() -> None:
    parser = parser_with_folder(__doc__)
    parser.add_argument("parts", nargs="*", help="ants, qlearning, or both by default")
    parser.add_argument("--seeds", type=int, default=25)
    parser.add_argument("--only", nargs="+", default=[], help="cases, such as wind-1")
    arguments = parser.parse_args()
    parts = {
        "ants": lambda: comparison(ANTS, after_ten_iterations, arguments.seeds, arguments.only),
        "qlearning": lambda: comparison(LEARNERS, policy_objective, arguments.seeds, arguments.only),
    }
    if unknown := set(arguments.parts) - parts.keys():
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    for part in arguments.parts or parts:
        parts[part]()


if __name__ == "__main__":
    main()
