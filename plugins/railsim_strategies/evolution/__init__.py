"""Departure orders after a blockage, by rule or by evolution (Wang 2022)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

import railsim
from railsim import Budget, Solution, parameter

if TYPE_CHECKING:
    from railsim_strategies.evolution.breeding import Breeder

_GENERATIONS = {"orders": 400, "times": 10_000}


@dataclass
class _Decoded:
    decoder: Literal["auto", "insert"] = parameter(
        "auto", "`auto` runs trains behind each other, as the paper does, where it can; `insert` fits them into gaps"
    )


@dataclass
class Knowledge(_Decoded):
    """Wang 2022: trains held by the blockage leave first, shortest journey first."""

    name = "psk"
    order: Literal["knowledge", "planned"] = parameter(
        "knowledge", "`planned` is the paper's control FSFS: the planned order, through the same decoder"
    )

    def prepare(self, problem: railsim.Problem) -> None:
        from railsim_strategies.evolution.orders import compile_decoders

        compile_decoders(problem)

    def solve(self, problem: railsim.Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.evolution.orders import Orders

        orders = Orders(problem, self.decoder)
        order = orders.knowledge() if self.order == "knowledge" else np.arange(orders.genes, dtype=np.int32)
        plan = orders.plan(order)
        return Solution(plan, trace=[(budget.elapsed(), 0, problem.cost(plan))], info=orders.describe(order))


@dataclass
class _Evolution(_Decoded):
    population: int = parameter(50, "individuals in a generation", low=4, high=10_000)
    generations: int | None = parameter(None, "none means 400, or 10,000 for `encoding=times`", low=0)
    init: Literal["knowledge", "random"] = parameter(
        "knowledge", "whether one first order is that of `psk`; times always start at random"
    )
    encoding: Literal["orders", "times"] = parameter(
        "orders", "`times` is the paper's control, which evolves event times and seldom finds a valid plan"
    )

    def _breeder(self) -> Breeder:
        raise NotImplementedError

    def prepare(self, problem: railsim.Problem) -> None:
        from railsim_strategies.evolution.orders import compile_decoders

        compile_decoders(problem)
        self._breeder().compile()
        if self.encoding == "times":
            from railsim_strategies.evolution.times import Times

            Times(problem).compile()

    def solve(self, problem: railsim.Problem, budget: Budget, rng: np.random.Generator) -> Solution:
        from railsim_strategies.evolution.orders import Orders
        from railsim_strategies.evolution.search import evolve
        from railsim_strategies.evolution.times import Times

        encoding = Orders(problem, self.decoder) if self.encoding == "orders" else Times(problem)
        generations = _GENERATIONS[self.encoding] if self.generations is None else self.generations
        seed = encoding.knowledge() if isinstance(encoding, Orders) and self.init == "knowledge" else None
        return evolve(encoding, self._breeder(), seed, self.population, budget.iterations or generations, budget, rng)


@dataclass
class GeneticAlgorithm(_Evolution):
    """Wang 2022: an elitist genetic algorithm over the order of the affected trains."""

    name = "ga"
    crossover: float = parameter(0.7, "chance that two parents are crossed", low=0, high=1)
    mutation: float = parameter(0.8, "chance that a child is mutated", low=0, high=1)

    def _breeder(self) -> Breeder:
        from railsim_strategies.evolution.breeding import Genetic

        return Genetic(self.crossover, self.mutation)


@dataclass
class DifferentialEvolution(_Evolution):
    """Wang 2022: differential evolution on random keys that order the affected trains."""

    name = "de"
    crossover: float = parameter(0.5, "chance that a trial goes on taking keys from the mutant", low=0, high=1)
    mutation: float = parameter(0.8, "the scale of the difference, F", low=0, high=2)
    scheme: Literal["rand/1/exp", "rand/1/bin", "best/1/exp", "best/1/bin"] = parameter(
        "rand/1/exp", "the base of a mutant, and the kind of crossover"
    )

    def _breeder(self) -> Breeder:
        from railsim_strategies.evolution.breeding import Differential

        return Differential(self.crossover, self.mutation, "best" in self.scheme, "bin" in self.scheme)


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [GeneticAlgorithm, DifferentialEvolution, Knowledge]
