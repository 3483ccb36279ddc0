"""Wang et al. 2022: Tables 2 to 5, Figures 3, 4 and 6, and the sensitivity study of section 5.2."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd

from railsim.control.results import Result
from railsim.experiments.papers import common as c
from railsim.experiments.papers.rerun import Parts
from railsim.experiments.statistics import wilcoxon_ranking
from railsim.model.schema import StationBlockage
from railsim.report.charts import Box, Chart, Exhibit, Line, Panel, Scale

ABOUT = """Scientia Sinica Informationis, doi:10.1360/SSI-2021-0332. Nine blockages of Beijing South on
beijing-tianjin, each named by its start and length. The paper's SEGA is ga, and minlp stands in for CPLEX."""

CASES = {
    f"{hour:02}:00, {minutes} min": StationBlockage(
        station="Beijing South", start=3600 * hour, end=3600 * hour + 60 * minutes
    )
    for hour, lengths in ((6, (20, 80, 140)), (11, (30, 90, 150)), (17, (40, 80, 120)))
    for minutes in lengths
}
SHORT, LONG = list(CASES)[::3], list(CASES)[2::3]
_GENERATIONS, _GENERATIONS_OF_TIMES = 400, 10_000
_PUBLISHED_SCORES = {
    "starts": {"de random": -6, "ga random": -10, "de knowledge": 4, "ga knowledge": 12},
    "encodings": {"de times": -16, "de orders": 20, "ga times": -20, "ga orders": 18},
}


def _evolving(name: str, kind: str, generations: int = _GENERATIONS, **parameters: Any) -> dict[str, Any]:
    return {"name": name, "label": f"{name} {kind}", "parameters": parameters, "iterations": generations}


def parts(full: bool) -> Parts:
    line = c.bundled("beijing-tianjin")
    cases = {name: c.variant(line, name, blockage) for name, blockage in CASES.items()}
    every, short = list(cases.values()), [cases[name] for name in SHORT]
    starts = [_evolving(name, init, init=init) for init in ("random", "knowledge") for name in ("de", "ga")]
    encodings = [
        _evolving(name, encoding, generations, init="random", encoding=encoding)
        for name in ("de", "ga")
        for encoding, generations in (("times", _GENERATIONS_OF_TIMES), ("orders", _GENERATIONS))
    ]
    grid = {"population": [40, 45, 50, 55, 60], "mutation": [0.5, 0.6, 0.7, 0.8, 0.9]}
    controls = [
        {"name": "psk", "label": "FSFS", "parameters": {"order": "planned"}, "iterations": 1},
        {"name": "psk", "iterations": 1},
        c.exact("10min" if full else 8),
    ]
    return {
        "starts": {"scenarios": every, "strategies": starts, "seeds": 25 if full else 8},
        "encodings": {"scenarios": every if full else short, "strategies": encodings, "seeds": 25 if full else 2},
        "controls": {"scenarios": every, "strategies": controls},
        "sensitivity": {
            "scenarios": every if full else [cases[LONG[1]]],
            "strategies": [{"name": "ga", "parameters": grid, "iterations": _GENERATIONS}],
            "seeds": 25 if full else 3,
        },
    }


def details(result: Result) -> dict[str, Any]:
    drawn = result.scenario.name in LONG and result.strategy == "ga" and result.settings.seed == 0
    timetable = c.timetable_of(result) if drawn else None
    return {"progress": c.progress_of(result), "timetable": timetable} | c.proof_of(result)


def exhibits(runs: pd.DataFrame) -> Iterator[Exhibit]:
    encodings, starts, controls, sensitivity = (
        runs[runs["part"] == part] for part in ("encodings", "starts", "controls", "sensitivity")
    )
    long, best = starts[starts["scenario"].isin(LONG)], starts[starts["strategy"] == "ga knowledge"]
    yield _scores(encodings, "encodings", "Orders against times, from a random start (Table 2)")
    yield _scores(starts, "starts", "A random start against one with knowledge: the ranking (Table 3)")
    yield _boxes(long)
    yield _convergence(long)
    yield _controls(best, controls)
    yield _diagrams(best[best["timetable"].notna()])
    yield _sensitivity(sensitivity)


