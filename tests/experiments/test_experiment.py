import csv
import json
import shutil

import pandas as pd
import pytest
from railways import RELEASED, cli
from sweeping import HEAVY_FIRST, LINE, PLANNED_ORDER, PLUGIN, TIMETABLE, stored, write_line

import railsim
from railsim.experiments import jobs
from railsim.experiments.commands import designed
from railsim.io.output import write_files

BASE = {"scenarios": "line.toml", "plugins": "mine.py", "strategies": ["fsfs", "heavy"], "regret": False}
SPEC = 'scenarios = ["line.toml"]\nplugins = ["mine.py"]\n'
STORED = RELEASED / "experiment"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write_line(tmp_path))
    return tmp_path


def sweep(out=None, **spec):
    return railsim.experiment(BASE | spec, out=out, in_process=True, progress=False)


def keys(**spec):
    return [row["key"] for row in designed(BASE | spec, ()).rows]


def test_every_combination_is_one_row(folder):
    (folder / "calm.toml").write_text(LINE.partition("[[disruptions]]")[0])
    strategies = ["fsfs", {"name": "heavy", "label": "H", "parameters": {"reverse": [False, True], "note": "x"}}]
    table = sweep(scenarios="*.toml", strategies=strategies, seeds=2, settings={"horizon": ["1h", "none"]})
    assert len(table) == len(table.drop_duplicates(["scenario", "strategy", "horizon", "seed"])) == 2 * 3 * 2 * 2
    assert set(table.horizon) == {"60min", "none"} and set(table.method) == {"fsfs", "heavy"}
    assert table[table.scenario == "line"].groupby("strategy").objective.mean().to_dict() == {
        "fsfs": PLANNED_ORDER,
        "H reverse=false": HEAVY_FIRST,
        "H reverse=true": PLANNED_ORDER,
    }
    assert (table[table.scenario == "calm"][["objective", "gap_to_best", "decisions"]] == 0).all(axis=None)


def test_a_strategy_may_have_its_own_budget():
    table = sweep(strategies=["fsfs", {"name": "heavy", "iterations": 7}], settings={"iterations": 3})
    assert list(table.iterations) == [3, 7] and set(table.time_limit) == {"none"}


def test_regret_is_what_a_wrong_estimate_costs(folder):
    # Told 08:50, the plan holds the trains until then, and the one made at 08:30 comes 2 min later: 2 + 3 * 2.
    (folder / "line.toml").write_text(LINE + 'estimates = [{ at = "08:00", end = "08:50" }]\n')
    own = sweep(regret=True, settings={"latency": ["0s", "2min"]})
    assert list(own.perfect_objective) == [PLANNED_ORDER] * 2 + [HEAVY_FIRST] * 2
    assert list(own.regret) == [0, 8, 0, 8]
    against = sweep(regret=True, regret_against="heavy:slack=8", settings={"latency": "2min"})
    assert list(against.regret) == [14, 8] and list(against.best_bound) == [100, 100]


def test_all_strategies_and_settings_meet_the_same_draws_and_a_row_can_be_rerun():
    recipe = {"kind": "station_blockage", "start": ["07:40", "08:05"], "estimate_error": [-0.5, 0.5]}
    table = sweep(seeds=3, keep_disruptions=False, random_disruptions=[recipe], settings={"latency": ["0s", "1min"]})
    assert list(table.groupby("seed").random_disruptions.nunique()) == [1, 1, 1]
    assert table.random_disruptions.nunique() == 3
    line = railsim.load("line.toml")
    drawn = railsim.Scenario(line.stations, line.trains, objective=line.objective).with_disruptions(
        *railsim.random_disruptions(line, 2, recipe)
    )
    alone = railsim.run(drawn, "heavy", seed=2, latency="1min", plugins=["mine.py"], in_process=True)
    assert table.objective.iloc[-1] == alone.objective > 0


def test_only_what_is_missing_or_damaged_is_run_again(folder):
    first = sweep("out", seeds=2)
    before = stored(folder / "out")
    (folder / "out/runs" / f"{first.key[0]}.json").write_text('{"format": 1, "ke')
    second = sweep("out", seeds=3)
    after = stored(folder / "out")
    assert len(after) == 6 and {name for name in before if before[name] != after[name]} == {f"{first.key[0]}.json"}
    assert list(second.objective) == [PLANNED_ORDER, HEAVY_FIRST] * 3


