"""Tracks, diversions, failures, closures and the tracks at a train's ends, in the closed loop and in the checker."""

import pytest
from choice_lines import blocked, other_track, run, way_round
from railways import journeys, line

import railsim
from railsim import Delay, Estimate, TrainFailure

CHOOSERS = ("lns", "contingency")
EAST, WEST = "E: A 10:00, B 10:10", "W: B 10:05, A 10:15"
STOPPING = "T: A 10:00, B 10:10-10:12, C 10:22"


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_a_train_takes_the_other_track_and_holds_up_the_one_that_owns_it(strategy):
    result = run(other_track(EAST, WEST), strategy)
    assert journeys(result) == ["E: A 10:00 wrong, B 10:15", "W: B 10:16, A 10:26"]
    assert (result.objective, result.measures.wrong_track_runs) == (5 + 2 + 11 + 11, 1)


def test_a_strategy_that_does_not_choose_waits_for_its_own_track():
    assert journeys(run(other_track(EAST, WEST), "fcfs")) == ["E: A 11:00, B 11:10", WEST]


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_a_choice_that_has_not_begun_is_undone_when_the_blockage_ends_early(strategy):
    scenario = other_track(EAST, "F: A 10:30, B 10:40", end="10:20", estimates=[Estimate(at="09:55", end="12:00")])
    result = run(scenario, strategy)
    assert [decision.objective for decision in result.decisions] == [14, 7]
    assert journeys(result) == ["E: A 10:00 wrong, B 10:15", "F: A 10:30, B 10:40"]


def test_no_horizon_strands_a_train_on_the_wrong_track():
    result = run(other_track(EAST, WEST), horizon="1s", replan_every="20min")
    assert journeys(result) == ["E: A 10:00 wrong, B 10:15", "W: B 10:16, A 10:26"]


@pytest.mark.parametrize("strategy", CHOOSERS)
@pytest.mark.parametrize(("allowed", "journey"), [(True, "E: A 10:00 #2, B 10:10"), (False, "E: A 11:00, B 11:10")])
def test_a_parallel_track_serves_if_it_may_be_chosen(strategy, allowed, journey):
    places, blockage = {"AB": {"parallel_tracks": 2}}, blocked("AB", "09:55", "11:00", track=1)
    assert journeys(run(line(EAST, disruptions=[blockage], places=places, track_choice=allowed), strategy)) == [journey]


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_a_diversion_pays_for_its_runs_and_the_stop_that_it_misses(strategy):
    result = run(way_round(STOPPING), strategy)
    assert journeys(result) == ["T: A 10:00, X 10:15, C 10:30"]
    assert (result.objective, result.measures.diverted_trains, result.measures.missed_stops) == (8 + 2 * 2 + 15, 1, 1)


def test_contingency_works_a_single_line_in_batches():
    trains = [f"E{n}: A 10:0{3 * n}, B 10:1{3 * n}" for n in range(3)] + ["W: B 10:01, A 10:11"]
    result = run(other_track(*trains), "contingency", parameters={"batch": 2})
    assert journeys(result) == [
        "E0: A 10:00 wrong, B 10:15",
        "E1: A 10:03 wrong, B 10:18",
        "E2: A 10:30 wrong, B 10:45",
        "W: B 10:19, A 10:29",
    ]


def test_a_failed_train_stands_where_it_is_and_holds_up_its_follower():
    failure = TrainFailure(train="E", start="10:05", end="10:25")
    result = run(line(EAST, "F: A 10:04, B 10:14", disruptions=[failure]), "fcfs")
    assert journeys(result) == ["E: A 10:00, B 10:30", "F: A 10:04, B 10:33"]


@pytest.mark.parametrize(("inside", "journey"), [("empty", "E: A 10:30, B 10:40"), ("clear", EAST)])
def test_no_train_is_sent_into_a_planned_closure(inside, journey):
    closure = blocked("AB", "10:05", "10:30", announced="09:00", inside=inside)
    assert journeys(run(line(EAST, disruptions=[closure]), "fcfs")) == [journey]


