"""Trains as lines: one stroke for each run and stop, in a style that says how the train is doing there."""

from typing import NamedTuple

import numpy as np

from railsim.control.journeys import Journeys
from railsim.model.form import Array


class Style(NamedTuple):
    label: str
    colour: str
    width: float
    dashes: tuple[float, ...] = ()
    """The lengths of a dash and of a gap, in line widths."""
    opacity: float = 1


BANDS = {
    "diverted": Style("Diverted", "#8e5bd8", 6.5, opacity=0.4),
    "changed_track": Style("On another parallel track", "#5fb000", 5.5, opacity=0.45),
    "wrong_track": Style("On the other direction's track", "#00b0d0", 4.5, opacity=0.5),
}
"""A choice of way lies under the train's line, which goes on saying how late it is."""
STYLES = BANDS | {
    "planned": Style("As planned", "#8a97a6", 0.7, (4, 2.5)),
    "punctual": Style("On time", "#5c6f84", 0.7),
    "late": Style("Up to 5 min late", "#eaa800", 1.1),
    "later": Style("Up to 30 min late", "#ea620d", 1.2),
    "latest": Style("Over 30 min late", "#a50f15", 1.3),
    "slow": Style("Ordered to run slow", "#0a74da", 1.6),
    "cancelled": Style("Cancelled", "#c51b8a", 1.3, (4, 2.5)),
    "cut": Style("Cut: not run", "#c51b8a", 1.5, (1, 1.6)),
    "turn": Style("A unit turns", "#5c6f84", 0.7),
    "changed_turn": Style("A unit swaps or turns short", "#4a1486", 1.6),
}
"""Each is drawn over those before it."""
GRADES = {"latest": 1800, "later": 300, "late": 0}
"""A stroke takes the first of these styles whose seconds it is later than, at either end."""
TURN_ARC = [(share, round(4 * share * (1 - share), 3)) for share in (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1)]
"""A turn is an arc beyond its station, so that several stay apart. These are shares of its time and of its height."""
TURN_HEIGHT = 0.02
"""As a share of the diagram's."""


def styles_of(journeys: Journeys) -> Array:
    """For each row, the style of the step that it starts."""
    late = np.maximum(journeys.late, np.roll(journeys.late, -1))
    cases = {"cancelled": journeys.cancelled[journeys.train], "cut": journeys.cut, "slow": journeys.slow}
    cases |= {name: late > seconds for name, seconds in GRADES.items()}
    return np.select(list(cases.values()), list(cases), "punctual")


def bands_of(journeys: Journeys) -> dict[str, Array]:
    """For each of `BANDS`, a mask of its steps."""
    return dict(zip(BANDS, (journeys.diverted, journeys.changed_track > 0, journeys.wrong_track), strict=True))
