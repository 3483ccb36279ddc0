"""Each rule at its limit and just past it. The checker and the replay must both see the difference."""

from dataclasses import replace

import pytest
from railways import line, plan_of

import railsim
from railsim import Delay, SegmentBlockage, SpeedLimit, StationBlockage
from railsim.checker.judge import first_state
from railsim.model.disrupt import disrupt
from railsim.sim.replay import replay

STOPS = "T1: A 10:00, B 10:10-10:14, C 10:24"
PASSES = "T1: A 10:00, B 10:10, C 10:20"
FIRST, SECOND = "T1: A 10:00, B 10:10", "T2: A 11:00, B 11:10"
EARLY_NEWS = StationBlockage(station="D", start="09:00", end="09:01")
"""Hinders nobody, but lets a plan change whatever comes after it."""


def on_ab(kind, start, end, **keys):
    return [kind(source="A", target="B", start=start, end=end, **keys)]


def case(rule, scenario, sound, broken, name=""):
    return pytest.param(rule, scenario, sound, broken, id=f"{rule} {name}".strip())


CASES = [
    case("early_departure", line(FIRST), FIRST, "T1: A 09:59:59, B 10:10"),
    case(
        "early_departure",
        line(STOPS, disruptions=[Delay(train="T1", station="B", amount="5min")]),
        "T1: A 10:00, B 10:10-10:19, C 10:29",
        "T1: A 10:00, B 10:10-10:18:59, C 10:29",
        "after a delay",
    ),
    case(
        "early_arrival",
        line(FIRST, recovery_percent=50, early_arrival="2min"),
        "T1: A 10:00, B 10:08",
        "T1: A 10:00, B 10:07:59",
    ),
    case("dwell", line(STOPS), "T1: A 10:01, B 10:11-10:15, C 10:25", "T1: A 10:01, B 10:11-10:14:59, C 10:25"),
    case(
        "dwell",
        line(STOPS, min_dwell="3min", places={"B": {"min_dwell": "1min"}}),
        "T1: A 10:03, B 10:13-10:14, C 10:24",
        "T1: A 10:03, B 10:13:01-10:14, C 10:24",
        "of the station",
    ),
    case("dwell", line(STOPS, min_dwell="9min"), STOPS, "T1: A 10:00, B 10:10:01-10:14, C 10:24", "capped"),
    case(
        "dwell",
        line(PASSES, min_dwell="2min"),
        "T1: A 10:00, B 10:10-10:12, C 10:22",
        "T1: A 10:00, B 10:10-10:11:59, C 10:22",
        "at an unplanned stop",
    ),
    case("running_time", line(FIRST, recovery_percent=10), "T1: A 10:01, B 10:10", "T1: A 10:01:01, B 10:10"),
    case(
        "running_time",
        line(FIRST, places={"AB": {"min_run": "7min"}}),
        "T1: A 10:03, B 10:10",
        "T1: A 10:03:01, B 10:10",
        "of the segment",
    ),
    case("running_time", line(FIRST, places={"AB": {"min_run": "1h"}}), FIRST, "T1: A 10:00:01, B 10:10", "capped"),
    case(
        "running_time",
        line(PASSES, stop_supplement="1min"),
        "T1: A 10:00, B 10:11-10:12, C 10:22",
        "T1: A 10:00, B 10:10:59-10:12, C 10:22",
        "before an unplanned stop",
    ),
    case(
        "running_time",
        line(PASSES, start_supplement="2min"),
        "T1: A 10:00, B 10:10-10:12, C 10:24",
        "T1: A 10:00, B 10:10-10:12, C 10:23:59",
        "after an unplanned stop",
    ),
    case(
        "running_time",
        line(FIRST, disruptions=on_ab(SegmentBlockage, "10:04", "10:34")),
        "T1: A 10:00, B 10:40",
        "T1: A 10:00, B 10:39:59",
        "held inside",
    ),
    # 20 km at 40 km/h take 30 min, so the rate is a third: 4 min at full rate, 3 in the limit's 9, and 3 after it.
    case(
        "running_time",
        line(FIRST, disruptions=on_ab(SpeedLimit, "10:04", "10:13", speed=40)),
        "T1: A 10:00, B 10:16",
        "T1: A 10:00, B 10:15:59",
        "under a speed limit",
    ),
    # 5 min of progress by 10:10 at half rate, 3 more by 10:19 at a third, and the last 2 at half rate.
    case(
        "running_time",
        line(
            FIRST,
            disruptions=on_ab(SpeedLimit, "10:00", "11:00", speed=60) + on_ab(SpeedLimit, "10:10", "10:19", speed=40),
        ),
        "T1: A 10:00, B 10:23",
        "T1: A 10:00, B 10:22:59",
        "under the lower of two limits",
    ),
    case(
        "blockage",
        line(FIRST, disruptions=on_ab(SegmentBlockage, "10:00", "10:30", inside="clear")),
        "T1: A 10:30, B 10:40",
        "T1: A 10:29:59, B 10:40",
    ),
    case(
        "blockage",
        line(
            "T1: B 10:00, A 10:10",
            disruptions=on_ab(SegmentBlockage, "10:01", "10:30", inside="clear"),
            places={"AB": {"single_track": True}},
        ),
        "T1: B 10:00:59, A 10:11",
        "T1: B 10:01, A 10:11",
        "both ways on single track",
    ),
    case(
        "blockage",
        line(PASSES, disruptions=[StationBlockage(station="B", start="10:05", end="10:30")]),
        "T1: A 10:00, B 10:10-10:30, C 10:40",
        PASSES,
        "of a station",
    ),
    case("departure_headway", line(FIRST, SECOND), "T1: A 10:57, B 11:07", "T1: A 11:02:59, B 11:13"),
    case(
        "arrival_headway",
        line(FIRST, SECOND, places={"AB": {"arrival_headway": "5min"}}),
        "T1: A 10:00, B 11:05",
        "T1: A 10:00, B 11:05:01",
    ),
    # 180 km/h is 50 m/s, which takes exactly 100 s to lose at 0.5 m/s².
    case(
        "departure_headway",
        line(FIRST, SECOND, signalling="moving", top_speed=180),
        "T1: A 11:01:40, B 11:11:40",
        "T1: A 11:01:39, B 11:11:40",
        "under moving block",
    ),
    case(
        "departure_headway",
        line(FIRST, SECOND, signalling="moving", slow_speed=90),
        "T1: A 11:00:50 slow, B 11:20",
        "T1: A 11:00:49 slow, B 11:20",
        "of a slow follower",
    ),
    case("overtaking", line(FIRST, SECOND), "T1: A 10:00, B 11:07", "T1: A 10:00, B 11:20"),
    case(
        "segment_capacity",
        line(FIRST, SECOND, places={"AB": {"capacity": 1}}),
        "T1: A 10:00, B 11:00",
        "T1: A 10:00, B 11:00:01",
    ),
    case(
        "opposing",
        line(FIRST, "T2: B 11:00, A 11:10", places={"AB": {"single_track": True, "clearance": "2min"}}),
        "T1: A 10:00, B 10:58",
        "T1: A 10:00, B 10:58:01",
    ),
    case(
        "station_capacity",
        line(STOPS, "T2: C 11:00, B 11:10, A 11:20", places={"B": {"tracks": 1}}),
        "T1: A 10:00, B 10:10-11:09, C 11:30",
        "T1: A 10:00, B 10:10-11:09:01, C 11:30",
    ),
    case(
        "station_capacity",
        line(
            STOPS,
            "T2: C 11:00, B 11:10, A 11:20",
            "T3: A 12:00, B 12:10, C 12:20",
            places={"B": {"tracks": 1, "per_direction": True}},
        ),
        "T1: A 10:00, B 10:10-11:30, C 11:40",
        "T1: A 10:00, B 10:10-12:30, C 12:40",
        "for each direction",
    ),
    case(
        "station_gap",
        line(FIRST, "T2: B 11:00, C 11:10", depart_arrive_gap="4min"),
        "T1: A 10:00, B 11:04",
        "T1: A 10:00, B 11:03:59",
        "after a departure",
    ),
    case(
        "station_gap",
        line(FIRST, "T2: B 11:00, C 11:10", "T3: B 10:58, A 11:08", arrive_depart_gap="2min"),
        "T1: A 10:00, B 10:58",
        "T1: A 10:00, B 10:58:01",
        "before a departure that does not go back its way",
    ),
    # 20 km at 90 km/h take 800 s, and braking from 25 m/s takes 50 s.
    case("slow_running", line(FIRST, slow_speed=90), "T1: A 10:00 slow, B 10:14:10", "T1: A 10:00 slow, B 10:14:09"),
    case("slow_running", line(FIRST), "T1: A 10:00, B 11:00", "T1: A 10:00 slow, B 11:00", "with no slow_speed"),
    case("cancellation", line(FIRST, SECOND), FIRST, "T1: A, B", "with no penalty"),
]


