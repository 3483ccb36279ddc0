"""Random plans and random closed loops on the railways of `networks`. Each property fails by an assertion."""

from dataclasses import replace
from itertools import islice
from math import isclose
from random import Random

import numpy as np
from networks import random_scenario
from railsim_strategies.lns import LargeNeighbourhood

import railsim
from railsim import Budget, Plan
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


def random_plans(problem, draw):
    """A plan from each of the ways that a strategy has to build one, by the name of that way."""
    order = draw.sample(problem.trains, len(problem.trains))
    cancel = [train for train in problem.trains if train.cancellable and draw.random() < 0.2]
    orders = {resource: draw.sample(own, len(own)) for resource, own in problem.orders(problem.incumbent).items()}
    plans = {
        "incumbent": problem.incumbent,
        "schedule": problem.schedule(order),
        "schedule with cancellations": problem.schedule(order[::2], cancel=cancel),
        "schedule_by_resource": problem.schedule_by_resource(orders),
        "dispatch": problem.dispatch(),
        "dispatch by a rule": problem.dispatch(draw.choice),
    }
    wild = draw.choice(list(plans.values()))
    for _ in range(draw.randint(1, 20)):
        wild = damaged(problem, wild, draw)
    plans |= {"push": problem.push(wild), "push keeping times": problem.push(wild, keep_times=True)}
    return plans if problem.model.routes is None else plans | rerouted_plans(problem, draw, order, cancel)


def rerouted_plans(problem, draw, order, cancel):
    ways = [draw.choice(list(islice(problem.ways(train), 12))) for train in order[:4] if not train.finished]
    budget, rng = Budget(iterations=draw.choice([3, 30, 300])), np.random.default_rng(draw.randrange(1000))
    # So hot that it wanders through all sorts of ways and links, of which it returns the best.
    searched = LargeNeighbourhood(hot=draw.choice([0.2, 30])).solve(problem, budget, rng)
    assert isclose(searched.trace[-1][2], problem.cost(searched.plan), abs_tol=1e-4), "lns is wrong about its cost"
    plans = {
        "schedule on ways": problem.schedule(order, ways=ways),
        "schedule rerouting": problem.schedule(order, cancel=cancel, reroute=True),
        "lns": searched.plan,
    }
    other = draw.choice(list(plans.values()))
    return plans | {"push on other ways": problem.push(other), "following": problem.following(other).dispatch()}


def assert_valid(problem, plan, way):
    verdict = problem.check(plan)
    assert verdict.feasible, f"{way}: {verdict.violations[0].message}"
    assert (ran := replay(problem.model, problem.state, plan)).plan is not None, f"{way}: {ran.fault}"


class Erratic:
    """Builds a plan in every way, checks them all, and returns any one. So a run reaches all sorts of states."""

    name = "erratic"

    def __init__(self, seed):
        self.draw, self.problems = Random(seed), []

    def prepare(self, problem):
        pass

    def solve(self, problem, budget, rng):
        self.problems.append(problem)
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


def closed_loop(seed, **features):
    """Run a random day, and assert that nothing went wrong in it. Returns the result."""
    strategy = ("fsfs", "fcfs")[seed // 7 % 2] if seed % 7 == 0 else Erratic(seed)
    result = railsim.run(random_scenario(seed, **features), strategy, in_process=True, **random_settings(seed))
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