def test_a_changed_scenario_is_not_served_from_the_old_result(folder):
    sweep("out")
    (folder / "line.toml").write_text(LINE.replace("08:30", "08:40"))
    assert list(sweep("out").objective) == [PLANNED_ORDER + 40, HEAVY_FIRST + 40]
    assert list(railsim.read_results("out/results.csv").objective) == [PLANNED_ORDER + 40, HEAVY_FIRST + 40]


@pytest.mark.parametrize(
    ("file", "text", "changed"),
    [
        ("timetable.csv", TIMETABLE.replace(",3", ",4"), [True, True, True]),
        ("line.toml", LINE + 'announced = "07:50"', [True, True, True]),
        ("line.toml", LINE + "# only a comment", [False, False, False]),
        ("mine.py", PLUGIN + "# edited", [False, True, True]),
        ("neighbour.py", "HEAVIEST_FIRST = False", [False, True, True]),
        ("first.txt", "light", [False, False, True]),
    ],
)
def test_a_key_covers_the_files_that_its_run_depends_on(folder, file, text, changed):
    (folder / "first.txt").write_text("heavy")
    strategies = ["fsfs", "heavy", "reader:file=first.txt"]
    before = keys(strategies=strategies)
    (folder / file).write_text(text)
    assert [old != new for old, new in zip(before, keys(strategies=strategies), strict=True)] == changed


def test_a_key_covers_parameters_settings_seed_and_release(monkeypatch):
    settings = {"iterations": 5, "time_limit": "1s", "threads": 2, "noise": 0.1, "replan_delay": "1min"}
    settings |= {"replan_every": "5min", "horizon": "5min", "latency": "5min"}
    variants = [{}, {"seeds": [1]}, {"command": "solve"}, {"strategies": "heavy:slack=1"}, {"keep_disruptions": False}]
    variants += [{"random_disruptions": [{}]}, *({"settings": {key: value}} for key, value in settings.items())]
    found = [keys(**variant)[-1] for variant in variants]
    assert keys(strategies={"name": "heavy", "label": "renamed"}) == found[:1]
    monkeypatch.setattr(jobs, "version", lambda name: "99.0")
    jobs.release.cache_clear()
    found.append(keys()[-1])
    jobs.release.cache_clear()
    assert len(set(found)) == len(found)


def test_a_key_covers_what_an_object_holds_and_no_more():
    def made(first):
        class Closure:
            name = "closure"

            def solve(self, problem, budget, rng):
                return problem.schedule([problem.trains[first]])

        return Closure

    assert keys(strategies=made(0)) == keys(strategies=made(0)) != keys(strategies=made(1))


def test_a_run_that_breaks_is_a_row_and_is_tried_again(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "run_scenario", lambda *arguments: 1 / 0)
        broken = sweep("out", seeds=2)
    assert set(broken.status) == {"failed"} and "ZeroDivisionError" in broken.message[0]
    assert set(sweep("out", seeds=2).status) == {"ok"}


