"""Improves a plan too large for one model, by solving overlapping windows of trains one after another."""

from dataclasses import dataclass

import numpy as np

from railsim.kernels import NEVER, NONE, Array
from railsim_strategies.minlp.backend import Jobs, LicenceError, Limits, Outcome, Solver
from railsim_strategies.minlp.formulation import Formulation
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.scope import Scope, likely_times, window_scope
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
        graph, resource = search.alone.graph, search.alone.events.resource
        queues = np.where(resource == NONE, NONE, graph.model.queues[resource])
        self._places = graph.events.station if graph.routed else queues
        """Where trains meet. With a choice, they meet those of the other direction too."""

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
        gained = outcome.values is not None and search.offer(formulation.course(outcome.values, search.course))
        growth = 0.85 if not outcome.finished else 1.1 if outcome.work > self._work / 10 else 1.4
        shape.size = min(len(self._visits), max(1.0, shape.size * growth))
        shape.gain = 0.9 * shape.gain + max(0.0, before - search.losses.sum())
        shape.work = 0.9 * shape.work + outcome.work + _WORK_OF_A_ROW * (500 + len(formulation.program.rows))
        self.solved += 1
        return gained

    def _fitting_window(self, shape: _Shape) -> Formulation | None:
        """A window of that shape, made smaller until the back end can take it."""
        (seed, centre), times = self._trouble(), likely_times(self.search.alone, self.search.course)
        nearest, squeeze = self._neighbours(seed, centre, times), 1.0
        while squeeze > 1e-3 and self.search.budget.remaining():
            meetings = Meetings(self._window(shape, nearest, centre, times, squeeze))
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
        """A train that loses by the others, and a row at which it does."""
        search, alone, owner = self.search, self.search.alone, self.search.alone.graph.owner
        ahead = alone.ahead & search.course.shown
        # A train whose head has ended short may have nothing ahead but a tail that does not run.
        ahead |= alone.ahead & ~alone.graph.any_of_train(ahead)[owner]
        weights = np.sqrt(np.maximum(0, search.losses)) * alone.graph.any_of_train(ahead) / (1 + self._visits) ** 2
        train = _drawn(self.rng, weights)
        self._visits[train] += 1
        rows = np.flatnonzero(ahead & (owner == train))
        behind = np.maximum(0, search.course.times[rows] - alone.soonest[rows])
        return train, int(rows[_drawn(self.rng, np.maximum(0, np.diff(behind, prepend=0)) + 1.0)])

    def _neighbours(self, seed: int, centre: int, times: Array) -> Array:
        """Unfinished trains, by how near they come to a path that the seed has, or would like, around a row."""
        alone, graph = self.search.alone, self.search.alone.graph
        around = int(self.rng.choice((2, 6, 100)))
        steps = np.flatnonzero((graph.owner == seed) & (times < NEVER) & (graph.events.resource != NONE))
        offsets = graph.moment[steps] - graph.moment[centre]
        steps = steps[(-around <= offsets) & (offsets < around)]
        wish = self.rng.choice((0.0, self.rng.random()))
        path = np.full(self._places.max() + 2, -float(NEVER))
        path[self._places[steps]] = times[steps] + wish * (alone.soonest[steps] - times[steps])
        distances = np.minimum.reduceat(np.abs(times - path[self._places]), alone.trains.first)
        distances = (distances + 120) * self.rng.lognormal(0, 0.5, len(distances))
        distances[seed] = 0
        order = np.argsort(distances, kind="stable")
        return order[alone.unfinished[order]]

    def _window(self, shape: _Shape, nearest: Array, centre: int, times: Array, squeeze: float) -> Scope:
        """`squeeze` below 1 cuts down a window of one train that is still too large."""
        search, graph = self.search, self.search.alone.graph
        count = int(shape.size + self.rng.random())
        own = np.isin(graph.owner, nearest[:count])
        free = np.isin(graph.owner, nearest[: count + int(count * shape.yielding * squeeze)])
        offset, cancelled = times - times[centre], ~search.course.runs[graph.owner]
        choosing = own & (cancelled | (np.abs(offset) <= shape.span))
        free &= cancelled | (offset >= -shape.span)
        reach = np.where(own, shape.reach, min(shape.reach, _YIELDING_REACH))
        if squeeze < 1:
            free &= ~cancelled & (np.abs(graph.moment - graph.moment[centre]) <= 100 * squeeze)
            reach = np.minimum(reach, int(7200 * squeeze))
        return window_scope(search.alone, search.course, search.restrictions, choosing, free, reach)


def _drawn(rng: np.random.Generator, weights: Array) -> int:
    return int(rng.choice(len(weights), p=weights / weights.sum()))
