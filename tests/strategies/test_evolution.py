from dataclasses import replace
from itertools import permutations
from random import Random

import numpy as np
import pytest
from doc_examples import run_examples
from fuzzing import assert_valid, random_settings
from networks import random_scenario
from railsim_strategies.evolution import DifferentialEvolution, GeneticAlgorithm
from railsim_strategies.evolution.breeding import Differential, Genetic
from railsim_strategies.evolution.operators import breed, differential_trials
from railsim_strategies.evolution.orders import Orders
from railsim_strategies.evolution.times import Times
from railways import ROOT
from small_line import at, line, minutes, train

import railsim
from railsim import Budget, Objective, Rules, SegmentBlockage, StationBlockage
from railsim.testing import situations

BLOCKAGE = StationBlockage(station="A", start=at(0), end=at(30))
TRAINS = (
    train("slow", 0, 12, 16, 28),
    train("fast", 15, 23, 23, 31),
    train("medium", 25, 35, 35, 45),
    train("next", 38, 48, 48, 58),
    train("evening", 200, 210, 210, 220),
)
QUEUE = line(TRAINS, BLOCKAGE, min_dwell=120)


def solve(scenario, name, *, seed=0, **parameters):
    return railsim.solve(scenario, name, parameters=parameters, seed=seed, time_limit="1h", in_process=True)


def costs_of(encoding, individuals):
    costs = np.zeros(len(individuals))
    encoding.evaluate(np.array(individuals, np.int32), costs)
    return costs


def test_psk_sends_the_shortest_journey_first_and_the_rest_as_planned():
    result = solve(QUEUE, "psk")
    assert result.decisions[0].info == {"decoder": "follow", "order": ["fast", "medium", "slow", "next"]}
    assert minutes(result) == {
        "fast": [30, 38, 38, 46],
        "medium": [33, 43, 43, 53],
        "slow": [36, 48, 50, 62],  # its dwell is cut to the minimum
        "next": [39, 51, 53, 65],  # held for just long enough to make a stop
        "evening": [200, 210, 210, 220],
    }


def test_the_planned_order_goes_through_the_same_decoder():
    """`slow` cuts its dwell and leaves B at 44. `fast` reaches B a headway behind it, and must wait there till 47."""
    result = solve(QUEUE, "psk", order="planned")
    assert result.decisions[0].info == {"decoder": "follow", "order": ["slow", "fast", "medium", "next"]}
    assert [minutes(result)[name] for name in ("slow", "fast")] == [[30, 42, 44, 56], [33, 45, 47, 59]]


def test_psk_does_not_queue_a_train_that_starts_beyond_the_blockage():
    result = solve(line([TRAINS[0], train("beyond", 25, 35, route="BC")], BLOCKAGE), "psk")
    assert minutes(result)["beyond"] == [25, 35]


def test_an_order_pays_for_delaying_a_train_that_is_no_gene():
    """`long` runs on to C. It gets there at 70 if it leaves first, and else at 73, which holds `tail` for 3 min."""
    trains = train("long", 0, 20, 20, 40), train("short", 20, 30), train("tail", 63, 73, route="BC")
    orders = Orders(railsim.first_problem(line(trains, BLOCKAGE)))
    assert (orders.genes, orders.decoder.name) == (2, "follow")
    assert costs_of(orders, [[0, 1], [1, 0]]) == pytest.approx([4 * 30 + 13 + 23, 2 * 10 + 4 * 33 + 3])


@pytest.mark.parametrize("name", ["ga", "de", "psk"])
def test_trains_are_held_upstream_of_a_full_station(name):
    trains = [train(f"T{number}", *(time + 6 * number for time in (0, 10, 12, 22))) for number in range(3)]
    result = solve(line(trains, StationBlockage(station="B", start=at(9), end=at(40)), tracks=1), name)
    assert result.feasible
    assert result.decisions[0].info["decoder"] == "insert"
    assert sorted(times[1:3] for times in minutes(result).values()) == [[10, 40], [41, 43], [44, 46]]


@pytest.mark.parametrize("name", ["ga", "de"])
def test_it_finds_the_best_of_all_orders_of_a_short_queue(name):
    problem = railsim.first_problem(QUEUE)
    orders = Orders(problem)
    best = min(problem.cost(orders.plan(np.array(order, np.int32))) for order in permutations(range(orders.genes)))
    assert solve(QUEUE, name, init="random", population=6, generations=50).objective == pytest.approx(best)


