"""Random plans and random closed loops on the railways of `networks`. Each property fails by an assertion."""

from contextlib import suppress
from dataclasses import replace
from itertools import islice
from math import isclose
from random import Random

import numpy as np
from networks import random_scenario
from railsim_strategies.contingency import Contingency
from railsim_strategies.lns import LargeNeighbourhood
from random_displib import random_displib

import railsim
from railsim import Budget, Plan, Turn
from railsim.checker.displib import judge_solution
from railsim.kernels import BREACH
from railsim.model.displib import SolutionData
from railsim.model.routes import along
from railsim.sim.replay import replay


def damaged(problem, plan, draw):
    """The plan with one thing changed, which may or may not break a rule."""
    model = along(problem.model, plan)
    times, slow, cancelled = plan.times.copy(), plan.slow.copy(), plan.cancelled.copy()
    event = draw.randrange(len(times))
    train = model.events[event].train
    own = model.events_of(train)
    shift = draw.choice([1, 30, 60, 60, 180, 900]) * draw.choice([-1, 1])
    match "cancel" if cancelled[train] else draw.choice(["event", "event", "rest", "rest", "train", "slow", "cancel"]):
        case "event":
            times[event] += shift
        case "rest":
            times[event : own.stop] += shift
        case "train":
            times[own] += shift
        case "slow":
            slow[event] ^= True
        case "cancel" if not model.trains[train].formed:
            cancelled[train] ^= True
            times[own], slow[own] = -1 if cancelled[train] else model.events.planned[own], False
    return Plan(np.maximum(times, -1 * cancelled[model.events.train]), slow, cancelled, None, plan.steps)


def builders(problem, draw):
    """Each way that a strategy has to build a plan, by name, as a function."""
    order = draw.sample(problem.trains, len(problem.trains))
    cancel = [train for train in problem.trains if train.cancellable and draw.random() < 0.2]

    def by_resource():
        orders = problem.orders(problem.incumbent)
        return problem.schedule_by_resource({key: draw.sample(own, len(own)) for key, own in orders.items()})

    def wild():
        plan = draw.choice(list(sound.values()))()
        for _ in range(draw.randint(1, 20)):
            plan = damaged(problem, plan, draw)
        return plan

    sound = {
        "incumbent": lambda: problem.incumbent,
        "schedule": lambda: problem.schedule(order),
        "schedule with cancellations": lambda: problem.schedule(order[::2], cancel=cancel),
        "schedule_by_resource": by_resource,
        "dispatch": problem.dispatch,
        "dispatch by a rule": lambda: problem.dispatch(draw.choice),
    }
    pushed = {"push": lambda: problem.push(wild()), "push keeping times": lambda: problem.push(wild(), keep_times=True)}
    return sound | pushed | ({} if problem.model.routes is None else _choosers(problem, draw, order, cancel))


def _choosers(problem, draw, order, cancel):
    def on_ways():
        ways = [draw.choice(list(islice(problem.ways(train), 12))) for train in order[:4] if not train.finished]
        return problem.schedule(order, ways=ways)

    def searched():
        budget, rng = Budget(iterations=draw.choice([3, 30, 300])), np.random.default_rng(draw.randrange(1000))
        # So hot that it wanders through all sorts of ways and links, of which it returns the best.
        found = LargeNeighbourhood(hot=draw.choice([0.2, 30])).solve(problem, budget, rng)
        if found.trace[-1][2] < BREACH:
            assert isclose(found.trace[-1][2], problem.cost(found.plan), abs_tol=1e-4), "lns is wrong about its cost"
        return found.plan

    def turned():
        """Two trains exchange their units; or one takes the other's; or the turns in force stay, or all go."""
        one, other = draw.choice(problem.trains).name, draw.choice(problem.trains).name
        places = [call.station for call in problem.timetable(one) if call.pool is not None]
        exchange = [Turn(one, draw.choice(places), other), Turn(other, draw.choice(places), one)] if places else []
        for turns in draw.sample([exchange, exchange[:1], problem.turns, []], 4):
            with suppress(ValueError):
                return problem.schedule(order, turns=turns)
        return problem.incumbent

    choosers = {
        "schedule on ways": on_ways,
        "schedule rerouting": lambda: problem.schedule(order, cancel=cancel, reroute=True),
        "lns": searched,
        "lns again": searched,
        "contingency": lambda: Contingency(patience=draw.choice([0, 600])).solve(problem, Budget(), None),
    }
    if len(problem.model.routes.handovers):
        choosers["schedule with turns"] = turned
    return choosers | {
        "push on other ways": lambda: problem.push(draw.choice(list(choosers.values()))()),
        "following": lambda: problem.following(draw.choice(list(choosers.values()))()).dispatch(),
    }


