"""What must hold of the formulation on any problem. Each property fails by an assertion."""

from math import prod
from random import Random

import numpy as np
import pytest
from fuzzing import Erratic, assert_valid, random_plans, random_settings
from networks import random_scenario
from railsim_strategies.minlp import Minlp
from railsim_strategies.minlp.backend import Limits, run
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.cpsat import CpSat
from railsim_strategies.minlp.formulation import Formulation
from railsim_strategies.minlp.meetings import Meetings
from railsim_strategies.minlp.scope import exact_scope, window_scope
from railsim_strategies.minlp.search import Search

import railsim


def _at_start(program, weights):
    def value(factor):
        return prod(program.start[each] for each in (factor if isinstance(factor, tuple) else [factor]))

    return sum(weight * value(factor) for factor, weight in weights.items())


def assert_admits(problem, search, plan, nonlinear):
    """The whole model has a valid plan among its solutions, at its true cost. So no bound can be above that.

    The plan is the warm start, which makes the time windows as narrow as they may ever be while it is still wanted.
    """
    alone, course = search.alone, Course.of(search.alone.graph, plan)
    assert course.costs.sum() == pytest.approx(problem.cost(plan))
    assert (alone.least_costs <= course.costs + 1e-6).all()
    scope = exact_scope(alone, course, search.restrictions, alone.unfinished)
    program, cost = Formulation(Meetings(scope), nonlinear).program, course.costs[alone.unfinished].sum()
    totals = ((_at_start(program, weights), least, exact) for weights, least, exact in program.big_m_rows())
    if all(total == least if exact else total >= least for total, least, exact in totals):
        assert _at_start(program, program.cost) <= cost + 1e-4
    else:
        # Presolve rules out some waste, such as a slow run that cannot pay. There is then a plan without it.
        assert run(CpSat().job(program, Limits(60, 0.05, quick=True))).bound <= cost + 1e-4


def assert_solutions_are_valid(problem, search, draw, nonlinear):
    """Of the whole model and of a window: the best that a short search finds, and one for a random objective."""
    alone, graph = search.alone, search.alone.graph
    some = np.array([draw.random() < 0.5 for _ in alone.trains])[graph.owner]
    near = np.abs(alone.soonest - draw.choice(alone.soonest)) <= draw.choice([600, 10**9])
    whole = exact_scope(alone, search.course, search.restrictions, alone.unfinished)
    moving = some | np.array([draw.random() < 0.6 for _ in alone.trains])[graph.owner]
    window = window_scope(alone, search.course, search.restrictions, some & near, moving, np.where(some, 3600, 300))
    for scope in (whole, window):
        formulation = Formulation(Meetings(scope), nonlinear)
        program, true_cost = formulation.program, formulation.program.cost
        binaries = [variable for variable, high in enumerate(program.high) if high == 1]
        for program.cost in (true_cost, {variable: draw.randint(-9, 9) for variable in binaries}):
            outcome = run(CpSat().job(program, Limits(60, 0.01, quick=True)))
            assert outcome.bound < np.inf, "the warm start is no solution"
            if outcome.values is None:
                continue
            course = formulation.course(outcome.values, search.course)
            verdict = problem.check(course.plan)
            assert verdict.feasible, verdict.violations[0].message
            assert_valid(problem, problem.push(course.plan), "minlp")
            if program.cost is true_cost:
                cost = course.costs[scope.trains].sum()
                assert cost == pytest.approx(outcome.bound, abs=1e-4) if outcome.finished else cost >= outcome.bound
                assert verdict.objective <= search.cost + 1e-6 or not outcome.finished


def assert_true_on_a_random_day(seed, **features):
    """From a state of a random closed loop, under horizons, latency and noise."""
    draw, day = Random(seed), Erratic(seed)
    railsim.run(
        random_scenario(seed, **features), day, **random_settings(seed) | {"replan_every": ("20min", None)[seed % 2]}
    )
    problem, nonlinear = draw.choice(day.problems), seed % 3 == 0
    search = Search(problem, railsim.Budget(), Minlp())
    plans = random_plans(problem, draw)
    for plan in list(plans.values())[seed % 2 :: 2]:
        assert_admits(problem, search, plan, nonlinear)
    options = Minlp(reorder=seed % 5 != 0, reroute=seed % 7 != 0)
    assert_solutions_are_valid(problem, Search(problem, railsim.Budget(), options), draw, nonlinear)