@pytest.mark.parametrize("name", ["ga", "de"])
def test_the_search_beats_as_many_random_orders(name):
    orders = Orders(railsim.first_problem("beijing-tianjin"))
    for seed in range(3):
        result = solve("beijing-tianjin", name, seed=seed, init="random")
        evaluations = result.decisions[0].info["evaluations"]
        assert evaluations == 50 + 400 * 50
        sampled = np.random.default_rng(seed).random((evaluations, orders.genes)).argsort(axis=1)
        assert result.objective < costs_of(orders, sampled).min()


@pytest.mark.parametrize("name", ["ga", "de"])
def test_knowledge_puts_the_psk_order_into_the_first_population(name):
    rule = solve("beijing-tianjin", "psk").objective
    assert solve("beijing-tianjin", name, generations=0).objective == pytest.approx(rule)
    assert solve("beijing-tianjin", name, generations=0, init="random").objective > rule


def test_seeds_differ_and_iterations_replace_the_generations():
    runs = [railsim.solve("beijing-tianjin", GeneticAlgorithm(init="random"), seed=s, iterations=7) for s in (0, 1)]
    assert [run.decisions[0].info["generations"] for run in runs] == [7, 7]
    assert runs[0].decisions[0].info["order"] != runs[1].decisions[0].info["order"]


def test_the_clock_is_read_within_a_generation():
    class Ticking(Budget):
        """A second passes at each look."""

        looks = iter(range(10**6))

        def elapsed(self):
            return next(self.looks)

    problem = railsim.first_problem("beijing-tianjin")
    solution = GeneticAlgorithm(decoder="insert").solve(problem, Ticking(10), np.random.default_rng(0))
    assert 1 < solution.info["evaluations"] < 12
    assert problem.cost(solution.plan) == pytest.approx(solution.trace[-1][2])


@pytest.mark.parametrize(
    ("cross", "mutate", "child"),
    [(0.9, 0.9, [0, 1, 2, 3, 4]), (0.1, 0.9, [0, 4, 3, 2, 1]), (0.9, 0.1, [3, 2, 1, 0, 4])],
)
def test_matched_crossover_and_inversion(cross, mutate, child):
    """The father gives places 1 and 2, and the inversion spans places 0 to 3."""
    parents, children = np.array([[0, 1, 2, 3, 4], [2, 4, 3, 0, 1]], np.int32), np.zeros((1, 5), np.int32)
    draws = np.array([[0.9, 0.1, 0.9, 0.9, cross, 0.3, 0.5, mutate, 0.7, 0.1]])
    breed(parents, np.array([1.0, 2.0]), draws, 0.7, 0.8, True, 5, children, np.zeros(5, np.int32))
    assert children[0].tolist() == child


@pytest.mark.parametrize(("binomial", "trial"), [(False, [0.66, 0.75, 0.1, 0.1]), (True, [0.66, 0.75, 0.1, 0.42])])
def test_a_trial_takes_keys_from_base_plus_scaled_difference(binomial, trial):
    """The mutant is 0.5 + 0.8 * (0.2, 0.9, 0, -0.1), whose second key passes 1 and goes halfway there instead."""
    keys = np.array([[0.1] * 4, [0.5] * 4, [0.4, 0.9, 0.3, 0.2], [0.2, 0.0, 0.3, 0.3]])
    trials, draws = np.zeros((4, 4)), np.tile([0.3, 0.6, 0.9, 0.0, 0.1, 0.9, 0.1, 0.1], (4, 1))
    differential_trials(keys, -1, draws, 0.5, 0.8, binomial, trials)
    assert trials[0].tolist() == pytest.approx(trial)


def test_ga_pools_the_generations_while_de_compares_pairs():
    parents, children = np.array([[0], [1]]), np.array([[2], [3]])
    contest = parents, np.array([1.0, 9.0]), children, np.array([2.0, 5.0])
    assert Genetic(0.7, 0.8).survivors(*contest)[0].tolist() == [[0], [2]]
    assert Differential(0.5, 0.8, False, False).survivors(*contest)[0].tolist() == [[0], [3]]


