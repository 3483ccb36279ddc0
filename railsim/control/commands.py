"""A run and a solve, from a scenario in memory to a result."""

import logging
from typing import Literal

from railsim.checker.displib import judge_solution
from railsim.checker.judge import judge
from railsim.checker.verdict import Verdict
from railsim.control.asking import plain_json
from railsim.control.cautions import with_warnings
from railsim.control.deciding import Occasion, decide
from railsim.control.hosts import Host
from railsim.control.loop import ClosedLoop
from railsim.control.opening import Opening, opening
from railsim.control.pace import expected_decisions
from railsim.control.results import Result
from railsim.control.settings import Settings
from railsim.model.cost import objective
from railsim.model.displib import Displib, SolutionData
from railsim.model.disrupt import disrupt
from railsim.model.fitting import fitted
from railsim.model.plan import Plan, State
from railsim.model.scenario import Scenario
from railsim.sim.records import merged
from railsim.strategy.observed import Decision
from railsim.strategy.parameters import parameters_of
from railsim.strategy.registry import Registry

log = logging.getLogger("railsim")


def first_decision(scenario: Scenario | Displib, start: Opening) -> State:
    """The railway when a solve decides: at the first announcement, or at the start of a day with conflicts."""
    now = 0 if start.needs_decision or isinstance(scenario, Displib) else scenario.first_announcement
    return State.following(start.model, start.in_force, now)


def _verdict(scenario: Scenario | Displib, start: Opening, plan: Plan, state: State | None) -> Verdict:
    if isinstance(scenario, Displib):
        return judge_solution(scenario, SolutionData(events=tuple(scenario.starts(plan))))
    return judge(disrupt(start.model, scenario.disruptions), plan, state)


def _parameters(host: Host) -> dict[str, object]:
    return plain_json({parameter.name: parameter.value for parameter in parameters_of(host.strategy)})


def _warn_of_conflicts(scenario: Scenario | Displib, start: Opening) -> None:
    if start.conflicts:
        message = "%s: the timetable has conflicts of its own (%d), resolved first; `railsim check` lists them."
        log.warning(message, scenario.name, start.conflicts)


def _without_a_start(
    command: Literal["run", "solve"], scenario: Scenario | Displib, host: Host, settings: Settings, start: Opening
) -> Result:
    decision = Decision(0, "start of the day", "failed", start.seconds, (), start.failure)
    return Result(command, scenario, host.strategy.name, _parameters(host), settings, (decision,), None, None)


def run_scenario(scenario: Scenario | Displib, host: Host, settings: Settings, registry: Registry) -> Result:
    expected_decisions(scenario, settings)
    parameters, start = _parameters(host), opening(scenario, settings.seconds)
    if start.failure:
        return _without_a_start("run", scenario, host, settings, start)
    _warn_of_conflicts(scenario, start)
    loop = ClosedLoop(scenario, start, host, settings, registry)
    loop.run()
    decisions, plan = loop.decisions, None if loop.deadlock else loop.state.past
    state = None if settings.noise else first_decision(scenario, start)
    conflict_cost = bound = None
    if start.conflicts:
        conflict_cost = objective(*fitted(scenario.model, decisions[0].plan or start.in_force))
    # A bound speaks for the day only if that one decision knew all that was to come.
    if len(decisions) == 1 and not settings.noise and not settings.latency and loop.heard_everything:
        bound = decisions[0].bound
    verdict = None if plan is None else _verdict(scenario, start, plan, state)
    result = Result(
        *("run", scenario, host.strategy.name, parameters, settings, tuple(decisions), plan, verdict),
        waits=tuple(merged(loop.waits)),
        deadlock=loop.deadlock,
        conflicts=start.conflicts,
        conflict_cost=conflict_cost,
        bound=bound,
    )
    return with_warnings(result)


def solve_scenario(scenario: Scenario | Displib, host: Host, settings: Settings, registry: Registry) -> Result:
    parameters, start = _parameters(host), opening(scenario, settings.seconds)
    if start.failure:
        return _without_a_start("solve", scenario, host, settings, start)
    _warn_of_conflicts(scenario, start)
    state = first_decision(scenario, start)
    occasion = Occasion(0, state.now, "every disruption known", scenario.disruptions, start.seconds)
    model = disrupt(start.model, scenario.disruptions)
    decision = decide(host, settings, occasion, model, state, start.in_force)
    registry.notify("railsim_decision", decision=decision)
    verdict = None if decision.plan is None else _verdict(scenario, start, decision.plan, state)
    result = Result(
        *("solve", scenario, host.strategy.name, parameters, settings, (decision,), decision.plan, verdict),
        conflicts=start.conflicts,
        bound=decision.bound,
    )
    return with_warnings(result)
