"""The commands, as Python functions."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from railsim.checker.displib import judge_solution
from railsim.checker.judge import judge, judge_plan, judge_rows, timetable_conflicts
from railsim.checker.verdict import Verdict
from railsim.control.cautions import failure_warnings, warn
from railsim.control.commands import first_decision, run_scenario, solve_scenario
from railsim.control.hosts import Host, WorkerHost
from railsim.control.misses import missed_disruptions
from railsim.control.opening import opening
from railsim.control.pace import Progress
from railsim.control.results import Result
from railsim.control.settings import DEFAULT_TIME_LIMIT, Settings, Span
from railsim.errors import InputError, StrategyError
from railsim.io.displib import read_displib, read_solution
from railsim.io.scenarios import read_scenario
from railsim.io.sources import as_path, find_scenario
from railsim.io.timetables import read_plan
from railsim.model.displib import Displib
from railsim.model.disrupt import disrupt
from railsim.model.fitting import tidy
from railsim.model.plan import Plan
from railsim.model.refusals import expect
from railsim.model.scenario import Scenario
from railsim.model.units import format_clock
from railsim.saving import ensure_room, save
from railsim.strategy.observed import Decision
from railsim.strategy.registry import Registry

if TYPE_CHECKING:
    from railsim.problem.problem import Problem

log = logging.getLogger("railsim")
DEFAULT_STRATEGY = "lns"
Source = str | os.PathLike[str] | Scenario | Displib
Command = Callable[[Scenario | Displib, Host, Settings, Registry], Result]


def load(source: Source) -> Scenario | Displib:
    """Read a scenario or a DISPLIB problem.

    Args:
        source: A TOML file, a folder with a `scenario.toml`, the name of a bundled scenario, or a DISPLIB `.json` file.
            What is loaded already is returned as it is.

    Returns:
        The scenario or the problem, which `run`, `solve` and `check` take.

    Raises:
        InputError: If it cannot be found or read, or is not well formed.
    """
    if isinstance(source, Scenario | Displib):
        return source
    expect("scenario", source, str, os.PathLike, Scenario)
    path = find_scenario(os.fspath(source))
    return read_displib(path) if path.suffix.lower() == ".json" else read_scenario(path)


def allow(scenario: Source, **choices: object) -> Scenario:
    """A copy of a scenario in which the dispatcher has more choices. The defaults that apply are logged.

    Args:
        scenario: A scenario, or whatever `load` takes.
        **choices: The command line's options: `other_track`, `track_choice` and `cuts` (True); `turn_at` (stations,
            or `"all"`); `min_turn` (a duration); `wrong_track_speed` (km/h); and `change_penalty`, `skip_penalty`,
            `cut_penalty` and `cancel_penalty` (minutes). Whatever is not given stays as the scenario has it.

    Returns:
        The new scenario.

    Raises:
        InputError: For an unknown option or station, a bad value, cuts with no turning place, or a DISPLIB problem.
    """
    from railsim.importing.choices import Choices, allowed

    checked, loaded = Choices.checked(choices), load(scenario)
    if not isinstance(loaded, Scenario):
        raise InputError.at(loaded.source, "a DISPLIB problem states its own choices, and takes no others")
    return allowed(loaded, checked, partial(log.warning, "%s"))


def strategies(plugins: Iterable[object] = ()) -> dict[str, Any]:
    """List the strategies.

    Args:
        plugins: Files, objects with hooks or strategy classes, besides the plugins that are installed.

    Returns:
        Each strategy's class, by its name.

    Raises:
        InputError: If one of `plugins` cannot be loaded.
    """
    return Registry(plugins).strategies


def first_problem(scenario: Source) -> Problem:
    """The problem that `solve` hands to a strategy, to try things on.

    Args:
        scenario: A scenario, or whatever `load` takes.

    Returns:
        The problem at the first announcement, with every disruption known.

    Raises:
        InputError: For a bad scenario.
        StrategyError: If no first plan is found, as can happen with a DISPLIB problem.
    """
    from railsim.problem.problem import Problem

    loaded = load(scenario)
    start = opening(loaded, DEFAULT_TIME_LIMIT)
    if start.failure:
        raise StrategyError(start.failure)
    return Problem(
        disrupt(start.model, loaded.disruptions), first_decision(loaded, start), start.in_force, loaded.disruptions
    )


def run(
    scenario: Source,
    strategy: object = DEFAULT_STRATEGY,
    *,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: Span = None,
    iterations: int | None = None,
    threads: int | None = None,
    replan_every: Span = None,
    horizon: Span = None,
    latency: Span = None,
    noise: float = 0.0,
    replan_delay: Span = None,
    plugins: Iterable[object] = (),
    in_process: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    strict: bool = False,
) -> Result:
    """Run the closed loop: simulate the day, and ask the strategy for a plan whenever there is news.

    A duration is text such as `"15min"`, a `timedelta`, or a number of seconds.

    Args:
        scenario: A scenario, or whatever `load` takes.
        strategy: A name, a class or an instance. By default `lns`.
        parameters: Values for the strategy's parameters.
        seed: Seeds every random draw.
        time_limit: For each decision. By default 5 s, or none if `iterations` is given.
        iterations: For each decision. With no time limit, the result repeats exactly.
        threads: How many the strategy may use. By default, one for each core.
        replan_every: Also decide this often, from the first announcement on.
        horizon: Show the strategy only the trains that have left, or could leave within this time.
        latency: How long a plan takes to come into force, or `"measured"` for the time that the strategy took.
        noise: The mean of the random time that is added to each run and planned dwell, as a share of its minimum.
        replan_delay: Also decide when a train falls this far behind the plan. With noise, 5 min by default.
        plugins: Files, objects with hooks or strategy classes, besides the plugins that are installed.
        in_process: Run the strategy in this process, not in a worker. By default, only one that is given as an object.
        out: A folder for the files that `save` writes.
        strict: Raise at the strategy's first failure. Otherwise the trains keep the plan in force, with a warning.

    Returns:
        What the trains did, what it cost, and each decision.

    Raises:
        InputError: For a bad scenario, strategy or setting, or a file in `out` that is not railsim's to replace.
        StrategyError: With `strict`, if a decision fails, runs out of time or is rejected.
    """
    settings = Settings.checked(
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        threads=threads,
        replan_every=replan_every,
        horizon=horizon,
        latency=latency,
        noise=noise,
        replan_delay=replan_delay,
    )
    return _carry_out(run_scenario, scenario, strategy, parameters, settings, plugins, in_process, out, strict)


def solve(
    scenario: Source,
    strategy: object = DEFAULT_STRATEGY,
    *,
    parameters: Mapping[str, Any] | None = None,
    seed: int = 0,
    time_limit: Span = None,
    iterations: int | None = None,
    threads: int | None = None,
    plugins: Iterable[object] = (),
    in_process: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    strict: bool = False,
) -> Result:
    """Make one decision, at the first announcement, knowing every disruption. The arguments are those of `run`.

    Returns:
        The result. There is no fallback: if the strategy gives no valid plan, its `plan` is None.

    Raises:
        InputError: For a bad scenario, strategy or setting, or a file in `out` that is not railsim's to replace.
        StrategyError: With `strict`, if the decision fails, runs out of time or is rejected.
    """
    settings = Settings.checked(seed=seed, time_limit=time_limit, iterations=iterations, threads=threads)
    return _carry_out(solve_scenario, scenario, strategy, parameters, settings, plugins, in_process, out, strict)


def _carry_out(
    command: Command,
    source: Source,
    chosen: object,
    parameters: Mapping[str, Any] | None,
    settings: Settings,
    plugins: Iterable[object],
    in_process: bool | None,
    out: str | os.PathLike[str] | None,
    strict: bool,
) -> Result:
    scenario, registry = load(source), Registry(plugins)
    strategy = registry.create(chosen, parameters or {})
    if out is not None:
        ensure_room(as_path("out", out), scenario, "run" if command is run_scenario else "solve")
    if strict:
        registry.watch("railsim_decision", partial(_raise_on_failure, strategy.name))
    if command is run_scenario:
        registry.watch("railsim_decision", Progress(scenario, settings))
    if in_process is None:
        in_process = not isinstance(chosen, str) or chosen in registry.from_objects
    host = Host(strategy) if in_process else WorkerHost(strategy, registry.files)
    try:
        result = command(scenario, host, settings, registry)
    finally:
        host.close()
    for warning in failure_warnings(result):
        log.warning("%s", warning)
    if out is not None:
        save(result, out)
    return result


def _raise_on_failure(name: str, decision: Decision) -> None:
    if decision.is_failure:
        error = StrategyError(f"{name}, at {format_clock(decision.time)}: {decision.status}: {decision.message}")
        if decision.traceback:
            error.add_note(decision.traceback)
        raise error


def _tidy(loaded: Scenario | Displib, plan: Plan) -> Plan:
    try:
        return tidy(loaded.model, plan)
    except ValueError as error:
        raise InputError(f"the plan does not fit {loaded.name}: {error}") from None


def check(
    scenario: Source, plan: str | os.PathLike[str] | Plan | Result | None = None, *, past: bool = True
) -> Verdict:
    """Find every rule that a plan breaks; with no plan, the conflicts of the undisturbed timetable.

    Args:
        scenario: A scenario, or whatever `load` takes.
        plan: A plan's file, a DISPLIB solution's file, a `Plan` or a `Result`.
        past: Test that all is as planned before the first announcement. Set it to False for the plan of a run with
            noise. A `Result` knows that itself.

    Returns:
        The violations and the objective.

    Raises:
        InputError: If a file cannot be read, a `Plan` does not fit the scenario, a result has no plan, or a DISPLIB
            problem comes with no solution.
    """
    loaded = load(scenario)
    if isinstance(plan, Result):
        if plan.plan is None:
            raise InputError("the result has no plan to check")
        past, plan = past and not plan.settings.noise, plan.plan
    if plan is not None:
        expect("plan", plan, str, os.PathLike, Plan, Result)
    if isinstance(loaded, Scenario):
        if plan is None:
            warn(loaded.name, "disruptions", missed_disruptions(loaded))
            return timetable_conflicts(loaded)
        if isinstance(plan, Plan):
            return judge_plan(loaded, _tidy(loaded, plan), past=past)
        return judge_rows(loaded, read_plan(as_path("plan", plan)), past=past)
    if plan is None:
        raise InputError.at(loaded.source, "a DISPLIB problem has no timetable of its own; name a solution to check")
    if not isinstance(plan, Plan):
        return judge_solution(loaded, read_solution(as_path("plan", plan)))
    return judge(loaded.model, _tidy(loaded, plan))
