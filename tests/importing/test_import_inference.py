from itertools import accumulate, pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from import_support import assumed, calls_csv, imported, run_of, segments_of, table, way_of

import railsim
from railsim.model.units import format_clock, parse_clock

LOCAL = "A 8:00, B 8:10, C 8:20, D 8:30"


def is_double_track(scenario):
    return all(segment.parallel_tracks == 1 and not segment.single_track for segment in scenario.segments)


def test_an_express_runs_through_and_a_branch_stays_a_branch(tmp_path):
    result = table(
        tmp_path, calls_csv(L=LOCAL, X="D 9:00, A 9:18", Y="A 10:00, B 10:10, E 10:25", Z="A 11:00, E 11:20")
    )
    assert segments_of(result) == {"AB", "BC", "CD", "BE"}
    assert (way_of(result, "X"), way_of(result, "Z")) == ("DCBA", "ABE")
    _, at_c, at_b, _ = result.scenario.train_named["X"].calls
    # Three equal segments, of which the outer two also hold the start and the stop.
    assert (
        parse_clock("9:06")
        < at_c.arrival
        < parse_clock("9:07")
        < parse_clock("9:11")
        < at_b.arrival
        < parse_clock("9:12")
    )


def test_an_express_over_two_locals_that_meet_end_to_end(tmp_path):
    result = table(tmp_path, calls_csv(L="A 8:00, B 8:10, C 8:20", M="C 8:00, D 8:10, E 8:20", X="A 9:00, E 9:25"))
    assert way_of(result, "X") == "ABCDE"


def test_trains_that_skip_each_others_stops_share_one_line(tmp_path):
    result = table(tmp_path, calls_csv(P="A 8:00, B 8:10, D 8:28", Q="A 9:00, C 9:18, D 9:28"))
    assert segments_of(result) == {"AB", "BC", "CD"}


def test_a_loop_stays_closed(tmp_path):
    result = table(tmp_path, calls_csv(L=LOCAL + ", A 8:40"))
    assert segments_of(result) == {"AB", "BC", "CD", "AD"}


def test_an_overtake_during_a_stop_needs_a_station_track_only(tmp_path):
    result = table(tmp_path, calls_csv(L="A 8:00, B 8:10 8:18, C 8:28", X="A 8:06, C 8:22"))
    assert run_of(result, "X") == "A 08:06, (B 08:14), C 08:22"
    assert result.scenario.station_named["B"].tracks == 2
    assert is_double_track(result.scenario)


def test_passing_times_bend_to_keep_the_order(tmp_path):
    """At an even speed X would pass B at 8:14, before L has got there."""
    result = table(tmp_path, calls_csv(L="A 8:00, B 8:15, C 8:20", X="A 8:04, C 8:24"))
    assert result.scenario.train_named["X"].calls[1].arrival >= parse_clock("8:17")
    assert all(segment.parallel_tracks == 1 for segment in result.scenario.segments)


def test_an_overtake_on_the_move_shows_parallel_tracks(tmp_path):
    text = calls_csv(L=LOCAL, X="A 8:05, D 8:23")
    result = table(tmp_path, text)
    assert [(s.source, s.target) for s in result.scenario.segments if s.parallel_tracks == 2] == [("B", "C")]
    assert result.to_dict()["moved_times"] == []
    (left_out,) = table(tmp_path, text, tracks=2).to_dict()["left_out"]
    assert left_out["train"] == "X" and "needs a parallel track" in left_out["reason"]


def test_with_one_time_a_station_the_overtaken_train_arrives_earlier(tmp_path):
    result = table(tmp_path, "train,A,B,C\n1,8:00,8:18,8:28\n2,8:06,|,8:22\n3,9:00,9:12,9:22\n")
    assert run_of(result, "1") == "A 08:00, B 08:10 08:18, C 08:28"
    assert run_of(result, "3") == "A 09:00, B 09:12, C 09:22"
    (wait,) = (entry for entry in result.to_dict()["used"] if entry["kind"] == "call")
    assert wait["name"] == "1 at B 08:18:00" and "arrives at 08:10:00" in wait["as"]
    assert is_double_track(result.scenario)


CROSSING = {
    "D1": "A 8:00, B 8:10 8:15, C 8:25, D 8:35",
    "U1": "D 7:52, C 8:02, B 8:12, A 8:22",
    "U2": "D 8:12, C 8:22 8:28, B 8:38, A 8:48",
}


def test_crossings_in_stations_show_single_track(tmp_path):
    scenario = table(tmp_path, calls_csv(**CROSSING)).scenario
    assert [segment.single_track for segment in scenario.segments] == [True] * 3
    assert (scenario.station_named["B"].tracks, scenario.station_named["B"].per_direction) == (2, False)
    assert is_double_track(table(tmp_path, calls_csv(**CROSSING), tracks=2).scenario)


