"""Trains as lines: one stroke for each run and stop, in a style that says how the train is doing there."""

from typing import NamedTuple

import numpy as np

from railsim.model.cost import lateness
from railsim.model.form import Array, Model
from railsim.model.plan import Plan


class Style(NamedTuple):
    label: str
    colour: str
    width: float
    dashed: bool = False


STYLES = {
    "planned": Style("As planned", "#8a97a6", 0.7, dashed=True),
    "punctual": Style("On time", "#5c6f84", 0.7),
    "late": Style("Up to 5 min late", "#eaa800", 1.1),
    "later": Style("Up to 30 min late", "#ea620d", 1.2),
    "latest": Style("Over 30 min late", "#a50f15", 1.3),
    "slow": Style("Ordered to run slow", "#0a74da", 1.6),
    "cancelled": Style("Cancelled", "#c51b8a", 1.3, dashed=True),
}
"""Each is drawn over those before it."""
GRADES = {"latest": 1800, "later": 300, "late": 0}
"""A stroke takes the first of these styles whose seconds it is later than, at either end."""


def styles_of(model: Model, plan: Plan) -> Array:
    """For each event, the style of the step that it starts."""
    late = lateness(model, plan)
    late = np.maximum(late, np.roll(late, -1))
    cases = {"cancelled": plan.cancelled[model.events.train], "slow": plan.slow}
    cases |= {name: late > seconds for name, seconds in GRADES.items()}
    return np.select(list(cases.values()), list(cases), "punctual")
