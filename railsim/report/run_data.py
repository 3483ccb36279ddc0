"""What the browser needs to draw a run. Each plan is stored as the trains that differ from the plan before it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from railsim.control.choices import choices_of
from railsim.control.journeys import Journeys
from railsim.control.results import Result
from railsim.report.day import Day
from railsim.report.labels import TRAIN_LENGTH, told_apart
from railsim.report.marks import COLOURS, Mark
from railsim.report.page import label
from railsim.report.strokes import GRADES, STYLES, TURN_ARC, TURN_HEIGHT, bands_of
from railsim.report.view import View

_PATHS, PLACE_ON_A_PHONE = 24, 16
Course = dict[str, Any]
"""How a train departs from its timetable. It is empty for one that does not."""
_Sentences = dict[tuple[str, tuple[str, ...]], int]
"""Numbers what is said of choices, with their trains, since most of it holds from one decision to the next."""


class _Routes:
    """Numbers the ways that trains take, since many share one."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[tuple[int, ...], ...], int] = {}

    def way(self, journeys: Journeys, train: int) -> dict[str, Any]:
        rows = slice(journeys.first[train], journeys.last[train] + 1)
        route = tuple(journeys.station[rows].tolist()), tuple(journeys.resource[rows].tolist())
        planned = np.diff(journeys.planned[rows], prepend=0).tolist()
        return {"route": self._numbers.setdefault(route, len(self._numbers)), "planned": planned}

    def listed(self) -> list[dict[str, Any]]:
        return [{"stations": stations, "resources": resources} for stations, resources in self._numbers]


def names_of(names: Sequence[str], length: int) -> list[dict[str, str]]:
    """Each as it is, for the page; and as a label for Plotly, whole and cut to about this length."""
    pairs = zip(names, told_apart(names, length), strict=True)
    return [{"name": name, "label": label(name), "short": label(short)} for name, short in pairs]


def diagram_data(result: Result, day: Day, view: View) -> dict[str, Any]:
    """`day` is the result's outcome."""
    scenario, routes = day.scenario, _Routes()
    numbers = {name: number for number, name in enumerate(scenario.model.station_names)}
    names = names_of(day.timetable.names, TRAIN_LENGTH)
    trains = [name | routes.way(day.timetable, train) for train, name in enumerate(names)]
    sentences: _Sentences = {}
    stages = list(_stages(result, day, numbers, routes, sentences))
    return {
        "stations": names_of(list(numbers), PLACE_ON_A_PHONE),
        "routes": routes.listed(),
        "trains": trains,
        "paths": [
            {
                "name": axis.name,
                "stations": [numbers[name] for name in axis.km],
                "km": np.round(list(axis.km.values()), 3),
                "resources": np.flatnonzero(axis.drawn),
                "span": view.span(day, axis),
                "stretch": view.stretch(day, axis),
            }
            for axis in view.axes(day, _PATHS)
        ],
        "styles": {name: style._asdict() for name, style in STYLES.items()},
        "grades": list(GRADES.items()),
        "arc": {"points": TURN_ARC, "height": TURN_HEIGHT},
        "stages": stages,
        "sentences": list(sentences),
        "valid": result.plan is not None,
    }


def _stages(
    result: Result, outcome: Day, numbers: dict[str, int], routes: _Routes, sentences: _Sentences
) -> Iterator[dict[str, Any]]:
    """One for each decision, and a last one for the outcome. A decision with no plan shows the plan before it."""
    scenario, plan = outcome.scenario, None
    before: list[Course] = [{} for _ in scenario.trains]
    for decision in [*result.decisions, None]:
        if decision is None:
            day = outcome
        else:
            plan = decision.plan or plan
            day = Day(scenario, decision.believed, plan, result.settings.noise)
        courses = before if decision is not None and decision.plan is None else _courses(day, routes)
        choices = choices_of(scenario, day.journeys)
        yield {
            "time": None if decision is None else decision.time,
            "marks": [_mark(mark, numbers) for mark in day.marks],
            "changes": {train: course for train, course in enumerate(courses) if course != before[train]},
            "choices": [sentences.setdefault((choice.text, choice.trains), len(sentences)) for choice in choices],
        }
        before = courses


def _mark(mark: Mark, numbers: dict[str, int]) -> dict[str, Any]:
    stations = [numbers[name] for name in mark.stations]
    return mark._asdict() | {"stations": stations, "label": label(mark.text), "colour": COLOURS[mark.kind]}


def _courses(day: Day, routes: _Routes) -> list[Course]:
    """Rows are counted from each train's first. Only a diverted train has other rows than the timetable's."""
    journeys = day.journeys
    trains, firsts = journeys.train.tolist(), journeys.first.tolist()
    courses: list[Course] = [{} for _ in firsts]

    def place(row: int) -> tuple[int, int]:
        return trains[row], row - firsts[trains[row]]

    for name, mask in ({"slow": journeys.slow, "cut": journeys.cut} | bands_of(journeys)).items():
        for train, row in map(place, np.flatnonzero(mask).tolist()):
            courses[train].setdefault(name, []).append(row)
    turns = {turn.arrival: [*place(turn.departure), turn.changed] for turn in journeys.turns}
    for name, values in (("bends", day.bends), ("turns", turns)):
        for (train, row), value in zip(map(place, values), values.values(), strict=True):
            courses[train].setdefault(name, {})[row] = value
    shifts = journeys.times - journeys.planned
    for train in np.unique(journeys.train[shifts != 0]).tolist():
        own = shifts[firsts[train] : journeys.last[train] + 1]
        courses[train]["shifts"] = np.trim_zeros(np.diff(own, prepend=0), "b").tolist()
    for train in np.unique(journeys.train[journeys.diverted]).tolist():
        courses[train]["way"] = routes.way(journeys, train)
    for train in np.flatnonzero(journeys.cancelled).tolist():
        courses[train]["cancelled"] = True
    return courses
