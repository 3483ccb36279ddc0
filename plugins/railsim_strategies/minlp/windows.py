"""Improves a plan too large for one model, by solving overlapping windows of trains one after another."""

from dataclasses import dataclass

import numpy as np

from railsim.kernels import NEVER, NONE, Array
from railsim_strategies.minlp.backend import Jobs, LicenceError, Limits, Outcome, Solver
from railsim_strategies.minlp.formulation import Formulation
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.scope import Scope, window_scope
from railsim_strategies.minlp.search import TOLERANCE, Search

_WORK = 0.05
_MOST_PAIRS = 6000
_YIELDING_REACH = 600
_WORK_OF_A_ROW = 1e-5
"""Building and presolving, in the solver's units. The clock cannot be used, as a run must be repeatable."""


@dataclass
class _Shape:
    """A kind of window. Its size follows what the solver can finish, and its score what it has gained of late."""

    reach: int
    """How far the events of its trains may move."""
    yielding: float
    """For each of its trains, how many more may shift a little in their order, to make room."""
    span: int
    """Choices are open for this long before and after the window's centre."""
    size: float = 3.0
    gain: float = 0.0
    work: float = 0.0


def _shapes() -> list[_Shape]:
    return [
        _Shape(NEVER, 0, NEVER, 2),
        _Shape(NEVER, 3, NEVER, 1.5),
        _Shape(1800, 0, NEVER),
        _Shape(1800, 2, NEVER, 2),
        _Shape(600, 1, NEVER),
        _Shape(1200, 1, 1800, 5),
    ]


class Windows:
    def __init__(self, search: Search, solver: Solver, rng: np.random.Generator) -> None:
        self.search, self.solver, self.rng, self.shapes = search, solver, rng, _shapes()
        self.solved = 0
        self._visits = np.zeros(len(search.alone.trains))
        self._work = _WORK
        resource = search.alone.events.resource
        self._queues = np.where(resource == NONE, NONE, search.alone.model.queues[resource])

    def improve(self, until: float) -> None:
        """Go on until that share of the budget is spent, or until windows have long stopped gaining."""
        search, solver, idle = self.search, self.solver, 0
        at_once = solver.threads if solver.backend.concurrent else 1
        with Jobs() as jobs:
            while True:
                stalled = idle > 10 + 3 * (search.losses > TOLERANCE).sum()
                if len(jobs) < at_once and not (stalled or search.over or search.spent >= until):
                    shape = self._next_shape()
                    if (formulation := self._fitting_window(shape)) and search.budget.remaining():
                        seconds, seed = search.budget.remaining(), int(self.rng.integers(1 << 30))
                        limits = Limits(seconds, self._work, solver.threads // at_once, seed=seed, quick=True)
                        search.iterations += 1
                        jobs.start(solver.backend.job(formulation.program, limits), (shape, formulation))
                elif len(jobs):
                    outcome, (shape, formulation) = jobs.next_done()
                    idle = 0 if self._take(outcome, shape, formulation) else idle + 1
                else:
                    self._work *= 2 if stalled else 1
                    return

    def _next_shape(self) -> _Shape:
        if untried := [shape for shape in self.shapes if not shape.work]:
            return untried[self.rng.integers(len(untried))]
        rates = np.array([shape.gain / shape.work for shape in self.shapes]) + 1e-12
        return self.shapes[_drawn(self.rng, rates + rates.mean() / 2)]

    def _take(self, outcome: Outcome, shape: _Shape, formulation: Formulation) -> bool:
        search, before = self.search, self.search.losses.sum()
        gained = outcome.values is not None and search.offer(formulation.plan(outcome.values, search.plan))
        growth = 0.85 if not outcome.finished else 1.1 if outcome.work > self._work / 10 else 1.4
        shape.size = min(len(self._visits), max(1.0, shape.size * growth))
        shape.gain = 0.9 * shape.gain + max(0.0, before - search.losses.sum())
        shape.work = 0.9 * shape.work + outcome.work + _WORK_OF_A_ROW * (500 + len(formulation.program.rows))
        self.solved += 1
        return gained

    def _fitting_window(self, shape: _Shape) -> Formulation | None:
        """A window of that shape, made smaller until the back end can take it."""
        seed, centre = self._trouble()
        nearest, squeeze = self._neighbours(seed, centre), 1.0
        while squeeze > 1e-3 and self.search.budget.remaining():
            meetings = Meetings(self._window(shape, nearest, centre, squeeze))
            if len(meetings) <= _MOST_PAIRS:
                formulation = Formulation(meetings, self.solver.nonlinear)
                if self.solver.backend.fits(formulation.program):
                    return formulation
            if shape.size > 1:
                shape.size = max(1.0, 0.7 * shape.size)
            else:
                squeeze /= 2
        if self.search.budget.remaining():
            raise LicenceError("the Gurobi licence is too small for even one window of this problem")
        return None

    def _trouble(self) -> tuple[int, int]:
        """A train that loses by the others, and an event at which it does."""
        search, alone = self.search, self.search.alone
        train = _drawn(self.rng, np.sqrt(np.maximum(0, search.losses)) * alone.unfinished / (1 + self._visits) ** 2)
        self._visits[train] += 1
        events = np.arange(search.problem.instance.upcoming[train], alone.trains.last[train] + 1)
        behind = np.maximum(0, search.plan.times[events] - alone.earliest[events])
        return train, int(events[_drawn(self.rng, np.maximum(0, np.diff(behind, prepend=0)) + 1.0)])

    def _times(self) -> Array:
        return np.where(self.search.plan.times == NONE, self.search.alone.earliest, self.search.plan.times)

    def _neighbours(self, seed: int, centre: int) -> Array:
        """Unfinished trains, by how near they come to a path that the seed has, or would like, around an event."""
        alone, times = self.search.alone, self._times()
        around = int(self.rng.choice((2, 6, 100)))
        steps = np.arange(max(alone.trains.first[seed], centre - around), min(alone.trains.last[seed], centre + around))
        wish = self.rng.choice((0.0, self.rng.random()))
        path = np.full(len(alone.model.resources) + 1, float(NEVER))
        path[self._queues[steps]] = times[steps] + wish * (alone.earliest[steps] - times[steps])
        distances = np.minimum.reduceat(np.abs(times - path[self._queues]), alone.trains.first)
        distances = (distances + 120) * self.rng.lognormal(0, 0.5, len(distances))
        distances[seed] = 0
        order = np.argsort(distances, kind="stable")
        return order[alone.unfinished[order]]

    def _window(self, shape: _Shape, nearest: Array, centre: int, squeeze: float) -> Scope:
        """`squeeze` below 1 cuts down a window of one train that is still too large."""
        search, owner, times = self.search, self.search.alone.events.train, self._times()
        count = int(shape.size + self.rng.random())
        own = np.isin(owner, nearest[:count])
        free = np.isin(owner, nearest[: count + int(count * shape.yielding * squeeze)])
        offset, cancelled = times - times[centre], search.plan.cancelled[owner]
        choosing = own & (cancelled | (np.abs(offset) <= shape.span))
        free &= cancelled | (offset >= -shape.span)
        reach = np.where(own, shape.reach, min(shape.reach, _YIELDING_REACH))
        if squeeze < 1:
            free &= ~cancelled & (np.abs(np.arange(len(owner)) - centre) <= 100 * squeeze)
            reach = np.minimum(reach, int(7200 * squeeze))
        return window_scope(search.alone, search.plan, search.restrictions, choosing, free, reach)


def _drawn(rng: np.random.Generator, weights: Array) -> int:
    return int(rng.choice(len(weights), p=weights / weights.sum()))
