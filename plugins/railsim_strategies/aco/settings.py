"""The colony's parameters."""

from dataclasses import dataclass
from typing import Literal

from railsim import parameter


@dataclass
class Settings:
    variant: Literal["adaptive", "basic", "maxmin"] = parameter(
        "adaptive", "the paper's method, or one of its controls"
    )
    ants: int = parameter(65, "in each iteration", low=1, high=10**9)
    iterations: int = parameter(100, "of the whole colony", low=1)
    alpha: float = parameter(1.3, "the power of the pheromone", low=0, high=10)
    beta: float = parameter(1.8, "the power of 1 / duration", low=0, high=10)
    evaporation: float = parameter(0.6, "the share of pheromone lost in an iteration", low=0.001, high=0.999)
    deposit: float = parameter(1e-6, "the first deposit, as a multiple of the first pheromone", low=1e-12, high=1e12)
    patience: int = parameter(10, "adaptive: iterations without gain before the parameters move", low=1)
    final_alpha: float = parameter(1.1, "adaptive: where alpha ends", low=0, high=10)
    final_beta: float = parameter(1.5, "adaptive: where beta ends", low=0, high=10)
    least_evaporation: float = parameter(0.1, "adaptive: where evaporation ends", low=0.001, high=0.999)
    factor: float = parameter(0.5, "adaptive: what each of the three is multiplied by", low=0.01, high=1)
    spread: float = parameter(50.0, "maxmin: the most pheromone on an edge, over the least", low=1, high=1e12)
    heuristic: Literal["duration", "slack"] = parameter(
        "duration", "`slack` favours early times more; not in the paper"
    )
