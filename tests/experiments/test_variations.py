"""Sweeps of rules, penalties and disruptions, and the questions that a spec asks of them."""

import json
import re

import pandas as pd
import pytest
from railways import cli
from sweeping import HEAVY_FIRST, PLANNED_ORDER, write_line

import railsim
from railsim.experiments.commands import designed
from railsim.experiments.questions import Question
from railsim.experiments.replies import reply
from railsim.report.reply_chart import reply_chart

BASE = {"scenarios": "line.toml", "strategies": "fsfs", "regret": False}
BLOCKED = {"kind": "station_blockage", "places": ["A"], "start": "08:00"}
HEADWAYS = {"rules": {"departure_headway": ["3min", "5min"]}}
LENGTHS = {"keep_disruptions": False, "random_disruptions": [BLOCKED | {"sweep": {"length": ["30min", "40min"]}}]}
ASKED = {"title": "Does it matter?", "compare": "rules.departure_headway", "over": "disruptions.length"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_line(tmp_path))
    return tmp_path


def sweep(out=None, **spec):
    return railsim.experiment(BASE | spec, out=out, in_process=True, progress=False)


def test_rules_and_disruptions_are_swept_and_a_question_is_answered_from_the_folder_alone(folder):
    # Ten minutes more hold trains of weight 1 and 3, and a headway two minutes longer holds the second.
    runs = sweep("out", **HEADWAYS, **LENGTHS, questions=[ASKED], charts="largest_delay")
    columns = ["rules.departure_headway", "disruptions.length", "objective"]
    assert runs[columns].to_numpy().tolist() == [
        ["3min", "30min", PLANNED_ORDER],
        ["3min", "40min", PLANNED_ORDER + 40],
        ["5min", "30min", PLANNED_ORDER + 6],
        ["5min", "40min", PLANNED_ORDER + 46],
    ]
    pd.testing.assert_frame_equal(railsim.read_results("out/results.csv"), runs)
    assert list(railsim.paired_tests(runs, between="disruptions.length").difference) == [-40]
    (folder / "line.toml").unlink()
    text = "Against departure headway 3min, departure headway 5min costs 6 more, or 4%, on average (one sample)."
    shown = json.loads(cli("experiment", "out", "--json").stdout)
    assert shown["answer"]["text"] == shown["questions"][0]["text"] == text
    assert [row["difference"] for row in shown["questions"][0]["rows"]] == [6, 6, 6]
    assert text in (folder / "out/report.html").read_text("utf-8").partition("<h2>Does it matter?</h2>")[2]
    drawn = {path.stem.partition("-")[0] for path in (folder / "out/figures").glob("*.pdf")}
    assert drawn == {"question", "objective", "largest", "convergence"}


def test_a_penalty_is_swept_and_none_turns_it_off():
    # Cancelling both trains costs 1 + 3 times the penalty.
    runs = sweep(strategies={"name": "lns", "iterations": 200}, objective={"cancel_penalty": ["none", 2.5]})
    assert runs[["objective.cancel_penalty", "objective", "cancelled_trains"]].to_numpy().tolist() == [
        ["none", HEAVY_FIRST, 0],
        [2.5, 10, 2],
    ]


def test_a_swept_key_leaves_the_other_draws_as_they_were():
    recipe = BLOCKED | {"start": ["07:00", "08:00"], "sweep": {"estimate_error": ["none", 1]}}
    rows = pd.DataFrame(designed(BASE | {"seeds": 3, "random_disruptions": [recipe]}, ()).rows)
    known, guessed = (list(own) for _, own in rows.groupby("disruptions.estimate_error", sort=False).random_disruptions)
    assert known == [story.partition(", first thought")[0] for story in guessed] != guessed
    assert len(set(known)) == 3


def test_a_sweep_that_changes_nothing_is_warned_of(caplog):
    designed(BASE | {"rules": HEADWAYS["rules"] | {"wrong_track_speed": [60, 80]}}, ())
    assert [record.message.partition(":")[0] for record in caplog.records] == [
        "Sweeping rules.wrong_track_speed changes nothing in line"
    ]


def test_choices_are_counted_in_the_results_and_shown_where_there_are_any(folder):
    measures = railsim.run("suburban", "contingency", in_process=True).measures
    shown = cli("compare", "suburban", "--strategy", "fsfs,contingency", "--in-process", "--out", "out")
    names = ["wrong_track_runs", "diverted_trains", "cut_trains", "missed_stops", "changed_links"]
    counts = railsim.read_results("out/results.csv")[names].to_numpy().tolist()
    assert counts == [[0] * 5, [getattr(measures, name) for name in names]] and measures.cut_trains > 0
    page = (folder / "out/report.html").read_text("utf-8")
    assert "Missed stops" in page and "Missed" in shown.stdout and "Diverted" not in page + shown.stdout


