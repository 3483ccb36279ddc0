"""The ways that a strategy has to build a plan, on a day small enough to work out by hand."""

import os
import subprocess
import sys

import pytest
from railways import line, plan_of

import railsim
from railsim import Delay, SegmentBlockage

DAY = line(
    "T1: A 10:00, B 10:10",
    "T2: A 10:05, B 10:15",
    "T3: A 14:00, B 14:10",
    disruptions=[SegmentBlockage(source="A", target="B", start="10:00", end="10:30")],
)
T1_FIRST = plan_of(DAY, "T1: A 10:30, B 10:40", "T2: A 10:33, B 10:43")
T2_FIRST = plan_of(DAY, "T1: A 10:33, B 10:43", "T2: A 10:30, B 10:40")


@pytest.fixture
def problem():
    return railsim.first_problem(DAY)


def same(plan, other):
    return plan.times.tolist() == other.times.tolist()


def test_the_incumbent_is_the_timetable_pushed(problem):
    assert same(problem.incumbent, T1_FIRST)
    assert problem.cost(problem.incumbent) == 2 * 30 + 2 * 28


def test_schedule_follows_the_order_and_leaves_other_trains_alone(problem):
    assert [train.name for train in problem.affected] == ["T1", "T2"]
    assert same(problem.schedule(["T3", "T2"]), T2_FIRST)
    assert same(problem.schedule(problem.trains), T1_FIRST)


def test_a_lower_train_may_use_an_earlier_gap():
    day = line(
        "T1: A 10:00, B 10:10", "T2: A 10:05, B 10:15", disruptions=[Delay(train="T1", station="A", amount="1h")]
    )
    assert same(railsim.first_problem(day).schedule(["T1", "T2"]), plan_of(day, "T1: A 11:00, B 11:10"))


def test_a_train_cannot_be_cancelled_without_a_penalty(problem):
    with pytest.raises(ValueError, match="'T1' cannot be cancelled"):
        problem.schedule([], cancel=["T1"])


def test_a_rule_picks_among_the_trains_that_contest_a_resource(problem):
    offered = []

    def last(candidates):
        offered.append(
            [(each.train.name, each.ready - problem.now, each.earliest - problem.now) for each in candidates]
        )
        return candidates[-1]

    assert same(problem.dispatch(last), T2_FIRST)
    assert offered == [[("T1", 0, 1800), ("T2", 300, 1800)]]
    assert same(problem.dispatch(), T1_FIRST)


def test_an_order_for_each_resource(problem):
    assert same(problem.schedule_by_resource(problem.orders(T2_FIRST)), T2_FIRST)


def test_push_keeps_the_order_and_on_request_the_times(problem):
    wish = plan_of(DAY, "T1: A 11:00, B 11:10")
    assert same(problem.push(wish), T2_FIRST)
    assert same(problem.push(wish, keep_times=True), plan_of(DAY, "T1: A 11:00, B 11:10", "T2: A 10:30, B 10:40"))


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "own.py").write_text("from railsim.kernels import kernel\nprint(kernel(lambda n: n + 1)(1))")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "own.py" / "below-a-file")}
    assert subprocess.check_output([sys.executable, tmp_path / "own.py"], env=environment, text=True) == "2\n"