def _scores(runs: pd.DataFrame, part: str, title: str) -> Exhibit:
    def cell(own: pd.DataFrame) -> str:
        valid = own["objective"].count()
        return c.spread(own["objective"]) + f" ({valid} of {len(own)})" * bool(0 < valid < len(own))

    strategies = runs.groupby("strategy", sort=False)
    rows = [
        {"Blockage": name} | {strategy: cell(own) for strategy, own in case.groupby("strategy", sort=False)}
        for name, case in runs.groupby("scenario", sort=False)
    ]
    for heading, values, format in (
        ("Mean seconds", strategies["solve_seconds"].mean(), ".2f"),
        ("Valid plans", strategies["objective"].count() / strategies.size(), ".0%"),
        ("Score", wilcoxon_ranking(runs).set_index("strategy")["score"], "d"),
        ("The paper's score", _PUBLISHED_SCORES[part], "d"),
    ):
        rows.append({"Blockage": heading} | {name: c.number(value, format) for name, value in values.items()})
    seeds = runs["seed"].nunique()
    note = (
        f"Delay in minutes: mean ± standard deviation over {seeds} seeds, of the valid plans. The score is wins less "
        "losses in rank-sum tests at 0.05, against each other column on each blockage."
    )
    return Exhibit(part, title, c.table(rows), note + " So few seeds cannot win a test." * (seeds < 4))


def _boxes(runs: pd.DataFrame) -> Exhibit:
    panels = []
    for name, case in runs.groupby("scenario", sort=False):
        strategies = case.groupby("strategy", sort=False)
        boxes = [Box(label, own["objective"], [f"seed {seed}" for seed in own["seed"]]) for label, own in strategies]
        panels.append(Panel(name, Scale("Delay (min)", format=",.1f"), Scale(kind="names"), boxes))
    return Exhibit("spread", "The spread on the longest blockages (Figure 3)", Chart(panels), "A dot for each seed.")


def _convergence(runs: pd.DataFrame) -> Exhibit:
    generations, panels = range(_GENERATIONS + 1), []
    for name, case in runs.groupby("scenario", sort=False):
        lines = [
            Line(strategy, generations, c.by_iteration(own["progress"], generations).mean(axis=0))
            for strategy, own in case.groupby("strategy", sort=False)
        ]
        panels.append(Panel(name, Scale("Generation"), Scale("Mean delay (min)", format=",.1f"), lines))
    note = "The best of each generation, as a mean over the seeds."
    return Exhibit("convergence", "Mean convergence on the longest blockages (Figure 4)", Chart(panels), note)


def _controls(evolved: pd.DataFrame, controls: pd.DataFrame) -> Exhibit:
    rows = []
    for name, case in controls.groupby("scenario", sort=False):
        best, runs = evolved["objective"][evolved["scenario"] == name].min(), case.set_index("strategy")
        row = {"Blockage": name, "ga": c.number(best)}
        for rule in ("FSFS", "psk"):
            objective = runs["objective"][rule]
            row |= {rule: c.number(objective), f"{rule} gap": c.gap(objective, best)}
        rows.append(row | c.exact_cells(runs.loc["minlp"]))
    note = (
        "Delay in minutes. ga is the best of its runs with knowledge, and the gaps are to that. FSFS is the planned "
        f"order through the same decoder. minlp had {c.budget_of(runs.loc['minlp'])}; it may also let trains overtake "
        "on the way, which the decoder does not."
    )
    return Exhibit("controls", "Against the two rules and the exact model (Tables 4 and 5)", c.table(rows), note)


def _diagrams(runs: pd.DataFrame) -> Exhibit:
    line, panels = c.bundled("beijing-tianjin"), []
    for run in runs.itertuples():
        panels.append(c.diagram(c.variant(line, run.scenario, CASES[run.scenario]), run.timetable))
    note = "The plans of ga with knowledge and the first seed."
    return Exhibit("timetables", "The new timetables (Figure 6)", Chart(panels, c.DIAGRAM_COLOURS, columns=1), note)


def _sensitivity(runs: pd.DataFrame) -> Exhibit:
    panel = c.heat_map("Mean gap to the best run", runs, "gap_to_best", "population", "mutation", ".3%")
    cases = "; ".join(runs["scenario"].unique())
    note = f"ga with knowledge, over {runs['seed'].nunique()} seeds on: {cases}. The paper chooses 50 and 0.8."
    return Exhibit("sensitivity", "Population against mutation (section 5.2)", Chart([panel]), note)
