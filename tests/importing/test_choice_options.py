"""Choices and disruptions as options, and in the files that railsim writes and reads."""

import json
import logging
import shlex

import pytest
from import_support import calls_csv, table
from networks import random_scenario
from typer.testing import CliRunner

import railsim
from railsim import InputError, SegmentBlockage, SpeedLimit, TrainFailure
from railsim.cli import app

FILES = {
    "scenario.toml": """timetable = "timetable.csv"
stations = [{ name = "A", km = 0 }, { name = "B", km = 10 }, { name = "C", km = 20 }, { name = "M", km = 12 }]
segments = [
  { from = "A", to = "B", parallel_tracks = 2 }, { from = "B", to = "C" },
  { from = "A", to = "M", min_run = "30min" }, { from = "M", to = "C", min_run = "40min" },
]
diversions = [{ via = ["A", "M", "C"] }]
""",
    "timetable.csv": """train,station,arrival,departure,track,forms
1,A,,10:00,,\n1,B,10:10,10:11,,\n1,C,10:21,,,2
2,C,,10:30,,\n2,B,10:40,10:41,,\n2,A,10:51,,,
3,A,,11:00,,\n3,B,11:10,11:15,,\n3,A,11:25,11:30,,\n3,B,11:40,,,
""",
}
FILES["plan.csv"] = FILES["timetable.csv"].replace("track,", "track,wrong_track,").replace(",,\n", ",,,\n")
FILES["plan.csv"] = FILES["plan.csv"].replace(",,,2", ",,,,2")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def says(command, status=0):
    result = CliRunner().invoke(app, shlex.split(command))
    assert result.exit_code == status, result.output
    return result


# The objective adds up the delay of every arrival and departure.
@pytest.mark.parametrize(
    ("flags", "minutes"),
    [
        # 1 waits five minutes, and so does 2 for its unit, since the planned turnaround is also the least.
        ('--block "A>B track 1" 09:00 10:05', 8 * 5),
        ('--block "A>B track 1" 09:00 10:05 --min-turn 4min', 4 * 5),
        ('--block "A>B track 2" 09:00 10:05', 0),
        ('--block "A>B track 1" 09:00 10:05 --track-choice --change-penalty 3', 3),
        # 10 km at 50 km/h take two minutes more.
        ('--block "A>B" 09:00 10:05 --other-track --wrong-track-speed 50 --min-turn 4min', 3 * 2),
        # Its run would end after 11:35, so 3 waits at A until 11:50.
        ('--close "A>B" 11:35 11:50', 2 * 20),
        ('--delay 3 "A visit 2" 7min', 2 * 7),
        ("--fail 3 11:35 11:44", 9),
    ],
)
def test_each_option_has_its_effect(flags, minutes):
    answer = says(f"solve . --iterations 60 --threads 1 --in-process --json {flags}")
    assert json.loads(answer.stdout)["objective"] == pytest.approx(minutes)


def test_an_import_writes_the_options_into_its_scenario(tmp_path):
    (tmp_path / "t.csv").write_text(calls_csv(X="A 8:00, B 8:10, C 8:20", Y="C 8:30, B 8:40, A 8:50"))
    flags = '--links guess --other-track --turn-at b --cuts --fail X 8:05 8:15 --close "A<>B" 9:00 10:00'
    said = says(f'import t.csv --out line {flags} --speed-limit "B>C track 1" 9:00 10:00 40').stdout
    assert "at least 5min (--min-turn)" in said and "costs 30 min (--cut-penalty)" in said
    scenario = railsim.load("line")
    assert (scenario.rules.reversible, scenario.rules.min_turn, scenario.objective.cut_penalty) == (True, 300, 30)
    assert [station.name for station in scenario.stations if station.turnback] == ["B"]
    period = {"start": "9:00", "end": "10:00"}
    assert scenario.disruptions == (
        SegmentBlockage(source="A", target="B", **period, both_directions=True, inside="empty", announced=0),
        SpeedLimit(source="B", target="C", **period, speed=40, track=1),
        TrainFailure(train="X", start="8:05", end="8:15"),
    )
    assert len(json.loads((tmp_path / "line" / "import.json").read_text())["disruptions"]) == 3


