"""A solver leaves in changes of way and link that cost nothing. This takes out those that gain nothing either."""

import numpy as np

from railsim import Budget
from railsim.kernels import NONE, Array
from railsim_strategies.minlp.backend import Limits, Solver, run
from railsim_strategies.minlp.formulation import Formulation
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.scope import window_scope
from railsim_strategies.minlp.search import Search

_TRAINS_AT_ONCE = 6
_REACH = 300
_WORK = 0.1


def drop_idle_changes(search: Search, solver: Solver, budget: Budget) -> None:
    """Solve the changed trains again, a few at a time, with a trifle to pay for each change."""
    alone, graph = search.alone, search.alone.graph
    if not graph.timetabled or search.restrictions.keeps_ways:
        return
    changed = _changed_trains(search)
    for start in range(0, len(changed), _TRAINS_AT_ONCE):
        if not budget.remaining():
            return
        own = np.isin(graph.owner, changed[start : start + _TRAINS_AT_ONCE])
        scope = window_scope(alone, search.course, search.restrictions, own, own, np.full(len(own), _REACH))
        formulation = Formulation(Meetings(scope), nonlinear=False, plain=True)
        if solver.backend.fits(formulation.program):
            outcome = run(solver.backend.job(formulation.program, Limits(budget.remaining(), _WORK, quick=True)))
            if outcome.values is not None:
                search.offer(formulation.course(outcome.values, search.course))


def _changed_trains(search: Search) -> Array:
    """Those with a change still to come, in the order of their changes."""
    graph, course = search.alone.graph, search.course
    arrivals = np.flatnonzero(course.forms != NONE)
    relinked = course.forms[arrivals[~graph.is_planned(arrivals, course.forms[arrivals])]]
    rows = np.flatnonzero(course.used & search.alone.ahead & (graph.changes | np.isin(graph.moment, relinked)))
    return np.array(list(dict.fromkeys(graph.owner[rows[np.argsort(course.times[rows], kind="stable")]].tolist())))