def one_way(seed):
    """A random railway, cut down to what the paper's decoder is for."""
    scenario, draw = random_scenario(seed), Random(seed)
    no_gaps = {"arrive_depart_gap": 0, "depart_arrive_gap": 0}
    trains = [t for t in scenario.trains if [c.station for c in t.calls] == sorted({c.station for c in t.calls})]
    origin = min((t.calls[0] for t in trains), key=lambda call: call.departure, default=None)
    if origin is None:
        return None
    period = {"start": origin.departure, "end": origin.departure + draw.randint(60, 2400)}
    hindered = draw.choice(trains).calls
    later = {"start": period["start"] + 900, "end": period["end"] + 1500}
    extra = [SegmentBlockage(source=hindered[-2].station, target=hindered[-1].station, **later)] * (seed % 2)
    return replace(
        scenario,
        stations=[station.model_copy(update=no_gaps) for station in scenario.stations],
        trains=trains,
        rules=Rules(**dict(scenario.rules) | no_gaps),
        objective=Objective(**dict(scenario.objective) | {"kind": "delay"}),
        disruptions=[StationBlockage(station=origin.station, **period), *extra],
    )


def check_every_order(scenario, rng):
    """Returns whether the paper's decoder was the one used."""
    problem = railsim.first_problem(scenario)
    orders = Orders(problem)
    for order in rng.random((4, orders.genes)).argsort(axis=1).astype(np.int32):
        plan = orders.plan(order)
        assert_valid(problem, plan, orders.decoder.name)
        assert costs_of(orders, [order])[0] == pytest.approx(problem.cost(plan))
    return orders.decoder.name == "follow"


def test_every_order_is_valid_and_costs_what_the_decoder_says():
    scenarios = [*filter(None, map(one_way, range(60))), "beijing-tianjin"]
    assert sum(check_every_order(scenario, np.random.default_rng(0)) for scenario in scenarios) > 40


@pytest.mark.parametrize("seed", range(15))
def test_it_works_on_any_network_from_any_state(seed):
    name = ("ga", "de", "psk")[seed % 3]
    result = railsim.run(random_scenario(seed), name, in_process=True, **random_settings(seed))
    assert [d.message for d in result.decisions if d.status not in ("accepted", "superseded")] == []
    assert result.feasible


@pytest.mark.parametrize("name", ["ga", "de"])
@pytest.mark.slow
def test_times_can_solve_a_tiny_case(name):
    scenario = line([train("one", 0, 10), train("two", 5, 15)], BLOCKAGE)
    result = solve(scenario, name, encoding="times", generations=300)
    assert result.objective == 2 * 30 + 2 * 28
    assert result.decisions[0].info["broken_minutes"] == 0


def test_times_return_their_invalid_plan_and_replay_rejects_it():
    decision = solve("beijing-tianjin", "ga", encoding="times", generations=20).decisions[0]
    assert decision.status == "rejected"
    assert decision.info["broken_minutes"] > 0
    assert decision.trace[-1].objective < decision.trace[0].objective


@pytest.mark.parametrize("name", ["full-station", "single-track", "junction", "speed-limit"])
def test_times_are_penalised_exactly_when_the_checker_objects(name):
    problem, rng, verdicts = railsim.first_problem(situations()[name]), np.random.default_rng(0), set()
    times = Times(problem)
    found = DifferentialEvolution(encoding="times", generations=2000).solve(problem, Budget(), rng).plan
    timing, sound = times.timing, np.zeros(times.genes, np.int32)
    sound[timing.genes] = (found.times[timing.events] - timing.floors) // 60
    for _ in range(150):
        individual, start = sound.copy(), rng.integers(times.genes)
        individual[start : start + rng.integers(1, 4)] += rng.integers(-4, 5)
        individual = individual.clip(0)
        valid = problem.check(times.plan(individual)).feasible
        assert valid == (times.describe(individual)["broken_minutes"] == 0)
        verdicts.add(valid)
    assert verdicts == {True, False}


@pytest.mark.parametrize("name", ["all-arrived", "nobody-affected", "displib", "moving-block"])
def test_times_give_a_plan_in_any_situation(name):
    for strategy in ("ga", "de"):
        decision = solve(situations()[name], strategy, encoding="times", generations=2).decisions[0]
        assert decision.status in ("accepted", "rejected"), decision.message


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("ga", {"init": "psk"}, "knowledge | random"),
        ("ga", {"mutation": 1.5}, "from 0 to 1"),
        ("de", {"population": 3}, "from 4"),
        ("de", {"size": 9}, "its parameters are .*population"),
        ("msvnd", {"step": "0s"}, "a duration"),
    ],
)
def test_a_bad_parameter_is_answered_with_the_valid_ones(name, parameters, message):
    with pytest.raises(railsim.InputError, match=message):
        solve(QUEUE, name, **parameters)


@pytest.mark.parametrize("page", ["evolution", "msvnd"])
def test_the_examples_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(ROOT / "docs" / "strategies" / f"{page}.md") > 0
