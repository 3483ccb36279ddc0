from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import railsim
from railsim import InputError, Rules, Segment, Service, Station

LINE = [Station(name="A", km=0), Station(name="B", km=30, tracks=2), Station(name="C", km=60)]


def minutes(train):
    times = [time for call in train.calls for time in (call.arrival, call.departure) if time is not None]
    return [time / 60 for time in times]


def one(name, at, route=("A", "C"), **rest):
    return Service(name=name, route=route, trains=1, start=at, end=at, **rest)


def overtakes(scenario):
    same_way = (
        (minutes(a), minutes(b))
        for a, b in combinations(scenario.trains, 2)
        if [call.station for call in a.calls] == [call.station for call in b.calls]
    )
    return sum((a[0] < b[0]) != (a[-1] < b[-1]) for a, b in same_way)


def test_a_run_takes_its_distance_supplements_and_recovery_time():
    rules = Rules(start_supplement="1min", stop_supplement="2min", recovery_percent=10)
    scenario = railsim.generate_timetable(LINE, [one("X", "01:00", speed=120)], rules=rules)
    # 15 min + 1 is 90% of 17.8 min, and 15 min + 2 is 90% of 18.9 min.
    assert minutes(scenario.trains[0]) == [60, 78, 78, 97]


def test_a_slow_train_stands_aside_for_a_fast_one():
    scenario = railsim.generate_timetable(LINE, [one("F", "01:25", speed=180), one("S", "01:00", speed=60)])
    assert minutes(scenario.train_named["F1"]) == [85, 95, 95, 105]
    # It reaches B a headway before the fast train passes, and leaves a headway after.
    assert minutes(scenario.train_named["S1"]) == [62, 92, 98, 128]


def test_a_train_that_may_not_wait_leaves_later():
    services = [one("F", "01:25", speed=180), one("S", "01:00", speed=60, longest_wait=0)]
    assert minutes(railsim.generate_timetable(LINE, services).train_named["S1"]) == [88, 118, 118, 148]


def test_trains_cross_in_a_loop_on_single_track():
    segments = [Segment(source=a, target=b, single_track=True) for a, b in ("AB", "BC")]
    services = [one("Up", "01:00", speed=180), one("Down", "00:55", route=("C", "A"), speed=180)]
    scenario = railsim.generate_timetable(LINE, services, segments=segments)
    assert minutes(scenario.train_named["Down1"]) == [59, 69, 71, 81]


def test_a_slow_class_cannot_catch_up_at_the_speed_of_the_line():
    segments = [Segment(source=a, target=b, min_run="10min") for a, b in ("AB", "BC")]
    services = [one("F", "01:00", speed=400), one("S", "02:00", speed=90)]
    model = railsim.generate_timetable(LINE, services, segments=segments).model
    assert model.events.duration[~model.events.arrival].tolist() == [600, 600, 1200, 1200]


@pytest.mark.parametrize("layout", ["line", "single-track", "junction"])
def test_a_layout_is_seeded_and_free_of_conflicts(layout):
    scenario = railsim.generate(layout, stations=12, trains=61, seed=3)
    assert (len(scenario.stations), len(scenario.trains)) == (12, 61)
    assert {train.name[0] for train in scenario.trains} == set("ERL")
    assert max(degree for _, degree in scenario.network.degree) == 2 + (layout == "junction")
    assert {segment.single_track for segment in scenario.segment_between.values()} == {layout == "single-track"}
    assert railsim.check(scenario).feasible
    assert scenario == railsim.generate(layout, stations=12, trains=61, seed=3)
    assert scenario.trains != railsim.generate(layout, stations=12, trains=61, seed=4).trains


def test_a_line_has_planned_overtakes():
    assert overtakes(railsim.generate("line", trains=40)) >= 10


@st.composite
def requests(draw):
    """Crowded trees with every rule that a timetable can break, and durations off the grid."""
    seconds, names = st.integers(0, 200), [f"N{index}" for index in range(draw(st.integers(2, 6)))]
    limit, flag = st.none() | st.integers(1, 3), st.booleans()
    stations = [Station(name=name, tracks=draw(limit), per_direction=draw(flag)) for name in names]
    segments = [
        Segment(
            source=draw(st.sampled_from(names[:index])),
            target=names[index],
            km=draw(st.integers(0, 20)),
            min_run=draw(st.none() | st.integers(0, 500)),
            capacity=draw(limit),
            single_track=draw(flag),
        )
        for index in range(1, len(names))
    ]
    durations = "departure_headway arrival_headway start_supplement stop_supplement arrive_depart_gap depart_arrive_gap"
    rules = Rules(
        **{key: draw(seconds) for key in durations.split()},
        clearance=draw(st.integers(1, 400)),
        min_dwell=draw(st.none() | seconds),
        recovery_percent=draw(st.integers(0, 20)),
        signalling=draw(st.sampled_from(["fixed", "moving"])),
    )
    service = st.builds(
        Service,
        name=st.sampled_from("XY"),
        route=st.lists(st.sampled_from(names), min_size=2, max_size=2, unique=True),
        trains=st.integers(1, 9),
        both_ways=flag,
        start=st.just(0),
        end=st.just(1800),
        speed=st.sampled_from([None, 50, 160]),
        stop_share=st.sampled_from([0, 0.5, 1]),
        dwell=st.integers(1, 200),
        longest_wait=st.sampled_from([0, 600]),
    )
    services = draw(st.lists(service, min_size=1, max_size=4))
    resolution = draw(st.sampled_from([7, 30, 60]))
    return {"stations": stations, "services": services, "segments": segments, "rules": rules, "resolution": resolution}


@given(requests())
@settings(max_examples=150, deadline=None, derandomize=True)
def test_no_timetable_breaks_a_rule(request_):
    scenario = railsim.generate_timetable(**request_)
    assert len(scenario.trains) == sum(service.trains for service in request_["services"])
    assert not railsim.check(scenario).violations
    for train in scenario.trains:
        assert all(a.departure < b.arrival for a, b in pairwise(train.calls))
    assert not (scenario.model.events.planned % request_["resolution"]).any()


@pytest.mark.parametrize(
    ("service", "options", "message"),
    [
        (one("X", 0, route=("A", "Z")), {}, "service 'X': unknown station 'Z'"),
        (one("X", 0, route=("A", "C", "B")), {}, "passes 'B' twice"),
        (one("X", 0, route=("A", "A")), {}, "two different stations"),
        (one("X", 0, route=("A", "B"), stops=["C"]), {}, "the stop 'C' is not on its route"),
        (one("X", 0), {"segments": [Segment(source="A", target="B")]}, "no way leads from 'A' to 'C'"),
        (one("X", 0), {"seed": -1}, "seed"),
        (one("X", 0), {"resolution": "soon"}, "resolution"),
        (Service(name="X", route=("A", "C"), trains=200_000), {}, "past the limit"),
    ],
)
def test_a_faulty_request_is_named(service, options, message):
    with pytest.raises(InputError, match=message):
        railsim.generate_timetable(LINE, [service], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layout": "ring"}, "layout: .*single-track"),
        ({"trains": 0}, "trains"),
        ({"layout": "junction", "stations": 3}, "at least 4"),
        ({"per_hour": 0.001}, "do not fit"),
    ],
)
def test_a_faulty_layout_is_named(options, message):
    with pytest.raises(InputError, match=message):
        railsim.generate(**options)


def test_a_saved_scenario_reads_back_the_same(tmp_path):
    scenario = railsim.generate("junction", trains=12)
    assert railsim.load(railsim.save(scenario, tmp_path)[0]).fingerprint == scenario.fingerprint
