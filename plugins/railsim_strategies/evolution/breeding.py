"""How each algorithm makes children and chooses survivors."""

from dataclasses import dataclass

import numpy as np

from railsim.kernels import Array
from railsim_strategies.evolution.encoding import Encoding
from railsim_strategies.evolution.operators import breed, differential_trials

GENE = np.int32


@dataclass(frozen=True)
class Genetic:
    """The paper's SEGA: parents and children are pooled, and the best survive."""

    crossover: float
    mutation: float

    def compile(self) -> None:
        nobody = np.zeros((0, 0), GENE)
        breed(nobody, np.zeros(0), np.zeros((0, 0)), 0.0, 0.0, True, 0, nobody, np.zeros(0, GENE))

    def first_population(self, encoding: Encoding, size: int, seed: Array | None, rng: np.random.Generator) -> Array:
        population = _from_keys(encoding, rng.random((size, encoding.genes)))
        if seed is not None:
            population[0] = seed
        return population

    def individuals(self, encoding: Encoding, population: Array) -> Array:
        return population

    def children(self, encoding: Encoding, population: Array, costs: Array, rng: np.random.Generator) -> Array:
        children, places = np.empty_like(population), np.empty(encoding.genes, GENE)
        draws, rates = rng.random((len(population), 10)), (float(self.crossover), float(self.mutation))
        breed(population, costs, draws, *rates, encoding.permutation, encoding.values, children, places)
        return children

    def survivors(self, parents: Array, costs: Array, children: Array, child_costs: Array) -> tuple[Array, Array]:
        # Children come first, so that among equals the population drifts.
        pooled = np.concatenate((child_costs, costs))
        best = pooled.argsort(kind="stable")[: len(parents)]
        return np.concatenate((children, parents)).take(best, axis=0), pooled[best]


@dataclass(frozen=True)
class Differential:
    """Its population holds keys from 0 to 1. Each trial competes with its own parent."""

    crossover: float
    scale: float
    from_best: bool
    binomial: bool

    def compile(self) -> None:
        nobody = np.zeros((0, 0))
        differential_trials(nobody, 0, nobody, 0.0, 0.0, False, nobody)

    def first_population(self, encoding: Encoding, size: int, seed: Array | None, rng: np.random.Generator) -> Array:
        keys = rng.random((size, encoding.genes))
        if seed is not None:
            keys[0] = ((seed.argsort() if encoding.permutation else seed) + 0.5) / encoding.values
        return keys

    def individuals(self, encoding: Encoding, population: Array) -> Array:
        return _from_keys(encoding, population)

    def children(self, encoding: Encoding, population: Array, costs: Array, rng: np.random.Generator) -> Array:
        trials, draws = np.empty_like(population), rng.random((len(population), encoding.genes + 4))
        base, rates = int(costs.argmin()) if self.from_best else -1, (float(self.crossover), float(self.scale))
        differential_trials(population, base, draws, *rates, self.binomial, trials)
        return trials

    def survivors(self, parents: Array, costs: Array, children: Array, child_costs: Array) -> tuple[Array, Array]:
        return np.where((child_costs <= costs)[:, None], children, parents), np.minimum(costs, child_costs)


Breeder = Genetic | Differential


def _from_keys(encoding: Encoding, keys: Array) -> Array:
    if encoding.permutation:
        return keys.argsort(axis=1, kind="stable").astype(GENE)
    return np.minimum(keys * encoding.values, encoding.values - 1).astype(GENE)
