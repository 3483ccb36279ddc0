"""Which decisions are put to an agent, and which plans they can reach."""

from dataclasses import replace

import pytest
from go_or_wait import at, minutes, stations, with_gaps

import railsim
from railsim import Call, Delay, Rules, Scenario, Segment, SpeedLimit, Train
from railsim import kernels as k
from railsim.gym import GO, WAIT, DispatchEnv


def first_decision(scenario, wait):
    env = DispatchEnv(scenario, wait, nearby=1)
    observation, info = env.reset()
    return env, dict(zip(env.features, observation.tolist(), strict=True)), (info["train"], info["rival"])


@pytest.mark.parametrize("wait", ["minute", "rival"])
@pytest.mark.parametrize(
    ("action", "times"), [(GO, [0, 10, 22.5, 32.5, 9.5, 19.5]), (WAIT, [0, 10, 20, 30, 9.5, 23])], ids=["go", "wait"]
)
def test_an_arrival_may_wait_for_a_departure_that_its_station_gap_would_put_off(wait, action, times):
    calls = Call("A", None, at(7)), Call("B", at(17), None)
    env, seen, trains = first_decision(with_gaps(calls, Delay(train="Second", station="A", amount=150)), wait)
    assert trains == ("Second", "First")
    assert [seen[name] for name in ("by_gap", "hindrance", "sacrifice", "opposing")] == [1, 2.5, 3.5, 0]
    assert env.step(action)[2]
    assert minutes(env.plan()) == times


@pytest.mark.parametrize("wait", ["minute", "rival"])
def test_a_pass_waits_short_of_the_station_if_stopping_would_hold_up_the_rival_all_the_same(wait):
    """Had Second stopped at 08:23, the gap would have kept First until 08:26."""
    calls = Call("A", None, at(13)), Call("B", at(23), at(23)), Call("C", at(33), None)
    env, seen, trains = first_decision(with_gaps(calls, Delay(train="First", station="B", amount=210)), wait)
    assert (trains, seen["passing"]) == (("Second", "First"), 0)
    assert env.step(WAIT)[2]
    assert minutes(env.plan()) == [0, 10, 23.5, 33.5, 13, 26.5, 26.5, 36.5]


def wind(source, target, speed, start, end):
    return SpeedLimit(source=source, target=target, speed=speed, start=start, end=end)


BUNDLED_WIND = wind("Zhengzhou East", "Xuchang East", 200, "11:30", "13:00")


@pytest.mark.parametrize("wait_step", [60, 0])
@pytest.mark.parametrize(
    "disruptions",
    [
        [BUNDLED_WIND],
        # G23 is ready to leave a second after G25 could arrive, and so no tie can come to its help.
        [BUNDLED_WIND, Delay(train="G23", station="Zhumadian West", amount=171)],
        [wind("Zhengzhou East", "Xuchang East", 80, "12:00", "13:00")],
        [wind("Zhumadian West", "Xinyang East", 80, "11:30", "13:00")],
    ],
)
def test_waiting_for_whoever_fsfs_lets_go_first_reaches_its_cost_on_dais_line(disruptions, wait_step):
    scenario = replace(railsim.load("zhengzhou-wuhan"), disruptions=disruptions)
    problem, fsfs = railsim.first_problem(scenario), railsim.solve(scenario, "fsfs", in_process=True)
    instance, turns, times = problem.instance, k.make_turns(problem.board(), wait_step), fsfs.plan.times
    turn = turns.turn[0]
    k.start_turns(instance, turns)
    while k.next_turn(instance, turns):
        if turn.may_wait and times[turn.rival] < times[turn.step]:
            k.let_wait(instance, turns)
        else:
            k.let_go(instance, turns, 0)
    plan = k.board_plan(instance, turns.board)
    assert problem.check(plan)
    assert problem.cost(plan) == pytest.approx(fsfs.objective)


def test_two_trains_cannot_wait_for_each_other_for_ever():
    """Each would reach B within the clearance behind the other, however long both have waited."""
    down = Train("Down", (Call("A", None, at(0)), Call("B", at(10), at(11)), Call("C", at(21), None)))
    up = Train("Up", (Call("C", None, at(0)), Call("B", at(10), at(11)), Call("A", at(21), None)))
    segments = [Segment(source=a, target=b, km=20, single_track=True) for a, b in ("AB", "BC")]
    env = DispatchEnv(Scenario(stations("ABC"), [down, up], segments, Rules(clearance=240)))
    env.reset()
    assert any(env.step(WAIT)[2] for _ in range(100))
    assert env.problem.check(env.plan())