def judged(scenario, *trains):
    """The rules that the checker finds broken, once the replay is seen to agree."""
    plan = plan_of(scenario, *trains)
    verdict = railsim.check(scenario, plan)
    ran = replay(disrupt(scenario.model, scenario.disruptions), first_state(scenario), plan)
    assert (ran.plan is not None) == verdict.feasible, ran.fault
    return {violation.rule for violation in verdict.violations}


@pytest.mark.parametrize(("rule", "scenario", "sound", "broken"), CASES)
def test_rule_at_its_limit(rule, scenario, sound, broken):
    scenario = scenario.with_disruptions(EARLY_NEWS)
    assert judged(scenario, sound) == set()
    assert judged(scenario, broken) == {rule}


def test_what_happened_before_the_announcement_stays():
    news = StationBlockage(station="D", start="10:30", end="10:31", announced="10:05")
    scenario = line(FIRST, SECOND, disruptions=[news], slow_speed=90, objective={"cancel_penalty": 9})
    assert judged(scenario, "T1: A 10:00, B 10:30", "T2: A, B") == set()
    assert judged(scenario, "T1: A 10:01, B 10:30") == {"past"}
    assert judged(scenario, "T1: A 10:00 slow, B 10:30") == {"slow_running"}
    assert judged(scenario, "T1: A, B") == {"cancellation"}


