"""Dai et al. 2022: Tables 2 and 3, and Figures 6 to 9."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from railsim.control.results import Result
from railsim.experiments.papers import common as c
from railsim.experiments.papers.rerun import Parts
from railsim.model.scenario import Scenario
from railsim.model.schema import SpeedLimit
from railsim.model.units import format_clock
from railsim.report.charts import Bars, Chart, Exhibit, Line, Panel, Scale, Spans, colours_for

ABOUT = """Scientia Sinica Informationis, doi:10.1360/SSI-2021-0073. The paper's three scenarios of wind on
zhengzhou-wuhan. It gives no speed; 200 km/h costs a train its 13 minutes in the first. The gale is not in the paper: it
is the first scenario at 80 km/h, which leaves more to decide. minlp stands in for the MILP. "No learning" is qlearning
with a rate of 0, which explores as much and keeps its best episode too. The paper reports one run of each method."""

_STATIONS = "Zhengzhou East", "Xuchang East", "Luohe West"
_WINDS = {
    "Scenario 1": (0, "11:30", "13:00", 200),
    "Scenario 2": (1, "11:30", "13:30", 200),
    "Scenario 3": (0, "12:00", "13:00", 200),
    "Gale": (0, "11:30", "13:00", 80),
}
"""The segment, counted from 0, the period and the speed."""
_PUBLISHED = {
    "Scenario 1": {"fcfs": 970, "aco": 800, "minlp": 780, "qlearning": 765},
    "Scenario 2": {"fcfs": 768, "aco": 589, "minlp": 578, "qlearning": 570},
    "Scenario 3": {"fcfs": 588, "aco": 354, "minlp": 352, "qlearning": 345},
}
_COMPARED = "fcfs", "aco", "minlp", "qlearning"
_LEARNERS = "qlearning", "no learning"
_COLOURS = colours_for((*_COMPARED[::-1], "no learning"))
_EPISODES, _ANT_ITERATIONS = 600, 100
_WINDOW = 10
"""A learning curve is smoothed over so many episodes."""


def _case(name: str) -> Scenario:
    segment, start, end, speed = _WINDS[name]
    keys: dict[str, Any] = {"start": start, "end": end, "speed": speed}
    wind = SpeedLimit(source=_STATIONS[segment], target=_STATIONS[segment + 1], **keys)
    return c.variant(c.bundled("zhengzhou-wuhan"), name, wind)


def parts(full: bool) -> Parts:
    cases = [_case(name) for name in _WINDS]
    searches = [
        *(
            {"name": "qlearning", "label": label, "parameters": {"curve": True} | more, "iterations": _EPISODES}
            for label, more in zip(_LEARNERS, ({}, {"rate": 0}), strict=True)
        ),
        {"name": "aco", "iterations": _ANT_ITERATIONS},
    ]
    controls = [
        {"name": "fcfs", "iterations": 1},
        {"name": "fsfs", "iterations": 1},
        c.exact("10min" if full else "5s"),
    ]
    return {
        "searches": {"scenarios": cases, "strategies": searches, "seeds": 25 if full else 10},
        "controls": {"scenarios": cases, "strategies": controls},
    }


def details(result: Result) -> dict[str, Any]:
    learning = {key: c.info_of(result).get(key) for key in ("objectives", "rewards", "policy_objective")}
    return learning | c.proof_of(result) | {"timetable": c.timetable_of(result)}


def exhibits(runs: pd.DataFrame) -> Iterator[Exhibit]:
    learnt = runs[(runs["strategy"] == "qlearning") & runs["objective"].notna()]
    yield _objectives(runs)
    yield _gains(runs)
    yield _learning(runs)
    yield _delay_by_station(runs)
    for run in learnt.head(1).itertuples():
        about = f"The plan of qlearning on {run.scenario}, with seed {run.seed}."
        yield _occupation(_case(run.scenario), run.timetable, about)
        yield _train_delays(_case(run.scenario), run.timetable, about)
        yield _timetable(run.timetable, about)


def _cases(runs: pd.DataFrame) -> Iterator[tuple[str, dict[str, pd.DataFrame]]]:
    """Each case, with its runs by strategy."""
    for name, case in runs.groupby("scenario", sort=False):
        yield name, dict(iter(case.groupby("strategy", sort=False)))


def _objectives(runs: pd.DataFrame) -> Exhibit:
    rows = [
        {"Case": name}
        | {label: c.spread(own[label]["objective"]) for label in ("fsfs", "fcfs", "aco", *_LEARNERS)}
        | {"Learnt policy": c.spread(own["qlearning"]["policy_objective"].astype(float))}
        | c.exact_cells(own["minlp"].iloc[0])
        for name, own in _cases(runs)
    ]
    note = (
        f"Delay in minutes: mean ± standard deviation over {runs['seed'].nunique()} seeds. qlearning is its best "
        "episode, and the learnt policy is its table followed without exploring."
    )
    return Exhibit("objectives", "The methods in each scenario (Table 3)", c.table(rows), note)


def _gains(runs: pd.DataFrame) -> Exhibit:
    rows = []
    for name, own in _cases(runs):
        row, found = {"Case": name}, {label: own[label]["objective"].mean() for label in _COMPARED}
        for label in _COMPARED[:-1]:
            for heading, costs in ((f"Against {label}", found), (f"Paper, {label}", _PUBLISHED.get(name))):
                row[heading] = c.number(None if costs is None else costs["qlearning"] / costs[label] - 1, "+z.1%")
        rows.append(row)
    note = "The mean delay of qlearning over that of each control, less one. The paper's are from its Table 3."
    return Exhibit("gains", "What Q-learning gains, here and in the paper", c.table(rows), note)


def _mean_curve(curves: pd.Series) -> np.ndarray:
    return pd.DataFrame(curves.dropna().tolist(), dtype=float).mean().rolling(_WINDOW, min_periods=1).mean().to_numpy()


def _learning(runs: pd.DataFrame) -> Exhibit:
    panels = []
    for name, own in _cases(runs):
        rewards, delays = [], []
        for label in _LEARNERS:
            reward, delay = _mean_curve(own[label]["rewards"]), _mean_curve(own[label]["objectives"])
            episodes = np.arange(1, len(delay) + 1)
            rewards.append(Line(label, episodes, reward))
            delays.append(Line(label, episodes, delay))
        for label in ("fcfs", "minlp"):
            delays.append(Line(label, [1, len(episodes)], [own[label]["objective"].mean()] * 2, "dashed"))
        panels.append(Panel(f"{name}: reward", Scale("Episode"), Scale("Reward", format=".2f"), rewards))
        panels.append(Panel(f"{name}: delay", Scale("Episode"), Scale("Delay (min)", format=",.0f"), delays))
    note = f"The reward and the delay of the episodes as played: a mean over the seeds and the last {_WINDOW} episodes."
    return Exhibit("learning", "The learning curves (Figure 8)", Chart(panels, _COLOURS, columns=2), note)


def _event_names(timetable: c.Timetable) -> list[str]:
    """As in the paper, `2a` is the arrival at station 2 and `2d` the departure. All trains call alike."""
    events = next(iter(timetable.values()))
    return [f"{(index + 3) // 2}{'da'[index % 2]}" for index in range(len(events))]


def _delay_by_station(runs: pd.DataFrame) -> Exhibit:
    panels = []
    for name, own in _cases(runs):
        bars = []
        for label in _COMPARED:
            if timetables := [timetable for timetable in own[label]["timetable"] if timetable]:
                totals = [np.sum([c.delays(events) for events in each.values()], axis=0) for each in timetables]
                bars.append(Bars(label, _event_names(timetables[0]), np.mean(totals, axis=0)))
        panels.append(Panel(name, Scale("Station", "names"), Scale("Delay (min)", format=",.0f"), bars))
    note = (
        "The sum over all trains, as a mean over the seeds. 2a is the arrival at the second station, 2d the departure."
    )
    return Exhibit("stations", "Delay by station (Figure 9)", Chart(panels, _COLOURS, columns=2), note)


def occupied(timetable: c.Timetable, column: int, clearance: int) -> dict[str, list[list[tuple[int, int, str]]]]:
    """For each segment and station along the line, its lanes: lists of (start, end, train) that never overlap.

    `column` is 1 for the planned times and 2 for the actual ones. A station's track stays taken for the `clearance`.
    """
    uses = defaultdict(list)
    for train, events in timetable.items():
        for one, following in pairwise(events):
            stands = one[0] == following[0]
            place = one[0] if stands else f"to {following[0]}"
            uses[place].append((one[column], following[column] + clearance * stands, train))
    lanes: dict[str, list[list[tuple[int, int, str]]]] = {place: [] for place in uses}
    for place, spans in uses.items():
        for span in sorted(spans):
            if free := [lane for lane in lanes[place] if lane[-1][1] <= span[0]]:
                free[0].append(span)
            else:
                lanes[place].append([span])
    return lanes


def _occupation(case: Scenario, timetable: c.Timetable, about: str) -> Exhibit:
    panels = []
    for title, column in (("As planned", 1), ("Rescheduled", 2)):
        bars: dict[str, list[tuple[int, int, str]]] = {"On time": [], "Late": []}
        late = {train for train, events in timetable.items() if column == 2 and any(c.delays(events))}
        for place, lanes in occupied(timetable, column, case.rules.clearance).items():
            for number, lane in enumerate(lanes, 1):
                row = f"{place} {number}"
                # A bar of no length puts the rows in the order of the line, whichever trains use them.
                bars["On time"].append((lane[0][0], lane[0][0], row))
                for start, end, train in lane:
                    bars["Late" if train in late else "On time"].append((start, end, row))
        spans = [Spans(name, *zip(*own, strict=True)) for name, own in bars.items() if own]
        panels.append(Panel(title, Scale("Time", "clock"), Scale(kind="names"), spans))
    note = f"{about} A place has as many rows as it holds trains at once. A station's bars include the clearance."
    return Exhibit("occupation", "Resource occupation (Figure 7)", Chart(panels, c.DIAGRAM_COLOURS, columns=2), note)


def _train_delays(case: Scenario, timetable: c.Timetable, about: str) -> Exhibit:
    names = _event_names(timetable)
    late = {train: delays for train, events in timetable.items() if any(delays := c.delays(events))}
    lines = [Line(train, range(len(names)), delays, "marked") for train, delays in late.items()]
    each = Panel("Each late train", Scale("Station", ticks=dict(enumerate(names))), Scale("Delay (min)"), lines)
    chart = Chart([c.diagram(case, timetable), each], colours_for(late) | c.DIAGRAM_COLOURS, columns=1)
    return Exhibit("trains", "The new timetable, and each train's delay (Figure 6)", chart, about)


def _timetable(timetable: c.Timetable, about: str) -> Exhibit:
    rows = []
    for train, events in timetable.items():
        for kind, own in (("arrives", events[1::2]), ("leaves", events[::2])):
            times = {station: format_clock(actual) + "*" * (actual > planned) for station, planned, actual in own}
            rows.append({"Train": train, "Event": kind} | {event[0]: times.get(event[0], "") for event in events})
    return Exhibit(
        "timetable", "The new times (Table 2)", c.table(rows, labels=2), f"{about} A star marks a late event."
    )
