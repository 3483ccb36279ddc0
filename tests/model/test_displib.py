"""DISPLIB problems: reading, checking and solving."""

import json
from copy import deepcopy
from random import Random

import pytest
from fuzzing import assert_valid, random_plans
from railways import SHARED, cli, cli_json, needs_shared

import railsim

PUBLIC = SHARED / "inputs/displib"


def operation(successors, resource=None, **keys):
    held = {"resources": [{"resource": resource}]} if resource else {}
    return {"min_duration": 10 * bool(resource), "successors": successors} | held | keys


def train(first, last, start):
    """Over one single track, through a station with two tracks, and over another."""
    station = [operation([4], "s1"), operation([4], "s2")]
    return [operation([1]), operation([2, 3], first, start_lb=start), *station, operation([5], last), operation([])]


PROBLEM = {
    "trains": [train("west", "east", 0), train("east", "west", 15)],
    "objective": [
        {"type": "op_delay", "train": 0, "operation": 5, "threshold": 30, "coeff": 2},
        {"type": "op_delay", "train": 1, "operation": 5, "threshold": 45, "coeff": 1},
    ],
}
MEET = [(0, 0, 0), (0, 1, 0), (0, 0, 1), (10, 0, 2), (15, 1, 1), (25, 1, 3), (25, 0, 4), (35, 0, 5), (35, 1, 4)]
MEET += [(45, 1, 5)]
"""As (time, train, operation). Train 0 waits 5 s in the station, which costs 10."""


@pytest.fixture
def write(tmp_path):
    def file(name, data):
        (tmp_path / name).write_text(json.dumps(data))
        return tmp_path / name

    return file


def solution(events, **keys):
    return {"events": [dict(zip(("time", "train", "operation"), event, strict=True)) for event in events]} | keys


def changed(path, value):
    problem = place = deepcopy(PROBLEM)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return problem


def swapped(old, new):
    return [new if event == old else event for event in MEET]


def test_a_sound_solution_is_accepted_at_its_cost(write):
    answer = cli_json("check", write("p.json", PROBLEM), write("s.json", solution(MEET, objective_value=10)))
    assert answer == (0, {"feasible": True, "objective": 10, "violations": []})


def test_an_increment_is_paid_from_the_threshold_on(write):
    problem = write("p.json", changed(("objective", 1, "increment"), 100))
    assert railsim.check(problem, write("s.json", solution(MEET))).objective == 110


@pytest.mark.parametrize(
    ("problem", "given", "rule"),
    [
        (PROBLEM, solution(MEET, objective_value=9), "objective_value"),
        (PROBLEM, solution(MEET[:-1]), "route"),
        (PROBLEM, solution(swapped((10, 0, 2), (10, 0, 9))), "route"),
        (PROBLEM, solution(swapped((10, 0, 2), (9, 0, 2))), "min_duration"),
        (PROBLEM, solution(swapped((15, 1, 1), (14, 1, 1))), "start_lb"),
        (PROBLEM, solution(swapped((35, 0, 5), (36, 0, 5))), "event_order"),
        (PROBLEM, solution(swapped((25, 1, 3), (25, 1, 2))), "resource"),
        (PROBLEM, solution([*MEET[:5], MEET[6], MEET[5], *MEET[7:]]), "resource"),
        (changed(("trains", 1, 1, "resources", 0, "release_time"), 1), solution(MEET), "resource"),
        (changed(("trains", 0, 4, "start_ub"), 24), solution(MEET), "start_ub"),
    ],
)
def test_a_damaged_solution_is_rejected(write, problem, given, rule):
    status, answer = cli_json("check", write("p.json", problem), write("s.json", given))
    assert (status, {violation["rule"] for violation in answer["violations"]}) == (1, {rule})


@pytest.mark.parametrize("command", ["run", "solve"])
@pytest.mark.parametrize("strategy", ["fsfs", "fcfs"])
def test_solving_writes_a_solution_in_the_benchmarks_format(write, tmp_path, command, strategy):
    problem = write("p.json", PROBLEM)
    status, answer = cli_json(command, problem, "--strategy", strategy, "--in-process", "--out", tmp_path / "out")
    assert (status, answer["objective"], [d["time"] for d in answer["decisions"]]) == (0, 10, ["00:00:00"])
    assert json.loads((tmp_path / "out/solution.json").read_text())["objective_value"] == 10
    assert railsim.check(problem, tmp_path / "out/solution.json").feasible


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (changed(("trains", 0, 1, "resources", 0, "release_time"), 2**40), "train 0, operation 1: has a release"),
        (changed(("trains", 0, 4, "successors"), [2]), "train 0, operation 4: successors must be later"),
        (changed(("trains", 0, 1, "min_duration"), -1), "train 0, operation 1: min_duration: should be greater"),
        (changed(("objective", 0, "threshold"), 2**70), "threshold: should be less than or equal to"),
        (changed(("objective", 0, "train"), 7), "objective[1]: names an operation that does not exist"),
        ({"trains": []}, "is no DISPLIB problem"),
    ],
)
def test_what_cannot_be_solved_is_refused(write, problem, message):
    done = cli("solve", write("p.json", problem), "--strategy", "fcfs", "--in-process")
    assert done.exit_code == 2
    assert "p.json: " in done.stderr
    assert message in done.stderr


def test_a_cut_off_file_is_refused(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(PROBLEM)[:99])
    with pytest.raises(railsim.InputError, match=r"p\.json: is not valid JSON: .*line 1"):
        railsim.load(tmp_path / "p.json")


@needs_shared
@pytest.mark.parametrize("name", ["nor1_critical_0", "nor1_critical_4", "nor2_1", "nor3_1"])
def test_published_solutions_are_accepted_and_damaged_ones_are_not(write, name):
    problem, given = railsim.load(PUBLIC / f"{name}.json"), PUBLIC / f"solutions/{name}.json"
    data, verdict = json.loads(given.read_text()), railsim.check(problem, given)
    assert (verdict.feasible, verdict.objective) == (True, data["objective_value"])
    del data["events"][len(data["events"]) // 2]
    assert not railsim.check(problem, write("s.json", data)).feasible


@needs_shared
@pytest.mark.parametrize("name", ["nor1_critical_3", "nor2_1", "nor3_2"])
def test_every_builder_gives_a_solution_that_the_benchmarks_rules_accept(write, name):
    loaded = railsim.load(PUBLIC / f"{name}.json")
    problem = railsim.first_problem(loaded)
    for way, plan in random_plans(problem, Random(0)).items():
        assert_valid(problem, plan, way)
        verdict = railsim.check(loaded, write("s.json", {"events": [s.model_dump() for s in loaded.starts(plan)]}))
        assert (verdict.feasible, verdict.objective) == (True, problem.cost(plan)), way
