"""Small railways written by hand, and the command line."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from railsim import Call, Objective, Rules, Scenario, Segment, Station, Train
from railsim.checker.reading import PlanReader
from railsim.cli import app
from railsim.model.rows import ChoiceRow, PlanRow, by_train
from railsim.model.units import format_clock, parse_clock

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests" / "format-1"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference material in ../shared is absent")


def _rows(text):
    """`T1: A 10:00, B 10:10-10:12 slow, C 10:22`, where one time is a pass; or `T1: A, B, C` if it is cancelled.

    A call may also have `wrong` for the wrong track, `#2` for a parallel track, and `>T2` for the train that it forms.
    """
    name, _, calls = text.partition(": ")
    for call in calls.split(", "):
        station, *words = call.split()
        times = [parse_clock(time) for time in words[0].split("-")] if words else [None]
        marked = {word[0]: word[1:] for word in words}
        choices = int(marked["#"]) if "#" in marked else None, "wrong" in words, marked.get(">", "")
        yield ChoiceRow(name, station, times[0], times[-1], "slow" in words, not words, *choices)


def line(*trains, disruptions=(), objective=None, places=None, weights=None, **rules):
    """The stations A, B, C and D, 20 km apart. `places` gives keys to a station such as `B` or a segment, `AB`."""
    places, weights = places or {}, weights or {}
    timetable = by_train(row for text in trains for row in _rows(text))
    return Scenario(
        [Station(name=name, km=20 * index, **places.get(name, {})) for index, name in enumerate("ABCD")],
        [
            Train(name, tuple(Call(*row[1:4]) for row in rows), weights.get(name, 1), forms=rows[-1].forms)
            for name, rows in timetable.items()
        ],
        [Segment(source=ends[0], target=ends[1], **places.get(ends, {})) for ends in ("AB", "BC", "CD")],
        Rules(**rules),
        Objective(**(objective or {})),
        disruptions,
    )


def plan_of(scenario, *trains):
    """The timetable, with these trains changed."""
    planned = (PlanRow(t.name, c.station, c.arrival, c.departure) for t in scenario.trains for c in t.calls)
    rows = by_train(planned) | by_train(row for text in trains for row in _rows(text))
    return PlanReader(scenario.model, 0).plan(row for own in rows.values() for row in own)


def journeys(result):
    """A result's trains, written as `line` takes them."""

    def call(row):
        times = dict.fromkeys(format_clock(t, short=True) for t in (row.arrival, row.departure) if t is not None)
        marks = "slow" * row.slow, "wrong" * row.wrong_track, f"#{row.track}" * (row.track not in (None, 1))
        return " ".join(filter(None, (row.station, "-".join(times), *marks, row.forms and f">{row.forms}")))

    return [f"{name}: {', '.join(map(call, rows))}" for name, rows in by_train(result.rows()).items()]


def cli(*arguments):
    """Run a command in this process. An exception that would have been a traceback is raised."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def cli_json(*arguments):
    done = cli(*arguments, "--json")
    return done.exit_code, json.loads(done.stdout)


class Watcher:
    """Keeps the problems that it is given, and the plan in force."""

    name = "watcher"

    def __init__(self):
        self.problems = []

    def solve(self, problem, budget, rng):
        self.problems.append(problem)
        return problem.incumbent
