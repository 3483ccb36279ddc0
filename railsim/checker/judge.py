"""Applies all the rules."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isfinite

import numpy as np

from railsim.checker import resources, trains
from railsim.checker.reading import PlanReader
from railsim.checker.verdict import Verdict, Violation
from railsim.checker.view import View
from railsim.model.cost import objective
from railsim.model.disrupt import disrupt
from railsim.model.form import CALL, NONE, TAKE, Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried_state
from railsim.model.rows import Row
from railsim.model.scenario import Scenario

RULES = (
    trains.past,
    trains.cancellation,
    trains.too_early,
    trains.too_late,
    trains.dwell,
    trains.running_time,
    trains.closures,
    trains.slow_running,
    resources.following,
    resources.capacity,
    resources.held_resources,
    resources.opposing,
    resources.station_gap,
)


def judge(model: Model, plan: Plan, state: State | None = None) -> Verdict:
    """Every broken rule, in time order. `state` is one of `model`; without it, the plan has no past to keep."""
    in_force, model, strayed = model, along(model, plan), []
    try:
        state = state and carried_state(state, in_force, model)
    except ValueError as error:
        state, strayed = None, [Violation("past", (), "", None, str(error))]
    view = View(model, plan, state)
    violations = sorted((violation for rule in RULES for violation in rule(view)), key=lambda v: v.time or 0)
    cost = objective(model, plan)
    return Verdict(cost if isfinite(cost) else None, (*strayed, *violations))


def timetable_conflicts(scenario: Scenario) -> Verdict:
    """The planned timetable, undisturbed."""
    return judge(scenario.model, Plan.as_planned(scenario.model))


def first_state(scenario: Scenario) -> State:
    """The railway when the first decision is due. With conflicts of its own, that is the start of the day."""
    model = scenario.model
    now = scenario.first_announcement if timetable_conflicts(scenario) else 0
    return State.following(model, Plan.as_planned(model), now)


def judge_plan(scenario: Scenario, plan: Plan, *, past: bool = True) -> Verdict:
    """A plan against the true disruptions."""
    return judge(disrupt(scenario.model, scenario.disruptions), plan, first_state(scenario) if past else None)


def judge_rows(scenario: Scenario, rows: Iterable[Row], *, past: bool = True) -> Verdict:
    """The same for a plan from a file, whose ways and links may be wrong."""
    now = first_state(scenario).now if past else 0
    reader = PlanReader(scenario.model, now)
    if (plan := reader.plan(rows)) is None:
        return Verdict(None, tuple(reader.violations))
    model = along(disrupt(scenario.model, scenario.disruptions), plan)
    verdict = judge(model, plan, _due_before(model, plan, now) if past else None)
    return replace(verdict, violations=(*_changed_too_late(scenario.model, model, now), *verdict.violations))


def _due_before(model: Model, plan: Plan, now: int) -> State:
    """A file has no history, so its past is what the timetable has before `now`, on the plan's own ways."""
    events = model.events
    times = np.where((events.due < now) & (events.role == CALL), events.planned, NONE)
    unlisted = (events.role != CALL) & (plan.times < now)
    times[unlisted] = plan.times[unlisted]
    # A cancelled train has begun if it was due to leave, and not just to take its track.
    takes = np.flatnonzero((events.role == TAKE) & plan.cancelled[events.train])
    times[takes] = times[takes + 1]
    return State(now, Plan(times, np.zeros(len(times), bool), np.zeros(len(model.trains), bool), None, model.steps))


def _changed_too_late(planned: Model, model: Model, now: int) -> Iterator[Violation]:
    """A run that was due before `now` keeps its planned way, track and unit."""
    if planned.steps is None or model.steps is None:
        return
    due = (planned.events.due < now) & (planned.events.role == CALL) & ~planned.events.arrival
    changed = ~np.isin(planned.steps, model.steps)
    formers, planned_formers = (
        {m.train_names[train]: m.train_names[train - 1] for train in np.flatnonzero(m.fed & ~m.trains.tail)}
        for m in (model, planned)
    )
    for name, first in zip(planned.train_names, planned.trains.first, strict=True):
        changed[first] |= name in formers and formers[name] != planned_formers.get(name)
    for event in np.flatnonzero(due & changed).tolist():
        train, station = planned.train_name(event), planned.station_name(event)
        message = f"{train} was due to leave {station} before the decision, so its way and its unit cannot be changed"
        yield Violation("past", (train,), station, int(planned.events[event].planned), message)
