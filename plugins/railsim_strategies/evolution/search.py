"""The loop that both algorithms and both encodings share."""

from collections.abc import Callable

import numpy as np

from railsim import Budget, Solution
from railsim.kernels import BREACH, Array
from railsim_strategies.evolution.breeding import Breeder
from railsim_strategies.evolution.encoding import Encoding


def _costs(encoding: Encoding, individuals: Array, in_time: Callable[[], bool]) -> Array:
    """Those that the time does not reach, never the first, cost infinity."""
    costs, batch = np.full(len(individuals), np.inf), encoding.batch
    for start in range(0, len(individuals), batch):
        if start and not in_time():
            break
        encoding.evaluate(individuals[start : start + batch], costs[start : start + batch])
    return costs


def evolve(
    encoding: Encoding,
    breeder: Breeder,
    seed: Array | None,
    size: int,
    generations: int,
    budget: Budget,
    rng: np.random.Generator,
) -> Solution:
    population = breeder.first_population(encoding, size, seed, rng)
    first = breeder.individuals(encoding, population)
    encoding.evaluate(first[:1], np.zeros(1))
    # Making the plan takes about as long as setting up and evaluating once, which on a large network is not brief.
    reserve = budget.elapsed()

    def in_time() -> bool:
        return budget.remaining() > reserve

    costs = _costs(encoding, first, in_time)
    trace = [(budget.elapsed(), 0, float(costs.min()))]
    generation, evaluations = 0, int(np.count_nonzero(costs < np.inf))
    has_choice = encoding.genes > 0 and encoding.values > 1
    while has_choice and generation < generations and in_time():
        children = breeder.children(encoding, population, costs, rng)
        child_costs = _costs(encoding, breeder.individuals(encoding, children), in_time)
        population, costs = breeder.survivors(population, costs, children, child_costs)
        generation, evaluations = generation + 1, evaluations + int(np.count_nonzero(child_costs < np.inf))
        if (least := float(costs.min())) < trace[-1][2]:
            trace.append((budget.elapsed(), generation, least))
    if generation > trace[-1][1]:
        trace.append((budget.elapsed(), generation, trace[-1][2]))
    best = breeder.individuals(encoding, population)[costs.argmin()]
    info = {"generations": generation, "evaluations": evaluations} | encoding.describe(best)
    # An order that misses a deadline, or lets a train find no path, has a price but no objective.
    return Solution(encoding.plan(best), trace=[point for point in trace if point[2] < BREACH], info=info)
