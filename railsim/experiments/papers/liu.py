"""Liu et al. 2021: the parameter studies of Figures 6 to 8, the two cases, and the variants of Figures 12 and 13."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from railsim.control.results import Result
from railsim.experiments.papers import common as c
from railsim.experiments.papers.rerun import Parts
from railsim.experiments.significance import rank_sum
from railsim.model.scenario import Scenario
from railsim.model.schema import Delay, Disruption, StationBlockage
from railsim.report.charts import Box, Chart, Exhibit, Line, Panel, Scale

ABOUT = """Control and Decision 36(7), doi:10.13195/j.kzyjc.2020.0992. aco on shenyang-changchun, where G1 leaves 15 or
34 min late, as one train does in the paper. One late train leaves ants little to choose, so a harder case that is not
in the paper stands beside it: the origin is blocked for an hour, and the variants get twice the iterations."""

_ORIGIN = "Shenyang North"
SHORT, LATE, QUEUE = "15 min late", "34 min late", "An hour's queue"
CASES: dict[str, Disruption] = {
    SHORT: Delay(train="G1", station=_ORIGIN, amount=15 * 60),
    LATE: Delay(train="G1", station=_ORIGIN, amount=34 * 60),
    QUEUE: StationBlockage(station=_ORIGIN, start=20 * 3600 + 300, end=21 * 3600 + 300),
}
_ITERATIONS, _EARLY = 100, 10
_VARIANTS: dict[str, dict[str, Any]] = {
    "adaptive": {},
    "basic 1": {"variant": "basic"},
    "basic 2": {"variant": "basic", "alpha": 1.1, "beta": 1.54},
    "maxmin 1": {"variant": "maxmin"},
    "maxmin 2": {"variant": "maxmin", "alpha": 1.1, "beta": 1.54},
    "no pheromone": {"variant": "basic", "alpha": 0},
}
_DELAY = Scale("Mean weighted delay (min)", format=",.1f")


def _case(name: str) -> Scenario:
    return c.variant(c.bundled("shenyang-changchun"), name, CASES[name])


def _colony(label: str, iterations: int = _ITERATIONS, **parameters: Any) -> dict[str, Any]:
    return {"name": "aco", "label": label, "parameters": parameters, "iterations": iterations}


def parts(full: bool) -> Parts:
    short, late, queue = map(_case, CASES)
    tenths = [tenth / 10 for tenth in range(10, 19)]
    powers = {"alpha": tenths if full else [1.1, 1.3, 1.5, 1.8], "beta": tenths if full else [1.0, 1.3, 1.5, 1.8]}
    evaporation = [tenth / 10 for tenth in range(1, 10)] if full else [0.2, 0.4, 0.6, 0.8]
    ants = list(range(5, 100, 10)) if full else [15, 35, 65, 85]
    both, variants = {"scenarios": [late, queue], "seeds": 30 if full else 2}, {"seeds": 30 if full else 5}

    def colonies(iterations: int) -> list[dict[str, Any]]:
        return [_colony(label, iterations, **parameters) for label, parameters in _VARIANTS.items()]

    return {
        # With the default deposit the pheromone has no say in the first ten iterations, and so neither has alpha.
        "powers": both | {"strategies": [_colony("basic", _ITERATIONS, variant="basic", deposit=1, **powers)]},
        "evaporation": both | {"strategies": [_colony("basic", variant="basic", evaporation=evaporation)]},
        "ants": both | {"strategies": [_colony("basic", variant="basic", ants=ants)]},
        "cases": {"scenarios": [short, late], "strategies": [_colony("adaptive")]},
        "variants": variants | {"scenarios": [late], "strategies": colonies(_ITERATIONS)},
        "variants, longer": variants | {"scenarios": [queue], "strategies": colonies(2 * _ITERATIONS)},
    }


def details(result: Result) -> dict[str, Any]:
    drawn = result.settings.seed == 0 and result.parameters["variant"] == "adaptive"
    return {"progress": c.progress_of(result), "timetable": c.timetable_of(result) if drawn else None}


def exhibits(runs: pd.DataFrame) -> Iterator[Exhibit]:
    powers, evaporation, ants, cases = (runs[runs["part"] == p] for p in ("powers", "evaporation", "ants", "cases"))
    variants = runs[runs["part"].str.startswith("variants")]
    powers = powers.assign(early=c.by_iteration(powers["progress"], range(1, _EARLY + 1)).mean(axis=1))
    yield _map(powers, "early", "Alpha against beta, over the first ten iterations (Figure 6)", "1.3 and 1.8")
    yield _map(powers, "objective", "Alpha against beta, at the end (Figure 7)", "1.1 and 1.5")
    yield _sensitivity(evaporation, "evaporation", "Evaporation (Figure 8a)", "The paper finds 0.6 best.")
    yield _sensitivity(ants, "ants", "The number of ants (Figure 8b)", "The paper finds no gain beyond 65.")
    panels = [c.diagram(_case(run.scenario), run.timetable) for run in cases.itertuples()]
    yield Exhibit("timetables", "The new timetables (Figures 9 and 11)", Chart(panels, c.DIAGRAM_COLOURS, 1))
    yield from map(_delays, cases.itertuples())
    panels = [_convergence(name, own, "strategy") for name, own in variants.groupby("scenario", sort=False)]
    note = "The controls marked 1 have alpha 1.3 and beta 1.8, and those marked 2 have 1.1 and 1.54."
    yield Exhibit("convergence", "The variants' mean convergence (Figure 12)", Chart(panels), note)
    yield _phases(variants)
    yield _variants(variants)


def _map(runs: pd.DataFrame, value: str, title: str, chosen: str) -> Exhibit:
    gaps = runs.assign(gap=runs[value] / runs.groupby("scenario")["objective"].transform("min") - 1)
    panels = [
        c.heat_map(name, own, "gap", "alpha", "beta", ".2%") for name, own in gaps.groupby("scenario", sort=False)
    ]
    note = (
        f"The gap to the map's best run, as a mean over {runs['seed'].nunique()} seeds. Nothing adapts, and "
        f"deposit is 1, so that pheromone counts from the start. The paper chooses {chosen}."
    )
    return Exhibit(f"powers-{'early' if value == 'early' else 'final'}", title, Chart(panels), note)


def _convergence(title: str, runs: pd.DataFrame, series: str) -> Panel:
    iterations = range(1, int(runs["iterations"].max()) + 1)
    lines = [
        Line(name if isinstance(name, str) else f"{name:g}", iterations, c.by_iteration(own, iterations).mean(axis=0))
        for name, own in runs.groupby(series, sort=False)["progress"]
    ]
    return Panel(title, Scale("Iteration"), _DELAY, lines)


def _sensitivity(runs: pd.DataFrame, parameter: str, title: str, claim: str) -> Exhibit:
    panels = []
    for name, own in runs.groupby("scenario", sort=False):
        ends = own.groupby(column := f"parameter.{parameter}")["objective"].agg(["mean", "std"])
        line = Line("At the end", ends.index, ends["mean"], "marked", ends["std"])
        panels += [_convergence(name, own, column), Panel(name, Scale(parameter), _DELAY, [line])]
    note = (
        f"Means over {runs['seed'].nunique()} seeds, with one standard deviation. The parameters do not adapt. {claim}"
    )
    return Exhibit(parameter, title, Chart(panels, columns=2), note)


def _delays(run: Any) -> Exhibit:
    rows: dict[str, dict[str, str]] = {station.name: {} for station in _case(run.scenario).stations}
    for train, events in run.timetable.items():
        if any(delays := c.delays(events)):
            for (station, _, _), delay in zip(events, delays, strict=True):
                rows[station][train] = " / ".join(filter(None, [rows[station].get(train), f"{round(delay, 1):g}"]))
    table = c.table([{"Station": station} | cells for station, cells in rows.items()])
    title = f"The late trains, with G1 {run.scenario} ({'Figure 10' if run.scenario == SHORT else 'Table 2'})"
    return Exhibit(f"delays-{run.scenario.split()[0]}", title, table, "Minutes late on arrival / on departure.")


def _phases(runs: pd.DataFrame) -> Exhibit:
    panels = []
    for name, case in runs.groupby("scenario", sort=False):
        last = int(case["iterations"].max())
        ends = [0, min(_EARLY, last // 3), max(last // 2, last // 3 + 1), last]
        for first, end in pairwise(ends):
            boxes = [
                Box(label, c.by_iteration(own, range(first + 1, end + 1)).mean(axis=0))
                for label, own in case.groupby("strategy", sort=False)["progress"]
                if label in ("adaptive", "basic 1", "maxmin 1")
            ]
            panels.append(Panel(f"{name}: {first + 1} to {end}", _DELAY, Scale(kind="names"), boxes))
    note = "The values that the mean curves take in each span of iterations."
    return Exhibit("phases", "Early, middle and late iterations (Figure 13)", Chart(panels), note)


def _variants(runs: pd.DataFrame) -> Exhibit:
    rows = []
    for name, case in runs.groupby("scenario", sort=False):
        costs = {label: own.to_numpy() for label, own in case.groupby("strategy", sort=False)["objective"]}
        for label, own in case.groupby("strategy", sort=False):
            early = c.by_iteration(own["progress"], [_EARLY]).mean()
            settled = np.mean([min(at for at, cost in points if cost == points[-1][1]) for points in own["progress"]])
            tests = {
                f"p against {other}": rank_sum(costs[label], costs[other]).p for other in ("adaptive", "no pheromone")
            }
            rows.append(
                {
                    "Case": name,
                    "Variant": label,
                    f"After {_EARLY}": c.number(early),
                    "At the end": c.spread(own["objective"]),
                }
                | {"Last gain": c.number(settled, ".0f")}
                | {key: "" if key.endswith(label) else c.number(p, ".3f") for key, p in tests.items()}
            )
    note = (
        f"Weighted delay in minutes over {runs['seed'].nunique()} seeds, the mean iteration of the last gain, and "
        "rank-sum tests of the final values, each taken alone."
    )
    return Exhibit("variants", "The three variants, and ants without pheromone", c.table(rows, labels=2), note)