def test_stated_single_track_holds_except_where_trains_meet(tmp_path):
    result = table(tmp_path, calls_csv(L=LOCAL, U="D 8:00, C 8:10, B 8:20, A 8:30"), tracks=1)
    assert [segment.single_track for segment in result.scenario.segments] == [True, False, True]
    assert "Trains meet on B–C" in assumed(result)


def test_on_single_track_an_express_passes_where_the_other_waits(tmp_path):
    result = table(tmp_path, calls_csv(L="A 8:00, B 8:10 8:20, C 8:30", X="C 7:58, A 8:20"), tracks=1)
    assert [segment.single_track for segment in result.scenario.segments] == [True, True]
    assert parse_clock("8:11") <= result.scenario.train_named["X"].calls[1].arrival


def test_one_freak_gap_sets_the_headway_of_its_own_segment_only(tmp_path):
    trains = {f"T{hour}": f"A {hour}:00, B {hour}:10, C {hour}:20" for hour in range(6, 20)}
    result = table(tmp_path, calls_csv(**trains, F="A 8:00:45, B 8:15, C 8:25"))
    scenario = result.scenario
    assert "the least is 40s, on A–B" in result.summary()
    assert (scenario.rules.departure_headway, scenario.rules.arrival_headway) == (180, 180)
    assert [segment.departure_headway for segment in scenario.segments] == [40, None]


def test_a_run_of_no_time_is_lengthened_and_reported(tmp_path):
    (move,) = table(tmp_path, calls_csv(T="A 8:00, B 8:00 8:02, C 8:10")).to_dict()["moved_times"]
    assert (move["station"], move["event"], move["published"], move["used"]) == ("B", "arrival", "08:00:00", "08:00:20")


def test_passes_in_the_same_minute_are_parted_by_half_of_it(tmp_path):
    result = table(tmp_path, calls_csv(P="A 8:00, B 8:10, C 8:20 8:22, D 8:30", Q="A 8:03, B 8:10, C 8:25"))
    assert run_of(result, "P").startswith("A 08:00, (B 08:09:30), C")
    assert len(result.to_dict()["moved_times"]) == 2


def test_times_that_run_backwards_cost_only_their_train(tmp_path):
    (left_out,) = table(tmp_path, calls_csv(L=LOCAL, T="A 9:00, B 8:58, C 9:20")).to_dict()["left_out"]
    assert left_out == {"train": "T", "reason": "its times run backwards at B: 08:58:00 comes after 09:00:00"}


def test_coupled_portions_count_as_one_train_until_they_part(tmp_path):
    result = table(tmp_path, calls_csv(L=LOCAL, P="A 8:00, B 8:10, C 8:20 8:24, E 8:40"))
    assert run_of(result, "P") == "C 08:24, E 08:40"
    assert "shares the path of L from A to C" in result.to_dict()["shortened"][0]["reason"]


def test_a_corridor_keeps_every_train_that_runs_on_it(tmp_path):
    text = calls_csv(L=LOCAL, X="D 9:00, A 9:18", Y="C 10:00, D 10:10", Z="A 11:00, B 11:10, E 11:20")
    result = table(tmp_path, text, origin="c", destination="A")
    assert [station.name for station in result.scenario.stations] == ["C", "B", "A"]
    assert {name: way_of(result, name) for name in result.scenario.train_named} == {"L": "ABC", "X": "CBA", "Z": "AB"}
    assert [entry["train"] for entry in result.to_dict()["not_selected"]] == ["Y"]
    assert segments_of(table(tmp_path, text, origin="E", destination="D")) == {"BE", "BC", "CD"}
    with pytest.raises(railsim.InputError, match="--to: no train calls at 'Q'"):
        table(tmp_path, text, origin="A", destination="Q")


def test_overrides(tmp_path):
    text = calls_csv(L=LOCAL, M="A 8:04, B 8:14, C 8:24, D 8:34")
    scenario = table(tmp_path, text, headway="4min", station_tracks=3, speed=60).scenario
    assert (scenario.rules.arrival_headway, scenario.stations[1].tracks, scenario.stations[-1].km) == (240, 3, 30)
    too_long = railsim.import_timetable(tmp_path / "source.csv", headway="5min")
    assert len(too_long.to_dict()["conflicts"]) == 6
    assert "Conflicts of the timetable" in too_long.summary()


def test_the_users_own_railway(tmp_path):
    (tmp_path / "line.toml").write_text(
        'stations = [{ name = "A", km = 0 }, { name = "J", km = 5, tracks = 4 }, { name = "B", km = 10 }]\n'
        '[rules]\nrecovery_percent = 5\narrival_headway = "4min"\n'
    )
    result = table(tmp_path, calls_csv(L=LOCAL, M="C 9:00, D 9:10"), railway=tmp_path / "line.toml")
    assert run_of(result, "L") == "A 08:00, (J 08:05), B 08:10"
    rules = result.scenario.rules
    assert (rules.recovery_percent, rules.arrival_headway, result.scenario.stations[1].tracks) == (5, 240, 4)


