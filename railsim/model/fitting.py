"""Takes whatever a strategy or a program calls a plan, and finds the chain that it belongs to."""

import numpy as np

from railsim.model.form import NONE, Array, Model
from railsim.model.plan import Plan
from railsim.model.routes import along


def fitted(model: Model, plan: object) -> tuple[Model, Plan]:
    """The chain of a plan's ways, and a private copy of it with exact types. Raises ValueError if it is no plan."""
    if not isinstance(plan, Plan):
        raise ValueError(f"expected a Plan or a Solution, not {type(plan).__name__}")
    if plan.steps is not None:
        if model.routes is None:
            raise ValueError("the plan has `steps`, but its trains have no choice of ways")
        steps = _column(plan.steps, "steps", np.size(plan.steps))
        model = along(model, Plan(plan.times, plan.slow, np.asarray(plan.cancelled, bool), None, steps))
    size = len(model.events)
    cancelled = _column(plan.cancelled, "cancelled", len(model.trains)).astype(bool)
    runs = ~cancelled[model.events.train]
    times = np.where(runs, _column(plan.times, "times", size), NONE)
    if ((times[runs] < 0) | (times[runs] >= 1 << 36)).any():
        raise ValueError("the plan's times must lie within the service day, for every train that runs")
    rank = None if plan.rank is None else _column(plan.rank, "rank", size)
    return model, Plan(
        times, _column(plan.slow, "slow", size).astype(bool) & runs, cancelled, rank, model.steps, plan.fallback
    )


def tidy(model: Model, plan: object) -> Plan:
    """Just the plan of `fitted`."""
    return fitted(model, plan)[1]


def _column(values: object, name: str, size: int) -> Array:
    array = np.asarray(values)
    if array.shape != (size,) or array.dtype.kind not in "biuf":
        raise ValueError(f"the plan's `{name}` must be {size} numbers")
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.floor(array))).all():
        raise ValueError(f"the plan's `{name}` must be whole numbers")
    return array.astype(np.int64)