def asking(**keys):
    return HEADWAYS | LENGTHS | {"questions": [ASKED | keys]}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"rules": {"reversable": True}}, "rules.reversable: unknown key; did you mean 'reversible'?"),
        ({"rules": {"min_turn": ["5min", 300]}}, "rules.min_turn: "),
        ({"rules": {"min_turn": ["5min", "300s"]}}, "rules.min_turn: lists the same value twice"),
        ({"objective": {"skip_penalty": "none"}}, "objective.skip_penalty: should be a valid number"),
        ({"scenarios": "suburban", "rules": {"min_turn": "none"}}, "suburban with rules.min_turn = none: stations[1]"),
        ({"objective": {"cut_penalty": list(range(1001))}}, "past the limit of 1,000 combinations"),
        ({"seeds": 100_001} | HEADWAYS, "200,002 runs"),
        ({"random_disruptions": [{"sweep": {"lenght": ["1h"]}}]}, "random_disruptions[1].lenght: unknown key"),
        ({"random_disruptions": [{"length": "1h", "sweep": {"length": ["2h"]}}]}, "is set outside `sweep` too"),
        ({"random_disruptions": [{"sweep": {"count": [1, 2]}}] * 2}, "[2].sweep.count: is swept in an earlier table"),
        ({"charts": "cuts"}, "charts: 'cuts' is no measure"),
        (asking(over="length"), "questions[1]: over: 'length' is not swept; choose from"),
        (asking(compare="strategy"), "compare: strategy has only one value"),
        (asking(where={"disruptions.length": "1h"}), "where: disruptions.length is never '1h'"),
        (asking(names=["one"]), "names: must give each of the 2 values"),
    ],
)
def test_a_faulty_variation_or_question_is_refused(spec, message):
    with pytest.raises(railsim.InputError, match=re.escape(message)):
        designed(BASE | spec, ())


def answered(differences, status="ok"):
    """`differences` gives, by length, what `new` costs more than `old` with each seed."""
    rows = [
        {"strategy": strategy, "disruptions.length": length, "seed": seed, "objective": 1000 + share * more}
        for length, own in differences.items()
        for seed, more in enumerate(own)
        for share, strategy in enumerate(("old", "new"))
    ]
    results = pd.DataFrame(rows).assign(scenario="line", status=status, instance=lambda runs: runs.seed)
    return reply(Question(title="?", compare="strategy", over="disruptions.length"), results)


def test_a_reply_names_the_value_from_which_every_one_pays():
    # Five of 90 and five of 110 have a standard error of 10 / 3, and Student's t is 2.262.
    found = answered(
        {"1h": [-5] * 10, "2h": [20] * 10, "3h": [9, -9] * 5, "4h": [0] * 10, "5h": [-90, -110] * 5, "6h": [-300] * 10}
    )
    assert found.text == (
        "Against old, new pays from length 5h on: it saves 100 there (95% interval 92 to 108), and 300 at 6h."
    )
    assert found.detail == (
        "For new, by length: at 1h it saves 5; at 2h it costs 20 more; at 4h it changes nothing; "
        "at 3h it makes no difference that the samples suffice to show."
    )


def test_a_reply_is_drawn_with_the_baseline_and_the_intervals():
    means, changes = reply_chart(answered({"1h": [20] * 10, "2h": [-90, -110] * 5})).panels
    assert [(line.name, list(line.y)) for line in means.marks] == [("old", [1000, 1000]), ("new", [1020, 900])]
    assert list(changes.marks[1].y) == [20, -100]
    assert changes.marks[1].margin.iloc[1] == pytest.approx(2.262 * 10 / 3, abs=0.01)


def test_a_reply_claims_no_more_than_its_runs_show():
    few = answered({"1h": [0] * 3, "2h": [-90, -100, -110]}, status="degraded")
    assert "pays" not in few.text and few.text.endswith("but 3 samples do not suffice to show that.")
    assert few.detail.endswith("In 12 of the 12 runs a decision failed or fell back.")
    assert answered({"1h": [float("nan")], "2h": [float("nan")]}).text == "Against old, new has no runs to compare."
