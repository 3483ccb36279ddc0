from statistics import mean

import numpy as np
import pytest
from go_or_wait import FixedDraws, at, late_stopper, minutes, queue_after_blockage, solved, stations
from marks import slow
from networks import random_scenario
from railsim_strategies.aco import AntColony
from railsim_strategies.aco.ant import order_edge, time_edge
from railsim_strategies.aco.colony import Colony
from railsim_strategies.aco.pheromone import Pheromone
from scipy.stats import mannwhitneyu

import railsim
from railsim import Budget, Call, Delay, Scenario, SpeedLimit, Train


def late_runner(*more):
    """One train leaves 10 min late on a run of 20 min, which it can make in 18."""
    train = Train("T", (Call("A", None, at(0), min_run=18 * 60), Call("B", at(20), None)))
    return Scenario(stations("AB"), [train]).with_disruptions(Delay(train="T", station="A", amount=600), *more)


def one_ant(scenario, draw, **settings):
    return solved(AntColony(ants=1, iterations=1, **settings), scenario, FixedDraws(draw))


# 18^-1.8 : 19^-1.8 : 20^-1.8 splits the wheel at 0.3657 and 0.6975.
@pytest.mark.parametrize(("draw", "arrival"), [(0.0, 28), (0.36, 28), (0.37, 29), (0.69, 29), (0.70, 30), (0.999, 30)])
def test_roulette_over_the_window(draw, arrival):
    assert minutes(one_ant(late_runner(), draw)[1].plan) == [10, arrival]


# 1 : 2^-1.8 : 3^-1.8 splits it at 0.7015 and 0.9029.
@pytest.mark.parametrize(("draw", "arrival"), [(0.70, 28), (0.71, 29), (0.90, 29), (0.91, 30)])
def test_slack_heuristic_counts_from_the_earliest_time(draw, arrival):
    assert minutes(one_ant(late_runner(), draw, heuristic="slack")[1].plan) == [10, arrival]


def test_an_empty_window_widens_to_the_earliest_time():
    crawl = SpeedLimit(source="A", target="B", speed=40, start=at(0), end=at(120))
    assert minutes(one_ant(late_runner(crawl), 0.999)[1].plan) == [10, 40]


# Going costs Fast 11.5 min and waiting costs Slow 4.5, so going has 11.5^-1.8 / (11.5^-1.8 + 4.5^-1.8) = 0.1559.
@pytest.mark.parametrize(("draw", "cost"), [(0.15, 53), (0.16, 36)])
def test_roulette_over_the_order(draw, cost):
    assert one_ant(late_stopper(), draw)[0] == pytest.approx(cost)


@pytest.mark.parametrize(
    ("scenario", "edge"), [(late_runner, lambda: time_edge(1, 490, 509)), (late_stopper, lambda: order_edge(2, 0))]
)
def test_the_best_ant_marks_the_edge_that_it_took(scenario, edge):
    colony = Colony(railsim.first_problem(scenario()), AntColony(ants=1, iterations=2, deposit=2))
    colony.run(Budget(), FixedDraws(0.5))
    assert colony.pheromone.edges.tolist() == [edge()]
    assert colony.pheromone.levels == pytest.approx([(1 * 0.4 + 2) * 0.4 + 2])
    assert colony.pheromone.elsewhere == pytest.approx(0.16)


# With 2.4 on the middle minute and 0.4 on the others, the first minute has 0.0897 of the wheel.
@pytest.mark.parametrize(("second", "arrival"), [(0.08, 28), (0.10, 29)])
def test_the_next_ant_follows_the_pheromone(second, arrival):
    class TwoDraws(FixedDraws):
        def random(self, size):
            draws, self.value = super().random(size), second
            return draws

    _, solution = solved(AntColony(ants=1, iterations=2, deposit=2), late_runner(), TwoDraws(0.5))
    assert minutes(solution.plan) == [10, arrival]


def test_deposit_is_inverse_to_the_objective():
    pheromone = Pheromone(AntColony(deposit=1))
    pheromone.update(np.array([7, 3]), 100)
    pheromone.update(np.array([5, 7]), 50)
    assert pheromone.edges.tolist() == [3, 5, 7]
    assert pheromone.levels == pytest.approx([1.4 * 0.4, 0.4 * 0.4 + 2, 1.4 * 0.4 + 2])


