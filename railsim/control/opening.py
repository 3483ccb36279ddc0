"""How the day begins."""

from typing import NamedTuple

from railsim.checker.judge import timetable_conflicts
from railsim.model.displib import Displib
from railsim.model.form import Model
from railsim.model.plan import Plan, State
from railsim.model.ranking import find_rank
from railsim.model.routes import along
from railsim.model.scenario import Scenario


class Opening(NamedTuple):
    model: Model
    """Undisturbed, on the ways of the plan in force."""
    in_force: Plan
    """The timetable; if it has conflicts, its order made free of deadlock and its times pushed."""
    conflicts: int
    needs_decision: bool
    seconds: float = 0.0
    """What the search for a first plan has used of the first decision's time limit."""
    failure: str = ""
    """Why the trains cannot run at all, if they cannot."""


def opening(scenario: Scenario | Displib, seconds: float) -> Opening:
    """`seconds` limits the search for a first plan, which only a DISPLIB problem with routes needs."""
    model = scenario.model
    if isinstance(scenario, Displib) and model.routes is not None:
        return _without_timetable(model, seconds)
    planned, can_run = find_rank(model, Plan.as_planned(model))
    conflicts = 0 if isinstance(scenario, Displib) else len(timetable_conflicts(scenario).violations)
    if isinstance(scenario, Scenario) and not conflicts and can_run:
        return Opening(model, planned, 0, False)
    from railsim.problem.problem import Problem

    problem = Problem(model, State.following(model, planned, 0), planned)
    return Opening(model, problem.schedule_by_resource(problem.orders(planned), like=planned), conflicts, True)


def _without_timetable(model: Model, seconds: float) -> Opening:
    from railsim.problem.rerouting import first_plan

    planned = Plan.as_planned(model)
    plan, spent = first_plan(model, State.following(model, planned, 0), seconds)
    if plan is None:
        failure = f"no first plan was found in {spent:.1f} s: in every order that was tried, the trains deadlock"
        return Opening(model, planned, 0, True, spent, failure)
    return Opening(along(model, plan), plan, 0, True, spent)
