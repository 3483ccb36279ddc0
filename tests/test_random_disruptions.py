from itertools import pairwise

import pytest

import railsim

MINUTE, HOUR = 60, 3600


@pytest.fixture(scope="module")
def line():
    return railsim.load("tutorial")


def draws(line, count=200, **recipe):
    return [railsim.random_disruptions(line, seed, recipe)[0] for seed in range(count)]


def test_a_seed_always_gives_the_same_draw_and_other_seeds_others(line):
    assert draws(line, 20) == draws(line, 20) and len(set(draws(line, 20))) > 17


def test_draws_fill_their_ranges_evenly(line):
    drawn = draws(line, 600, start=["08:00", "08:02"], length=["10min", "12min"], notice=["0s", "2min"])
    for values, expected in [
        ([d.start - 8 * HOUR for d in drawn], {0, 60, 120}),
        ([d.end - d.start for d in drawn], {600, 660, 720}),
        ([d.start - d.announced for d in drawn], {0, 60, 120}),
        ([(d.source, d.target) for d in drawn], set(pairwise(["Alder", "Birch", "Cedar", "Damson"]))),
    ]:
        assert set(values) == expected and all(160 < values.count(value) < 240 for value in expected)


def test_by_default_a_disruption_starts_while_its_place_has_traffic(line):
    for d in draws(line):
        times = [call.departure for train in line.trains for call in train.calls if call.station == d.source]
        assert min(times) - MINUTE < d.start <= max(times)


def test_estimates_misjudge_the_time_left_and_close_in(line):
    recipe = {"start": "08:00", "length": "1h", "notice": "10min", "estimate_error": -0.5, "revise_every": "20min"}
    (blockage,) = draws(line, 1, **recipe)
    minutes = [((e.at - 8 * HOUR) // MINUTE, (e.end - 8 * HOUR) // MINUTE) for e in blockage.estimates]
    assert minutes == [(-10, 30), (20, 40), (40, 50)] and blockage.end == 9 * HOUR


def test_changing_the_error_leaves_the_truth_as_it_was(line):
    known, guessed = draws(line), draws(line, estimate_error=[-1, 1])
    assert known == [d.model_copy(update={"estimates": ()}) for d in guessed]
    errors = [(d.estimates[0].end - d.end) / (d.end - d.start) for d in guessed]
    assert -1 < min(errors) < -0.9 and 0.9 < max(errors) <= 1


def test_every_kind_fits_the_scenario_and_runs(line):
    recipes = [
        {"kind": "station_blockage", "places": ["Birch"], "count": 2},
        {"kind": "speed_limit", "places": [["Birch", "Cedar"]], "speed": [40, 80]},
        {"kind": "delay", "length": "7min", "notice": "5min"},
        {"inside": "clear", "both_directions": True, "estimate_error": [-1, 2], "revise_every": "10min"},
    ]
    for seed in range(10):
        first, second, limit, delay, blockage = drawn = railsim.random_disruptions(line, seed, *recipes)
        assert first.station == second.station == limit.source == "Birch" and first != second
        assert 40 <= limit.speed <= 80 and delay.amount == 420 and blockage.inside == "clear"
        result = railsim.run(line.with_disruptions(*drawn), "fcfs", in_process=True)
        assert result.feasible and {d.status for d in result.decisions} == {"accepted"}