def test_maxmin_keeps_the_pheromone_between_its_bounds():
    pheromone = Pheromone(AntColony(variant="maxmin", deposit=0.6, spread=10))
    for _ in range(5):
        pheromone.update(np.array([1]), 100)
    assert (*pheromone.levels, pheromone.elsewhere) == pytest.approx((1, 0.1))


def test_parameters_adapt_after_ten_iterations_without_gain():
    pheromone, seen = Pheromone(AntColony(factor=0.9)), []
    for cost in [100] * 12 + [90] * 40:
        pheromone.update(np.array([1]), cost)
        seen.append((pheromone.alpha, pheromone.beta, pheromone.evaporation))
    assert seen[9] == (1.3, 1.8, 0.6)
    assert seen[10] == pytest.approx((1.17, 1.62, 0.54))
    assert seen[11] == seen[21] == pytest.approx((1.1, 1.5, 0.486))
    assert seen[-1] == (1.1, 1.5, 0.1)


@pytest.mark.parametrize("variant", ["basic", "maxmin"])
def test_the_controls_do_not_adapt(variant):
    info = solved(AntColony(variant=variant, ants=2), late_runner(), 0)[1].info
    assert (info["iterations"], info["alpha"], info["beta"], info["evaporation"]) == (100, 1.3, 1.8, 0.6)


def long_recovery():
    """One train, an hour late, can gain up to 3 min on each of twelve runs. The heuristic barely favours that."""
    stops = [Call(name, at(21 * n - 1), at(21 * n), min_run=17 * 60) for n, name in enumerate("BCDEFGHIJKL", 1)]
    train = Train("T", (Call("A", None, at(0), min_run=17 * 60), *stops, Call("M", at(251), None)))
    return Scenario(stations("ABCDEFGHIJKLM"), [train]).with_disruptions(Delay(train="T", station="A", amount=3600))


def costs(scenario=queue_after_blockage, seeds=5, **settings):
    problem, colony = railsim.first_problem(scenario()), AntColony(ants=10, iterations=60, **settings)
    return [problem.cost(colony.solve(problem, Budget(), np.random.default_rng(seed)).plan) for seed in range(seeds)]


@pytest.mark.parametrize("variant", ["adaptive", "basic", "maxmin"])
def test_the_colony_beats_as_many_ants_without_pheromone(variant):
    assert mean(costs(long_recovery, variant=variant)) < mean(costs(long_recovery, variant="basic", alpha=0)) - 10


def test_the_heuristic_alone_beats_as_many_random_ants():
    assert max(costs(variant="basic", alpha=0)) < min(costs(variant="basic", alpha=0, beta=0))


def test_bounded_pheromone_beats_the_heuristic_alone():
    """The gain is about 1%, and no larger than the spread between seeds. So it takes twenty of them to show."""
    bounded, alone = costs(seeds=20, variant="maxmin"), costs(seeds=20, variant="basic", alpha=0)
    assert mannwhitneyu(bounded, alone, alternative="less").pvalue < 0.05


def test_pheromone_that_has_faded_to_nothing_still_gives_plans():
    strategy = AntColony(variant="basic", ants=1, iterations=150, evaporation=0.999, alpha=10)
    assert solved(strategy, queue_after_blockage(), 0)[1].info["iterations"] == 150


@pytest.mark.parametrize("seed", [*range(10), *slow(range(10, 30))])
def test_valid_in_the_closed_loop_on_random_railways(seed):
    result = railsim.run(random_scenario(seed), AntColony(ants=4), iterations=2, replan_every="20min", seed=seed)
    assert result.feasible
    assert {decision.status for decision in result.decisions} <= {"accepted"}


def test_says_so_if_no_ant_finishes():
    cost, solution = solved(AntColony(), late_stopper(), 0, Budget(1e-9))
    assert cost == pytest.approx(53)
    assert "no ant finished" in solution.info["fallback"]


def test_an_unknown_variant_is_refused():
    with pytest.raises(railsim.InputError, match=r"adaptive \| basic \| maxmin"):
        railsim.solve(late_stopper(), "aco", parameters={"variant": "elitist"})
