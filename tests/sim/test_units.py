"""Units of rolling stock: turnarounds, swaps and short turns."""

from dataclasses import replace

import pytest
from choice_lines import EAST, WEST, blocked, cut_in_two, run
from railways import journeys, line

import railsim
from railsim import Delay, Estimate, TrainFailure, Turn

CHOOSERS = ("lns", "contingency")
OUT, BACK = "Out: A 10:00, B 10:10 >Back", "Back: B 10:20, A 10:30"
LATE = Delay(train="Out", station="A", amount="20min")
TURNED = ["E: A 10:00, B 10:10 >W, C 10:24, D 10:34", "W: D 10:00, C 10:10 >E, B 10:24, A 10:34"]


@pytest.mark.parametrize("strategy", ["fsfs", "fcfs", "lns"])
@pytest.mark.parametrize(("min_turn", "leaves"), [("6min", "10:36"), (None, "10:40"), ("15min", "10:40")])
def test_a_train_waits_for_its_unit_and_the_turn_is_at_most_the_planned_one(strategy, min_turn, leaves):
    result = run(line(OUT, BACK, disruptions=[LATE], min_turn=min_turn), strategy)
    assert journeys(result)[1].startswith(f"Back: B {leaves}")


def test_a_unit_that_has_failed_takes_no_train_out():
    failure = TrainFailure(train="Out", start="10:15", end="10:45")
    assert journeys(run(line(OUT, BACK, disruptions=[failure]), "fcfs")) == [OUT, "Back: B 10:45, A 10:55"]


@pytest.mark.parametrize(("sidings", "rules"), [(False, {"station_capacity"}), (True, set())])
def test_a_unit_holds_its_platform_unless_there_are_sidings(sidings, rules):
    scenario = line(OUT, BACK, "P: A 10:05, B 10:15, C 10:25", places={"B": {"tracks": 1, "sidings": sidings}})
    assert {violation.rule for violation in railsim.check(scenario).violations} == rules


@pytest.mark.parametrize(("fleet", "objective"), [("", 2 * 20), ("other", 2 * 20 + 2 * 16)])
def test_units_of_one_fleet_swap_their_next_trains(fleet, objective):
    trains = OUT, BACK, "In: C 10:00, B 10:12 >Away", "Away: B 10:40, C 10:50"
    scenario = line(*trains, disruptions=[LATE], places={"B": {"turnback": True}}, min_turn="6min")
    scenario = replace(scenario, trains=[*scenario.trains[:2], *(replace(t, fleet=fleet) for t in scenario.trains[2:])])
    assert run(scenario).objective == objective


def test_a_train_is_cancelled_only_with_the_one_that_it_forms():
    scenario = line(OUT, BACK, disruptions=[blocked("AB", "09:55", "12:00")], objective={"cancel_penalty": 10})
    result = run(scenario)
    assert (journeys(result), result.objective) == (["Out: A, B", "Back: B, A"], 20)


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_opposing_trains_turn_on_each_side_and_take_over_each_others_way(strategy):
    result = run(cut_in_two(EAST, WEST), strategy)
    assert journeys(result) == TURNED
    assert (result.objective, result.measures.cut_trains, result.measures.changed_links) == (60, 2, 2)


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_a_train_turns_short_into_its_own_return_working(strategy):
    trains = f"{EAST} >R", "R: D 10:45, C 10:55-10:57, B 11:07-11:09, A 11:19"
    result = run(cut_in_two(*trains), strategy)
    assert journeys(result) == ["E: A 10:00, B 10:10 >R, C, D", "R: D, C, B 11:09, A 11:19"]
    assert (result.objective, result.measures.missed_stops) == (4 * 30, 4)


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_a_turn_is_undone_if_the_blockage_ends_before_the_formed_train_leaves(strategy):
    result = run(cut_in_two(EAST, WEST, end="10:11", estimates=[Estimate(at="10:05", end="13:00")]), strategy)
    assert ([decision.objective for decision in result.decisions], journeys(result)) == ([60, 0], [EAST, WEST])


@pytest.mark.parametrize("strategy", CHOOSERS)
def test_more_trains_are_turned_if_the_blockage_lasts(strategy):
    later = [text.replace("10:", "11:").replace(":", "2:", 1) for text in (EAST, WEST)]
    estimates = [Estimate(at="10:05", end="10:50"), Estimate(at="10:45", end="13:00")]
    result = run(cut_in_two(EAST, WEST, *later, estimates=estimates), strategy)
    assert [decision.objective for decision in result.decisions] == [60, 120]


def test_a_plugin_turns_trains_by_name():
    problem = railsim.first_problem(cut_in_two(EAST, WEST))
    turns = Turn("E", "B", "W"), Turn("W", "C", "E")
    plan = problem.schedule([], turns=turns)
    assert (problem.check(plan).feasible, problem.cost(plan)) == (True, 60)
    assert set(problem.following(plan).turns) == set(turns)
    assert problem.cost(problem.following(plan).schedule([], turns=[])) == problem.cost(problem.incumbent)


def test_turns_cancel_no_other_train():
    scenario = cut_in_two(EAST, WEST, "S: B 12:55, C 13:05", objective={"cancel_penalty": 900})
    problem = railsim.first_problem(scenario)
    turns = Turn("E", "B", "W"), Turn("W", "C", "E")
    assert problem.cost(problem.schedule([], turns=turns)) == 60 + 5 + 5
    assert problem.cost(problem.schedule([], turns=turns, cancel=["S"])) == 60 + 900


@pytest.mark.parametrize(
    ("turns", "message"),
    [
        ([("E", "B", "Nobody")], "no train 'Nobody'"),
        ([("E", "X", "W")], "E does not call at 'X'"),
        ([("E", "A", "W")], "E cannot form W at A"),
        ([("E", "B", "W")], "W would have no unit|cannot all be made"),
    ],
)
def test_turns_that_cannot_be_made_are_refused(turns, message):
    with pytest.raises(ValueError, match=message):
        railsim.first_problem(cut_in_two(EAST, WEST)).schedule([], turns=turns)


CUT_WEST = "W,D,,10:00, W,C,10:10,,E W,B,,10:24, W,A,10:34,,"


@pytest.mark.parametrize(
    ("scenario", "rows", "rules"),
    [
        (
            line(OUT, BACK, disruptions=[LATE]),
            "Out,A,,10:20, Out,B,10:30,, Back,B,,10:39, Back,A,10:49,,",
            {"turnaround"},
        ),
        (cut_in_two(EAST, WEST), f"E,A,,10:00, E,B,10:10,,W E,C,,10:24, E,D,10:34,, {CUT_WEST}", set()),
        (cut_in_two(EAST, WEST), f"E,A,,10:00, E,B,10:19,,W E,C,,10:24, E,D,10:34,, {CUT_WEST}", {"turnaround"}),
        (
            cut_in_two(EAST, WEST),
            f"E,A,,10:00, E,B,10:10,, E,C,,10:24, E,D,10:34,, {CUT_WEST}",
            {"short_turn", "turnaround"},
        ),
    ],
)
def test_the_checker_names_the_broken_rule(tmp_path, scenario, rows, rules):
    (tmp_path / "plan.csv").write_text("\n".join(["train,station,arrival,departure,forms", *rows.split()]))
    assert {violation.rule for violation in railsim.check(scenario, tmp_path / "plan.csv").violations} == rules
