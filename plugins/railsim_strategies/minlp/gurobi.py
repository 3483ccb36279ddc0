"""The Gurobi back end. Conditional rows get the smallest big M that the time windows allow."""

from collections.abc import Mapping
from math import inf
from time import perf_counter
from typing import Any

import gurobipy as gp
from gurobipy import GRB

from railsim_strategies.minlp.backend import Job, LicenceError, Limits, Outcome
from railsim_strategies.minlp.program import Factor, Program

MOST_LINEAR, MOST_QUADRATIC = 2000, 200
"""What a size-limited licence allows: variables or rows, and variables in a model with products."""


def _failure(error: gp.GurobiError) -> LicenceError:
    cause = str(error).strip().rstrip(".")
    if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
        return LicenceError(f"the Gurobi licence is too small for this model ({cause})")
    if error.errno == GRB.Error.NO_LICENSE:
        return LicenceError(f"Gurobi has no valid licence ({cause})")
    return LicenceError(f"Gurobi cannot run ({cause})")


class Gurobi:
    name = "gurobi"
    concurrent = False

    def __init__(self) -> None:
        try:
            # An environment prints its banner as it starts, so it is silenced first.
            self._environment = gp.Env(empty=True)
            self._environment.setParam("OutputFlag", 0)
            self._environment.start()
            self.limited = self._is_limited()
        except gp.GurobiError as error:
            raise _failure(error) from None

    def _is_limited(self) -> bool:
        """Gurobi tells the size of a licence only by refusing a model."""
        with gp.Model(env=self._environment) as model:
            model.addVars(MOST_LINEAR + 1)
            try:
                model.optimize()
            except gp.GurobiError as error:
                if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise
                return True
        return False

    def fits(self, program: Program) -> bool:
        most = MOST_QUADRATIC if program.quadratic else MOST_LINEAR
        return not self.limited or (len(program.names) <= most and len(program.rows) <= MOST_LINEAR)

    def model(self, program: Program) -> gp.Model:
        model = gp.Model("railsim", env=self._environment)
        variables = [
            model.addVar(low, high, vtype=GRB.BINARY if (low, high) == (0, 1) else GRB.INTEGER, name=name)
            for name, low, high in zip(program.names, program.low, program.high, strict=True)
        ]
        for weights, least, exact in program.big_m_rows():
            expression = _expression(weights, variables)
            add = model.addQConstr if isinstance(expression, gp.QuadExpr) else model.addLConstr
            add(expression, GRB.EQUAL if exact else GRB.GREATER_EQUAL, least)
        model.setObjective(_expression(program.cost, variables))
        model.update()
        model.setAttr("Start", variables, program.start)
        return model

    def job(self, program: Program, limits: Limits) -> Job:
        started, model = perf_counter(), self.model(program)
        settings = {
            "TimeLimit": max(0.0, limits.seconds - perf_counter() + started),
            "WorkLimit": limits.work,
            "Threads": limits.threads,
            "Seed": limits.seed,
            "MIPGap": 0,
            "MIPGapAbs": max(1e-6, limits.gap),
            # A binary that is off by the usual tolerance, times a big M of a day, is worth a second.
            "IntFeasTol": 1e-7,
        }
        for name, value in settings.items():
            model.setParam(name, value)
        return Job(lambda: _solve(model), model.terminate)


def _expression(weights: Mapping[Factor, float], variables: list[gp.Var]) -> Any:
    expression: Any = gp.LinExpr([(w, variables[factor]) for factor, w in weights.items() if isinstance(factor, int)])
    for factor, weight in weights.items():
        if isinstance(factor, tuple):
            expression += weight * variables[factor[0]] * variables[factor[1]]
    return expression


def _solve(model: gp.Model) -> Outcome:
    found = []

    def log(model: gp.Model, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            found.append((perf_counter(), model.cbGet(GRB.Callback.MIPSOL_OBJ)))

    try:
        model.optimize(log)
    except gp.GurobiError as error:
        raise _failure(error) from None
    if model.Status == GRB.INTERRUPTED:
        raise KeyboardInterrupt
    if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
        return Outcome(None, inf, True, model.Work)
    if not model.SolCount:
        return Outcome(None, -inf, False, model.Work)
    values = [round(value) for value in model.getAttr("X", model.getVars())]
    return Outcome(values, model.ObjBound, model.Status == GRB.OPTIMAL, model.Work, tuple(found))
