from dataclasses import replace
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


def test_the_draws_are_those_of_the_first_release(line):
    recipes = [{"estimate_error": [-0.5, 0.5]}, {"kind": "speed_limit", "speed": [40, 80]}, {"kind": "delay"}]
    blockage, limit, delay = railsim.random_disruptions(line, 7, *recipes)
    assert (blockage.source, blockage.start, blockage.end, blockage.estimates[0].end) == ("Alder", 30420, 35580, 34260)
    assert (limit.source, limit.start, limit.end, limit.speed) == ("Birch", 30720, 32820, 62.0)
    assert (delay.train, delay.station, delay.amount) == ("Local1", "Cedar", 4320)


def test_a_train_fails_while_the_timetable_has_it_under_way(line):
    failures = draws(line, kind="train_failure", length="20min", estimate_error=0.5)
    assert {d.train for d in failures} == set(line.train_named)
    for d in failures:
        calls = line.train_named[d.train].calls
        assert calls[0].departure <= d.start < calls[-1].arrival
        assert (d.end - d.start, d.estimates[0].end - d.start) == (20 * MINUTE, 30 * MINUTE)


def test_failures_and_delays_keep_to_the_trains_and_the_period_given(line):
    first, last = (pick(line.trains, key=lambda train: train.calls[0].departure) for pick in (min, max))
    for kind in ("train_failure", "delay"):
        assert {d.train for d in draws(line, 20, kind=kind, trains=last.name)} == {last.name}
    start = "{:02}:{:02}".format(*divmod(first.calls[0].departure // MINUTE, 60))
    assert {(d.train, d.start) for d in draws(line, 20, kind="train_failure", start=start)} == {
        (first.name, first.calls[0].departure)
    }


@pytest.fixture(scope="module")
def widened(line):
    ends = pairwise(station.name for station in line.stations)
    segments = [railsim.Segment(source=a, target=b, parallel_tracks=n) for n, (a, b) in enumerate(ends, 1)]
    return replace(line, segments=segments, disruptions=())


def test_one_parallel_track_is_drawn_where_there_are_several(widened):
    def hit(**recipe):
        return {(d.source, d.track) for d in draws(widened, 80, **recipe)}

    assert hit(track="random") == {("Birch", 1), ("Birch", 2), ("Cedar", 1), ("Cedar", 2), ("Cedar", 3)}
    assert hit(track=3, kind="speed_limit", speed=40) == {("Cedar", 3)}


def test_a_closure_a_failure_and_a_blocked_track_run(widened):
    recipes = [{"inside": "empty", "notice": "30min", "both_directions": True}, {"kind": "train_failure"}, {"track": 1}]
    for seed in range(3):
        closure, *_ = drawn = railsim.random_disruptions(widened, seed, *recipes)
        assert (closure.inside, closure.start - closure.announced) == ("empty", 30 * MINUTE)
        result = railsim.run(widened.with_disruptions(*drawn), "fcfs", in_process=True)
        assert result.feasible and {d.status for d in result.decisions} == {"accepted"}


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ({"track": 4}, "track: in tutorial, its trains use fewer than 4 `parallel_tracks`"),
        ({"track": "random", "places": [["Alder", "Birch"]]}, "Alder to Birch has fewer than 2"),
        ({"track": "any"}, 'track: should be the number of a parallel track, or "random"'),
        ({"kind": "train_failure", "trains": "nobody"}, "trains: tutorial has no train 'nobody'"),
        ({"kind": "train_failure", "start": "03:00"}, "start: none of those trains of tutorial runs in that period"),
        ({"kind": "train_failure", "places": ["Birch"]}, "`places` does not apply to a train_failure"),
    ],
)
def test_a_recipe_that_does_not_fit_is_refused(widened, recipe, message):
    with pytest.raises(railsim.InputError, match=message):
        draws(widened, 1, **recipe)
