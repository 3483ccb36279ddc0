"""`ga`, `de`, `psk`, `msvnd` and `aco` choose no ways or links. They keep those in force, under every rule."""

import json
from dataclasses import replace

import numpy as np
import pytest
from fuzzing import assert_valid, random_settings
from networks import random_scenario
from railsim_strategies.aco import AntColony
from railsim_strategies.evolution import DifferentialEvolution, GeneticAlgorithm, Knowledge
from railsim_strategies.evolution.times import Times
from railsim_strategies.lns import LargeNeighbourhood
from railsim_strategies.msvnd import MultiStageDescent
from small_line import at, line, minutes, train

import railsim
from railsim import Budget, Delay, Objective, StationBlockage, TrainFailure

METHODS = {
    "ga": GeneticAlgorithm(population=4, generations=3),
    "de": DifferentialEvolution(population=4, generations=3),
    "psk": Knowledge(),
    "msvnd": MultiStageDescent(),
    "aco": AntColony(ants=3, iterations=2),
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def solve(scenario, method):
    result = railsim.solve(scenario, method, time_limit="1h", in_process=True)
    assert result.feasible, result.decisions[0].message
    return result


def out_and_back():
    """The unit has 10 min at B, and needs 6. Cancelling would be far cheaper than the delay."""
    trains = replace(train("out", 0, 10), forms="back"), train("back", 20, 30, route="BA")
    scenario = line(trains, Delay(train="out", station="A", amount=1800), min_turn=360)
    return replace(scenario, objective=Objective(cancel_penalty=1))


@every_method
def test_a_train_waits_for_its_unit_and_neither_is_cancelled(method):
    assert minutes(solve(out_and_back(), method)) == {"out": [30, 40], "back": [46, 56]}


@every_method
def test_a_failed_train_stands_where_it_is(method):
    """It leaves at 30, has made 4 of its 10 min when it fails, and makes the rest from 50."""
    disruptions = (
        StationBlockage(station="A", start=at(0), end=at(30)),
        TrainFailure(train="T", start=at(34), end=at(50)),
    )
    assert minutes(solve(line([train("T", 0, 10)], *disruptions), method)) == {"T": [30, 56]}


@pytest.mark.parametrize(("rules", "decoder"), [({"reversible": True}, "follow"), ({"terminus_dwell": 300}, "insert")])
def test_the_papers_decoder_runs_only_where_it_knows_every_rule(rules, decoder):
    scenario = line([train("T", 0, 10)], StationBlockage(station="A", start=at(0), end=at(30)), **rules)
    assert solve(scenario, "psk").decisions[0].info["decoder"] == decoder


def crossing(tmp_path, latest):
    """Both want `x` for 100 s, and free it 20 s later. The dearer train is ready first; the other has a deadline."""

    def operations(start, **deadline):
        held = {"min_duration": 100, "resources": [{"resource": "x", "release_time": 20}], "successors": [2]}
        entry, way_out = {"min_duration": 0, "start_ub": 0, "successors": [1]}, {"min_duration": 0, "successors": []}
        return [entry, held | {"start_lb": start} | deadline, way_out]

    costs = [
        {"type": "op_delay", "train": n, "operation": 2, "threshold": 100 + 10 * n, "coeff": 9 - 8 * n} for n in (0, 1)
    ]
    problem = {"trains": [operations(0), operations(10, start_ub=latest)], "objective": costs}
    (path := tmp_path / "crossing.json").write_text(json.dumps(problem))
    return path


@every_method
@pytest.mark.parametrize(("latest", "cost"), [(500, 110), (50, 9 * 130)])
def test_release_times_and_deadlines_are_kept(method, latest, cost, tmp_path):
    """The second train enters at 120, 110 s late. If it has to go first, the first enters at 130."""
    assert solve(crossing(tmp_path, latest), method).objective == cost


def test_a_colony_that_never_meets_the_deadline_says_so(tmp_path):
    class AlwaysGoing:
        def random(self, size):
            return np.zeros(size)

    problem = railsim.first_problem(crossing(tmp_path, 50))
    solution = AntColony(ants=1, iterations=3).solve(problem, Budget(), AlwaysGoing())
    assert solution.info["fallback"] == "no ant met the deadlines, so the plan in force is kept"
    assert problem.cost(solution.plan) == 9 * 130


def test_times_are_penalised_for_a_turn_that_is_too_short():
    times = Times(railsim.first_problem(out_and_back()))
    broken = [times.describe(np.array([0, 30 + late, 26, 26], np.int32))["broken_minutes"] for late in (0, 2)]
    assert times.timing.floors.tolist() == [at(30), at(10), at(20), at(30)]
    assert broken == [0, 2]


class AfterChoices:
    """Lets `lns` choose ways and links, and then has every method plan on them."""

    name = "after-choices"

    def __init__(self):
        self.chosen = False

    def prepare(self, problem):
        pass

    def solve(self, problem, budget, rng):
        if not self.chosen:
            problem = problem.following(LargeNeighbourhood(hot=30).solve(problem, Budget(iterations=60), rng).plan)
        self.chosen, plans = True, []
        for name, method in METHODS.items():
            solution = method.solve(problem, Budget(), rng)
            assert_valid(problem, plan := solution.plan, name)
            assert plan.steps is None or np.array_equal(plan.steps, problem.model.steps), name
            assert not (plan.cancelled & ~problem.incumbent.cancelled).any(), name
            assert solution.trace[-1][2] == pytest.approx(problem.cost(plan)), name
            plans.append(replace(plan, steps=problem.model.steps))
        return plans[rng.integers(len(plans))]


@pytest.mark.parametrize("seed", range(8))
def test_valid_in_closed_loops_with_choices_and_units(seed):
    settings = random_settings(seed) | {"replan_every": None, "horizon": None, "noise": 0}
    result = railsim.run(random_scenario(seed, choices=True, units=True), AfterChoices(), in_process=True, **settings)
    assert [decision.message for decision in result.failures] == []
    assert result.feasible
