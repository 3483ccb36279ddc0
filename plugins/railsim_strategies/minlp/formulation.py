"""The one formulation, for the whole problem or any part of it, and for every back end."""

from dataclasses import replace

import numpy as np

from railsim import Plan
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.objective import add_cost
from railsim_strategies.minlp.pair_rules import PairRules
from railsim_strategies.minlp.program import FALSE
from railsim_strategies.minlp.train_rules import add_train_rules
from railsim_strategies.minlp.variables import Variables


class Formulation:
    """Its program's cost is that of the scope's trains."""

    def __init__(self, meetings: Meetings, nonlinear: bool) -> None:
        self.scope = meetings.scope
        self._variables = variables = Variables(self.scope, nonlinear)
        self.program = variables.program
        for train in self.scope.trains.tolist():
            if variables.runs[train] != FALSE:
                add_train_rules(variables, train)
            add_cost(variables, train)
        self._ranks = PairRules(variables, meetings).ranks

    def plan(self, values: list[int], base: Plan) -> Plan:
        """`base`, with the scope's trains as a solution has them."""
        rank = self.scope.positions.copy()
        if self._ranks:
            rank[list(self._ranks)] = np.array(values)[list(self._ranks.values())]
        return replace(self._variables.plan(values, base), rank=rank)
