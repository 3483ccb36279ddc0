"""Asks a strategy for a plan, in the process where it lives."""

from __future__ import annotations

import json
from copy import deepcopy
from dataclasses import dataclass, replace
from math import isfinite
from traceback import format_exception
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from railsim.control.warming import helped
from railsim.errors import InputError, StrategyError
from railsim.model.fitting import tidy
from railsim.model.form import Model
from railsim.model.plan import Plan, State
from railsim.model.schema import Disruption
from railsim.strategy.interface import Budget, Solution, Strategy, TracePoint
from railsim.strategy.registry import brief

if TYPE_CHECKING:
    from railsim.problem.problem import Problem


class Question(NamedTuple):
    model: Model
    state: State
    in_force: Plan
    seconds: float
    iterations: int | None
    threads: int
    seed: tuple[int, ...]
    disruptions: tuple[Disruption, ...] = ()

    @property
    def patience(self) -> float:
        """How long an answer is waited for."""
        return 1.1 * self.seconds + 2

    def problem(self) -> Problem:
        """With its own copy of the arrays, so that nothing a strategy does to them reaches the run."""
        from railsim.problem.problem import Problem

        shared = {id(part): part for part in (self.model.places, self.model.train_names, self.model.station_names)}
        return Problem(*deepcopy((self.model, self.state, self.in_force), shared), self.disruptions)


@dataclass(frozen=True)
class Answer:
    seconds: float
    solution: Solution | None = None
    status: Literal["rejected", "failed", "timeout"] = "failed"
    """Why there is no solution, if there is none."""
    message: str = ""
    traceback: str = ""


def failure(seconds: float, error: BaseException, lead: str = "") -> Answer:
    """The answer of a strategy that raised. One that gave up on purpose needs no traceback."""
    if isinstance(error, StrategyError | InputError):
        return Answer(seconds, message=f"{lead}{error}")
    return Answer(seconds, message=f"{lead}{brief(error)}", traceback="".join(format_exception(error)))


def prepare(strategy: Strategy, question: Question) -> Answer | None:
    """Compile what the strategy will need, outside its clock. Returns an answer only if that fails."""
    problem = question.problem()
    with helped(problem, question.threads):
        if hasattr(strategy, "prepare"):
            try:
                strategy.prepare(problem)
            except (Exception, SystemExit) as error:
                return failure(0.0, error)
        else:
            problem.dispatch(lambda candidates: candidates[0])
            problem.schedule([])
        problem.incumbent  # noqa: B018
    return None


def ask(strategy: Strategy, question: Question) -> Answer:
    problem, rng = question.problem(), np.random.default_rng(question.seed)
    budget = Budget(question.seconds, question.iterations, question.threads)
    try:
        returned = strategy.solve(problem, budget, rng)
    except (Exception, SystemExit) as error:
        return failure(budget.elapsed(), error)
    seconds = budget.elapsed()
    if seconds > question.patience:
        return Answer(
            seconds, status="timeout", message=f"took {seconds:.1f} s, against a limit of {question.seconds:g} s"
        )
    try:
        return Answer(seconds, _plain(question.model, returned))
    except Exception as error:
        return Answer(seconds, message=f"returned no usable plan: {error}")


def _plain(model: Model, returned: Any) -> Solution:
    solution = returned if isinstance(returned, Solution) else Solution(returned)
    bound = None if solution.bound is None or not isfinite(solution.bound) else float(solution.bound)
    trace = tuple(TracePoint(float(s), int(i), float(cost)) for s, i, cost in solution.trace if isfinite(cost))
    plan, info = tidy(model, solution.plan), plain_json(dict(solution.info))
    if plan.fallback:
        info["fallback"] = "; ".join(dict.fromkeys(filter(None, (str(info.get("fallback") or ""), plan.fallback))))
    return replace(solution, plan=plan, bound=bound, optimal=bool(solution.optimal), trace=trace, info=info)


def plain_json(value: object) -> Any:
    """The nearest value that strict JSON can hold."""
    text = json.dumps(value, default=lambda odd: odd.tolist() if hasattr(odd, "tolist") else str(odd))
    return json.loads(text, parse_constant=str)
