"""One plan under one set of disruptions, as the diagrams need it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from railsim.control.journeys import Journeys, journeys_of
from railsim.model.disrupt import disrupt
from railsim.model.plan import Plan
from railsim.model.routes import along
from railsim.model.scenario import Scenario
from railsim.model.schema import Disruption
from railsim.report.bends import Bend, bends_of
from railsim.report.marks import Mark, mark_of


class Day:
    """With no plan, its journeys are the timetable's. `noise` is the run's setting."""

    def __init__(self, scenario: Scenario, disruptions: Sequence[Disruption], plan: Plan | None, noise: float) -> None:
        self.scenario, self.has_plan = scenario, plan is not None
        self.bends: dict[int, list[Bend]] = {}
        """By row of `journeys`."""
        if plan is None:
            self.journeys = self.timetable
        else:
            model = along(disrupt(scenario.model, disruptions), plan)
            self.journeys = journeys_of(scenario, model, plan)
            rows = np.zeros(len(model.events), int)
            rows[self.journeys.event[self.journeys.made]] = np.flatnonzero(self.journeys.made)
            self.bends = {int(rows[step]): own for step, own in bends_of(model, plan, noise).items()}
        self.marks: list[Mark] = [mark_of(scenario, each, self.journeys, self.bends) for each in disruptions]

    @cached_property
    def timetable(self) -> Journeys:
        return journeys_of(self.scenario, self.scenario.model, Plan.as_planned(self.scenario.model))
