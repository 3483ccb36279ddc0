import numpy as np
import pytest
from fuzzing import assert_valid, random_settings
from marks import slow
from networks import random_scenario
from railsim_strategies.msvnd import MultiStageDescent
from railsim_strategies.msvnd.chart import right_shift
from small_line import at, line, minutes, train

import railsim
from railsim import Budget, SegmentBlockage, StationBlockage

TRAINS = train("first", 0, 10, 12, 22), train("second", 10, 20, 22, 32), train("evening", 100, 110, 112, 122)
BLOCKAGE = SegmentBlockage(source="B", target="C", start=at(5), end=at(30))


def solve(scenario, **options):
    result = railsim.solve(scenario, "msvnd", in_process=True, **{"time_limit": "1h"} | options)
    assert result.feasible, result.decisions[0].message
    return result


def test_the_start_is_the_timetable_shifted_by_the_length_of_the_blockage():
    problem = railsim.first_problem(line(TRAINS, BLOCKAGE))
    start, amount = right_shift(problem, 60)
    assert amount == 25 * 60
    assert ((start.times - problem.model.events.planned) // 60).tolist() == [0] + [25] * 11


def test_each_stage_does_its_part():
    """Eleven events start 25 min late. Then `evening` is restored, and the others gain 7 and 14 min throughout.

    Stage 2 brings both to B on time, which leaves two events 18 min late and two 11 min late.
    """
    result = solve(line(TRAINS, BLOCKAGE))
    assert minutes(result) == {"first": [0, 10, 30, 40], "second": [10, 20, 33, 43], "evening": [100, 110, 112, 122]}
    decision = result.decisions[0]
    assert [point.objective for point in decision.trace] == pytest.approx([275, 3 * 18 + 4 * 11, 58])
    assert decision.info["moves"] == {"whole": 3, "before_blockage": 2, "pairs": 0, "stops": 0}
    assert decision.info["gains"] == {"whole": 275 - 98, "before_blockage": 98 - 58, "pairs": 0, "stops": 0}
    assert 0 < sum(decision.info["seconds"].values()) < decision.seconds
    assert decision.info["tabu_trains"] == 1
    assert solve(line(TRAINS, BLOCKAGE), parameters={"stages": 1}).objective == 98


def test_a_train_on_the_tabu_list_is_not_visited_again(monkeypatch):
    from railsim_strategies.msvnd import descent

    visited, sweep = [], descent.sweep

    def watched(instance, chart, stage, events, step):
        visited.append(set(instance.events.train[events].tolist()))
        return sweep(instance, chart, stage, events, step)

    monkeypatch.setattr(descent, "sweep", watched)
    MultiStageDescent().solve(railsim.first_problem(line(TRAINS, BLOCKAGE)), Budget(), None)
    assert visited[0] == {0, 1, 2}
    assert set().union(*visited[1:]) == {0, 1}


def test_stage_three_shortens_a_long_dwell():
    scenario = line([train("only", 0, 10, 20, 30)], StationBlockage(station="A", start=at(0), end=at(6)), min_dwell=120)
    result = solve(scenario)
    assert minutes(result) == {"only": [6, 16, 20, 30]}
    assert result.decisions[0].info["moves"]["pairs"] == 1


def test_the_first_round_steps_by_minutes_and_the_next_by_seconds():
    scenario = line([train("only", 0, 10)], StationBlockage(station="A", start=at(0), end=at(6.25)))
    assert minutes(solve(scenario, iterations=1)) == {"only": [7, 17]}
    assert minutes(solve(scenario)) == {"only": [6.25, 16.25]}


@pytest.mark.parametrize(("recovery", "arrival"), [(True, 14), (False, 16)])
def test_recovery_time_is_used_only_if_allowed(recovery, arrival):
    scenario = line([train("only", 0, 10)], StationBlockage(station="A", start=at(0), end=at(6)), recovery_percent=20)
    assert minutes(solve(scenario, parameters={"recovery": recovery})) == {"only": [6, arrival]}


@pytest.mark.parametrize(("start_supplement", "times"), [(0, [0, 11, 30, 40]), (60, [0, 30, 30, 40])])
def test_a_held_pass_becomes_a_stop_only_if_the_supplements_fit(start_supplement, times):
    rules = {"min_dwell": 120, "stop_supplement": 60, "start_supplement": start_supplement}
    assert minutes(solve(line([train("only", 0, 10, 10, 20)], BLOCKAGE, **rules))) == {"only": times}


def test_a_full_station_keeps_the_next_train_outside():
    assert minutes(solve(line(TRAINS, BLOCKAGE, tracks=1)))["second"] == [10, 31, 33, 43]


def test_a_train_between_two_blockages_gets_back_before_the_second():
    later = SegmentBlockage(source="B", target="C", start=at(125), end=at(200))
    assert minutes(solve(line(TRAINS, BLOCKAGE, later)))["evening"] == [100, 110, 112, 122]


def test_it_keeps_an_order_that_is_plainly_bad():
    scenario = line(
        [train("slow", 0, 40), train("fast", 35, 45)], StationBlockage(station="A", start=at(0), end=at(35))
    )
    assert minutes(solve(scenario)) == {"slow": [35, 75], "fast": [38, 78]}


class Watched(MultiStageDescent):
    def solve(self, problem, budget, rng):
        solution = super().solve(problem, Budget(), rng)
        assert_valid(problem, solution.plan, "msvnd")
        before, after, resources = (
            problem.orders(problem.incumbent),
            problem.orders(solution.plan),
            problem.model.resources,
        )
        for resource in np.flatnonzero(resources.fifo | (resources.capacity == 1)):
            assert after.get(resource) == before.get(resource)
        return solution


@pytest.mark.parametrize("seed", [*range(15), *slow(range(15, 40))])
def test_it_never_changes_an_order_on_any_network_from_any_state(seed):
    result = railsim.run(random_scenario(seed), Watched(), **random_settings(seed))
    assert [d.message for d in result.decisions if d.status not in ("accepted", "superseded")] == []
    assert result.feasible
