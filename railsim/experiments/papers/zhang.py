"""Zhang et al. 2021: the blockages of Table 2, and the incident of Table 3 and Figures 3 and 4."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

import pandas as pd

from railsim.control.results import Result
from railsim.experiments.papers import common as c
from railsim.experiments.papers.rerun import Parts
from railsim.model.cost import only_slowed
from railsim.model.scenario import Scenario
from railsim.model.schema import SegmentBlockage
from railsim.report.charts import Chart, Exhibit, Line, Panel, Scale

ABOUT = """Scientia Sinica Informationis, doi:10.1360/SSI-2019-0288. minlp cancels, holds or slows trains, with their
order kept as in the paper: after 15 blockages on beijing-shanghai, and in the incident on shanghai-nanjing. Under
moving block, a station track stays closed for the braking time of 167 s after a train has left it, as equations 25
and 27 ask."""

_PLACES = {
    "Taian, 10:00": ("Taian", "Qufu East", 10),
    "Suzhou East, 14:00": ("Suzhou East", "Bengbu South", 14),
    "Nanjing South, 19:00": ("Nanjing South", "Zhenjiang South", 19),
}
_HOURS, _SLOW_SPEEDS = (0.5, 1, 2, 3, 5), (180, 120)
CASES = {
    f"{p}, {hours} h, {speed} km/h": (p, hours, speed) for p, hours, speed in product(_PLACES, _HOURS, _SLOW_SPEEDS)
}
_BRAKING_TIME, _FIXED_HEADWAY = 167, 240
"""In seconds. The first is from 300 km/h, at 0.5 m/s²."""
_MEASURES = ("cancelled", "held", "slowed")
_PUBLISHED_DELAYS = {
    "Paper: dispatcher": (61, 57, 63, 64, 70, 74, 59, 62, 58, 55, 30),
    "Paper: fixed": (62, 54, 56, 53, 59, 64, 52, 53, 44, 37, 26),
    "Paper: moving": (62, 54, 55, 51, 56, 60, 47, 48, 38, 30, 20),
}
"""Table 3, in minutes. Its last two columns are swapped here, as their totals in the paper's text require."""


def _incidents() -> list[Scenario]:
    line = c.bundled("shanghai-nanjing")
    fixed = dict.fromkeys(("departure_headway", "arrival_headway", "clearance"), _FIXED_HEADWAY)
    return [
        c.variant(line, "Fixed block", *line.disruptions, signalling="fixed", **fixed),
        c.variant(line, "Moving block", *line.disruptions),
    ]


def parts(full: bool) -> Parts:
    line, cases = c.bundled("beijing-shanghai"), []
    for name, (place, hours, speed) in CASES.items():
        source, target, hour = _PLACES[place]
        start, end = 3600 * hour, round(3600 * (hour + hours))
        blockage = SegmentBlockage(source=source, target=target, inside="clear", start=start, end=end)
        cases.append(c.variant(line, name, blockage, slow_speed=speed, clearance=_BRAKING_TIME))
    return {
        "blockages": {"scenarios": cases, "strategies": [c.exact("10min" if full else 12, reorder=False)]},
        "incident": {"scenarios": _incidents(), "strategies": [c.exact("10min" if full else 20, reorder=False)]},
    }


def details(result: Result) -> dict[str, Any]:
    """For each train that is not on time, the measure that the objective charges it for, and its largest delay."""
    timetable = c.timetable_of(result)
    trains: dict[str, list[Any]] = {}
    slowed = (
        dict(zip(result.model.train_names, only_slowed(result.model, result.plan), strict=True)) if result.plan else {}
    )
    for train, events in timetable.items():
        if events[0][2] is None:
            trains[train] = ["cancelled", None]
        elif delay := max(c.delays(events)):
            trains[train] = ["slowed" if slowed[train] else "held", delay]
    counts = {measure: sum(kind == measure for kind, _ in trains.values()) for measure in _MEASURES if timetable}
    drawn = None if result.scenario.name in CASES else timetable
    return {"measures": trains, "timetable": drawn, **counts, **c.proof_of(result)}


