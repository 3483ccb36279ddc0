"""Bounds that hold for the whole problem.

Leaving trains out only makes a problem easier. So the bounds of disjoint groups of trains, each group solved with
the railway to itself, add up to a bound for all; and a group's best plan that suits the others is the best for all.
That does not hold of a train that may bring another its unit, so such kin are never parted.
"""

from math import inf

import numpy as np

from railsim.kernels import Array
from railsim_strategies.minlp.backend import Limits, Outcome, Solver, run
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.formulation import Formulation
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.scope import exact_scope
from railsim_strategies.minlp.search import TOLERANCE, Search

_PAIRS_A_SECOND = 3000
"""A model is built only if there is a second left for so many of its pairs, which leaves most of it for solving."""
_MOST_PAIRS, _MOST_PAIRS_IN_AN_ITERATION = 40_000, 10_000
_FIRST_GROUP = 4
_GROUP_WORK = 0.1


def exact_model(search: Search, trains: Array, nonlinear: bool, most_pairs: float) -> Formulation | None:
    """The model of the trains of a mask, unless it has more pairs, or more times to find, than that."""
    scope = exact_scope(search.alone, search.course, search.restrictions, trains)
    if scope.open_times > most_pairs or len(meetings := Meetings(scope)) > most_pairs:
        return None
    return Formulation(meetings, nonlinear)


def _affordable(search: Search, solver: Solver, trains: Array, until: float, most_pairs: float) -> Formulation | None:
    in_time = _PAIRS_A_SECOND * (search.seconds_until(until) + 0.1)
    most = _MOST_PAIRS if search.budget.iterations is None else _MOST_PAIRS_IN_AN_ITERATION
    formulation = exact_model(search, trains, solver.nonlinear, min(most_pairs, most, in_time))
    return (
        formulation if formulation and search.budget.remaining() and solver.backend.fits(formulation.program) else None
    )


def solve_exactly(search: Search, solver: Solver, trains: Array, until: float, work: float, most_pairs: float) -> None:
    """Solve for the trains of a mask and those that lose, adding any that the result runs into, until there are none.

    It stops when the share `until` of the time is spent.
    """
    alone = search.alone
    trains = alone.with_kin(trains | (search.losses > TOLERANCE))
    while not search.over and (formulation := _affordable(search, solver, trains, until, most_pairs)):
        others = float(alone.least_costs[~trains].sum())
        limits = Limits(search.seconds_until(until), work, solver.threads, search.gap * search.bound)
        outcome = _solve(search, solver, formulation, limits)
        if outcome.values is None:
            search.raise_bound(outcome.bound + others)
            break
        if (trains | ~alone.unfinished).all():
            for clock, cost in outcome.found:
                search.note(clock, cost + others)
        course = formulation.course(outcome.values, search.course)
        search.offer(course)
        search.raise_bound(outcome.bound + others)
        if search.over or not outcome.finished:
            break
        needed = alone.with_kin(_at_fault(search, course) | (search.losses > TOLERANCE))
        if not (needed & ~trains).any():
            break
        trains |= needed


def _at_fault(search: Search, course: Course) -> Array:
    """A mask of the trains that break a rule."""
    graph = search.alone.graph
    try:
        names = [name for violation in search.problem.check(course.plan).violations for name in violation.trains]
    except ValueError:  # units that run in a circle, all in one second
        names = []
    return np.isin(graph.model.train_names, names)[graph.heads]


def _solve(search: Search, solver: Solver, formulation: Formulation, limits: Limits) -> Outcome:
    search.iterations += 1
    return run(solver.backend.job(formulation.program, limits))


def bound_by_groups(search: Search, solver: Solver, until: float) -> None:
    """Bound the trains that lose most in small groups of neighbours, then in pairs of those groups, and so on."""
    least, kin = search.alone.least_costs, search.alone.kin
    losing = np.flatnonzero(search.losses > TOLERANCE)
    losing = losing[np.argsort(_time_of_trouble(search)[losing], kind="stable")]
    losing = np.array(list(dict.fromkeys(kin[losing].tolist())), np.int64)
    groups = [losing[start : start + _FIRST_GROUP] for start in range(0, len(losing), _FIRST_GROUP)]
    gains = [0.0] * len(groups)
    while groups:
        finished = 0
        for index, group in enumerate(groups):
            if search.over or search.spent >= until:
                return
            if formulation := _affordable(search, solver, np.isin(kin, group), until, inf):
                seconds = search.seconds_until(until) / min(2, len(groups) - index)
                limits = Limits(seconds, _GROUP_WORK * len(group), quick=True)
                outcome = _solve(search, solver, formulation, limits)
                gains[index] = max(gains[index], outcome.bound - least[formulation.scope.trains].sum())
                search.raise_bound(float(least.sum() + sum(gains)))
                finished += outcome.finished
        if len(groups) == 1 or 2 * finished < len(groups):
            return
        groups = [np.concatenate(groups[start : start + 2]) for start in range(0, len(groups), 2)]
        gains = [sum(gains[start : start + 2]) for start in range(0, len(gains), 2)]


def _time_of_trouble(search: Search) -> Array:
    """For each train, when it would reach the busiest place of all those where trains lose time."""
    alone, rows = search.alone, np.flatnonzero(search.course.used)
    stations, behind = alone.events.station, (search.course.times - alone.soonest)[rows]
    lost = np.maximum(0, np.diff(behind, prepend=0)) * alone.ahead[rows]
    lost[np.diff(alone.graph.owner[rows], prepend=-1) != 0] = 0
    worst = np.bincount(stations[rows], lost, 1).argmax()
    there = np.minimum.reduceat(np.where(stations == worst, alone.soonest, inf), alone.trains.first)
    return np.where(np.isfinite(there), there, alone.soonest[alone.trains.first])
