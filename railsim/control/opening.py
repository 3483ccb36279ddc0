"""How the day begins."""

from typing import NamedTuple

from railsim.checker.judge import timetable_conflicts
from railsim.model.displib import Displib
from railsim.model.plan import Plan, State
from railsim.model.ranking import find_rank
from railsim.model.scenario import Scenario


class Opening(NamedTuple):
    in_force: Plan
    """The timetable; if it has conflicts, its order made free of deadlock and its times pushed."""
    conflicts: int
    needs_decision: bool


def opening(scenario: Scenario | Displib) -> Opening:
    model = scenario.model
    planned, can_run = find_rank(model, Plan.as_planned(model))
    conflicts = 0 if isinstance(scenario, Displib) else len(timetable_conflicts(scenario).violations)
    if isinstance(scenario, Scenario) and not conflicts and can_run:
        return Opening(planned, 0, False)
    from railsim.problem.problem import Problem

    problem = Problem(model, State.following(model, planned, 0), planned)
    return Opening(problem.schedule_by_resource(problem.orders(planned), like=planned), conflicts, True)
