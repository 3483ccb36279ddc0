"""Small days whose every time is known, and ways to read their diagrams."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

import railsim
from railsim import Call, Delay, Diversion, Objective, Rules, Segment, SegmentBlockage, Station, Train
from railsim.checker.reading import PlanReader
from railsim.model.rows import ChoiceRow
from railsim.model.units import parse_clock

HOUR = 3600


def line(*disruptions, names=("A", "B", "C"), train="T", **rest):
    """One train, from A at 10:00 by B at 10:20 to C at 10:40. The stations are 40 km apart."""
    calls = tuple(Call(name, 10 * HOUR + 1200 * index, 10 * HOUR + 1200 * index) for index, name in enumerate(names))
    stations = [Station(name=name, km=40 * index) for index, name in enumerate(names)]
    return railsim.Scenario(stations, [Train(train, calls)], disruptions=disruptions, **rest)


def ran(scenario):
    return railsim.run(scenario, "fsfs", in_process=True)


def axes_of(result, **view):
    return railsim.diagram(result, **view).axes[0]


def strokes(axes):
    """For each style, its points as minutes after 10:00 and km."""
    return {
        line.get_gid(): [(x / 60 - 600, round(y, 1)) for x, y in line.get_xydata().tolist() if not np.isnan(x)]
        for line in axes.lines
    }


def stations(axes):
    return [label.get_text() for label in axes.get_yticklabels()]


def legend(axes):
    return [text.get_text() for text in axes.figure.legends[0].texts]


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def _rows(text):
    """`T: A 10:00 wrong, B 10:10-10:11 track=2, C 10:21- forms=U, D, E -10:40`, where a bare station is left out."""
    name, _, calls = text.partition(": ")
    for call in calls.split(", "):
        station, *words = call.split()
        times = [parse_clock(time) if time else None for time in words[0].split("-")] if words else [None]
        keys = dict(word.split("=") for word in words if "=" in word)
        choices = int(keys.get("track", 1)), "wrong" in words, keys.get("forms", "")
        yield ChoiceRow(name, station, times[0], times[-1], False, not words, *choices)


def _train(text):
    rows = list(_rows(text))
    calls = tuple(Call(row.station, row.arrival, row.departure) for row in rows)
    return Train(rows[0].train, calls, forms=rows[-1].forms)


class Stated:
    """Gives a plan that is written out. It is replayed and judged like any other."""

    name = "stated"

    def __init__(self, scenario, trains):
        reader = PlanReader(scenario.model, 0)
        self.plan = reader.plan(row for text in trains for row in _rows(text))
        assert not reader.violations

    def solve(self, problem, budget, rng):
        return self.plan


def _carried_out(command, scenario, *trains):
    result = command(scenario, Stated(scenario, trains), strict=True)
    assert result.feasible
    return result


def other_ways(command=railsim.solve, *disruptions):
    """A to B is blocked. Three trains take the other track, and the fourth goes round by X and then takes track 2."""
    planned = [
        "T1: A -10:00, B 10:10-10:11, C 10:21-10:22, D 10:32-",
        "T2: A -10:15, B 10:25-10:26, C 10:36-10:37, D 10:47-",
        "T3: A -10:30, B 10:40-10:41, C 10:51-10:52, D 11:02-",
        "T4: A -10:45, B 10:55-10:56, C 11:06-11:07, D 11:17-",
    ]
    segments = [Segment(source=a, target=b, km=20) for a, b in ("AB", "BC")]
    segments += [Segment(source="C", target="D", km=20, parallel_tracks=2, track_choice=True)]
    segments += [Segment(source=a, target=b, km=30, min_run="15min") for a, b in ("AX", "XC")]
    scenario = railsim.Scenario(
        [Station(name=name) for name in "ABCDX"],
        list(map(_train, planned)),
        segments,
        Rules(reversible=True),
        disruptions=[SegmentBlockage(source="A", target="B", start="09:55", end="11:00"), *disruptions],
        diversions=[Diversion(via=["A", "X", "C"])],
    )
    moved = [text.replace(", B", " wrong, B") for text in planned[:3]]
    return _carried_out(command, scenario, *moved, "T4: A -10:45, X 11:00, C 11:15-11:16 track=2, D 11:26-")


def short_turns(command=railsim.solve):
    """The line is cut at C. Two trains change units at B and D, and Up's unit hands a delay on to Down and to Back."""
    planned = [
        "Down: A -10:00, B 10:10-10:11, C 10:16-10:17, D 10:21-10:22, E 10:32- forms=Back",
        "Up: E -10:00, D 10:10-10:11, C 10:16-10:17, B 10:21-10:22, A 10:32-",
        "Back: E -10:40, D 10:50-",
    ]
    scenario = railsim.Scenario(
        [Station(name=name, km=10 * index, turnback=name in "BD") for index, name in enumerate("ABCDE")],
        list(map(_train, planned)),
        rules=Rules(min_turn="5min"),
        objective=Objective(cut_penalty=10),
        disruptions=[
            SegmentBlockage(source="B", target="C", start="09:55", end="12:00", both_directions=True),
            Delay(train="Up", station="E", amount="15min", announced="09:55"),
        ],
    )
    return _carried_out(
        command,
        scenario,
        "Down: A -10:00, B 10:10- forms=Up, C, D -10:30, E 10:40- forms=Back",
        "Up: E -10:15, D 10:25- forms=Down, C, B -10:22, A 10:32-",
        "Back: E -10:45, D 10:55-",
    )


def swap():
    """One comes late to B, so Two's unit takes its next train, and it takes Two's. Spare is cancelled."""
    planned = ["One: A -10:00, B 10:10- forms=Early", "Two: C -10:00, B 10:10- forms=Late"]
    planned += ["Early: B -10:20, A 10:30-", "Late: B -10:50, C 11:00-", "Spare: A -11:00, B 11:10-"]
    scenario = replace(
        line(),
        stations=[Station(name=name, km=10 * index, turnback=name == "B") for index, name in enumerate("ABC")],
        trains=list(map(_train, planned)),
        rules=Rules(min_turn="5min"),
        objective=Objective(cancel_penalty=5),
        disruptions=[Delay(train="One", station="A", amount="30min", announced="09:55")],
    )
    changed = "One: A -10:30, B 10:40- forms=Late", "Two: C -10:00, B 10:10- forms=Early", "Spare: A, B"
    return _carried_out(railsim.solve, scenario, *changed, *planned[2:4])


def two_for_one_track(folder):
    """A DISPLIB problem. Train 0 holds `<b>` for 120 s, and `r` for the last 60. Train 1 needs `<b>` for 100 s."""
    track = {"resource": "<b>", "release_time": 30}
    first = [{"min_duration": 60, "resources": [track]}, {"min_duration": 60, "resources": [track, {"resource": "r"}]}]
    second = [{"start_lb": 10, "min_duration": 100, "resources": [track]}]
    trains = [
        [operation | {"successors": [index + 1]} for index, operation in enumerate([{}, *own])] + [last]
        for own, last in ((first, {"successors": []}), (second, {"successors": [], "resources": [{"resource": "z"}]}))
    ]
    costs = [{"type": "op_delay", "train": 1, "operation": 2, "threshold": 110, "coeff": 2, "increment": 7}]
    (folder / "problem.json").write_text(json.dumps({"trains": trains, "objective": costs}))
    return folder / "problem.json"
