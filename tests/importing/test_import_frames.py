"""A pandas DataFrame as the source."""

import datetime
from dataclasses import replace

import pandas as pd
import pytest
from import_support import imported, run_of

import railsim
from railsim import Call, InputError, Scenario, Segment, Station, Train

CLOCKS = ["23:50:00", "23:58:00", "24:00:00", "24:10:30"]
SPANS = pd.to_timedelta(CLOCKS)
MOMENTS = pd.Timestamp("2024-01-10") + SPANS


def frame(times):
    start, arrives, leaves, end = times
    columns = {"arrival": [None, arrives, end], "departure": [start, leaves, None]}
    return pd.DataFrame({"train": [7.0] * 3, "station": list("ABC"), **columns})


@pytest.mark.parametrize(
    "times",
    [CLOCKS, SPANS, list(map(str, SPANS)), MOMENTS, MOMENTS.tz_localize("Asia/Tokyo"), MOMENTS.time],
    ids=["text", "spans", "spans as text", "datetimes", "with a zone", "times of day"],
)
def test_each_kind_of_time(times):
    assert run_of(imported(frame(times)), "7") == "A 23:50, B 23:58 24:00, C 24:10:30"


def test_an_index_counts_where_it_holds_names():
    calls = frame(CLOCKS)
    assert imported(calls.set_index(["train", "station"])).scenario.trains == imported(calls).scenario.trains
    printed = pd.DataFrame({"G1": [datetime.time(8), datetime.time(8, 10)], "G2": ["9:00", "9:12"]}, index=["A", "B"])
    assert run_of(imported(printed), "G2") == run_of(imported(printed.T), "G2") == "A 09:00, B 09:12"


@pytest.mark.parametrize(
    ("calls", "message"),
    [
        (frame(["8:00", "8:61", "9:00", "9:10"]).set_axis([10, 20, 30]), "DataFrame: row 20: `arrival`: '8:61'"),
        (frame(CLOCKS).iloc[:0], "DataFrame: is empty"),
        (frame(CLOCKS).assign(station=[["A"]] * 3), "column 'station': holds lists"),
        (frame(CLOCKS).rename(columns={"train": "Zug"}), "--column train=HEADER"),
    ],
)
def test_a_bad_frame_names_the_row_by_its_label(calls, message):
    with pytest.raises(InputError, match=message):
        railsim.import_timetable(calls)


def test_a_scenario_comes_back_from_its_frame(tmp_path):
    out = Call("A", None, "00:00", min_run=500, track=2), Call("B", "00:10", "00:10", True), Call("C", "00:20", None)
    back = Call("C", None, "23:50"), Call("B", "24:00", "24:00", min_dwell=45), Call("A", "24:10", None)
    scenario = Scenario(
        [Station(name=name, km=10 * place) for place, name in enumerate("ABC")],
        [Train("007", out, 2.5, "008", "East"), Train("008", back, fleet="East")],
        [Segment(source="A", target="B", parallel_tracks=2), Segment(source="B", target="C")],
    )
    assert imported(scenario.to_frame()).scenario.trains == scenario.trains
    railsim.save(scenario, tmp_path)
    scenario.to_frame().to_csv(tmp_path / "timetable.csv", index=False)
    assert railsim.load(tmp_path).trains == scenario.trains


def test_a_platform_is_no_parallel_track_and_tonnes_are_no_weight():
    calls = frame(CLOCKS).assign(track=4, weight=800, operator="X")
    (train,) = imported(calls).scenario.trains
    assert replace(train, calls=()) == Train("7", ()) and {call.track for call in train.calls} == {1}
