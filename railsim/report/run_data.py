"""What the browser needs to draw a run. Each plan is stored as the trains that differ from the plan before it."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from railsim.control.results import Result
from railsim.model.disrupt import disrupt
from railsim.model.form import Model
from railsim.model.plan import Plan
from railsim.model.scenario import Scenario
from railsim.report.bends import Bend, bends_of
from railsim.report.page import label
from railsim.report.strokes import GRADES, STYLES
from railsim.report.view import COLOURS, Mark, View, marks_of

_PATHS = 24
Course = dict[str, Any]
"""How a train departs from its timetable. It is empty for one that does not."""


def diagram_data(result: Result, scenario: Scenario, view: View) -> dict[str, Any]:
    model, axes = scenario.model, view.axes(scenario, result.plan, _PATHS)
    numbers = {name: number for number, name in enumerate(model.station_names)}
    routes: dict[tuple[tuple[int, ...], ...], int] = {}
    trains = []
    for name, first, last in zip(model.train_names, model.trains.first, model.trains.last, strict=True):
        events = model.events[first : last + 1]
        route = routes.setdefault((tuple(events.station.tolist()), tuple(events.resource.tolist())), len(routes))
        trains.append(
            {"name": name, "label": label(name), "route": route, "planned": np.diff(events.planned, prepend=0)}
        )
    return {
        "stations": list(map(label, model.station_names)),
        "routes": [{"stations": stations, "resources": resources} for stations, resources in routes],
        "trains": trains,
        "paths": [
            {
                "name": axis.name,
                "stations": [numbers[name] for name in axis.km],
                "km": np.round(list(axis.km.values()), 3),
                "resources": np.flatnonzero(axis.drawn),
                "span": view.span(scenario, result.plan, axis),
                "stretch": view.stretch(scenario, result.plan, axis),
            }
            for axis in axes
        ],
        "styles": {name: style._asdict() for name, style in STYLES.items()},
        "grades": list(GRADES.items()),
        "stages": list(_stages(result, scenario, numbers)),
        "valid": result.plan is not None,
    }


def _stages(result: Result, scenario: Scenario, numbers: dict[str, int]) -> Iterator[dict[str, Any]]:
    """One for each decision, and a last one for the outcome."""
    before: list[Course] = [{} for _ in scenario.trains]
    moments = [(decision.time, decision.believed, decision.plan) for decision in result.decisions]
    for time, disruptions, plan in [*moments, (None, scenario.disruptions, result.plan)]:
        if plan is not None:
            courses = _courses(disrupt(scenario.model, disruptions), plan, result.settings.noise)
        else:
            courses = [{} for _ in before] if time is None else before
        changes = {train: course for train, course in enumerate(courses) if course != before[train]}
        marks = [_mark(mark, numbers) for mark in marks_of(scenario, disruptions)]
        yield {"time": time, "marks": marks, "changes": changes}
        before = courses


def _mark(mark: Mark, numbers: dict[str, int]) -> dict[str, Any]:
    stations = [numbers[name] for name in mark.stations]
    return mark._asdict() | {"stations": stations, "label": label(mark.text), "colour": COLOURS[mark.kind]}


def _courses(model: Model, plan: Plan, noise: float) -> list[Course]:
    shifts = plan.times - model.events.planned
    bends: dict[int, dict[int, list[Bend]]] = defaultdict(dict)
    firsts, lasts = model.trains.first.tolist(), model.trains.last.tolist()
    for step, own in bends_of(model, plan, noise).items():
        train = int(model.events.train[step])
        bends[train][step - firsts[train]] = own
    courses: list[Course] = []
    for train, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        course = {
            "shifts": np.trim_zeros(np.diff(shifts[first : last + 1], prepend=0), "b").tolist(),
            "slow": np.flatnonzero(plan.slow[first : last + 1]).tolist(),
            "bends": bends[train],
        }
        courses.append({"cancelled": True} if plan.cancelled[train] else {key: v for key, v in course.items() if v})
    return courses