@pytest.mark.parametrize(("origin_dwell", "passes"), [("5min", "10:33"), (None, "10:10")])
def test_a_train_that_fails_at_its_origin_keeps_its_track(origin_dwell, passes):
    trains, failure = ("S: B 10:05, C 10:15", "P: A 10:00, B 10:10, C 10:20"), {"start": "10:02", "end": "10:30"}
    places = {"B": {"tracks": 1, "origin_dwell": origin_dwell, "min_dwell": "9min"}}
    result = run(line(*trains, disruptions=[TrainFailure(train="S", **failure)], places=places), "fcfs")
    assert journeys(result)[1].split(", ")[1] == f"B {passes}"


def test_a_train_keeps_its_track_for_a_while_after_it_has_arrived():
    late, places = Delay(train="E", station="A", amount="5min"), {"B": {"tracks": 1, "terminus_dwell": "10min"}}
    result = run(line(EAST, "F: A 10:12, B 10:22", disruptions=[late], places=places), "fsfs")
    assert journeys(result) == ["E: A 10:05, B 10:15", "F: A 10:12, B 10:26"]


@pytest.mark.parametrize(("min_turn", "objective"), [("5min", 10 + 10 + 5 + 5), (None, 10 + 10 + 0.5 + 0.5)])
def test_a_reversal_takes_the_time_to_turn(min_turn, objective):
    late, rules = Delay(train="R", station="A", amount="10min"), {"min_dwell": "30s", "min_turn": min_turn}
    assert run(line("R: A 10:00, B 10:10-10:20, A 10:30", disruptions=[late], **rules), "fsfs").objective == objective


@pytest.mark.parametrize(("visit", "objective"), [(1, 4 * 10 + 2 * 10), (2, 2 * 10)])
def test_a_delay_meets_one_visit(visit, objective):
    late = Delay(train="R", station="A", amount="10min", visit=visit)
    assert run(line("R: A 10:00, B 10:10-10:12, A 10:22-10:24, B 10:34", disruptions=[late])).objective == objective


def test_a_train_that_reverses_is_not_in_its_own_way():
    scenario = line("R: A 10:00, B 10:10-10:11, A 10:21", places={"AB": {"single_track": True}}, clearance="5min")
    assert railsim.check(scenario).feasible
    assert run(scenario, "fcfs").objective == 0


@pytest.mark.parametrize("step", [1, -1])
def test_fcfs_gives_a_tie_to_the_train_planned_first(step):
    trains = ["Z: A 10:00, B 10:10", "Y: A 10:05, B 10:15"][::step]
    result = run(line(*trains, disruptions=[blocked("AB", "09:55", "10:30")]), "fcfs")
    assert sorted(journeys(result)) == ["Y: A 10:33, B 10:43", "Z: A 10:30, B 10:40"]


FAILED = line(EAST, disruptions=[TrainFailure(train="E", start="09:55", end="10:05")])


@pytest.mark.parametrize(
    ("scenario", "rows", "rules"),
    [
        (other_track(EAST), "E,A,,10:00,,1 E,B,10:15,,,", set()),
        (other_track(EAST), "E,A,,10:00,,1 E,B,10:14,,,", {"running_time"}),
        (other_track(EAST), "E,A,,10:00,2, E,B,10:15,,,", {"track"}),
        (other_track(EAST, WEST), "E,A,,10:00,,1 E,B,10:15,,, W,B,,10:15,, W,A,10:25,,,", {"opposing"}),
        (line(EAST), "E,A,,10:00,,1 E,B,10:10,,,", {"track"}),
        (way_round(STOPPING), "T,A,,10:00,, T,X,10:15,10:15,, T,C,10:30,,,", set()),
        (way_round(STOPPING), "T,A,,10:00,, T,X,10:14,10:14,, T,C,10:30,,,", {"running_time"}),
        (way_round(STOPPING), "T,A,,10:00,, T,C,10:30,,,", {"route"}),
        (FAILED, "E,A,,10:00,, E,B,10:15,,,", {"failure"}),
    ],
)
def test_the_checker_names_the_broken_rule(tmp_path, scenario, rows, rules):
    (tmp_path / "plan.csv").write_text("\n".join(["train,station,arrival,departure,track,wrong_track", *rows.split()]))
    assert {violation.rule for violation in railsim.check(scenario, tmp_path / "plan.csv").violations} == rules
