"""Seeded tables of results for strategies whose true difference is known."""

import numpy as np
import pandas as pd

KINDS = ("smooth", "ties", "deterministic", "one deterministic", "shared draws")


def trials(kind, seeds, count, strategies=2, lead=0.0):
    """`count` separate experiments, told apart by `trial`. The first strategy is truly `lead` below the others.

    A run scatters with a deviation of about 1. A deterministic strategy has one such value for all seeds, or beside
    one that scatters, the true centre. Shared draws move three scenarios alike.
    """
    rng = np.random.default_rng([KINDS.index(kind), seeds])
    shape = count, 3 if kind == "shared draws" else 1, seeds, strategies
    luck = rng.normal(size=(count, 1, seeds, strategies))
    if kind == "ties":
        luck = np.sign(luck)
    elif kind == "deterministic":
        luck = luck[:, :, :1]
    elif kind == "one deterministic":
        luck[..., 0] = 0
    elif kind == "shared draws":
        luck = luck + rng.normal(size=(count, 1, seeds, 1)) + 0.1 * rng.normal(size=shape)
    objective = np.broadcast_to(100 + luck - lead * (np.arange(strategies) == 0), shape)
    columns = dict(zip(("trial", "scenario", "seed", "strategy"), np.indices(shape).reshape(4, -1), strict=True))
    table = pd.DataFrame(columns).assign(objective=objective.ravel(), status="ok", fallbacks=0, decisions_accepted=1)
    instance = table.scenario + 3 * table.seed * (kind == "shared draws")
    return table.assign(instance=instance, strategy="s" + table.strategy.astype(str))