def test_text_stays_text_in_a_spreadsheet_and_reads_back_unchanged(folder):
    labels = ["=1+1", "+1", "-1", "@a", "'quoted", "007", "NA", '京沪, "x"']
    strategies = [{"name": "heavy", "label": label, "parameters": {"note": label, "slack": -1.5}} for label in labels]
    table = sweep("out", strategies=strategies)
    with (folder / "out/results.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["strategy"] for row in rows[:5]] == ["'=1+1", "'+1", "'-1", "'@a", "''quoted"]
    assert rows[0]["parameter.slack"] == "-1.5" and list(table.strategy) == labels
    assert "'=1+1" in (folder / "out/summary.csv").read_text(encoding="utf-8")
    pd.testing.assert_frame_equal(railsim.read_results("out/results.csv"), table)
    pd.testing.assert_frame_equal(railsim.read_results("out"), table)


def test_a_folder_of_format_1_opens_without_its_inputs(folder):
    shutil.copytree(STORED, folder / "old")
    table = railsim.read_results("old")
    assert list(table.status) == ["ok", "ok", "ok", "missing"]
    assert list(table.objective[:3]) == [PLANNED_ORDER, HEAVY_FIRST, PLANNED_ORDER]
    assert list(table.regret[:3]) == [6, 0, 6]
    shown = cli("experiment", "old")
    assert shown.exit_code == 0 and "1 of 4 runs are still to do" in shown.stdout
    assert (folder / "old/report.html").is_file()


@pytest.mark.parametrize(
    ("text", "message"), [('{"format": 2}', "2 is newer"), ("[]", "is damaged"), ("{", "is damaged")]
)
def test_a_folder_that_cannot_be_read_is_refused(folder, text, message):
    (folder / "experiment.json").write_text(text)
    with pytest.raises(railsim.InputError, match=message):
        railsim.read_results(folder)


def test_paths_start_at_the_spec_and_results_go_to_a_folder_named_after_it(folder):
    inner = folder / "inner"
    inner.mkdir()
    write_line(inner)
    for name in ("line.toml", "mine.py"):
        (folder / name).unlink()
    (inner / "first.txt").write_text("heavy")
    (inner / "study.toml").write_text(SPEC + 'strategies = ["reader:file=first.txt"]')
    answer = json.loads(cli("experiment", "inner/study.toml", "--in-process", "--json").stdout)
    assert answer["runs"][0]["objective"] == answer["summary"][0]["objective"] == HEAVY_FIRST
    assert answer["files"] == [f"study-results/{name}" for name in ("results.csv", "summary.csv", "report.html")]


FSFS = SPEC + 'strategies = ["fsfs"]\n'
RANDOM = FSFS + "[[random_disruptions]]\n"
WIDE = f"slack = {[*range(101)]}, note = {[f'n{number}' for number in range(100)]}"


@pytest.mark.parametrize("spec", [{"seeds": range(10**30)}, {"settings": {"iterations": range(1, 10**12)}}])
def test_a_vast_range_is_refused_without_being_listed(spec):
    with pytest.raises(railsim.InputError, match="is past the limit of 200,000 values"):
        sweep(**spec)


def test_a_vast_spec_is_refused_unread(folder):
    (folder / "spec.toml").write_text(FSFS + "#" * 6 * 2**20)
    assert "spec.toml: is past the limit of 5 MB" in cli("experiment", "spec.toml").stderr


def test_what_a_run_warns_of_is_in_the_results_and_the_report(folder):
    (folder / "timetable.csv").write_text(TIMETABLE + "later,A,,12:00,1\nlater,B,12:10,,1\n")
    table = sweep("out", settings={"horizon": ["1h", "none"]})
    assert ["1 of 3 trains were never planned" in text for text in table.warnings] == [True, False] * 2
    assert "line, warnings in 2 runs, such as: 1 of 3 trains" in (folder / "out/report.html").read_text("utf-8")


def test_a_folder_of_another_release_is_completed_with_a_warning(folder, caplog):
    shutil.copytree(STORED / "runs", folder / "old/runs")
    write_files(folder / "old", {"experiment.json": (STORED / "experiment.json").read_bytes()})
    before = stored(folder / "old")
    assert list(sweep("old", seeds=2).status) == ["ok"] * 4
    assert "Its runs are done again" in caplog.text and before.items() <= stored(folder / "old").items()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SPEC, "strategies: is missing"),
        (SPEC + "strategies = []", "strategies: is an empty list"),
        (SPEC + "strategies = [", "is not valid TOML"),
        (SPEC + 'strategies = ["fsfs", "haevy"]', "strategies[2]: unknown strategy 'haevy'"),
        (SPEC + "strategies = [3]", "strategies[1]: 3 is no strategy"),
        (SPEC + 'strategies = ["fsfs", "fsfs"]', "strategies[2]: 'fsfs' is listed twice"),
        (SPEC + 'strategies = [{ name = "heavy", slack = 1 }]', "strategies[1].slack: unknown key"),
        (SPEC + 'strategies = [{ name = "heavy", parameters.slack = [1, "x"] }]', "strategies[1]: heavy: slack cannot"),
        (
            SPEC + 'strategies = [{ name = "heavy", parameters.slack = [] }]',
            "strategies[1].parameters.slack: is an empty",
        ),
        (SPEC + 'strategies = [{ name = "heavy", iterations = 0 }]', "strategies[1].iterations: must be a whole"),
        (SPEC + 'strategies = [{ name = "heavy", iterations = 1 }]\nsettings.iterations = [1, 2]', "is swept"),
        (FSFS.replace('"line.toml"', '"line.toml", "gone.toml"'), "scenarios[2]: gone.toml: there is no such file"),
        (FSFS.replace("line.toml", "cases/*.toml"), "scenarios[1]: no file matches"),
        (FSFS.replace("mine.py", "gone.py"), "plugins: gone.py: cannot be read"),
        (FSFS + "seed = 3", "seed: unknown key; did you mean 'seeds'?"),
        (FSFS + "seeds = 0", "seeds: should be a count"),
        (FSFS + "seeds = [1, 1]", "seeds: 1 is listed twice"),
        (FSFS + "seeds = [1, -1]", "seeds[2]: should be greater"),
        (FSFS + "format = 2", "format: 2 is newer"),
        (FSFS + 'regret_against = "nobody"', "regret_against: unknown strategy"),
        (FSFS + 'settings.horizen = "1h"', "settings.horizen: unknown key; did you mean 'horizon'?"),
        (FSFS + 'settings.horizon = ["1h", 60]', "settings.horizon: cannot be 60; write a duration with its unit"),
        (FSFS + 'settings.horizon = ["1h", "60min"]', "settings.horizon: lists the same value twice"),
        (FSFS + "settings.noise = 2", "settings.noise: must be a share"),
        (FSFS + "settings.iterations = true", "settings.iterations: cannot be True"),
        (FSFS + 'settings = { iterations = 5, latency = "measured" }', "settings: latency: `measured` needs a time"),
        (FSFS + 'command = "solve"\nsettings.latency = "1min"', "settings.latency: `latency` belongs to the closed"),
        (FSFS + "seeds = 200000\nsettings.noise = [0, 0.1]", "make 400,000 runs"),
        (FSFS + 'settings.replan_every = "1s"\n[[random_disruptions]]\nlength = "9h"', "replan every: 1s makes about"),
        (FSFS + "seeds = 600\n[[random_disruptions]]\ncount = 1000", "make 600,000 disruptions and estimates"),
        (RANDOM + 'count = 99\nlength = "96h"\nestimate_error = 1\nrevise_every = "1min"', "make 570,339 disruptions"),
        (
            FSFS + f"seeds = 500\nsettings.iterations = {[*range(1, 42)]}\n[[random_disruptions]]\ncount = 1000",
            "stored",
        ),
        (FSFS + "[[random_disruptions]]\ncount = 1000\n" * 11, "random_disruptions: "),
        (SPEC + f"strategies = [{{ name = 'heavy', parameters = {{ {WIDE} }} }}]", "make 10,100 strategies"),
        (FSFS + f"regret_against = {{ name = 'heavy', parameters = {{ {WIDE} }} }}", "needs one value"),
        (SPEC + 'strategies = ["heavy:slack=1,slack=2"]', "sets a parameter twice"),
        (RANDOM + 'length = ["2h", "1h"]', "random_disruptions[1].length: should be one value, or a range"),
        (RANDOM + "length = 30", "random_disruptions[1].length[1]: '30' is not a duration"),
        (RANDOM + 'places = [["B", "A"]]', "random_disruptions[1]: places: no train of line leaves 'B' straight for"),
        (RANDOM + 'places = ["A"]', "places: a segment_blockage needs pairs"),
        (RANDOM + 'kind = "speed_limit"', "random_disruptions[1]: a speed_limit needs `speed`"),
        (RANDOM + 'kind = "delay"\nestimate_error = 0.5', "`estimate_error` does not apply to a delay"),
        (RANDOM + 'kind = "delay"\nstart = ["10:00", "11:00"]', "random_disruptions[1]: start: no train"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_spec_is_refused_before_the_first_run(folder, text, message):
    (folder / "spec.toml").write_text(text)
    refused = cli("experiment", "spec.toml")
    assert refused.exit_code == 2 and refused.stderr.startswith("railsim: spec.toml: ") and message in refused.stderr
    assert not (folder / "spec-results").exists()
