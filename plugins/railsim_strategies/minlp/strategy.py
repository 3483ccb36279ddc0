"""The strategy and its parameters. The solvers are imported only when it runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from railsim import Budget, Problem, Solution, parameter
from railsim_strategies.minlp.export import check_target


@dataclass
class Minlp:
    """The exact model (Zhang 2021): cancel, hold or slow, with a lower bound. By Gurobi or CP-SAT."""

    name = "minlp"
    backend: Literal["auto", "gurobi", "open"] = parameter(
        "auto", "`auto` takes Gurobi if the whole model fits its licence, and else CP-SAT, which is `open`."
    )
    form: Literal["linear", "nonlinear"] = parameter("linear", "The exact linear form, or the paper's products.")
    max_delay: int | None = parameter(None, "No event still to come is later than this.", low=0, duration=True)
    reorder: bool = parameter(True, "False keeps the planned order on every segment, as the paper does.")
    gap: float = parameter(0.0, "Stop once the plan is within this share of the bound.", low=0, high=1)
    threads: int | None = parameter(None, "Solver threads. By default, those of the run.", low=1, high=256)
    export: str | None = parameter(None, "An .lp or .mps file for the whole model of the first decision.")

    def __post_init__(self) -> None:
        if self.export is not None:
            check_target(Path(self.export))

    def prepare(self, problem: Problem) -> None:
        from railsim_strategies.minlp.decision import prepare

        prepare(self, problem)

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.minlp.decision import decide

        return decide(self, problem, budget, rng)
