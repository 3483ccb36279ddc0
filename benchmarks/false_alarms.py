"""How often strategies are called different, on made-up results whose true difference is known.

python benchmarks/false_alarms.py [--trials 400] [--strategies 2] [--lead 0]
"""

import argparse
import runpy
from pathlib import Path

import numpy as np
import pandas as pd

import railsim
from railsim.experiments.answer import answer

MADE_UP = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "helpers" / "made_up_results.py"))


def alarms(results: pd.DataFrame) -> tuple[bool, bool, bool]:
    """Whether a report's answer, any of its paired tests and its ranking find a difference."""
    pairs, ranking = railsim.paired_tests(results), railsim.wilcoxon_ranking(results, holm=True)
    return answer(results, pairs).significant, (pairs["p_holm"] < 0.05).any(), ranking["wins"].any()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--strategies", type=int, default=2)
    parser.add_argument("--lead", type=float, default=0, help="of the first strategy, in standard deviations")
    options = parser.parse_args()
    print("Answer, paired tests, ranking\n| | 3 seeds | 6 seeds | 25 seeds |")
    for kind in MADE_UP["KINDS"]:
        cells = []
        for seeds in (3, 6, 25):
            table = MADE_UP["trials"](kind, seeds, options.trials, options.strategies, options.lead)
            shares = np.mean([alarms(results) for _, results in table.groupby("trial")], axis=0)
            cells.append(", ".join(f"{share:.1%}" for share in shares))
        print(f"| {kind} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
