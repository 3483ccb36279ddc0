"""What a plan chooses is said in words, and drawn."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from networks import random_scenario
from pictured import axes_of, line, other_ways, ran, short_turns, stations, strokes, swap
from railways import cli

import railsim
from railsim import SegmentBlockage, TrainFailure
from railsim.control.choices import Choice, foremost
from railsim.control.journeys import journeys_of
from railsim.control.misses import missed_disruptions
from railsim.report.run_page import run_page
from railsim.report.view import View


def said(result):
    return [choice.text for choice in result.choices]


@pytest.mark.parametrize("command", [railsim.run, railsim.solve])
def test_other_ways_are_said_in_words(command):
    result = other_ways(command)
    assert said(result) == [
        "T1 and 2 more use the other track from A to B, 10:00 to 10:40",
        "T4 is diverted from A to C via X, 10:45 to 11:15",
        "T4 changes to track 2 from C to D, 11:16 to 11:26",
    ]
    assert result.to_dict()["choices"][0] == {
        "kind": "wrong_track",
        "trains": ["T1", "T2", "T3"],
        "stations": ["A", "B"],
        "start": "10:00:00",
        "end": "10:40:00",
        "text": said(result)[0],
    }


def test_cuts_turns_swaps_and_cancellations_are_said_in_words():
    assert sorted(said(short_turns())) == [
        "Down does not run from B to D, 10:11 to 10:21",
        "Down turns short at B and forms Up, 10:10 to 10:22",
        "Up does not run from D to B, 10:11 to 10:21",
        "Up turns short at D and forms Down, 10:25 to 10:30",
    ]
    assert said(swap()) == [
        "The units of Two and One swap to Early and Late at B, 10:10 to 10:50",
        "Spare is cancelled, 11:00 to 11:10",
    ]


def test_a_short_list_keeps_the_choices_with_the_most_trains():
    choices = [Choice("cut", ("T",) * count, (), 0, 0, f"{count} trains") for count in (1, 3, 2, 4)]
    assert foremost(choices, 3) == ["3 trains", "4 trains", "and 2 more, which the report lists"]


def test_the_terminal_says_what_was_decided(tmp_path):
    done = cli("solve", "suburban", "--strategy", "contingency", "--in-process", "--out", tmp_path, "--no-pictures")
    stored = json.loads((tmp_path / "result.json").read_text())
    turns = [choice["text"] for choice in stored["choices"] if choice["kind"] == "short_turn"]
    assert any("turn short at Market" in text for text in turns)
    assert all(text in done.stdout for text in turns)
    assert f"{stored['measures']['missed_stops']} missed stops" in done.stdout


def test_other_ways_are_bands_along_the_planned_path():
    axes = axes_of(other_ways())
    drawn = strokes(axes)
    assert stations(axes) == list("ABCD")
    assert drawn["wrong_track"] == [(0, 0), (10, 20), (15, 0), (25, 20), (30, 0), (40, 20)]
    # X is not on the path, so it is drawn halfway between the diversion's ends.
    assert drawn["diverted"] == [(45, 0), (60, 20), (60, 20), (75, 40)]
    assert drawn["changed_track"] == [(76, 40), (86, 60)]
    assert drawn["planned"] == [(45, 0), (55, 20), (56, 20), (66, 40), (67, 40), (77, 60)]
    assert "T4 is diverted from A to C via X" in axes.get_xlabel()


def test_turns_join_a_units_trains_and_cuts_are_marked():
    axes = axes_of(short_turns())
    drawn = strokes(axes)
    assert drawn["cut"] == [(11, 10), (16, 20), (17, 20), (21, 30), (11, 30), (16, 20), (17, 20), (21, 10)]
    ends = {name: {point for point in drawn[name] if point[1] % 10 == 0} for name in ("turn", "changed_turn")}
    assert ends == {"turn": {(40, 40), (45, 40)}, "changed_turn": {(10, 10), (22, 10), (25, 30), (30, 30)}}
    assert [text.get_text() for text in axes.texts].count("Down") == 2


def test_a_failed_train_is_marked_where_it_stands():
    drawn = strokes(axes_of(ran(line(TrainFailure(train="T", start="10:25", end="10:45")))))
    assert drawn["disruption-1"] == [(25, 50), (45, 50)]
    assert drawn["later"] == [(20, 40), (25, 50), (45, 50), (60, 80)]


@pytest.mark.parametrize(
    ("ends", "keys", "warning"),
    [
        ("XC", {}, None),
        ("BA", {"start": "10:10"}, None),
        ("CD", {"track": 2}, None),
        ("CD", {"track": 2, "end": "10:30"}, "The nearest planned departures there: 11:16."),
        ("DC", {"track": 2}, "None runs that way on that track."),
    ],
)
def test_a_disruption_touches_the_trains_on_the_ways_that_they_took(ends, keys, warning):
    result = other_ways()
    blockage = SegmentBlockage(source=ends[0], target=ends[1], **{"start": "10:00", "end": "12:00"} | keys)
    warnings = list(missed_disruptions(replace(result.scenario, disruptions=[blockage]), result.plan))
    assert [text.partition("touches no train. ")[2] for text in warnings] == [warning] * bool(warning)


@pytest.mark.parametrize("seed", range(4))
def test_random_days_are_read_as_their_plan_files_are(seed):
    scenario = random_scenario(seed, choices=True, units=seed % 2 == 0)
    result = railsim.solve(scenario, "lns", iterations=60, threads=1, in_process=True)
    journeys, rows, names = (
        journeys_of(scenario, result.model, result.plan),
        result.rows(),
        scenario.model.station_names,
    )
    made = np.transpose([journeys.train, journeys.station, journeys.times])[journeys.made].tolist()
    listed = [(row.train, row.station, time) for row in rows for time in row[2:4] if time is not None]
    assert [(journeys.names[train], names[station], time) for train, station, time in made] == listed
    assert journeys.wrong_track.sum() == sum(row.wrong_track and row.departure is not None for row in rows)
    assert len(journeys.turns) == sum(bool(row.forms) for row in rows)
    for kind, count in (("diversion", result.measures.diverted_trains), ("cut", result.measures.cut_trains)):
        assert len({train for choice in result.choices if choice.kind == kind for train in choice.trains}) == count
    assert run_page(result, View()).count("<tr data-train=") >= result.measures.late_trains


def test_a_run_without_files_loads_no_library_for_pictures_or_tables():
    script = (
        "import atexit, sys; from railsim.cli import main\n"
        "atexit.register(lambda: print('loaded:', *sys.modules, file=sys.stderr))\n"
        "sys.argv[1:] = ['run', 'suburban', '--strategy', 'contingency']; main()"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    loaded = set(done.stderr.partition("loaded:")[2].split())
    assert "turn short" in done.stdout and "railsim.saving" in loaded
    assert not loaded & {"matplotlib", "pandas", "plotly", "jinja2", "numba"}