def exhibits(runs: pd.DataFrame) -> Iterator[Exhibit]:
    blockages, incident = (runs[runs["part"] == part] for part in ("blockages", "incident"))
    factors = pd.DataFrame(
        [CASES[name] for name in blockages["scenario"]], blockages.index, ["place", "hours", "speed"]
    )
    blockages = blockages.join(factors)
    yield _blockages(blockages)
    yield _by_length(blockages)
    yield _incident(incident)
    cases = {case.name: case for case in _incidents()}
    panels = [c.diagram(cases[run.scenario], run.timetable) for run in incident.itertuples()]
    yield Exhibit("timetables", "The incident's timetables (Figures 3 and 4)", Chart(panels, c.DIAGRAM_COLOURS, 1))


def _blockages(runs: pd.DataFrame) -> Exhibit:
    def pair(own: pd.DataFrame, column: str, format: str = ",.0f") -> str:
        return " / ".join(c.number(value, format) for value in own[column])

    rows = [
        {"Blocked from": place, "Hours": f"{hours:g}"}
        | {column.capitalize(): pair(own, column) for column in (*_MEASURES, "objective")}
        | {"Bound": pair(own, "own_bound"), "Seconds": pair(own, "solve_seconds", ".1f")}
        for (place, hours), own in runs.groupby(["place", "hours"], sort=False)
    ]
    note = (
        f"Numbers of trains, with slow running at {' / '.join(map(str, runs['speed'].unique()))} km/h. A train counts "
        f"as slowed if it loses time in no other way. minlp had {c.budget_of(runs.iloc[0])}, and proved "
        f"{runs['proven'].sum()} of the {len(runs)} plans the best with the order kept. The bound is among such plans."
    )
    return Exhibit("blockages", "The time of a blockage against its length (Table 2)", c.table(rows), note)


def _by_length(runs: pd.DataFrame) -> Exhibit:
    panels = []
    for place, own in runs[runs["speed"] == _SLOW_SPEEDS[0]].groupby("place", sort=False):
        lines = [Line(measure, own["hours"], own[measure], "marked") for measure in _MEASURES]
        panels.append(Panel(place, Scale("Hours blocked"), Scale("Trains"), lines))
    return Exhibit("measures", "The three measures by length", Chart(panels), f"Slowed to {_SLOW_SPEEDS[0]} km/h.")


def _incident(runs: pd.DataFrame) -> Exhibit:
    def cell(kind: str, delay: float | None) -> str:
        return kind if delay is None else f"{delay:.1f} {kind}"

    # The trains in the order that they are due at the blockage, as the paper lists its own.
    case = _incidents()[0]
    site = case.disruptions[0].source  # type: ignore[union-attr]
    due = {train.name: call.departure or 0 for train in case.trains for call in train.calls if call.station == site}
    rows = [
        {"Train": train}
        | {
            run.scenario: cell(*run.measures.get(train, ("on time", None))) if run.timetable else "-"
            for run in runs.itertuples()
        }
        | {heading: str(delays[place]) for heading, delays in _PUBLISHED_DELAYS.items()}
        for place, train in enumerate(sorted(due, key=due.__getitem__))
    ]
    totals = {run.scenario: sum(d or 0 for _, d in run.measures.values()) for run in runs.itertuples() if run.timetable}
    totals |= {heading: sum(delays) for heading, delays in _PUBLISHED_DELAYS.items()}
    objectives = {run.scenario: c.number(run.objective) for run in runs.itertuples()}
    rows.append({"Train": "Total"} | {heading: c.number(total) for heading, total in totals.items()})
    rows.append({"Train": "Objective"} | objectives)
    note = (
        "A train's largest delay in minutes, and its measure. Fixed block keeps trains 4 min apart, at stations too. "
        "The paper's columns are for its own 11 trains, in order. What a dispatcher would do with these is "
        f"not known. {runs['proven'].sum()} of the {len(runs)} plans are proven best with the order kept."
    )
    return Exhibit("incident", "The incident under fixed and moving block (Table 3)", c.table(rows), note)
