"""The variables of each train: its path, the time of each moment, and whether it stops out of turn and runs slow."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from railsim.kernels import NONE
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.paths import Paths
from railsim_strategies.minlp.program import FALSE, ONE, TRUE, Program, Term, holds
from railsim_strategies.minlp.scope import Scope

Item = TypeVar("Item")


def grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> dict[Any, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return groups


class Variables:
    """Times, stops and slow runs belong to moments. No rule binds those of a moment that is not used."""

    def __init__(self, scope: Scope, nonlinear: bool) -> None:
        self.scope, self.nonlinear, self.program = scope, nonlinear, Program()
        self.tables, course, (low, high) = scope.alone.graph.records, scope.course, scope.moment_windows
        self.events, self.moment = self.tables.events, self.tables.moment
        self.low, self.high = low.tolist(), high.tolist()
        self.start = np.maximum(low, np.minimum(high, course.at_moments(course.times, NONE))).tolist()
        self.row_low, self.row_high = scope.low.tolist(), scope.high.tolist()
        self.free, self.choosing = scope.free.tolist(), scope.choosing.tolist()
        self.stop = np.where(course.at_moments(course.stops, False), TRUE, FALSE).tolist()
        self.slow = np.where(course.at_moments(course.slow, False), TRUE, FALSE).tolist()
        self.paths = {train: Paths(scope, train, self.program) for train in np.flatnonzero(scope.trains).tolist()}
        self.links: dict[int, dict[int, int]] = defaultdict(dict)
        """By arrival and departure, the literal of each link that is open."""
        self._time: dict[int, int] = {}
        for paths in self.paths.values():
            for moment, rows in grouped(paths.rows, self.moment.__getitem__).items():
                self._add_time(paths, moment, rows)
            steps = (arc for arc in paths.arcs if arc.source != NONE)
            for moment, arcs in grouped(steps, lambda arc: self.moment[arc.source]).items():
                if any(self.choosing[arc.source] or (arc.timed and self.choosing[arc.target]) for arc in arcs):
                    self._add_choices(moment, arcs)

    def _add_time(self, paths: Paths, moment: int, rows: list[int]) -> None:
        low, high = self.low[moment], self.high[moment]
        if low == high:
            return
        time = self._time[moment] = self.program.integer(f"time_{rows[0]}", low, high, self.start[moment])
        if len(rows) > 1:
            # The row that is used narrows the window to its own.
            self.program.require([(time, 1), *((paths.rows[row], low - self.row_low[row]) for row in rows)], low)
            self.program.require([(time, -1), *((paths.rows[row], self.row_high[row] - high) for row in rows)], -high)

    def _add_choices(self, moment: int, arcs: list[Any]) -> None:
        row, ends = arcs[0].source, [arc.target for arc in arcs if arc.timed]
        event, longest = self.events[row], max((self.row_high[end] for end in ends), default=0) - self.low[moment]
        may_end = any(arc.hands_over for arc in arcs)
        if event.passing and not self.scope.alone.happened[row] and (may_end or any(self.free[end] for end in ends)):
            possible = may_end or longest >= event.duration
            self.stop[moment] = self.program.binary(f"stop_{row}", self.stop[moment] == TRUE) if possible else FALSE
        if event.slow_duration and any(self.free[arc.source] for arc in arcs):
            pays = self.scope.alone.graph.model.measures or self.tables.resources[event.resource].slow_headway != NONE
            possible = pays and longest >= event.slow_duration
            self.slow[moment] = self.program.binary(f"slow_{row}", self.slow[moment] == TRUE) if possible else FALSE

    def add_moment(self, name: str, low: int, high: int, start: int) -> int:
        """A further time, which belongs to no row."""
        self._time[len(self.low)] = self.program.integer(name, low, high, start)
        self.low.append(low)
        self.high.append(high)
        self.start.append(min(high, max(low, start)))
        return len(self.low) - 1

    def time(self, moment: int, weight: int = 1) -> Term:
        variable = self._time.get(moment)
        return (ONE, weight * self.low[moment]) if variable is None else (variable, weight)

    def between(self, first: int, second: int, weight: int = 1) -> list[Term]:
        """The time from one moment to another."""
        return [self.time(second, weight), self.time(first, -weight)]

    def course(self, values: list[int], base: Course) -> Course:
        """`base`, with the trains and links of the scope as a solution has them."""
        own = self.scope.trains[base.graph.owner]
        times, slow, forms = np.where(own, NONE, base.times), base.slow & ~own, base.forms.copy()
        for paths in self.paths.values():
            for row, used in paths.rows.items():
                if holds(used, values):
                    variable, weight = self.time(self.moment[row])
                    times[row] = values[variable] * weight  # type: ignore[index]
                    slow[row] = holds(self.slow[self.moment[row]], values)
        forms[own[base.graph.moment_row] & ~self.scope.alone.settled] = NONE
        for arrival, links in self.links.items():
            forms[arrival] = next((departure for departure, link in links.items() if holds(link, values)), NONE)
        return replace(base, times=times, slow=slow, forms=forms)
