"""The papers' studies. Each is run at a small size, and its tables are set against runs made without it."""

from collections import Counter

import numpy as np
import pytest
from railways import cli, cli_json
from small_studies import contents, records, run_small

import railsim
from railsim.experiments.papers import PAPERS, common, liu, wang, zhang, zuo

pytestmark = pytest.mark.prints


@pytest.mark.parametrize(
    ("module", "part", "cases", "seeds"),
    [
        (wang, "starts", 9, 25),
        (wang, "sensitivity", 9, 25),
        (zuo, "same rules", 12, 1),
        (zhang, "blockages", 30, 1),
        (liu, "variants", 1, 30),
    ],
)
def test_the_full_size_is_the_papers(module, part, cases, seeds):
    keys = module.parts(True)[part]
    assert (len(keys["scenarios"]), keys.get("seeds", 1)) == (cases, seeds)


def test_the_best_so_far_holds_until_the_next_gain():
    curves = common.by_iteration([[[1, 9], [1, 7], [3, 4]], []], range(5))
    assert np.array_equal(curves, [[np.nan, 7, 7, 4, 4], [np.nan] * 5], equal_nan=True)


@pytest.fixture(scope="module")
def wang_study(tmp_path_factory):
    return run_small(
        "wang-2022",
        tmp_path_factory.mktemp("wang"),
        keep=[wang.SHORT[0], wang.LONG[2]],
        iterations=3,
        seeds=1,
        figures=True,
    )


@pytest.mark.slow
def test_wang(wang_study):
    name, shown = wang.LONG[2], contents(wang_study)
    case = common.variant(railsim.load("beijing-tianjin"), name, wang.CASES[name])
    evolved = railsim.solve(case, "ga", iterations=3, in_process=True)
    planned = railsim.solve(case, "psk", parameters={"order": "planned"}, in_process=True).objective
    row = records(shown["controls"])[1]
    assert (row["FSFS"], row["FSFS gap"]) == (f"{planned:,.1f}", f"{planned / evolved.objective - 1:+.2%}")
    curve = next(line for line in shown["convergence"].panels[0].marks if line.name == "ga knowledge")
    assert [curve.y[0], curve.y[3]] == pytest.approx([evolved.decisions[0].trace[0].objective, evolved.objective])
    valid = next(row for row in records(shown["encodings"]) if row["Blockage"] == "Valid plans")
    assert (valid["ga times"], valid["ga orders"]) == ("0%", "100%")
    assert any(note.startswith("ga times") and "rejected" in note for note in wang_study.notes())


@pytest.mark.slow
def test_a_stored_study_is_reported_on_again_and_waits_for_missing_runs(wang_study):
    folder = wang_study.store.folder
    assert Counter(railsim.read_results(folder / "results.csv")["part"])["sensitivity"] == 4
    assert (folder / "figures/convergence.pdf").is_file() and (folder / "tables/starts.tex").is_file()
    (folder / "runs" / f"{wang_study.results['key'][0]}.json").unlink()
    status, answer = cli_json("experiment", folder)
    assert (status, answer["exhibits"]) == (0, [])
    assert answer["notes"][0].startswith("1 of the runs")
    assert not list(folder.glob("figures/*.pdf"))


def test_zuo(tmp_path):
    name = "Mianyang 16:00, 20 min"
    shown = contents(run_small("zuo-2020", tmp_path, keep=[name]))
    case = common.variant(railsim.load("chengdu-xian-buffered"), name, zuo.CASES[name])
    pushed = railsim.solve(case, "fsfs", in_process=True).objective
    (row,), (stages,) = records(shown["against-fsfs"]), records(shown["stages"])
    assert row["3 stages"] == row["fsfs"] == f"{pushed:,.1f}" != row["2 stages"]
    start, *gains = (float(cell.replace(",", "")) for key, cell in stages.items() if key.endswith(("shift", "gain")))
    assert f"{start - sum(gains):,.1f}" == row["msvnd"]


@pytest.mark.slow
def test_zhang(tmp_path):
    keep = ["Fixed block", "Moving block"]
    study = run_small("zhang-2021", tmp_path, keep=keep)
    incident, (blockage,) = (records(contents(study)[name]) for name in ("incident", "blockages"))
    # G1 is due to leave Danyang North at 21:14, and the line opens at 22:13.
    assert (incident[0]["Train"], incident[0]["Moving block"]) == ("G1", "59.0 held")
    total = incident[-2]
    assert [total[f"Paper: {plan}"] for plan in ("dispatcher", "fixed", "moving")] == ["653.0", "560.0", "521.0"]
    assert float(total["Moving block"]) < float(total["Fixed block"])
    assert int(blockage["Held"]) + int(blockage["Slowed"]) == study.results["late_trains"][0]


@pytest.mark.slow
def test_liu(tmp_path):
    study = run_small("liu-2021", tmp_path, iterations=4, seeds=1)
    shown = contents(study)
    assert records(shown["delays-15"])[0]["G1"] == "15"
    alone = railsim.solve("shenyang-changchun", "aco", parameters={"variant": "maxmin"}, iterations=4, in_process=True)
    row = next(row for row in records(shown["variants"]) if (row["Case"], row["Variant"]) == (liu.LATE, "maxmin 1"))
    assert row["At the end"] == f"{alone.objective:,.1f}"
    cells = shown["powers-final"].panels[0].marks[0]
    assert (cells.y, cells.x, cells.z.min()) == (["1.1", "1.3"], ["1", "1.3"], 0)


def test_the_studies_are_listed_and_wrong_requests_explained(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert set(PAPERS) < {row["name"] for row in cli_json("examples")[1]["experiments"]}
    for arguments, message in (
        (["wang-2021"], "did you mean 'wang-2022'"),
        (["replanning", "--full"], "studies of papers"),
    ):
        done = cli("experiment", *arguments)
        assert done.exit_code == 2 and message in " ".join(done.output.split())
