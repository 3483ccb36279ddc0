"""A chart as plain data. `chart_page` draws it in a browser, and `chart_print` as PDF and SVG.

A *chart* is a row of *panels*. A panel has two *scales* and some *marks*. Marks of one name share a colour and an entry
in the legend. All text is plain, and each drawer escapes it.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from railsim.model.units import format_clock

if TYPE_CHECKING:
    from railsim.report.findings import Table

PALETTE = (
    *("#1d5fa8", "#e07b00", "#2a9154", "#c2352b", "#7d54b3", "#0f9aa8"),
    *("#8c5a3c", "#d4569f", "#66717d", "#9a9a00", "#15314f", "#79aee6"),
)
SHADES = ("#f3f7fc", "#5b9bdc")
"""The colours of the lowest and the highest cell."""
GRID = "#e6e9ed"
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
Values = Any
"""A list, an array or a series. On a scale of names it holds text, and on any other numbers."""


class Scale(NamedTuple):
    """An axis. A `clock` counts seconds of the day. `names` run from the left or from the top, as they first appear."""

    title: str = ""
    kind: Literal["linear", "log", "clock", "names"] = "linear"
    format: str = ""
    """For its numbers, such as `,.1f` or `.1%`."""
    ticks: Mapping[float, str] | None = None
    """Labels to put at these values, in place of round numbers."""
    reversed: bool = False


class Line(NamedTuple):
    """`marked` has a dot on each point. `steps` holds each value until the next, and ends in a dot. NaN is a gap."""

    name: str
    x: Values
    y: Values
    style: Literal["plain", "marked", "steps", "dashed"] = "plain"
    margin: Values = None
    """Half the height of each point's error bar."""
    note: str = ""
    """Shown under the pointer."""


class Box(NamedTuple):
    """A box plot that lies along x, at its name on a y scale of names."""

    name: str
    x: Values
    notes: Sequence[str] | None = None
    """One for each value. With them, the values are drawn as dots too."""


class Bars(NamedTuple):
    """Upright bars on an x scale of names. Those of several marks stand side by side, or on each other."""

    name: str
    x: Values
    y: Values
    stacked: bool = False


class Spans(NamedTuple):
    """Lying bars from `x` to `ends`, on a y scale of names."""

    name: str
    x: Values
    ends: Values
    y: Values


class Cells(NamedTuple):
    """A map on two scales of names. `z` has a row for each of `y`. A chart's panels share their shades."""

    x: Sequence[str]
    y: Sequence[str]
    z: Values
    format: str


Mark = Line | Box | Bars | Spans | Cells


class Panel(NamedTuple):
    title: str
    x: Scale
    y: Scale
    marks: Sequence[Mark]

    def values(self, side: Literal["x", "y"]) -> list[Any]:
        """All that the marks put on one scale."""
        if side == "y":
            return [value for mark in self.marks for value in ([mark.name] if isinstance(mark, Box) else mark.y)]
        return [value for mark in self.marks for value in (*mark.x, *getattr(mark, "ends", ()))]

    def names(self, side: Literal["x", "y"]) -> list[str]:
        return list(dict.fromkeys(self.values(side)))

    def ticks(self, side: Literal["x", "y"]) -> Mapping[float, str] | None:
        """The labels of a scale of numbers, where they are not left to the drawer."""
        scale: Scale = getattr(self, side)
        if scale.ticks is not None or scale.kind not in ("log", "clock"):
            return scale.ticks
        values = np.array(self.values(side), float)
        if not len(values := values[np.isfinite(values) & ((values > 0) | (scale.kind == "clock"))]):
            return None
        return (log_ticks if scale.kind == "log" else _clock_ticks)(values.min(), values.max())

    @property
    def legend(self) -> list[str]:
        return list(dict.fromkeys(mark.name for mark in self.marks if not isinstance(mark, Box | Cells)))


@dataclass(frozen=True)
class Chart:
    panels: Sequence[Panel]
    colours: Mapping[str, str] | None = None
    """By the names of marks, where several charts have to agree. Otherwise they are given out in turn."""
    columns: int = 3
    """The most panels side by side."""

    @property
    def palette(self) -> Mapping[str, str]:
        marks = (mark for panel in self.panels for mark in panel.marks)
        return self.colours or colours_for(mark.name for mark in marks if not isinstance(mark, Cells))

    @property
    def cell_range(self) -> tuple[float, float]:
        maps = [np.ravel(mark.z) for panel in self.panels for mark in panel.marks if isinstance(mark, Cells)]
        values = np.concatenate([[], *maps]).astype(float)
        values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        return float(values.min()), float(max(values.max(), values.min() + 1e-9))


class Exhibit(NamedTuple):
    """A chart or a table, as a report shows it."""

    name: str
    """Of its files, and of its element on the page."""
    title: str
    content: Chart | Table
    note: str = ""


def colours_for(names: Iterable[str]) -> dict[str, str]:
    return {name: PALETTE[index % len(PALETTE)] for index, name in enumerate(dict.fromkeys(names))}


def wrapped(text: str, width: int) -> list[str]:
    """Lines that join up to the text again. A Chinese character is two wide."""
    return textwrap.wrap(text, width if text.isascii() else width * 2 // 3, drop_whitespace=False) or [""]


def log_ticks(low: float, high: float) -> dict[float, str]:
    """Round values from at most `low` to at least `high`, each written out whole: 0.02, never a lone 2."""
    decades = range(floor(log10(low)), ceil(log10(high)) + 1)
    factors = (1,) if high / low > 150 else (1, 2, 5)
    values = [float(f"{factor}e{power}") for power in (*decades, decades[-1] + 1) for factor in factors]
    first = max(value for value in values if value <= low * (1 + 1e-9))
    last = min(value for value in values if value >= high and value > first)
    return {value: f"{value:,.{max(0, -floor(log10(value)))}f}" for value in values if first <= value <= last}


def _clock_ticks(low: float, high: float) -> dict[float, str]:
    step = 60 * next((minutes for minutes in _CLOCK_STEPS if high - low <= 6 * 60 * minutes), _CLOCK_STEPS[-1])
    return {time: format_clock(time, short=True) for time in range(ceil(low / step) * step, int(high) + 1, step)}
