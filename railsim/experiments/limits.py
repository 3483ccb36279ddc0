"""How large a sweep may be. Each limit is checked by arithmetic on the spec, before anything is drawn or run."""

from math import prod

from railsim.errors import InputError
from railsim.experiments.spec import MAX_RUNS, Entry, Spec
from railsim.experiments.variations import Variations

MAX_STRATEGIES = 10_000
"""Each combination of parameters counts as one."""
MAX_DRAWN = 500_000
"""Random disruptions and their estimates, over all scenarios and seeds. They are held in memory."""
MAX_MET = 20_000_000
"""The same, over all runs. Each stored run lists its own."""


def variants_of(entry: Entry) -> int:
    return prod(map(len, entry.parameters.values()))


def limit_size(spec: Spec, variations: Variations, scenarios: int) -> None:
    """Raises `InputError` if the spec, with this many scenarios, is past a limit."""
    strategies = sum(map(variants_of, spec.strategies))
    cases = scenarios * len(variations.railways) * len(variations.draws) * len(spec.seeds)
    runs = cases * strategies * prod(len(levels) for _, levels in spec.settings)
    drawn = max(sum(recipe.count * (1 + recipe.most_estimates) for recipe in own) for _, own in variations.draws)
    for cause, count, things, limit in (
        ("scenarios, strategies, settings and seeds", runs, "runs", MAX_RUNS),
        ("strategies and their parameters", strategies, "strategies", MAX_STRATEGIES),
        ("random_disruptions, scenarios and seeds", drawn * cases, "disruptions and estimates", MAX_DRAWN),
        ("random_disruptions and runs", drawn * runs, "stored disruptions and estimates", MAX_MET),
    ):
        if count > limit:
            amount = f"{count:,}" if count < 10**15 else f"over {10**15:,}"
            raise InputError(f"{cause} make {amount} {things}; the limit is {limit:,}")
