"""Applies all the rules."""

from collections.abc import Iterable
from math import isfinite

from railsim.checker import resources, trains
from railsim.checker.verdict import Verdict, Violation
from railsim.checker.view import View
from railsim.model.cost import objective
from railsim.model.disrupt import disrupt
from railsim.model.form import Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried_state
from railsim.model.rows import PlanRow, by_train, plan_from_rows, plan_rows
from railsim.model.scenario import Scenario

RULES = (
    trains.past,
    trains.cancellation,
    trains.too_early,
    trains.too_late,
    trains.dwell,
    trains.running_time,
    trains.blockage,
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


def judge_rows(scenario: Scenario, rows: Iterable[PlanRow], *, past: bool = True) -> Verdict:
    """The same for a plan from a file, whose routes may be wrong."""
    model = scenario.model
    given, planned = by_train(rows), by_train(plan_rows(model, Plan.as_planned(model)))
    wrong = []
    for name in planned | given:
        route = [row.station for row in planned.get(name, ())]
        if route != [row.station for row in given.get(name, ())]:
            cause = f"must call at {', '.join(route)}" if route else "is not in the timetable"
            wrong.append(Violation("route", (name,), "", None, f"{name} {cause if name in given else 'is missing'}"))
    return Verdict(None, tuple(wrong)) if wrong else judge_plan(scenario, plan_from_rows(model, given), past=past)