def test_nothing_moves_before_the_announcement():
    news = StationBlockage(station="D", start="10:09", end="10:31")
    scenario = line(FIRST, disruptions=[news], recovery_percent=50, early_arrival="5min")
    assert judged(scenario, "T1: A 10:00, B 10:09") == set()
    assert judged(scenario, "T1: A 10:00, B 10:08:59") == {"past"}


def test_a_segment_disruption_acts_one_way_unless_told():
    blockage = SegmentBlockage(source="B", target="A", start="09:00", end="12:00")
    assert judged(line(FIRST, disruptions=[blockage])) == set()
    both = blockage.model_copy(update={"both_directions": True})
    assert judged(line(FIRST, disruptions=[both])) == {"blockage", "running_time"}


def test_a_train_whose_run_is_complete_may_leave_a_held_segment():
    scenario = line(FIRST, disruptions=[EARLY_NEWS, *on_ab(SegmentBlockage, "10:10", "11:00")])
    assert judged(scenario, "T1: A 10:00, B 10:20") == set()


def test_a_train_holds_no_track_at_its_ends():
    assert judged(line(STOPS, "T2: C 10:02, B 10:12", "T3: B 10:12, A 10:22", places={"B": {"tracks": 1}})) == set()


def test_a_calls_own_minimums_come_first():
    scenario = line(STOPS, disruptions=[EARLY_NEWS], min_dwell="4min", places={"AB": {"min_run": "9min"}})
    first, second, third = scenario.trains[0].calls
    calls = replace(first, min_run=300), replace(second, min_dwell=30), third
    scenario = replace(scenario, trains=[replace(scenario.trains[0], calls=calls)])
    assert judged(scenario, "T1: A 10:08:30, B 10:13:30-10:14, C 10:24") == set()
    assert judged(scenario, "T1: A 10:08:32, B 10:13:31-10:14, C 10:24") == {"running_time", "dwell"}


def test_a_violation_names_trains_place_and_time():
    (violation,) = railsim.check(line(FIRST, "T2: A 10:02, B 10:14")).violations
    assert violation.to_dict() == {
        "rule": "departure_headway",
        "trains": ["T1", "T2"],
        "place": "A>B",
        "time": "10:02:00",
        "message": "T2 follows T1 at A after 2min, but needs 3min",
    }


TRIP = "T1: A 10:00, B 10:10, C 10:20-10:22, D 10:32"
LATE = "T1: A 10:01, B 10:12, C 10:23-10:26, D 10:37"
"""It leaves 1, 2 and 4 min late, and arrives 2, 3 and 5 min late."""
SLOWED = "T1: A 10:00 slow, B 10:14:10, C 10:24:10-10:26:10, D 10:36:10"


@pytest.mark.parametrize(
    ("objective", "train", "cost"),
    [
        ({}, LATE, 17),
        ({"arrival_weight": 2, "departure_weight": 0.5}, LATE, 23.5),
        ({"events": "stops"}, LATE, 13),
        ({"events": "destination"}, LATE, 5),
        ({}, "T1: A 10:00, B 10:10, C 10:20-10:22, D 10:31", 0),
        ({"cancel_penalty": 70}, "T1: A, B, C, D", 70),
        ({"kind": "measures"}, LATE, 5 * 20),
        ({"kind": "measures", "hold_rate": 3}, LATE, 5 * 3),
        ({"kind": "measures"}, SLOWED, 250 / 60 * 5),
        ({"kind": "measures"}, SLOWED.replace("D 10:36:10", "D 10:36:11"), 251 / 60 * 20),
        ({"kind": "measures"}, SLOWED.replace("10:24:10-", "10:24:09-"), 250 / 60 * 20),
    ],
)
def test_objective(objective, train, cost):
    rules = {"slow_speed": 90, "recovery_percent": 10, "early_arrival": "1min"}
    scenario = line(TRIP, disruptions=[EARLY_NEWS], objective=objective, weights={"T1": 3}, **rules)
    verdict = railsim.check(scenario, plan_of(scenario, train))
    assert verdict.feasible
    assert verdict.objective == pytest.approx(3 * cost)
