"""Puts names on a diagram so that none covers another."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice, product
from math import ceil
from os.path import commonprefix

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Bbox

from railsim.model.form import Array
from railsim.report.fonts import printable

STATION_POINTS = 9
_LEADER_POINTS = 12
TRAIN_LENGTH, _STATION_LENGTH = 20, 32
_TRIES = 12


def shortened(text: str, length: int) -> str:
    """Cut in the middle, since a number, a time or a direction often stands at the end."""
    head = (length - 1) // 2
    return printable(text if len(text) <= length else f"{text[:head]}…{text[head + 1 - length :]}")


def told_apart(names: Sequence[str], length: int) -> list[str]:
    """A label for each name, of about this length, and no two alike. A name that needs it keeps its full length."""
    labels = [shortened(name, length) for name in names]
    for relabel in (partial(_where_they_differ, length=length), list):
        alike = defaultdict(list)
        for index, label in enumerate(labels):
            alike[label].append(index)
        for group in (group for group in alike.values() if len(group) > 1):
            for index, label in zip(group, relabel([names[index] for index in group]), strict=True):
                labels[index] = printable(label)
    return labels


def _where_they_differ(names: list[str], length: int) -> list[str]:
    """The start of each name, the part from the word in which they first differ, and the end."""
    differs, edge = len(commonprefix(names)), length // 4  # noqa: RUF071  (they are no paths)
    start = max(differs - edge, names[0].rfind(" ", 0, differs) + 1)
    return [
        f"{name[:edge]}…{name[start : start + 2 * edge]}…{name[-edge - 1 :]}" if len(name) > length else name
        for name in names
    ]


def spread(positions: Sequence[float], gap: float, low: float, high: float) -> Array:
    """Positions near the given ascending ones, at least `gap` apart, from `low` to `high`."""
    steps = gap * np.arange(len(positions))
    slack = np.asarray(positions) - steps
    pushed_down, pushed_up = np.maximum.accumulate(slack), np.minimum.accumulate(slack[::-1])[::-1]
    return np.clip((pushed_down + pushed_up) / 2, low, high - steps[-1]) + steps


def name_stations(axes: Axes, stations: dict[str, float]) -> None:
    """Where stations lie too close, their names move apart and short lines lead to them."""
    points = 72 / axes.figure.dpi
    bottom, top = axes.get_ylim()
    gap = (bottom - top) * STATION_POINTS * 1.25 / (axes.bbox.height * points)
    every = ceil(len(stations) * gap / (bottom - top))
    names, true = told_apart(list(stations), _STATION_LENGTH)[::every], list(stations.values())[::every]
    moved = spread(true, gap, top, bottom)
    axes.set_yticks(moved, names, fontsize=STATION_POINTS)
    axes.tick_params(axis="y", length=0, pad=_LEADER_POINTS + 2)
    reach = -_LEADER_POINTS / (axes.bbox.width * points)
    lines = [[(reach, name), (0, station)] for name, station in zip(moved, true, strict=True)]
    leaders = LineCollection(
        lines, colors="#8a97a6", linewidths=0.6, transform=axes.get_yaxis_transform(), clip_on=False
    )
    leaders.set_in_layout(False)
    axes.add_collection(leaders, autolim=False)


def name_trains(axes: Axes, trains: Iterable[tuple[str, str, Array]]) -> None:
    """Write each name, in its colour, along the first of its runs that has room. A run is two points."""
    taken: list[Bbox] = [text.get_window_extent() for text in axes.texts]
    backing = {"boxstyle": "square,pad=0.05", "facecolor": "white", "edgecolor": "none", "alpha": 0.85}
    for name, colour, runs in trains:
        text = axes.text(0, 0, name, size=7.5, color=colour, bbox=backing, zorder=20, in_layout=False)
        text.set(ha="center", va="center", rotation_mode="anchor")
        # The middle comes last, since that is where the trains of a regular timetable cross.
        for share, run in islice(product((0.3, 0.7, 0.5), runs[:: ceil(len(runs) / _TRIES)]), _TRIES):
            across, up = np.diff(axes.transData.transform(run), axis=0)[0]
            text.set(position=run[0] + share * (run[1] - run[0]), rotation=np.degrees(np.arctan2(up, across)))
            box = text.get_window_extent().padded(1)
            if axes.bbox.count_contains(box.corners()) == 4 and not box.count_overlaps(taken):
                taken.append(box)
                break
        else:
            text.remove()
