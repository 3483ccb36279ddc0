"""Zuo 2020: Table 2, and what each stage gains and takes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from railsim.control.results import Result
from railsim.experiments.papers import common as c
from railsim.experiments.papers.rerun import Parts
from railsim.model.schema import SegmentBlockage
from railsim.report.charts import Bars, Chart, Exhibit, Panel, Scale

ABOUT = """Computer Systems & Applications 29(10), 167-172. Twelve blockages on chengdu-xian-buffered: from Mianyang to
Qinglian and from Ningqiang South to Hanzhong, each named by its first station, start and length. As in the paper, the
order of trains is kept, no run is faster than planned, and only departures count. minlp stands in for CPLEX."""

_SITES = ("Mianyang", "Qinglian"), ("Ningqiang South", "Hanzhong")
CASES = {
    f"{source.split()[0]} {hour}:00, {minutes} min": SegmentBlockage(
        source=source, target=target, start=3600 * hour, end=3600 * hour + 60 * minutes
    )
    for (source, target), hour, minutes in product(_SITES, (10, 16), (20, 60, 120))
}
_STAGES = {"whole": "Stage 1", "before_blockage": "Stage 2", "pairs": "Stage 3", "stops": "Stops"}
_DESCENTS = {"2 stages": 2, "3 stages": 3, "msvnd": 4}
_ROUNDS = 1000
"""The descent ends by itself long before."""


def parts(full: bool) -> Parts:
    line = c.bundled("chengdu-xian-buffered")
    cases = [c.variant(line, name, blockage) for name, blockage in CASES.items()]
    no_tracks = tuple(station.model_copy(update={"tracks": None}) for station in line.stations)
    exact = c.exact("3h" if full else 8, reorder=False)
    descents = [
        {"name": "msvnd", "label": label, "parameters": {"recovery": False, "stages": stages}, "iterations": _ROUNDS}
        for label, stages in _DESCENTS.items()
    ]
    return {
        "same rules": {"scenarios": cases, "strategies": [*descents, {"name": "fsfs", "iterations": 1}, exact]},
        "no track rule": {"scenarios": [replace(case, stations=no_tracks) for case in cases], "strategies": [exact]},
    }


def details(result: Result) -> dict[str, Any]:
    info = c.info_of(result)
    return {"gains": info.get("gains"), "stage_seconds": info.get("seconds")} | c.proof_of(result)


def exhibits(runs: pd.DataFrame) -> Iterator[Exhibit]:
    same, relaxed = (runs[runs["part"] == part] for part in ("same rules", "no track rule"))
    descents = same[(same["strategy"] == "msvnd") & same["gains"].notna()].set_index("scenario")
    gains, seconds = (
        pd.DataFrame(list(descents[column]), descents.index, list(_STAGES)).rename(columns=_STAGES)
        for column in ("gains", "stage_seconds")
    )
    yield _against_exact(same, relaxed.set_index("scenario"))
    yield _stages(descents["objective"], gains, seconds)
    yield _shares(gains, seconds)
    yield _against_fsfs(same)


def _against_exact(same: pd.DataFrame, relaxed: pd.DataFrame) -> Exhibit:
    rows = []
    for name, case in same.groupby("scenario", sort=False):
        descent, exact = (case.set_index("strategy").loc[strategy] for strategy in ("msvnd", "minlp"))
        loose = relaxed["objective"].get(name, np.nan)
        rows.append(
            {"Blockage": name, "msvnd": c.number(descent.objective), "Seconds": c.number(descent.solve_seconds, ".3f")}
            | c.exact_cells(exact)
            | {"msvnd above": c.gap(descent.objective, exact.objective)}
            | {"No track rule": c.number(loose), "Above that": c.gap(descent.objective, loose)}
        )
    note = (
        f"Departure delay in minutes. minlp keeps the order too, and had {c.budget_of(exact)}. The last two columns "
        "are the paper's own comparison, in which the solver is free of constraint 8: stations have no track limit. "
        "The paper has msvnd from 21% below to 34% above that."
    )
    return Exhibit("results", "The descent against the exact model (Table 2)", c.table(rows), note)


def _stages(objectives: pd.Series, gains: pd.DataFrame, seconds: pd.DataFrame) -> Exhibit:
    rows = [
        {"Blockage": name, "Right shift": c.number(objectives[name] + gains.loc[name].sum(), ",.0f")}
        | {f"{stage} gain": c.number(gain, ",.0f") for stage, gain in gains.loc[name].items()}
        | {f"{stage} ms": c.number(1000 * time) for stage, time in seconds.loc[name].items()}
        | {"Stage 1 time": c.number(seconds["Stage 1"][name] / seconds.loc[name].sum(), ".0%")}
        for name in gains.index
    ]
    note = (
        "The delay in minutes after the right shift, what each stage takes off it, and how long each runs. In the "
        "paper stage 1 takes 63 to 98% of the time. What a stop gains shows under stage 3, which makes use of it."
    )
    return Exhibit("stages", "Each stage's gain and time", c.table(rows), note)


def _shares(gains: pd.DataFrame, seconds: pd.DataFrame) -> Exhibit:
    panels = []
    for title, amounts in (("Share of the gain", gains), ("Share of the time", seconds)):
        shares = amounts.div(amounts.sum(axis=1), axis=0)
        bars = [Bars(stage, list(shares.index), shares[stage], stacked=True) for stage in shares]
        panels.append(Panel("", Scale(kind="names"), Scale(title, format=".1%"), bars))
    note = "Most of the gain only undoes the right shift, which delays every later train of the day."
    return Exhibit("shares", "The stages' shares", Chart(panels, columns=1), note)


def _against_fsfs(runs: pd.DataFrame) -> Exhibit:
    costs = runs.pivot_table("objective", "scenario", "strategy", sort=False, dropna=False)
    rows = [
        {"Blockage": name}
        | {label: c.number(row[label]) for label in (*_DESCENTS, "fsfs")}
        | {"msvnd above fsfs": c.gap(row["msvnd"], row["fsfs"])}
        for name, row in costs.iterrows()
    ]
    two, three = (np.isclose(costs[label], costs["fsfs"]).sum() for label in list(_DESCENTS)[:2])
    note = (
        f"fsfs only pushes the timetable back. The first two stages equal it on {two} of {len(costs)} blockages, and "
        f"the first three on {three}. The last column is what the fourth adds, by turning held passes into stops."
    )
    return Exhibit("against-fsfs", "The stages against fsfs", c.table(rows), note)
