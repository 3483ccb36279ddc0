"""Days small enough to work out by hand."""

import numpy as np
import pytest
from railways import Watcher, journeys, line, plan_of

import railsim
from railsim import Delay, Estimate, Plan, SegmentBlockage, StationBlockage
from railsim.model.plan import State
from railsim.model.units import format_clock, parse_clock
from railsim.sim.replay import replay
from railsim.sim.simulator import Simulator

T1, T2 = "T1: A 10:00, B 10:10", "T2: A 10:05, B 10:15"
LATE_T1 = Delay(train="T1", station="A", amount="20min")
SINGLE = {"AB": {"single_track": True}, "BC": {"single_track": True}}


def blocked(start, end, *estimates, **keys):
    guesses = [Estimate(at=at, end=end) for at, end in estimates]
    return SegmentBlockage(source="A", target="B", start=start, end=end, estimates=guesses, **keys)


def run(scenario, strategy="fcfs", **settings):
    return railsim.run(scenario, strategy, in_process=True, **settings)


def clock(time):
    return format_clock(time, short=True)


def decisions(result):
    return [f"{clock(decision.time)} {decision.status}" for decision in result.decisions]


def waits(result):
    return [(w.train, clock(w.start), clock(w.end), w.cause, w.place, w.other) for w in result.waits]


class Absent:
    name = "absent"

    def solve(self, problem, budget, rng):
        raise railsim.StrategyError("away")


def test_with_no_disruption_nothing_is_decided_or_late():
    result = run(line(T1, T2, recovery_percent=10, early_arrival="1min"))
    assert (journeys(result), result.objective, result.decisions, result.waits) == ([T1, T2], 0, (), ())


def test_fsfs_keeps_the_order_and_fcfs_lets_the_ready_train_go():
    scenario = line(T1, T2, disruptions=[LATE_T1])
    assert journeys(run(scenario, "fsfs")) == ["T1: A 10:20, B 10:30", "T2: A 10:23, B 10:33"]
    assert journeys(run(scenario, "fcfs")) == ["T1: A 10:20, B 10:30", T2]


def test_measures():
    result = run(line(T1, T2, "T3: A 12:00, B 12:10", "T4: B 10:00, A 10:10", disruptions=[LATE_T1]), "fsfs")
    assert result.objective == 2 * 20 + 2 * 18
    assert result.decisions[0].changed_trains == 2
    assert result.measures._asdict() == {
        "trains": 4,
        "late_trains": 2,
        "cancelled_trains": 0,
        "slowed_trains": 0,
        "held_trains": 2,
        "total_delay": 38,
        "knock_on_delay": 18,
        "largest_delay": 20,
        "punctuality": 0.5,
        "recovery_time": 33,
    } | dict.fromkeys(("wrong_track_runs", "diverted_trains", "cut_trains", "missed_stops", "changed_links"), 0)


def test_waits_say_who_waited_for_what():
    assert waits(run(line(T1, T2, disruptions=[LATE_T1]), "fsfs")) == [
        ("T1", "10:00", "10:20", "delay", "A", None),
        ("T2", "10:05", "10:20", "order", "A>B", "T1"),
        ("T2", "10:20", "10:23", "headway", "A>B", "T1"),
    ]


def test_a_blockage_holds_trains_inside_and_keeps_others_out():
    result = run(line(T1, T2, disruptions=[blocked("10:05", "10:25")]))
    assert journeys(result) == ["T1: A 10:00, B 10:30", "T2: A 10:25, B 10:35"]
    assert waits(result) == [
        ("T2", "10:05", "10:25", "blockage", "A>B", None),
        ("T1", "10:10", "10:30", "blockage", "A>B", None),
    ]


def test_with_no_new_plan_a_passing_train_waits_short_of_the_station():
    closed = StationBlockage(station="B", start="10:05", end="10:30")
    scenario = line("T1: A 10:00, B 10:10, C 10:20", disruptions=[closed])
    assert journeys(run(scenario, Absent())) == ["T1: A 10:00, B 10:30, C 10:40"]
    assert journeys(run(scenario, "fcfs")) == ["T1: A 10:00, B 10:10-10:30, C 10:40"]