def test_an_imports_own_railway_gives_the_same_scenario_again(tmp_path):
    first = table(tmp_path, calls_csv(L=LOCAL, X="A 8:05, D 8:23", Y="B 9:00, E 9:10"), out=tmp_path / "out")
    assert imported(tmp_path / "source.csv", railway=tmp_path / "out/scenario.toml").scenario == first.scenario


def test_a_segment_holds_a_train_for_each_km_or_as_many_as_are_planned(tmp_path):
    """Three trains are between B and C at 8:11."""
    rows = ["train,station,arrival,departure,km"]
    for n in range(8):
        for station, minute, km in (("A", 0, 0), ("B", 2, 0.8), ("C", 12, 2.3), ("D", 20, 14.5)):
            time = format_clock(8 * 3600 + 60 * (minute + 4 * n))
            rows.append(f"T{n},{station},{time},{time},{km}")
    result = table(tmp_path, "\n".join(rows))
    assert [segment.capacity for segment in result.scenario.segments] == [1, 3, 13]
    assert "more where the timetable needs it: B–C" in assumed(result)
    assert railsim.run(result.scenario, "fsfs").objective == 0
    block = railsim.StationBlockage(station="B", start="08:01", end="09:00")
    blocked = railsim.run(result.scenario.with_disruptions(block), "fsfs")
    assert blocked.objective > 0 and railsim.check(blocked.scenario, blocked)


def test_a_stated_capacity_is_kept(tmp_path):
    (tmp_path / "line.toml").write_text(
        'stations = [{ name = "A", km = 0 }, { name = "B", km = 10 }, { name = "C", km = 15 }]\n'
        'segments = [{ from = "A", to = "B", capacity = 2 }, { from = "B", to = "C" }]\n'
    )
    result = table(tmp_path, calls_csv(L=LOCAL), railway=tmp_path / "line.toml")
    assert [segment.capacity for segment in result.scenario.segments] == [2, 5]


def test_passes_count_towards_the_limit_of_calls(tmp_path, monkeypatch):
    monkeypatch.setattr("railsim.importing.inference.routing.MAX_CALLS", 7)
    with pytest.raises(railsim.InputError, match="limit of 7 calls, with the stations that trains pass"):
        table(tmp_path, calls_csv(L=LOCAL, X="A 9:00, D 9:18"))


def test_no_railway_has_any_number_of_parallel_tracks(tmp_path):
    trains = {f"T{n}": f"A {format_clock(n)}, B {format_clock(900 - n)}" for n in range(60)}
    with pytest.raises(railsim.InputError, match="'T50' from A to B is past the limit of 50 trains side by side"):
        table(tmp_path, calls_csv(**trains))


@st.composite
def timetables(draw):
    """Generated trains that crowd a forked line, with any stops, speeds and ties."""
    trains = {}
    for number in range(draw(st.integers(1, 12))):
        way = draw(st.sampled_from(["ABCDEF", "ABCGH", "FEDCGH"]))[:: draw(st.sampled_from([1, -1]))]
        stops = sorted(draw(st.sets(st.integers(0, len(way) - 1), min_size=2)))
        steps = draw(st.lists(st.integers(0, 6), min_size=2 * len(stops), max_size=2 * len(stops)))
        times = list(accumulate(60 * step for step in steps))
        start = 8 * 3600 + 60 * draw(st.integers(0, 20))
        trains[f"T{number}"] = [(way[s], start + times[2 * i], start + times[2 * i + 1]) for i, s in enumerate(stops)]
    return trains


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(timetables(), st.sampled_from([{}, {}, {"tracks": 1}, {"tracks": 2}]))
def test_any_timetable_is_feasible_and_nothing_changes_silently(tmp_path_factory, trains, options):
    texts = {
        name: ", ".join(f"{station} {format_clock(a)} {format_clock(d)}" for station, a, d in calls)
        for name, calls in trains.items()
    }
    result = table(tmp_path_factory.mktemp("any"), calls_csv(**texts), **options)
    account, scenario = result.to_dict(), result.scenario
    assert scenario.train_named.keys() | {entry["train"] for entry in account["left_out"]} == trains.keys()
    moved = {(move["train"], move["station"], move["event"]) for move in account["moved_times"]}
    for name in scenario.train_named.keys() - {entry["train"] for entry in account["shortened"]}:
        calls = scenario.train_named[name].calls
        assert all(a.departure < b.arrival for a, b in pairwise(calls))
        for station, arrival, departure in trains[name]:
            for event, time in (("arrival", arrival), ("departure", departure)):
                used = {getattr(call, event) for call in calls if call.station == station}
                assert used & {time, None} or (name, station, event) in moved
    assert min(scenario.model.resources.entry_headway[scenario.model.resources.fifo]) >= 1
