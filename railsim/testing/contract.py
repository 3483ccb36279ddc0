"""The checks. They raise AssertionError, and need no test framework."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from math import isclose
from typing import Any

import numpy as np

from railsim import api
from railsim.control.results import Result
from railsim.errors import InputError
from railsim.model.fitting import tidy
from railsim.sim.replay import replay
from railsim.strategy.interface import Budget, Solution, Strategy
from railsim.strategy.observed import Decision
from railsim.strategy.parameters import configured
from railsim.strategy.registry import Registry
from railsim.testing.choices import OPENINGS, Relief
from railsim.testing.railways import situations

_RUNS: dict[str, tuple[str, dict[str, Any]]] = {
    "revised-estimates": ("revised-blockage", {}),
    "replans-on-single-track": ("single-track", {"replan_every": "25min"}),
    "replans-under-moving-block": ("moving-block", {"replan_every": "25min"}),
    "replans-on-displib": ("displib", {"replan_delay": "2min", "noise": 0.2}),
    "short-horizon": ("origin-blockage", {"horizon": "10min", "replan_every": "25min"}),
    "noise-at-a-junction": ("junction", {"noise": 0.1}),
    "latency": ("full-station", {"latency": "4min"}),
    "failure-that-lasts": ("train-failure", {}),
    "noise-with-units": ("units", {"noise": 0.1, "latency": "2min"}),
}
_TAKEOVERS = {"other-track-in-force": "other-track", "short-turns-in-force": "short-turns"}
_SEARCHED = "origin-blockage", "single-track"
_TIME_LIMIT, _OVERRUN = 0.3, 0.2
_railways = cache(situations)


@dataclass(frozen=True)
class Check:
    """One clause of the contract. Call it; it raises AssertionError if the strategy breaks the clause."""

    name: str
    _run: Callable[[], None]

    def __call__(self) -> None:
        self._run()

    def __repr__(self) -> str:
        return self.name


def checks(
    strategy: object,
    *,
    parameters: Mapping[str, Any] | None = None,
    iterations: int = 3,
    trace: bool = False,
    timed: bool = True,
    plugins: Iterable[object] = (),
) -> list[Check]:
    """The contract for a strategy given by name, class or instance. Each check works on its own copy.

    Args:
        strategy: A class, an instance or an installed name.
        parameters: Values for its parameters.
        iterations: The budget of each decision.
        trace: Require a convergence trace. One that is given is always checked.
        timed: False leaves out the one check that measures real time.
        plugins: Plugin files or objects in which to find the name.

    Returns:
        One check for each clause.

    Raises:
        InputError: If the strategy or a parameter is unknown.
    """
    subject = _Subject(Registry(plugins).create(strategy, parameters or {}), iterations, trace)
    clauses: dict[str, Callable[[], None]] = {"declaration": subject.is_declared_well}
    clauses |= {f"solve:{name}": partial(subject.solves, name) for name in _railways()}
    clauses |= {f"run:{name}": partial(subject.runs, *run) for name, run in _RUNS.items()}
    clauses |= {f"run:{name}": partial(subject.takes_over, railway) for name, railway in _TAKEOVERS.items()}
    clauses |= {f"seed:{name}": partial(subject.repeats, name) for name in _SEARCHED}
    clauses |= {f"time-is-up:{name}": partial(subject.answers_when_time_is_up, name) for name in _SEARCHED}
    if timed:
        clauses["time-limit"] = subject.keeps_the_time_limit
    return [Check(f"{subject.strategy.name}:{name}", clause) for name, clause in clauses.items()]


def check_strategy(strategy: object, **options: Any) -> None:
    """Run the whole contract.

    Args:
        strategy: A class, an instance or an installed name.
        **options: Those of `checks`.

    Raises:
        AssertionError: If any check fails. It lists them all.
    """
    failures = []
    for check in checks(strategy, **options):
        try:
            check()
        except AssertionError as failure:
            failures.append(f"{check}: {failure}")
    _require(not failures, "\n".join(["the contract is broken:", *failures]))


def _require(condition: object, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _at_most(value: float, limit: float) -> bool:
    return value <= limit or isclose(value, limit, rel_tol=1e-6, abs_tol=1e-4)


@contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Makes certain that a strategy which draws from the global generators draws differently."""
    states = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed)
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _require_valid(result: Result) -> None:
    for decision in result.decisions:
        _require(decision.status == "accepted", f"a decision ended as {decision.status}: {decision.message}")
        for before, after in pairwise(decision.trace):
            _require(
                after.seconds >= before.seconds and after.iteration >= before.iteration, "the trace runs backwards"
            )
            _require(_at_most(after.objective, before.objective), "the trace must hold the best objective so far")
    _require(result.deadlock is None, str(result.deadlock))
    _require(result.feasible, f"a rule is broken: {result.verdict}")


