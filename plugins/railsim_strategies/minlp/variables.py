"""The variables of each train: its event times, and whether it runs, stops out of turn, and runs slow."""

from collections import namedtuple
from functools import lru_cache
from typing import Any

import numpy as np

from railsim import Model, Plan
from railsim.kernels import NONE
from railsim_strategies.minlp.program import FALSE, ONE, TRUE, Program, Term, holds
from railsim_strategies.minlp.scope import Scope


@lru_cache(maxsize=1)
def _rows(model: Model) -> list[list[Any]]:
    """The tables as named tuples, which plain Python reads many times faster."""
    tables = model.events, model.resources, model.periods, model.sites, model.trains
    return [list(map(namedtuple("Row", rows.dtype.names)._make, rows.tolist())) for rows in tables]  # type: ignore[attr-defined]


class Variables:
    def __init__(self, scope: Scope, nonlinear: bool) -> None:
        self.scope, self.nonlinear, self.program = scope, nonlinear, Program()
        alone, plan = scope.alone, scope.plan
        self.events, self.resources, self.periods, self.sites, self.trains = _rows(alone.model)
        self.low, self.high, self.free = scope.low.tolist(), scope.high.tolist(), scope.free.tolist()
        self.start = np.clip(plan.times, scope.low, scope.high).tolist()
        self.runs = [TRUE] * len(self.trains)
        self.stop = np.where(plan.stops(alone.model), TRUE, FALSE).tolist()
        self.slow = np.where(plan.slow, TRUE, FALSE).tolist()
        self._time: dict[int, int] = {}
        for train in scope.trains.tolist():
            self._add_train(train)

    def _add_train(self, train: int) -> None:
        scope, program, row = self.scope, self.program, self.trains[train]
        own = range(row.first, row.last + 1)
        if scope.doomed[train]:
            self.runs[train] = FALSE
            if not scope.alone.cancellable[train]:
                program.forbid()
            return
        if scope.choosing[row.first] and scope.alone.cancellable[train]:
            self.runs[train] = ~program.binary(f"cancel_{train}", scope.plan.cancelled[train])
        for event in own:
            if self.low[event] < self.high[event]:
                self._time[event] = program.integer(
                    f"time_{event}", self.low[event], self.high[event], self.start[event]
                )
        for step in own[:-1]:
            if scope.choosing[step] or scope.choosing[step + 1]:
                self._add_choices(step)

    def _add_choices(self, step: int) -> None:
        event, longest = self.events[step], self.high[step + 1] - self.low[step]
        if event.passing and self.free[step + 1]:
            stopped = self.stop[step] == TRUE
            self.stop[step] = self.program.binary(f"stop_{step}", stopped) if longest >= event.duration else FALSE
        if event.slow_duration and self.free[step]:
            pays = self.scope.alone.model.measures or self.resources[event.resource].slow_headway != NONE
            possible = pays and longest >= event.slow_duration
            self.slow[step] = self.program.binary(f"slow_{step}", self.slow[step] == TRUE) if possible else FALSE

    def time(self, event: int, weight: int = 1) -> Term:
        variable = self._time.get(event)
        return (ONE, weight * self.low[event]) if variable is None else (variable, weight)

    def between(self, first: int, second: int, weight: int = 1) -> list[Term]:
        """The time from one event to another."""
        return [self.time(second, weight), self.time(first, -weight)]

    def running(self, event: int) -> int:
        return self.runs[self.events[event].train]

    def plan(self, values: list[int], base: Plan) -> Plan:
        """`base`, with the trains of the scope as a solution has them. It has no ranks."""
        times, slow, cancelled = base.times.copy(), base.slow.copy(), base.cancelled.copy()
        for train in self.scope.trains.tolist():
            cancelled[train] = gone = not holds(self.runs[train], values)
            for event in range(self.trains[train].first, self.trains[train].last + 1):
                variable, weight = self.time(event)
                times[event] = NONE if gone else values[variable] * weight  # type: ignore[index]
                slow[event] = not gone and holds(self.slow[event], values)
        return Plan(times, slow, cancelled)
