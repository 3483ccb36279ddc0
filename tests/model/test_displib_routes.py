"""DISPLIB problems with a choice of ways, and all else that the format allows."""

import json

import pytest
from fuzzing import displib_agreement
from railways import cli

import railsim


def operation(successors, *resources, duration=0, release=0, **keys):
    held = [{"resource": name, "release_time": release} for name in resources]
    return {"min_duration": duration, "successors": successors, "resources": held} | keys


def cost(train, index, threshold=0, coeff=1, **keys):
    return {"type": "op_delay", "train": train, "operation": index, "threshold": threshold, "coeff": coeff} | keys


def through(*resources, **keys):
    return [operation([1]), operation([2], *resources, **keys), operation([])]


def standing(on, to):
    return [operation([1], on, duration=5, start_ub=0), operation([2], to, duration=5), operation([])]


FORKED = [operation([1, 2]), operation([3], "main", duration=10), operation([3], "loop", duration=25), operation([])]
TWICE = [operation([1], "a", duration=5, release=99), operation([2], "b"), operation([3], "a"), operation([])]
CASES = {
    "the longer way is free": ([FORKED, through("main", duration=30)], [cost(0, 3), cost(1, 2, coeff=5)], 25 + 150),
    "an increment bars it": (
        [FORKED, through("main", duration=30)],
        [cost(0, 3), cost(1, 2, coeff=5), cost(0, 2, coeff=0, increment=16)],
        40 + 150,
    ),
    "several resources and a release time": (
        [through("a", "b", duration=10, release=7), through("b", "c", duration=20)],
        [cost(0, 2), cost(1, 2)],
        10 + 37,
    ),
    "a release time binds other trains only": ([TWICE], [cost(0, 3)], 5),
    "a deadline goes before cost": (
        [through("a", duration=50, start_ub=0), through("a", duration=10)],
        [cost(1, 2, coeff=3)],
        180,
    ),
    "a train that starts on the track leaves first": (
        [standing("a", "b"), standing("b", "c")],
        [cost(0, 2), cost(1, 2)],
        20,
    ),
    "an exit keeps its resource": ([[operation([1]), operation([], "a")], through("a", duration=9)], [cost(0, 1)], 9),
}


def written(folder, trains, objective):
    (folder / "p.json").write_text(json.dumps({"trains": trains, "objective": objective}))
    return folder / "p.json"


@pytest.mark.parametrize("name", CASES)
def test_lns_finds_the_optimum_and_the_benchmarks_rules_accept_it(tmp_path, name):
    *problem, optimum = CASES[name]
    path = written(tmp_path, *problem)
    result = railsim.solve(path, iterations=300, threads=1, in_process=True)
    railsim.save(result, tmp_path / "out", pictures=False)
    verdict = railsim.check(path, tmp_path / "out/solution.json")
    assert (result.objective, verdict.feasible, verdict.objective) == (optimum, True, optimum)


@pytest.mark.parametrize(
    ("trains", "message"),
    [
        ([standing("a", "b"), standing("b", "a")], "no first plan was found"),
        ([through("a", duration=9, start_ub=3)] * 2, "must by 00:00:03"),
    ],
)
def test_a_problem_with_no_solution_ends_with_status_1(tmp_path, trains, message):
    done = cli("solve", written(tmp_path, trains, []), "--time-limit", "1s", "--in-process", "--iterations", 50)
    assert done.exit_code == 1
    assert message in " ".join(done.output.split())


def test_checker_replay_and_builders_agree_on_random_problems():
    assert sum(any(displib_agreement(seed)) for seed in (*range(20), 54, 76)) >= 18