def test_the_simulator_keeps_opposing_trains_apart_whatever_the_plan():
    result = run(line(T1, "T2: B 10:15, A 10:25", places=SINGLE, disruptions=[LATE_T1]), Absent())
    assert journeys(result) == ["T1: A 10:20, B 10:30", "T2: B 10:31, A 10:41"]
    assert waits(result)[-1] == ("T2", "10:20", "10:31", "opposing", "A>B", "T1")


def test_a_deadlock_is_reported_with_its_cycle():
    trains = "T1: A 10:00, B 10:10-10:15, C 10:25", "T2: C 10:02, B 10:12-10:15, A 10:25"
    model = line(*trains, places=SINGLE | {"B": {"tracks": 1}}).model
    plan = Plan.as_planned(model)
    start = State.following(model, plan, 0)
    deadlock = Simulator(model, start, plan).run().deadlock
    assert {(w.train, w.cause, w.place, w.other) for w in deadlock.cycle} == {
        ("T1", "opposing", "C>B", "T2"),
        ("T2", "capacity", "B", "T1"),
    }
    assert replay(model, start, plan).fault.startswith("deadlock at 10:15:00: ")


def test_a_timetable_that_would_deadlock_is_resolved_first(caplog):
    trains = "T1: A 10:00, B 10:10-10:15, C 10:25", "T2: C 10:02, B 10:12-10:15, A 10:25"
    result = run(line(*trains, places=SINGLE | {"B": {"tracks": 1}}))
    assert journeys(result) == [trains[0], "T2: C 10:26, B 10:36-10:39, A 10:49"]
    assert (decisions(result), result.conflicts, result.conflict_cost) == (["00:00 accepted"], 1, 4 * 24)
    assert "conflicts of its own" in caplog.text


def test_trains_that_tie_on_a_segment_run_in_the_order_that_the_next_one_needs():
    trains = "T1: A 10:00, B 10:10, C 10:25", "T2: A 10:00, B 10:10, C 10:20"
    result = run(line(*trains, departure_headway=0, arrival_headway=0))
    assert (journeys(result), result.decisions) == (list(trains), ())


def test_trains_that_would_swap_places_while_passing_do_not_deadlock():
    trains = "T1: A 10:00, B 10:10, C 10:25", "T2: A 10:01, B 10:10, C 10:20"
    result = run(line(*trains, departure_headway=0, arrival_headway=0), Absent())
    assert result.feasible
    assert decisions(result) == ["00:00 failed"]


def test_each_disruption_is_unknown_until_announced():
    watcher = Watcher()
    later = blocked("11:00", "11:30", announced="10:40")
    result = run(line(T1, "T2: A 11:05, B 11:15", disruptions=[later, LATE_T1]), watcher)
    assert decisions(result) == ["10:00 accepted", "10:40 accepted"]
    assert [len(problem.model.periods) for problem in watcher.problems] == [0, 1]
    assert [decision.objective for decision in result.decisions] == [40, 40 + 50]


def test_solve_knows_every_disruption_at_the_first_announcement():
    scenario = line(T1, "T2: A 11:05, B 11:15", disruptions=[blocked("11:00", "11:30"), LATE_T1])
    result = railsim.solve(scenario, "fcfs", in_process=True)
    assert (decisions(result), result.objective) == (["10:00 accepted"], 90)


@pytest.mark.parametrize(
    ("estimates", "beliefs"),
    [
        ([("10:00", "10:40")], ["10:00 10:40"]),
        ([("10:00", "11:30")], ["10:00 11:30", "10:40 10:40"]),
        ([("10:00", "10:20")], ["10:00 10:20", "10:20 10:35", "10:35 10:50", "10:40 10:40"]),
        ([("10:00", "10:20"), ("10:15", "10:40")], ["10:00 10:20", "10:15 10:40"]),
    ],
    ids=["right", "too long", "too short", "revised"],
)
def test_estimates_bring_decisions(estimates, beliefs):
    result = run(line(T1, disruptions=[blocked("10:00", "10:40", *estimates)]))
    assert [f"{clock(d.time)} {clock(d.believed[0].end)}" for d in result.decisions] == beliefs
    assert journeys(result) == ["T1: A 10:40, B 10:50"]