def _require_true_claims(decision: Decision, rival: float) -> None:
    """`rival` is the cost of some valid plan."""
    cost, bound = decision.objective, decision.bound
    assert cost is not None
    if decision.trace:
        last = decision.trace[-1].objective
        _require(
            _at_most(cost, last) and _at_most(last, cost), f"the trace ends at {last:g}, but the plan costs {cost:g}"
        )
    best = min(cost, rival)
    _require(bound is None or _at_most(bound, best), f"the bound is {bound}, but a plan costs {best:g}")
    _require(not decision.optimal or _at_most(cost, best), f"{cost:g} is called optimal, but a plan costs {best:g}")


@dataclass(frozen=True)
class _Subject:
    strategy: Strategy
    iterations: int
    needs_trace: bool

    def _result(self, command: Callable[..., Result], railway: str, **options: Any) -> Result:
        options = {"iterations": self.iterations, "threads": 1} | options
        result = command(_railways()[railway], deepcopy(self.strategy), in_process=True, **options)
        _require_valid(result)
        return result

    def is_declared_well(self) -> None:
        import cloudpickle

        doc = type(self.strategy).__doc__ or ""
        generated = doc.startswith(f"{type(self.strategy).__name__}(")  # a dataclass's own
        _require(doc.strip() and not generated, "it needs a docstring, whose first line `railsim strategies` shows")
        try:
            configured(self.strategy, {})
        except InputError as error:
            raise AssertionError(f"a default is out of its own range: {error}") from None
        try:
            cloudpickle.dumps(self.strategy)
        except Exception as error:
            raise AssertionError(f"it cannot be sent to a worker process: {error}") from None

    def solves(self, railway: str) -> None:
        decision = self._result(api.solve, railway).decisions[0]
        _require(decision.trace or not self.needs_trace or railway not in _SEARCHED, "it reports no trace")
        problem = api.first_problem(_railways()[railway])
        _require_true_claims(decision, min(problem.cost(problem.incumbent), problem.cost(problem.dispatch())))

    def runs(self, railway: str, options: dict[str, Any]) -> None:
        self._result(api.run, railway, **options)

    def takes_over(self, railway: str) -> None:
        """A strategy that makes no choices itself still meets them, in the middle of their course."""
        _require_valid(
            api.run(
                _railways()[railway],
                Relief(deepcopy(self.strategy), OPENINGS[railway]),
                iterations=self.iterations,
                threads=1,
                in_process=True,
            )
        )

    def repeats(self, railway: str) -> None:
        plans = []
        for noise in range(3):
            with _global_seed(noise):
                plan = self._result(api.solve, railway, seed=0).plan
            assert plan is not None
            plans.append((plan.times.tolist(), plan.slow.tolist(), np.asarray(plan.steps).tolist()))
        _require(plans.count(plans[0]) == len(plans), "one seed gave different plans; draw only from `rng`")

    def _ask(self, railway: str, seconds: float, iterations: int | None) -> tuple[Solution, float]:
        """Without the host, whose patience would make the outcome depend on the machine's load."""
        strategy = deepcopy(self.strategy)
        try:
            getattr(strategy, "prepare", lambda problem: None)(api.first_problem(_railways()[railway]))
            problem, budget = api.first_problem(_railways()[railway]), Budget(seconds, iterations)
            returned = strategy.solve(problem, budget, np.random.default_rng(0))
            spent, solution = budget.elapsed(), returned if isinstance(returned, Solution) else Solution(returned)
            plan = tidy(problem.model, solution.plan)
        except Exception as error:
            raise AssertionError(f"it gave no plan: {error!r}") from error
        untouched = api.first_problem(_railways()[railway])
        accepted, fault = replay(untouched.model, untouched.state, plan)
        _require(accepted is not None, f"its plan is rejected: {fault}")
        return solution, spent

    def answers_when_time_is_up(self, railway: str) -> None:
        """No time is measured here: the budget has run out before the strategy can look at it."""
        solution, _ = self._ask(railway, 1e-9, 1000)
        _require(all(iteration <= 1 for _, iteration, _ in solution.trace), "it goes on searching when the time is up")

    def keeps_the_time_limit(self) -> None:
        """The best of three tries counts, since a busy machine can hold up any one."""
        self._result(api.solve, "single-track")
        tries = (self._ask("single-track", _TIME_LIMIT, None)[1] for _ in range(3))
        message = f"it overruns a limit of {_TIME_LIMIT} s by more than {_OVERRUN} s"
        _require(any(spent <= _TIME_LIMIT + _OVERRUN for spent in tries), message)
