"""The course of one decision: choose a back end, solve, and report."""

from math import ceil, inf
from pathlib import Path
from typing import Any

import numpy as np

from railsim import Budget, Problem, Solution, StrategyError
from railsim_strategies.minlp.backend import Backend, LicenceError, Solver
from railsim_strategies.minlp.export import export
from railsim_strategies.minlp.formulation import Formulation
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.options import Options
from railsim_strategies.minlp.program import ONE
from railsim_strategies.minlp.proofs import bound_by_groups, exact_model, solve_exactly
from railsim_strategies.minlp.scope import exact_scope
from railsim_strategies.minlp.search import TOLERANCE, Search
from railsim_strategies.minlp.tidying import drop_idle_changes
from railsim_strategies.minlp.windows import Windows

_SMALL = 2500
"""A model with up to so many pairs is solved at once. Larger ones gain by the tighter windows of a better plan."""
_FIRST_WORK = 0.5
_SEARCH_UNTIL = 0.97
"""The rest of the time limit is for a solver that stops late, and for tidying the plan."""
_WINDOWS_UNTIL = 0.9
"""The share of the budget after which windows give way to the bound."""


def prepare(options: Options, problem: Problem) -> None:
    """Compile the kernels, import the solvers and write the export, all before the clock starts."""
    search = Search(problem, Budget(), options)
    scope = exact_scope(search.alone, search.course, search.restrictions, search.alone.unfinished)
    if options.backend != "gurobi":
        _open_backend()
    if options.backend != "open":
        import railsim_strategies.minlp.gurobi  # noqa: F401
    if options.export is not None:
        program = Formulation(Meetings(scope), options.form == "nonlinear").program
        program.cost[ONE] += float(search.course.costs[~search.alone.unfinished].sum())
        export(program, Path(options.export))


def decide(options: Options, problem: Problem, budget: Budget, rng: np.random.Generator) -> Solution:
    allowed = Budget(budget.remaining() * _SEARCH_UNTIL, budget.iterations)
    search = Search(problem, allowed, options)
    _refuse_hopeless_limit(search)
    search.cancel_the_hopeless()
    # Parallel search is not repeatable.
    threads = 1 if budget.iterations is not None else options.threads or budget.threads
    nonlinear, fallback = options.form == "nonlinear", ""
    whole = None if search.closed else exact_model(search, search.alone.unfinished, nonlinear, _SMALL)
    if options.backend != "open":
        try:
            solver = Solver(_gurobi(options.backend == "auto" and not search.closed, whole), nonlinear, threads)
            windows = _solve(search, solver, rng, small=whole is not None)
        except LicenceError as error:
            if options.backend == "gurobi":
                raise StrategyError(f"{error}. Set backend=open to solve without Gurobi") from None
            fallback = f"{error}, so the open back end ran"
    if options.backend == "open" or fallback:
        solver = Solver(_open_backend(), nonlinear, threads)
        windows = _solve(search, solver, rng, small=whole is not None)
    if search.gained and search.iterations:
        drop_idle_changes(search, solver, budget)
        search.drop_idle_orders(budget)
    return _report(search, {"backend": solver.backend.name, "form": options.form, "windows": windows}, fallback)


def _open_backend() -> Backend:
    from railsim_strategies.minlp.cpsat import CpSat

    return CpSat()


def _gurobi(must_fit: bool, whole: Formulation | None) -> Backend:
    from railsim_strategies.minlp.gurobi import Gurobi

    gurobi = Gurobi()
    if must_fit and gurobi.limited and not (whole and gurobi.fits(whole.program)):
        raise LicenceError("the whole model is too large for the size-limited Gurobi licence")
    return gurobi


def _solve(search: Search, solver: Solver, rng: np.random.Generator, *, small: bool) -> int:
    """Take turns at a proof and at windows, each time with more effort. Returns the number of windows."""
    if search.over:
        return 0
    windows, work, grouped = Windows(search, solver, rng), _FIRST_WORK, False
    trains = search.alone.unfinished & small
    solve_exactly(search, solver, trains, 0.3, work, _SMALL)
    while not search.over:
        if search.spent < _WINDOWS_UNTIL or grouped:
            windows.improve(1.0 if grouped or search.excess else _WINDOWS_UNTIL)
        if not grouped and not search.over:
            bound_by_groups(search, solver, search.spent + 1 - _WINDOWS_UNTIL)
            grouped = True
        work = min(4 * work, _most_work(search))
        solve_exactly(search, solver, trains, (1 + 2 * search.spent) / 3, work, inf)
    return windows.solved


def _most_work(search: Search) -> float:
    """With no clock to stop it, one iteration must still be short."""
    return inf if search.budget.iterations is None else 4 * _FIRST_WORK


def _refuse_hopeless_limit(search: Search) -> None:
    alone, limit = search.alone, search.restrictions.max_delay
    if limit is None:
        return
    graph, latest = alone.graph, np.where(alone.ahead, alone.events.due + limit, alone.earliest)
    arcs, _, _ = alone.tightened(alone.open, alone.earliest, latest)
    hopeless = ~np.isin(graph.owner, graph.arcs.train[arcs])
    if hopeless.any():
        late = (alone.earliest - alone.events.due) * (alone.ahead & alone.in_force.shown & hopeless)
        event = int(late.argmax())
        raise StrategyError(
            f"max_delay of {limit / 60:g} min is impossible: even with the line to itself, "
            f"{graph.model.train_name(event)} is {ceil(late[event] / 6) / 10:g} min late at "
            f"{graph.model.station_name(event)}, and it cannot be cancelled"
        )


def _report(search: Search, info: dict[str, Any], fallback: str) -> Solution:
    if search.excess:
        if search.restrictions.max_delay is None:
            kept = " with the order or the ways kept" if search.restrictions else ""
            found = f"there is none{kept}" if search.bound == inf else "none was found in the budget"
            raise StrategyError(f"a plan must keep every deadline, and {found}")
        limit = f"max_delay of {search.restrictions.max_delay / 60:g} min"
        if search.bound == inf:
            raise StrategyError(f"{limit} is impossible: no plan keeps all trains within it")
        raise StrategyError(f"no plan within {limit} was found in the budget; raise either of them")
    cost, notes = search.cost, [fallback]
    bound = cost if cost - search.bound <= TOLERANCE else search.bound
    info |= {"solver_calls": search.iterations, "start": search.start}
    if search.restrictions:
        # The solver's bound says nothing of the plans that the restrictions rule out.
        info |= {"restricted_bound": bound, "restricted_optimal": bound == cost}
        info["restrictions"] = search.restrictions.names
        bound = float(search.alone.least_costs.sum())
    if not search.closed and not search.gained:
        notes.append(f"nothing better than its warm start, {search.start}, was found in the budget")
    if any(notes):
        info["fallback"] = "; ".join(filter(None, notes))
    optimal = cost - bound <= TOLERANCE
    # A plan that is merely as good would disturb the trains for nothing.
    plan = search.plan if search.gained else search.start_plan
    return Solution(plan, cost if optimal else bound, optimal, search.trace, info)