def test_what_the_scenario_states_is_kept_and_idle_options_are_told(caplog):
    own = railsim.allow(".", turn_at="B", min_turn="9min", cut_penalty=4)
    again = railsim.allow(own, turn_at="all", cuts=True)
    assert (again.rules.min_turn, again.objective.cut_penalty) == (540, 4)
    assert all(station.turnback for station in again.stations)
    with caplog.at_level(logging.WARNING, "railsim"):
        railsim.allow(".", wrong_track_speed=50, turn_at="B")
    assert "--wrong-track-speed changes nothing" in caplog.text and "--turn-at changes nothing" in caplog.text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cuts", "--cuts: a train can be cut only at a turning place"),
        ("--turn-at X", "--turn-at: unknown station 'X'"),
        ("--min-turn 5", "--min-turn: '5' is not a duration"),
        ("--cut-penalty -1", "--cut-penalty: should be greater than or equal to 0"),
        ("--fail 9 10:00 11:00", "--fail 9 10:00 11:00: unknown train '9'"),
        ('--block "A>B track 3" 10:00 11:00', "there is no track 3"),
        ('--block "B track 1" 10:00 11:00', "a station is blocked whole"),
        ('--delay 1 "A visit 2" 3min', "does not leave 'A' on a visit number 2"),
    ],
)
def test_bad_options(flags, message):
    assert message in says(f"check . {flags}", 2).stderr


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("timetable.csv", "10:51,,,", "10:51,,,1", "line 7: train '2' forms '1', so the links run in a circle"),
        ("timetable.csv", "11:40,,,", "11:40,,,2", "line 11: train '3' forms '2', but so does '1'"),
        ("timetable.csv", ",,,2", ",,,3", "line 4: train '1' forms '3', which starts at another station"),
        ("timetable.csv", "10:30", "10:20", "line 4: train '1' forms '2', which leaves at 10:20:00, before"),
        ("timetable.csv", ",,,2", ",,,9", "line 4: train '1' forms '9', which is not in the timetable"),
        ("timetable.csv", ",,,2", ",,,#REF!", "line 4: `forms`: '#REF!' is a spreadsheet's error"),
        ("timetable.csv", "10:00,,", "10:00,,2", "line 2: `forms` belongs on the last row"),
        ("timetable.csv", "10:00,,", "10:00,3,", "line 2: train '1': track 3, but the segment has"),
        ("scenario.toml", '"A", "M", "C"', '"A", "C"', "diversions[1]: no segment joins 'A' to 'C'"),
        ("scenario.toml", ', min_run = "40min"', "", "diversions[1]: the segment from 'M' to 'C' needs a `min_run`"),
        ("scenario.toml", "km = 10", "km = 10, turnback = true", "stations[2]: 'B' has `turnback`, which needs"),
        ("plan.csv", "10:00,,,", "10:00,0,,", "line 2: `track`: tracks count from 1"),
        ("plan.csv", "10:00,,,", "10:00,up,,", "line 2: `track`: 'up' is not a whole number"),
        ("plan.csv", "10:00,,,", "10:00,,2,", "line 2: `wrong_track`: '2' is neither 0 nor 1"),
    ],
)
def test_bad_files_get_one_message(tmp_path, name, old, new, message):
    (tmp_path / name).write_text(FILES[name].replace(old, new, 1))
    (line,) = says("check . plan.csv", 2).stderr.splitlines()
    assert line.startswith(f"railsim: {name}: {message}")


def test_a_train_number_that_pandas_made_a_float(tmp_path):
    for name in ("timetable.csv", "plan.csv"):
        (tmp_path / name).write_text(FILES[name].replace(",2\n", ",2.0\n"))
    assert railsim.load(".").trains[0].forms == "2" and railsim.check(".", "plan.csv").feasible


def test_scenarios_with_every_key_come_back_from_their_files(tmp_path):
    written = ""
    for seed in range(12):
        scenario = random_scenario(seed, choices=True, units=True)
        files = railsim.save(scenario, tmp_path / str(seed))
        read = railsim.load(files[0])
        for part in ("stations", "segments", "diversions", "rules", "objective", "disruptions", "fingerprint"):
            assert getattr(read, part) == getattr(scenario, part)
        written += "".join(file.read_text() for file in files)
    keys = "diversions forms fleet turnback sidings min_turn reversible track_choice cut_penalty train_failure"
    assert [key for key in keys.split() if key not in written] == []


def test_a_stated_railway_keeps_its_diversions_turning_places_and_penalties(tmp_path):
    railsim.save(railsim.allow(".", turn_at="B", cut_penalty=7), tmp_path / "own")
    scenario = table(tmp_path, calls_csv(X="A 8:00, B 8:10, C 8:20"), railway=tmp_path / "own/scenario.toml").scenario
    assert scenario.diversions[0].via == ("A", "M", "C") and scenario.station_named["B"].turnback
    assert scenario.objective.cut_penalty == 7


def test_python_refuses_an_unknown_choice():
    with pytest.raises(InputError, match="did you mean 'other_track'"):
        railsim.allow(".", other_tracks=True)
