"""The study of Zhang et al. (2021) on the generated Beijing-Shanghai timetable, as a Markdown table.

python benchmarks/minlp_study.py [--place taian|suzhou|nanjing] [--hours H ...] [--iterations N]
"""

import argparse
from dataclasses import replace
from itertools import product

import numpy as np
from railsim_strategies.minlp import Minlp

import railsim

PLACES = {
    "taian": ("Taian", "Qufu East", 10),
    "suzhou": ("Suzhou East", "Bengbu South", 14),
    "nanjing": ("Nanjing South", "Zhenjiang South", 19),
}
"""The paper's blocked segments, and the hour at which each blockage starts."""
HOURS = (0.5, 1, 2, 3, 5)
SLOW_SPEEDS = (180, 120)


class Resumed:
    """`minlp`, started from the plan that it found last."""

    name = "minlp"

    def __init__(self) -> None:
        self.plan: railsim.Plan | None = None

    def prepare(self, problem: railsim.Problem) -> None:
        Minlp(backend="open").prepare(problem)

    def solve(self, problem: railsim.Problem, budget: railsim.Budget, rng: np.random.Generator) -> railsim.Solution:
        if self.plan is not None:
            problem = railsim.Problem(problem.model, problem.state, self.plan)
        solution = Minlp(backend="open").solve(problem, budget, rng)
        self.plan = solution.plan
        return solution


def blocked(line: railsim.Scenario, place: str, hours: float, signalling: str, slow_speed: int) -> railsim.Scenario:
    source, target, hour = PLACES[place]
    period = {"start": 3600 * hour, "end": round(3600 * (hour + hours))}
    blockage = railsim.SegmentBlockage(source=source, target=target, inside="clear", **period)
    rules = line.rules.model_copy(update={"signalling": signalling, "slow_speed": slow_speed})
    return replace(line, rules=rules, disruptions=(blockage,))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--place", choices=PLACES, default="taian")
    parser.add_argument("--iterations", type=int, default=20)
    parser.add_argument("--hours", type=float, nargs="+", default=HOURS)
    options, line = parser.parse_args(), railsim.load("beijing-shanghai")
    print("| Blockage | Slow speed | Block | Cancelled | Held | Slowed | Objective | Bound |\n|" + "---|" * 8)
    for hours, speed in product(options.hours, SLOW_SPEEDS):
        # A plan for fixed block is valid under moving block too, so the second search goes on from the first.
        strategy = Resumed()
        for signalling in ("fixed", "moving"):
            scenario = blocked(line, options.place, hours, signalling, speed)
            result = railsim.solve(scenario, strategy, iterations=options.iterations)
            day, bound = result.measures, "optimal" if result.optimal else f"{result.bound:,.0f}"
            counts = day.cancelled_trains, day.held_trains, day.slowed_trains
            cells = f"{hours:g} h", speed, signalling, *counts, f"{result.objective:,.0f}", bound
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
