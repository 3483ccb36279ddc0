"""The parameters of `minlp`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from railsim import parameter
from railsim_strategies.minlp.export import check_target


@dataclass
class Options:
    backend: Literal["auto", "gurobi", "open"] = parameter(
        "auto", "`auto` takes Gurobi if the whole model fits its licence, and else CP-SAT, which is `open`."
    )
    form: Literal["linear", "nonlinear"] = parameter("linear", "The exact linear form, or the paper's products.")
    max_delay: int | None = parameter(None, "No event still to come is later than this.", low=0, duration=True)
    reorder: bool = parameter(True, "False keeps the planned order, and the ways in force, as the paper does.")
    gap: float = parameter(0.0, "Stop once the plan is within this share of the bound.", low=0, high=1)
    threads: int | None = parameter(None, "Solver threads. By default, those of the run.", low=1, high=256)
    export: str | None = parameter(None, "An .lp or .mps file for the whole model of the first decision.")
    reroute: bool = parameter(True, "False keeps the ways, tracks and links of units that are in force.")

    def __post_init__(self) -> None:
        if self.export is not None:
            check_target(Path(self.export))
