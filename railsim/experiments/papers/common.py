"""What the papers' studies share: variants of a scenario, details of a run, and pieces of tables and charts."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from railsim.control.results import Result
from railsim.io.scenarios import read_scenario
from railsim.io.sources import bundled_scenarios
from railsim.model.scenario import Scenario
from railsim.model.schema import Disruption, SegmentBlockage, SpeedLimit, StationBlockage
from railsim.report.charts import Cells, Line, Panel, Scale
from railsim.report.findings import Table, level_text

Timetable = dict[str, list[list[Any]]]
"""For each train, its events in order: the station, the planned time and the actual one, which is None if cancelled."""
DIAGRAM_COLOURS = {"Planned": "#aab2bb", "On time": "#66717d", "Late": "#1d5fa8", "Disruption": "#c2352b"}
_AROUND = 1200
"""A diagram shows the trains that start this many seconds before and after the late ones."""


def bundled(name: str) -> Scenario:
    """Never a user's file of the same name."""
    return read_scenario(bundled_scenarios()[name])


def variant(line: Scenario, name: str, *disruptions: Disruption, **rules: Any) -> Scenario:
    """The line with these disruptions in place of its own, and some rules changed."""
    return replace(line, name=name, disruptions=disruptions, rules=line.rules.model_copy(update=rules))


def exact(budget: str | int, **parameters: Any) -> dict[str, Any]:
    """The entry for `minlp` on the back end that needs no licence, with a time limit or a number of solver calls."""
    entry = {"name": "minlp", "label": "minlp", "parameters": {"backend": "open"} | parameters}
    return entry | {"time_limit" if isinstance(budget, str) else "iterations": budget}


def info_of(result: Result) -> Mapping[str, Any]:
    return result.decisions[0].info if result.decisions else {}


def proof_of(result: Result) -> dict[str, Any]:
    """What `minlp` has proven, among the plans that it was allowed."""
    info = info_of(result)
    return {
        "own_bound": info.get("restricted_bound", result.bound),
        "proven": info.get("restricted_optimal", result.optimal),
    }


def progress_of(result: Result) -> list[list[float]]:
    """The first decision's iterations, each with the best objective by then."""
    return [[point.iteration, round(point.objective, 4)] for d in result.decisions[:1] for point in d.trace]


def by_iteration(progress: Iterable[Sequence[Sequence[float]]], iterations: Sequence[int]) -> np.ndarray:
    """A row for each run, with its best objective at the end of each of these iterations; NaN before it has any."""
    rows = []
    for points in progress:
        done, objectives = np.array(points, float).reshape(-1, 2).T
        rows.append(np.append(np.nan, objectives)[np.searchsorted(done, iterations, side="right")])
    return np.array(rows)


def timetable_of(result: Result) -> Timetable:
    """For a plan on which every train keeps its way."""
    assert isinstance(result.scenario, Scenario)
    timetable: Timetable = {}
    rows = iter(result.rows())
    for train in result.scenario.trains if result.plan else ():
        events = []
        for call in train.calls:
            row = next(rows)
            events += [[call.station, call.arrival, row.arrival], [call.station, call.departure, row.departure]]
        timetable[train.name] = events[1:-1]
    return timetable


def delays(events: Sequence[Sequence[Any]]) -> list[float]:
    """Of a train's events, in minutes."""
    return [np.nan if actual is None else max(0, actual - planned) / 60 for _, planned, actual in events]


def diagram(case: Scenario, timetable: Timetable) -> Panel:
    """Time against distance, for the late trains and those among them. Draw it in `DIAGRAM_COLOURS`."""
    km, gap = {station.name: float(station.km or 0) for station in case.stations}, (np.nan, np.nan)
    late = {train for train, events in timetable.items() if any(delay != 0 for delay in delays(events))}
    starts = [timetable[train][0][1] for train in late] or [0]
    strokes: dict[str, list[tuple[float, float]]] = {name: [] for name in DIAGRAM_COLOURS}
    for train, events in timetable.items():
        if min(starts) - _AROUND <= events[0][1] <= max(starts) + _AROUND:
            for name, column in (("Planned", 1), ("Late", 2)) if train in late else (("On time", 2),):
                strokes[name] += [*((event[column] or np.nan, km[event[0]]) for event in events), gap]
    for each in case.disruptions:
        if isinstance(each, StationBlockage | SegmentBlockage | SpeedLimit):
            near, far = (each.station,) * 2 if isinstance(each, StationBlockage) else (each.source, each.target)
            corners = (each.start, km[near]), (each.end, km[near]), (each.end, km[far]), (each.start, km[far])
            strokes["Disruption"] += [*corners, corners[0], gap]
    lines = [
        Line(name, *np.array(points).T, style="dashed" if name == "Planned" else "plain")  # type: ignore[misc]
        for name, points in strokes.items()
        if points
    ]
    stations = Scale(ticks={at: name for name, at in km.items()}, reversed=True)
    return Panel(case.name, Scale("Time", "clock"), stations, lines)


def heat_map(title: str, runs: pd.DataFrame, value: str, down: str, across: str, format: str) -> Panel:
    """The mean of a column for each two values of two parameters."""
    means = runs.groupby([f"parameter.{down}", f"parameter.{across}"])[value].mean().unstack()
    cells = Cells(list(map(level_text, means.columns)), list(map(level_text, means.index)), means.to_numpy(), format)
    return Panel(title, Scale(across, "names"), Scale(down, "names"), [cells])


def number(value: float | None, format: str = ",.1f") -> str:
    return "-" if pd.isna(value) else f"{value:{format}}"


def spread(values: pd.Series, format: str = ",.1f") -> str:
    """The mean and the standard deviation."""
    return number(values.mean(), format) + f" ± {values.std():{format}}" * bool(values.count() > 1)


def table(rows: Sequence[Mapping[str, str]], labels: int = 1) -> Table:
    """From rows that map headings to cells. All but the first `labels` columns hold numbers."""
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    return Table(header, [[row.get(heading, "") for heading in header] for row in rows], header[labels:])


def gap(objective: float, base: float) -> str:
    return number(objective / base - 1 if base else np.nan, "+.2%")


def exact_cells(run: Any) -> dict[str, str]:
    """For a run of `minlp` whose details hold `proof_of`."""
    return {"minlp": number(run.objective), "Its bound": "optimal" if run.proven else number(run.own_bound)}


def budget_of(run: Any) -> str:
    """Of a run of `minlp`."""
    return run.time_limit if pd.isna(run.iterations) else f"{run.iterations:.0f} solver calls"
