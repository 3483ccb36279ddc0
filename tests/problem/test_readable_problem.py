"""What a strategy can read, and build, by names."""

import pickle
from dataclasses import astuple

import pytest
from choice_lines import blocked, other_track, run, way_round
from railways import Watcher, line

import railsim
from railsim import Call, Delay, Estimate

TRAINS = "Done: A 09:00, B 09:10", "Moving: A 09:55, B 10:05-10:07, C 10:17", "Next: A 10:20, B 10:30, C 10:40"


def minute(clock):
    hours, minutes = map(int, clock.split(":"))
    return 3600 * hours + 60 * minutes


@pytest.fixture(scope="module")
def problems():
    """At 10:00, when the blockage is thought to end at 10:15; at 10:10, when `Next` is known to be late; and on."""
    blockage = blocked("BC", "10:00", "10:25", estimates=[Estimate(at="10:00", end="10:15")])
    late, watcher = Delay(train="Next", station="A", amount="7min", announced="10:10"), Watcher()
    run(line(*TRAINS, disruptions=[blockage, late]), watcher)
    return watcher.problems


def test_disruptions_are_those_believed(problems):
    assert [(d.kind, d.end) for d in problems[0].disruptions] == [("segment_blockage", minute("10:15"))]
    assert [d.kind for d in problems[1].disruptions] == ["segment_blockage", "delay"]
    assert pickle.loads(pickle.dumps(problems[1])).disruptions == problems[1].disruptions


def test_trains_say_where_they_are_and_how_late(problems):
    assert [(t.position, t.delay) for t in problems[0].trains] == [("B", 0), ("A>B", 0), ("A", 0)]
    assert [(t.position, t.delay) for t in problems[1].trains] == [("B", 0), ("B", 3 * 60), ("A", 7 * 60)]


def test_a_call_is_to_come_until_the_train_leaves_it(problems):
    done, moving, waiting = problems[1].trains
    assert done.calls == ()
    assert (
        moving.calls
        == problems[0].trains[1].calls
        == (Call("B", "10:05", "10:07", True), Call("C", "10:17", None, True))
    )
    assert [(call.station, call.stop) for call in waiting.calls] == [("A", True), ("B", False), ("C", True)]


def test_a_train_is_still_its_released_fields(problems):
    assert astuple(problems[0].trains[0]) == (0, "Done", 1, minute("09:00"), minute("09:10"), True, True, False)


def test_a_problem_shows_itself_in_short(problems):
    assert repr(problems[0]) == "<Problem at 10:00: 3 trains, 1 under way, disruptions: 1>"
    assert "<td>Moving</td><td>A&gt;B</td>" in problems[0]._repr_html_()


def test_a_plan_is_read_and_built_by_names(problems):
    problem = problems[0]
    rows = [row for row in problem.rows(problem.incumbent) if row.train == "Moving"]
    assert [row.departure for row in rows] == [minute("09:55"), minute("10:15"), None]
    rows[1] = rows[1]._replace(departure=minute("10:20"))
    held = problem.from_rows(rows)
    assert [violation.rule for violation in problem.check(held).violations] == ["running_time"]
    assert problem.cost(problem.push(held, keep_times=True)) == 13 + 13
    with pytest.raises(ValueError, match="Moving must call at A, B, C"):
        problem.from_rows(rows[:2])


def test_an_order_names_its_place():
    scenario = line("T1: A 10:00, B 10:10", "T2: A 10:05, B 10:15", disruptions=[blocked("AB", "09:55", "10:30")])
    problem = railsim.first_problem(scenario)
    plan = problem.schedule_by_resource({"A>B": ["T2", "T1"]})
    assert [row.departure for row in problem.rows(plan) if row.station == "A"] == [minute("10:33"), minute("10:30")]
    with pytest.raises(ValueError, match="no place 'A-B'"):
        problem.schedule_by_resource({"A-B": []})


def test_a_plugin_lists_ways_and_picks_one():
    problem = railsim.first_problem(way_round("T: A 10:00, B 10:10-10:12, C 10:22"))
    planned, diverted = problem.ways("T")
    assert (planned.in_force, planned.changes, planned.places) == (True, 0, ("A>B", "B", "B>C"))
    assert (diverted.changes, diverted.places, diverted.duration) == (2, ("A>X", "X", "X>C"), 30 * 60)
    assert list(problem.ways("T", avoid=["B>C"])) == list(problem.ways("T", via=["X"])) == [diverted]
    plan = problem.schedule([], ways=[diverted])
    assert [call.station for call in problem.following(plan).trains[0].calls] == ["A", "X", "C"]
    assert problem.cost(plan) == problem.cost(problem.schedule([], reroute=True)) == 27


def test_a_plugin_that_knows_no_choices_keeps_the_ways_in_force():
    problem = railsim.first_problem(other_track("E: A 10:00, B 10:10"))
    later = problem.following(problem.schedule([], reroute=True))
    by_hand = railsim.Plan(later.incumbent.times + 60, later.incumbent.slow, later.incumbent.cancelled)
    assert problem.cost(problem.schedule([])) == 120
    assert [later.cost(plan) for plan in (later.schedule([]), later.dispatch(), by_hand)] == [7, 7, 9]


def test_a_candidate_says_where_it_is_to_go_and_how_late():
    scenario = line("T1: A 10:00, B 10:10", "T2: A 10:05, B 10:15", disruptions=[blocked("AB", "09:55", "10:30")])
    seen = []
    railsim.first_problem(scenario).dispatch(lambda candidates: seen.append(candidates) or candidates[0])
    assert [(c.train.name, c.place, c.delay) for c in seen[0]] == [("T1", "A>B", 30 * 60), ("T2", "A>B", 25 * 60)]
    assert tuple(seen[0][1])[1:] == (minute("10:05"), minute("10:30"))
