"""The one formulation, for the whole problem or any part of it, and for every back end."""

from dataclasses import replace

import numpy as np

from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.hold_rules import add_hold_rules
from railsim_strategies.minlp.link_rules import add_link_rules
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.objective import add_cost, charge_changes
from railsim_strategies.minlp.pair_rules import PairRules
from railsim_strategies.minlp.timing import Timing
from railsim_strategies.minlp.train_rules import add_train_rules
from railsim_strategies.minlp.variables import Variables


class Formulation:
    """Its program's cost is that of the scope's trains; with `plain`, and a trifle for each change of way or link."""

    def __init__(self, meetings: Meetings, nonlinear: bool, *, plain: bool = False) -> None:
        self.scope = meetings.scope
        self._variables = variables = Variables(self.scope, nonlinear)
        self.program = variables.program
        for train, paths in variables.paths.items():
            add_train_rules(variables, paths)
            add_cost(variables, train)
        add_link_rules(variables, meetings.stays.links)
        self._timing = timing = Timing(variables, meetings.stays)
        PairRules(timing).add(meetings)
        add_hold_rules(timing, meetings.holding)
        timing.rank_along_paths()
        if plain:
            charge_changes(variables)

    def course(self, values: list[int], base: Course) -> Course:
        """`base`, with the scope's trains as a solution has them. If its links have changed since, the scope's own."""
        if not np.array_equal(base.forms, self.scope.course.forms):
            base = self.scope.course
        return replace(self._variables.course(values, base), rank=self._timing.ranks(values))