def test_regular_replans_count_from_the_first_announcement():
    result = run(line("T0: A 09:00, B 09:10", T1, disruptions=[LATE_T1]), replan_every="12min")
    assert decisions(result) == ["10:00 accepted", "10:12 accepted", "10:24 accepted"]


def test_a_horizon_hides_later_trains_and_fits_them_in():
    watcher, trains = Watcher(), (T1, T2, "T3: A 10:21, B 10:31")
    result = run(line(*trains, disruptions=[LATE_T1]), watcher, horizon="21min")
    assert [train.name for train in watcher.problems[0].trains] == ["T1", "T2"]
    assert journeys(result)[2] == "T3: A 10:26, B 10:36"


def test_a_train_beyond_the_horizon_that_turns_straight_back_still_runs():
    shuttle = "T2: A 12:00, B 12:10-12:10:30, A 12:21"
    scenario = line(T1, shuttle, places=SINGLE, disruptions=[LATE_T1], objective={"cancel_penalty": 5})
    assert journeys(run(scenario, horizon="30min"))[1] == shuttle


def test_trains_keep_the_old_plan_during_the_latency():
    result = run(line(T1, T2, disruptions=[LATE_T1]), latency="8min")
    assert journeys(result) == ["T1: A 10:20, B 10:30", "T2: A 10:08, B 10:18"]


def test_a_measured_latency_freezes_the_time_limit():
    watcher = Watcher()
    run(line(T1, T2, disruptions=[LATE_T1]), watcher, latency="measured", time_limit="30s")
    assert watcher.problems[0].now == parse_clock("10:00:30")


def test_a_plan_is_superseded_when_the_trains_leave_its_order():
    """The way opens sooner than believed, so T1 leaves first while a plan that sends T2 first is being made."""

    class LastFirst:
        name = "last-first"

        def solve(self, problem, budget, rng):
            return problem.schedule(["T2", "T1"])

    result = run(line(T1, T2, disruptions=[blocked("10:00", "10:02", ("10:00", "10:30"))]), LastFirst(), latency="4min")
    assert decisions(result) == ["10:00 superseded", "10:04 accepted"]
    assert journeys(result) == ["T1: A 10:02, B 10:12", T2]


def test_a_cancelled_train_frees_its_path():
    class Canceller:
        name = "canceller"

        def solve(self, problem, budget, rng):
            return problem.schedule([], cancel=["T1"])

    result = run(line(T1, T2, disruptions=[LATE_T1], objective={"cancel_penalty": 7}), Canceller())
    assert (journeys(result), result.objective, result.measures.cancelled_trains) == (["T1: A, B", T2], 7, 1)


def test_a_plan_that_trains_cannot_keep_is_rejected_with_the_reason():
    scenario = line(T1, T2, disruptions=[LATE_T1])

    class Hasty:
        name = "hasty"

        def solve(self, problem, budget, rng):
            return plan_of(scenario, "T1: A 10:20, B 10:30", "T2: A 10:21, B 10:33")

    (decision,) = run(scenario, Hasty()).decisions
    assert decision.status == "rejected"
    assert decision.message == (
        "T2 leaves A at 10:23:00, not at 10:21:00 as stated: it waits for its headway to T1 on A>B"
    )


def test_noise_is_seeded_and_the_same_for_every_strategy():
    scenario = line("T1: A 10:00, B 10:10-10:12, C 10:22, D 10:32")
    first, again, other = (
        run(scenario, name, noise=0.5, seed=s) for name, s in [("fcfs", 0), ("fsfs", 0), ("fcfs", 1)]
    )
    assert journeys(first) == journeys(again) != journeys(other)
    assert first.objective > 0
    assert {wait.cause for wait in first.waits} == {"noise"}


def test_a_train_that_falls_behind_brings_a_decision(monkeypatch):
    monkeypatch.setattr("railsim.control.loop.draw_noise", lambda model, settings: np.array([360, 0, 0, 0]))
    scenario = line("T1: A 10:00, B 10:10-10:12, C 10:22")
    assert decisions(run(scenario, noise=0.1)) == ["10:16:01 accepted"]
    assert decisions(run(scenario, noise=0.1, replan_delay="6min")) == []
