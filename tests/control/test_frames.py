"""Scenarios and results as tables, and in a notebook."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from doc_examples import run_examples
from pictured import line, other_ways, ran, short_turns, swap, two_for_one_track
from railways import ROOT

import railsim
from railsim import Call, Delay, Rules, SegmentBlockage, Train

TABLES = ("calls", "decisions", "waits", "choices")


def cells(frame, *columns):
    """Rows, with times as `HH:MM` and blanks as None."""

    def plain(value):
        if isinstance(value, pd.Timedelta):
            return "{:02d}:{:02d}".format(*divmod(int(value.total_seconds()) // 60, 60))
        return None if pd.isna(value) is True or value is pd.NaT else value

    return [tuple(map(plain, row)) for row in frame[list(columns)].astype(object).itertuples(index=False)]


TIMES = "station", "planned_arrival", "arrival", "arrival_delay", "planned_departure", "departure", "departure_delay"


def test_a_call_has_its_planned_and_actual_times_and_their_difference():
    result = ran(line(Delay(train="T", station="A", amount="4min")))
    frame = result.to_frame()
    assert cells(frame, *TIMES) == [
        ("A", None, None, None, "10:00", "10:04", 240),
        ("B", "10:20", "10:24", 240, "10:20", "10:24", 240),
        ("C", "10:40", "10:44", 240, None, None, None),
    ]
    assert cells(frame, "train", "planned_stop", "track", "unit") == [
        ("T", True, 1, "T"),
        ("T", False, 1, "T"),
        ("T", True, None, "T"),
    ]
    assert frame.arrival_delay.sum() + frame.departure_delay.sum() == 60 * result.objective


def test_a_diverted_train_has_the_stations_that_it_came_to():
    frame = other_ways().to_frame()
    assert cells(frame[frame.train == "T4"], *TIMES, "diverted", "track") == [
        ("A", None, None, None, "10:45", "10:45", 0, True, 1),
        ("X", None, "11:00", None, None, "11:00", None, True, 1),
        ("C", "11:06", "11:15", 540, "11:07", "11:16", 540, False, 2),
        ("D", "11:17", "11:26", 540, None, None, None, False, None),
    ]
    assert cells(frame[frame.wrong_track], "train", "station") == [("T1", "A"), ("T2", "A"), ("T3", "A")]


def test_a_cut_train_keeps_its_planned_times_and_changes_its_unit():
    frame = short_turns().to_frame()
    assert cells(frame[frame.train == "Down"], *TIMES, "cancelled", "unit") == [
        ("A", None, None, None, "10:00", "10:00", 0, False, "Down"),
        ("B", "10:10", "10:10", 0, "10:11", None, None, False, "Down"),
        ("C", "10:16", None, None, "10:17", None, None, True, ""),
        ("D", "10:21", None, None, "10:22", "10:30", 480, False, "Up"),
        ("E", "10:32", "10:40", 480, None, None, None, False, "Up"),
    ]
    assert set(frame.unit[frame.train == "Back"]) == {"Up"}


def test_a_cancelled_train_has_no_times_and_no_delay():
    frame = swap().to_frame()
    assert cells(frame[frame.cancelled], "train", *TIMES) == [
        ("Spare", "A", None, None, None, "11:00", None, None),
        ("Spare", "B", "11:10", None, None, None, None, None),
    ]


def test_a_train_that_comes_to_a_station_twice_has_each_visit_beside_its_own_plan():
    train = Train("T", (Call("A", None, "23:50"), Call("B", "24:10", "24:20"), Call("A", "24:40", None)))
    frame = ran(replace(line(), trains=[train], disruptions=[Delay(train="T", station="B", amount="1min")])).to_frame()
    assert cells(frame, "station", "planned_arrival", "arrival")[1:] == [
        ("B", "24:10", "24:10"),
        ("A", "24:40", "24:41"),
    ]


@pytest.mark.parametrize("command", [railsim.run, railsim.solve])
def test_decisions_waits_and_choices_are_frames(command):
    result = short_turns(command)
    assert cells(result.to_frame("decisions"), "time", "status", "objective") == [
        ("09:55", "accepted", result.objective)
    ]
    waits = result.to_frame("waits")
    assert waits.groupby(["train", "cause", "other"]).seconds.sum().to_dict() == {
        ("Up", "delay", ""): 900,
        ("Down", "unit", "Up"): 480,
        ("Back", "unit", "Down"): 300,
    }
    assert cells(waits[waits.train == "Up"], "station", "start", "end") == [("E", "10:00", "10:15")]
    assert ("cut", ("Down",), ("B", "D"), "10:11") in cells(
        result.to_frame("choices"), "kind", "trains", "stations", "start"
    )


class Refusing:
    name = "refusing"

    def solve(self, problem, budget, rng):
        raise railsim.StrategyError("<b>no idea</b>")


def test_empty_tables_keep_their_columns_and_a_wrong_name_gets_a_hint():
    failed, full = railsim.solve(line(Delay(train="T", station="A", amount="4min")), Refusing), short_turns()
    assert [len(failed.to_frame(table)) for table in TABLES] == [0, 1, 0, 0]
    for table in TABLES:
        assert failed.to_frame(table).dtypes.equals(full.to_frame(table).dtypes)
    assert "&lt;b&gt;no idea" in failed._repr_html_()
    with pytest.raises(railsim.InputError, match="did you mean 'waits'"):
        full.to_frame("wait")


def test_a_displib_plan_has_a_row_for_each_operation(tmp_path):
    result = railsim.solve(two_for_one_track(tmp_path), "fcfs", in_process=True)
    frame = result.to_frame()
    assert frame.start.dt.total_seconds().tolist() == [0, 0, 60, 120, 0, 150, 250]
    np.testing.assert_equal(frame.end.dt.total_seconds().to_numpy(), [0, 60, 120, np.nan, 150, 250, np.nan])
    assert frame.resources[2] == ("<b>", "r")
    # It is 140 s past the threshold, at 2 a second and 7 once.
    assert cells(frame[frame.cost > 0], "train", "operation", "delay", "cost") == [("1", 2, 140, 287)]
    assert result.objective == 287


def test_a_timetable_has_the_columns_of_its_file():
    frame = line().to_frame()
    assert cells(frame, *frame.columns) == [
        ("T", "A", None, "10:00"),
        ("T", "B", "10:20", "10:20"),
        ("T", "C", "10:40", None),
    ]
    calls = Call("A", None, "23:50", min_run="15min"), Call("B", "24:10", "24:10", stop=True), Call("C", "24:30", None)
    back = Train("U", (Call("C", None, "25:00"), Call("B", "25:20", None)))
    frame = replace(line(), trains=[Train("T", calls, 2, "U", "red"), back], rules=Rules()).to_frame()
    assert cells(frame, *frame.columns)[:4] == [
        ("T", "A", None, "23:50", False, 2, "00:15", "", "red"),
        ("T", "B", "24:10", "24:10", True, 2, None, "", "red"),
        ("T", "C", "24:30", None, False, 2, None, "U", "red"),
        ("U", "C", None, "25:00", False, 1, None, "", ""),
    ]
    assert list(frame.columns[4:]) == ["stop", "weight", "min_run", "forms", "fleet"]


def test_a_timetable_comes_back_from_an_import():
    scenario = short_turns().scenario
    pd.testing.assert_frame_equal(
        railsim.import_timetable(scenario.to_frame()).scenario.to_frame(), scenario.to_frame()
    )


def test_reprs_are_short_and_users_text_stays_text():
    scenario = line(SegmentBlockage(source="A", target="<i>", start="03:00", end="04:00"), names=("A", "<i>"))
    result = ran(scenario)
    assert repr(scenario) == "<Scenario 'scenario': 2 stations, 1 train, 1 disruption>"
    assert repr(result).endswith("feasible=True, objective=0.0, warnings=<1>)")
    for html in (scenario._repr_html_(), result._repr_html_()):
        assert "A&gt;&lt;i&gt; blocked 03:00-04:00" in html and "<i>" not in html
    assert "Down turns short at B and forms Up" in short_turns()._repr_html_()


def test_the_notebook_runs_and_shows_tables_and_pictures(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient", reason="the notebook is executed by nbclient, which is not installed")
    import nbformat

    for folder in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(folder, str(tmp_path / folder))
    notebook = nbformat.read(ROOT / "notebooks/first-study.ipynb", 4)
    nbclient.NotebookClient(notebook, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = {cell.id: [output.get("data", {}) for output in cell.get("outputs", ())] for cell in notebook.cells}
    assert "Market&lt;&gt;Bridge blocked" in shown["scenario"][-1]["text/html"]
    assert "turn short at Market" in shown["run"][-1]["text/html"]
    assert "image/png" in shown["diagram"][-1] and "image/png" in shown["plot"][-1]
    assert "arrival_delay" in shown["calls"][-1]["text/html"]


def test_the_examples_in_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_examples(ROOT / "docs/notebooks.md") > 0


def test_only_a_displib_summary_says_what_late_means(tmp_path):
    assert "start_lb" in railsim.solve(two_for_one_track(tmp_path), "fcfs", in_process=True)._repr_html_()
    assert "start_lb" not in railsim.solve("tutorial", "fcfs", in_process=True)._repr_html_()
