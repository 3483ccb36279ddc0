"""What part of the day and of the network a diagram shows."""

from collections.abc import Sequence
from datetime import time
from typing import NamedTuple

import numpy as np

from railsim.errors import InputError
from railsim.model.displib import Displib
from railsim.model.form import Array
from railsim.model.refusals import tuple_of
from railsim.model.scenario import Scenario
from railsim.model.units import parse_clock
from railsim.model.ways import way_through
from railsim.report.axis import NOTABLE, Axis, axis_along, telling_paths
from railsim.report.day import Day

NO_DIAGRAM = (
    "A DISPLIB problem has no stations or distances, so there is no time-distance diagram. "
    "report.html charts which train holds which resource."
)
Parts = str | Sequence[str] | None
_LONG_PATH, _STATIONS_AROUND = 12, 4


class View(NamedTuple):
    """What the user asked for. What is left at None is chosen to suit the result."""

    path: list[str] | None = None
    period: tuple[int, int] | None = None

    @classmethod
    def checked(cls, scenario: Scenario | Displib, path: Parts, period: Parts) -> "View":
        if isinstance(scenario, Scenario):
            return cls(None if path is None else _path(scenario, path), None if period is None else _period(period))
        if path is not None or period is not None:
            raise InputError(NO_DIAGRAM)
        return cls()

    def axes(self, day: Day, limit: int) -> list[Axis]:
        """The first is the one to show."""
        paths = [] if self.path is None else [self.path]
        if len(paths) < limit:
            others = telling_paths(day, _trouble(day), limit - len(paths))
            paths += [path for path in others if self.path not in (path, path[::-1])]
        return [axis_along(day.scenario, path) for path in paths]

    def span(self, day: Day, axis: Axis) -> tuple[int, int]:
        """The disruptions and the delays that follow them; the whole day if there are none."""
        if self.period is not None:
            return self.period
        journeys, times, late = day.journeys, day.journeys.times, _trouble(day)
        here = ~np.isnan(axis.position(day.scenario.model.station_names))[journeys.station]
        if not here.any():
            here = ~here
        opens, closes = int(journeys.planned[here].min()), int(times[here].max())
        marks = [mark for mark in day.marks if mark.end > opens and mark.start < closes]
        if not marks:
            return _padded(opens, closes)
        start, end = max(opens, min(mark.start for mark in marks)), min(closes, max(mark.end for mark in marks))
        late = late * (here & (times >= start))
        if late.any():
            end = max(end, int(times[late >= NOTABLE * late.max()].max()))
        return _padded(start, end)

    def stretch(self, day: Day, axis: Axis) -> tuple[float, float]:
        """The km at the top and the bottom: all of the path, unless the trouble keeps to a small part of a long one."""
        kms, late = np.array(list(axis.km.values())), _trouble(day)
        at = axis.position(day.scenario.model.station_names)[day.journeys.station]
        disrupted = axis.position([name for mark in day.marks for name in mark.stations])
        hit = np.concatenate([at[late > NOTABLE * late.max()], disrupted])
        hit, top, bottom = hit[~np.isnan(hit)], kms[0], kms[-1]
        if len(hit) and len(kms) > _LONG_PATH and self.path != list(axis.km):
            first, last = np.searchsorted(kms, [hit.min(), hit.max()])
            near = kms[max(0, first - _STATIONS_AROUND) : last + _STATIONS_AROUND + 1]
            if near[-1] - near[0] < bottom / 2:
                top, bottom = near[0], near[-1]
        margin = 0.025 * (bottom - top)
        return float(top - margin), float(bottom + margin)


def _trouble(day: Day) -> Array:
    """Seconds late for each row. A cancellation, or any other choice, counts as much as the latest row."""
    journeys = day.journeys
    late = journeys.late.copy()
    chosen = journeys.wrong_track | (journeys.changed_track > 0) | journeys.diverted | journeys.cut
    chosen[journeys.first[journeys.cancelled]] = True
    chosen[[turn.departure for turn in journeys.turns if turn.changed]] = True
    late[chosen] = max(1, late.max())
    return late


def _padded(start: int, end: int) -> tuple[int, int]:
    margin = min(2700, max(900, (end - start) // 8))
    return max(0, start - margin), end + margin


def _path(scenario: Scenario, path: str | Sequence[str]) -> list[str]:
    names = [name.strip() for name in (path.split(">") if isinstance(path, str) else tuple_of("path", path, str))]
    if len(names) < 2:
        raise InputError('path: write its two ends, and any stations between, as "A>B>C", with the quotes')
    return way_through(scenario, names, "path")


def _period(period: str | Sequence[str]) -> tuple[int, int]:
    parts = period.split("-") if isinstance(period, str) else tuple_of("period", period, str, time)
    if len(parts) != 2:
        raise InputError(f"period: write its start and end, such as 09:00-12:00, not {period!r}")
    try:
        start, end = (parse_clock(str(part).strip()) for part in parts)
    except ValueError as error:
        raise InputError.at("period", error) from None
    if end <= start:
        raise InputError("period: must end after it starts (hours may pass 24)")
    return start, end
