"""The open back end: OR-Tools CP-SAT, which takes conditional rows as they are."""

from math import inf
from time import perf_counter

from ortools.sat.python import cp_model

from railsim import StrategyError
from railsim_strategies.minlp.backend import Job, Limits, Outcome
from railsim_strategies.minlp.program import ONE, Factor, Program

_SCALE = 60
"""Costs are minutes and times are seconds, so this makes the usual weights whole."""


class CpSat:
    name = "open"
    concurrent = True

    def fits(self, program: Program) -> bool:
        return True

    def job(self, program: Program, limits: Limits) -> Job:
        started = perf_counter()
        model, solver, log = _model(program), cp_model.CpSolver(), _Log()
        _configure(solver.parameters, limits._replace(seconds=max(0.0, limits.seconds - perf_counter() + started)))

        def run() -> Outcome:
            status = solver.solve(model, None if limits.quick else log)
            response = solver.response_proto
            if status == cp_model.MODEL_INVALID:
                raise StrategyError(f"CP-SAT cannot take this model: {response.solution_info.splitlines()[0]}")
            if status == cp_model.INFEASIBLE:
                return Outcome(None, inf, True, response.deterministic_time)
            if status == cp_model.UNKNOWN:
                return Outcome(None, -inf, False, response.deterministic_time)
            bound, finished = response.best_objective_bound / _SCALE, status == cp_model.OPTIMAL
            return Outcome(list(response.solution), bound, finished, response.deterministic_time, tuple(log.found))

        return Job(run, solver.stop_search)


class _Log(cp_model.CpSolverSolutionCallback):
    def __init__(self) -> None:
        super().__init__()
        self.found: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.found.append((perf_counter(), self.objective_value / _SCALE))


def _configure(parameters: cp_model.SatParameters, limits: Limits) -> None:
    parameters.max_time_in_seconds = limits.seconds
    parameters.max_deterministic_time = limits.work
    parameters.num_workers = limits.threads
    parameters.random_seed = limits.seed
    parameters.absolute_gap_limit = max(1e-6, limits.gap * _SCALE)
    parameters.catch_sigint_signal = False
    if limits.quick:
        parameters.linearization_level = 0
        parameters.cp_model_probing_level = 0
        parameters.symmetry_level = 0
        parameters.max_presolve_iterations = 1


def _model(program: Program) -> cp_model.CpModel:
    model = cp_model.CpModel()
    proto, start = model.proto, list(program.start)
    for bounds in zip(program.low, program.high, strict=True):
        proto.variables.add().domain.extend(bounds)
    products: dict[Factor, int] = {}

    def variable(factor: Factor) -> int:
        if isinstance(factor, int):
            return factor
        if factor not in products:
            products[factor] = len(start)
            start.append(start[factor[0]] * start[factor[1]])
            proto.variables.add().domain.extend(program.range_of(factor))
            product = proto.constraints.add().int_prod
            for side, index in zip((product.target, None, None), (products[factor], *factor), strict=True):
                expression = side or product.exprs.add()
                expression.vars.append(index)
                expression.coeffs.append(1)
        return products[factor]

    for terms, least, when, _, exact in program.rows:
        indices = [variable(factor) for factor, _ in terms]
        constraint = proto.constraints.add()
        if not terms:
            constraint.bool_or.literals.extend([~literal for literal in when] or [~ONE])
            continue
        if when:
            constraint.enforcement_literal.extend(when)
        linear = constraint.linear
        linear.vars.extend(indices)
        linear.coeffs.extend([weight for _, weight in terms])
        linear.domain.extend((least, least if exact else cp_model.INT_MAX))
    cost = {variable(factor): round(rate * _SCALE, 12) for factor, rate in program.cost.items()}
    objective = proto.floating_point_objective
    objective.offset = cost.pop(ONE)
    objective.vars.extend(list(cost))
    objective.coeffs.extend(list(cost.values()))
    proto.solution_hint.vars.extend(range(len(start)))
    proto.solution_hint.values.extend(start)
    return model