def random_plans(problem, draw):
    """A plan from each builder."""
    return {way: build() for way, build in builders(problem, draw).items()}


def assert_valid(problem, plan, way):
    verdict = problem.check(plan)
    assert verdict.feasible, f"{way}: {verdict.violations[0].message}"
    assert (ran := replay(problem.model, problem.state, plan)).plan is not None, f"{way}: {ran.fault}"


class Erratic:
    """Builds a plan in any one way, so that a run reaches all sorts of states. If `thorough`, it tries all ways."""

    name = "erratic"

    def __init__(self, seed, thorough=True):
        self.draw, self.problems, self.thorough = Random(seed), [], thorough

    def prepare(self, problem):
        pass

    def solve(self, problem, budget, rng):
        self.problems.append(problem)
        if not self.thorough:
            return self.draw.choice(list(builders(problem, self.draw).values()))()
        plans = random_plans(problem, self.draw)
        for way, plan in plans.items():
            assert_valid(problem, plan, way)
        return self.draw.choice(list(plans.values()))


def random_settings(seed):
    draw = Random(seed)
    return {
        "seed": seed,
        "iterations": 1,
        "replan_every": draw.choice([None, "7min", "20min"]),
        "horizon": draw.choice([None, None, "1s", "10min", "40min"]),
        "latency": draw.choice([None, None, "1s", "1min", "6min"]),
        "noise": draw.choice([0, 0, 0.05, 0.4]),
    }


def closed_loop(seed, thorough=True, **features):
    """Run a random day, and assert that nothing went wrong in it. Returns the result."""
    strategy = ("fsfs", "fcfs", "lns", "contingency")[seed // 7 % 4] if seed % 7 == 0 else Erratic(seed, thorough)
    settings = random_settings(seed) | {"iterations": 200, "threads": 1}
    result = railsim.run(random_scenario(seed, **features), strategy, in_process=True, **settings)
    for decision in result.decisions:
        assert decision.status in ("accepted", "superseded"), f"{decision.status}: {decision.message}"
    assert result.deadlock is None, result.deadlock
    assert result.feasible, result.verdict.violations[0].message
    return result


def _pass_together(model, plan):
    """Two trains that pass a station in one second may swap places by the rules, but not in the simulator."""
    passes = model.events.passing & ~plan.stops(model) & (plan.times != -1)
    ways = list(zip(plan.times[passes], np.roll(model.events.resource, -1)[passes], strict=True))
    return len(set(ways)) < len(ways)


def checker_and_replay(seed, trials=20, **features):
    """Assert that both judge damaged plans alike, from the states of a random day. Returns their verdicts."""
    draw, strategy, verdicts = Random(seed), Erratic(seed), []
    railsim.run(random_scenario(seed, **features), strategy, **random_settings(seed))
    for problem in draw.sample(strategy.problems, min(2, len(strategy.problems))):
        plans = list(random_plans(problem, draw).values())
        for plan in plans:
            assert_valid(problem, replace(plan, rank=None), "without its rank")
        for plan in (damaged(problem, draw.choice(plans), draw) for _ in range(trials)):
            if _pass_together(along(problem.model, plan), plan):
                continue
            verdict, ran = problem.check(plan), replay(problem.model, problem.state, plan)
            assert verdict.feasible == (ran.plan is not None), f"{verdict.violations[:1]}, but replay: {ran.fault!r}"
            verdicts.append(verdict)
    return verdicts


def displib_agreement(seed):
    """Assert that checker, replay and the benchmark's own rules judge every builder's plan alike, and damaged ones.

    Returns the verdicts on the built plans; there are none if no first plan was found.
    """
    loaded, draw = random_displib(seed), Random(seed)
    try:
        problem = railsim.first_problem(loaded)
    except railsim.StrategyError:
        return []
    plans, verdicts = random_plans(problem, draw), []
    for way, plan in plans.items():
        verdicts.append(verdict := problem.check(plan))
        theirs = judge_solution(loaded, SolutionData(events=loaded.starts(plan)))
        assert verdict.feasible == theirs.feasible, f"{way}: {verdict.violations[:1]}, but {theirs.violations[:1]}"
        assert verdict.feasible or not problem.check(problem.incumbent), f"{way}: {verdict.violations[0].message}"
        assert not verdict.feasible or theirs.objective == problem.cost(plan), way
    for plan in (*plans.values(), *(damaged(problem, draw.choice(list(plans.values())), draw) for _ in range(10))):
        verdict, ran = problem.check(plan), replay(problem.model, problem.state, plan)
        assert verdict.feasible == (ran.plan is not None), f"{verdict.violations[:1]}, but replay: {ran.fault!r}"
    return verdicts
