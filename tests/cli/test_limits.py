"""Each limit refuses before the work that it guards. That work is made to fail here, so reaching it fails the test."""

import json
import tomllib

import pytest
from railways import line

import railsim
from railsim import Estimate, InputError, Rules, SegmentBlockage, Service, Station
from railsim.control import commands
from railsim.generating import timetable
from railsim.io import call_table, displib, timetables
from railsim.io.scenarios import MAX_CHAIN
from railsim.model.validation import MAX_DISRUPTIONS, MAX_TRAINS

TRAIN = "T: A 10:00, B 10:20"


@pytest.fixture
def forbid(monkeypatch):
    return lambda owner, name: monkeypatch.setattr(owner, name, lambda *_, **__: pytest.fail(f"{name} was reached"))


@pytest.mark.parametrize(("read", "encoding"), [(timetables.read_timetable, "utf-8"), (timetables.read_plan, "utf-16")])
def test_trains_are_counted_before_rows_are_made(tmp_path, forbid, read, encoding):
    rows = "".join(f"A;{number};;\n" for number in range(MAX_TRAINS + 1))
    (tmp_path / "many.csv").write_text(f"A title\n\nstation;train;arrival;departure\n{rows}", encoding)
    forbid(call_table, "read_sheets")
    with pytest.raises(InputError, match="past the limit of 100,000 trains"):
        read(tmp_path / "many.csv")


def test_a_chain_of_files(tmp_path):
    railsim.save(line(TRAIN), tmp_path)
    (tmp_path / "scenario.toml").rename(tmp_path / "1.toml")
    for number in range(2, MAX_CHAIN + 2):
        (tmp_path / f"{number}.toml").write_text(f'extends = "{number - 1}.toml"')
    assert len(railsim.load(tmp_path / f"{MAX_CHAIN}.toml").trains) == 1
    with pytest.raises(InputError, match=r"101\.toml: extends: the chain is past the limit of 100 files"):
        railsim.load(tmp_path / f"{MAX_CHAIN + 1}.toml")


@pytest.mark.parametrize("text", ['[[disruptions]]\nkind = "delay"\n', '{ train = "T", kind = "delay" },'])
def test_disruptions_are_counted_before_they_are_parsed(tmp_path, forbid, text):
    (tmp_path / "many.toml").write_text(text * (MAX_DISRUPTIONS + 1))
    forbid(tomllib, "loads")
    with pytest.raises(InputError, match="past the limit of 10,000 disruptions"):
        railsim.load(tmp_path / "many.toml")


def test_operations_are_counted_before_they_are_parsed(tmp_path, forbid):
    operations = ",".join(['{"successors":[]}'] * (displib.MAX_OPERATIONS + 1))
    (tmp_path / "many.json").write_text(f'{{"objective":[],"trains":[[{operations}]]}}')
    forbid(json, "loads")
    with pytest.raises(InputError, match="past the limit of 500,000 operations"):
        railsim.load(tmp_path / "many.json")


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"end": "16:00"}, {"replan_every": "1s"}, "1s makes about 21,600 decisions, .* take 3s or more"),
        ({"end": "3000:00", "estimates": [Estimate(at="10:00", end="11:00")]}, {}, "call for 11,958 decisions"),
        ({"end": "11:00"}, {"threads": 100_000}, "threads: is past the limit of 1,024"),
        ({"end": "11:00"}, {"iterations": 10**30}, "iterations: is past the limit"),
    ],
)
def test_a_run_that_would_not_end(forbid, keys, options, message):
    scenario = line(TRAIN, disruptions=[SegmentBlockage(source="A", target="B", start="10:00", **keys)])
    forbid(commands, "ClosedLoop")
    with pytest.raises(InputError, match=message):
        railsim.run(scenario, "fcfs", in_process=True, **options)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"trains": MAX_TRAINS + 1}, "past the limit of 100,000 trains"),
        ({"trains": 61_000}, "do not fit into 10000 hours"),
        ({"trains": 1, "speed": 1e-6}, "do not fit into 10000 hours"),
        ({"trains": 1, "longest_wait": "9000h"}, "past the limit of 10,000 times the `resolution`"),
    ],
)
def test_services_are_refused_before_a_train_is_placed(forbid, keys, message):
    stations = [Station(name="A", km=0), Station(name="B", km=20)]
    forbid(timetable, "find_path")
    with pytest.raises(InputError, match=message):
        railsim.generate_timetable(
            stations, [Service(name="S", route=["A", "B"], **keys)], rules=Rules(departure_headway="10min")
        )
