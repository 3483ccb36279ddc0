"""Every strategy on the bundled scenarios, at equal time. It needs no data, and idle cores.

python benchmarks/strategies.py [--time-limit SECONDS]

It prints each objective as a gap to the best of its row, and exits with 1 if a plan is not valid.
"""

import argparse
import sys

import railsim

STRATEGIES = ("lns", "minlp", "ga", "de", "psk", "msvnd", "aco", "qlearning", "contingency", "fcfs", "fsfs")
SCENARIOS = (
    *("beijing-tianjin", "chengdu-xian", "beijing-shanghai", "zhengzhou-wuhan", "shenyang-changchun"),
    *("single-track", "junction", "other-track", "suburban"),
)


def cell(result: railsim.Result, best: float) -> str:
    if not result.feasible:
        return "invalid"
    gap = 100 * (result.objective / best - 1)
    return f"{gap:,.{1 if gap < 10 else 0}f}{'†' * ('fallback' in result.decisions[0].info)}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=2)
    seconds, valid = parser.parse_args().time_limit, True
    print(
        f"| Scenario | Best | {' | '.join(f'`{name}`' for name in STRATEGIES)} |\n|---|--:|{'--:|' * len(STRATEGIES)}"
    )
    for scenario in SCENARIOS:
        results = [railsim.solve(scenario, name, time_limit=seconds, in_process=True) for name in STRATEGIES]
        best = min(result.objective for result in results if result.feasible)
        print(f"| {scenario} | {best:,.0f} | {' | '.join(cell(result, best) for result in results)} |", flush=True)
        valid &= all(result.feasible for result in results)
    print("† with a fallback")
    return int(not valid)


if __name__ == "__main__":
    sys.exit(main())
