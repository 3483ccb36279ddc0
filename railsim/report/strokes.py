"""Trains as lines: one stroke for each run and stop, in a style that says how the train is doing there."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from railsim.model.cost import lateness
from railsim.model.form import HALTED, NONE, Array, Model, records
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

Bend = tuple[int, float]
"""A time, and the share of the segment that the train has behind it then."""


def styles_of(model: Model, plan: Plan) -> Array:
    """For each event, the style of the step that it starts."""
    late = lateness(model, plan)
    late = np.maximum(late, np.roll(late, -1))
    cases = {"cancelled": plan.cancelled[model.events.train], "slow": plan.slow}
    cases |= {name: late > seconds for name, seconds in GRADES.items()}
    return np.select(list(cases.values()), list(cases), "punctual")


def bends_of(model: Model, plan: Plan) -> dict[int, list[Bend]]:
    """By step, where a blockage or a speed limit changes a train's pace. A straight line would cross the blockage."""
    events, times, bends = model.events, plan.times, {}
    for index in np.flatnonzero(model.resources.end_period > model.resources.first_period):
        resource = model.resources[index]
        periods = records(model.periods[resource.first_period : resource.end_period])
        for step in np.flatnonzero((events.resource == index) & (times != NONE)).tolist():
            if own := _bends(periods, int(events.duration[step]), int(times[step]), int(times[step + 1])):
                bends[step] = own
    return bends


def _bends(periods: list[Any], least: int, enter: int, leave: int) -> list[Bend]:
    """Any time that the train loses otherwise is spread over its whole run, since a plan does not say where."""
    slowing = [period for period in periods if period.crossing > least]
    changes = sorted({time for period in slowing for time in (period.start, period.end) if enter < time < leave})
    progress = [0.0]
    for start, end in pairwise([enter, *changes, leave]):
        crossing = next((period.crossing for period in slowing if period.start <= start < period.end), None)
        progress.append(
            progress[-1] + (end - start) * (1 if crossing is None else least / crossing * (crossing != HALTED))
        )
    if not progress[-1]:
        return []
    return [(time, round(done / progress[-1], 4)) for time, done in zip(changes, progress[1:], strict=False)]
