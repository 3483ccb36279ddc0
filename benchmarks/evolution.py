"""Reruns the comparisons of Wang (2022) on the shared Beijing-Tianjin cases.

python benchmarks/evolution.py [rule] [starts] [encodings] [--seeds 25] [--all]

`encodings` takes the three shortest blockages, as the paper's text does, or with `--all` the nine of its table.
"""

import argparse
import time
from itertools import product

import numpy as np
import pandas as pd
from railsim_strategies.evolution.orders import Orders
from reference import Case, cases

import railsim

SHORT = "020min", "030min", "040min"


def runs(chosen: list[Case], variants: dict[str, tuple[str, dict]], seeds: int) -> pd.DataFrame:
    """Every run does all its generations. One without a valid plan has no objective."""
    rows = []
    for case in chosen:
        problem = railsim.first_problem(case.path)
        for label, (name, parameters) in variants.items():
            strategy = railsim.strategies()[name](**parameters)
            strategy.prepare(problem)
            for seed in range(seeds):
                started = time.process_time()
                plan = strategy.solve(problem, railsim.Budget(), np.random.default_rng(seed)).plan
                seconds = time.process_time() - started
                cost = round(problem.cost(plan), 4) if problem.check(plan) else np.nan
                gap = 100 * (cost / case.best_known - 1)
                rows.append({"scenario": case.name, "strategy": label, "objective": cost, "gap": gap, "cpu": seconds})
    return pd.DataFrame(rows)


def report(title: str, results: pd.DataFrame) -> None:
    print(f"\n{title}: mean gap of the valid plans to the best known, in percent")
    print(results.groupby(["scenario", "strategy"]).gap.mean().unstack().round(2).to_string())
    totals = results.groupby("strategy").agg(
        runs=("cpu", "size"), valid=("gap", "count"), gap=("gap", "mean"), cpu_seconds=("cpu", "mean")
    )
    print(totals.join(railsim.wilcoxon_ranking(results).set_index("strategy")).round(2).to_string(), flush=True)


def rule_against_decoder(chosen: list[Case]) -> None:
    """The decoder alone beats pushing the timetable back, so a method's own gain is over the decoded planned order."""
    rows = {}
    for case in chosen:
        problem = railsim.first_problem(case.path)
        orders = Orders(problem)
        plan = orders.plan(np.arange(orders.genes, dtype=np.int32))
        assert problem.check(plan), case.name
        found = runs([case], {name: (name, {}) for name in ("ga", "de", "psk")}, 1).set_index("strategy").objective
        rows[case.name] = {**found, "decoded": problem.cost(plan), "pushed": case.pushed, "best": case.best_known}
    costs = pd.DataFrame(rows).T
    print(f"\nObjectives, with the planned order decoded and pushed\n{costs.round(1).to_string()}")
    gaps = {base: 100 * (costs.div(costs[base], axis=0) - 1).mean() for base in ("best", "pushed", "decoded")}
    print(f"Mean gaps to each base, in percent\n{pd.DataFrame(gaps).T.round(2).to_string()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["rule", "starts", "encodings"])
    parser.add_argument("--seeds", type=int, default=25)
    parser.add_argument("--all", action="store_true")
    options, nine = parser.parse_args(), cases("beijing-tianjin")
    if "rule" in options.parts:
        rule_against_decoder(nine)
    if "starts" in options.parts:
        starts = product(("ga", "de"), ("knowledge", "random"))
        variants = {f"{name} {init}": (name, {"init": init}) for name, init in starts}
        report("Knowledge against a random start", runs(nine, variants, options.seeds))
    if "encodings" in options.parts:
        chosen = [case for case in nine if options.all or case.name.endswith(SHORT)]
        encodings = product(("ga", "de"), ("orders", "times"))
        variants = {f"{name} {kind}": (name, {"init": "random", "encoding": kind}) for name, kind in encodings}
        report("Orders against times", runs(chosen, variants, options.seeds))


if __name__ == "__main__":
    main()
