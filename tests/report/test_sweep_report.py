from dataclasses import replace

import pytest
from sweeping import LINE, write_line

import railsim

AWKWARD = "</script><script>alert(1)</script><b>%{x}"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """A latency of 2 min costs each strategy 8, as in the test of regret."""
    folder = write_line(tmp_path_factory.mktemp("report"))
    (folder / "line.toml").write_text(LINE + 'estimates = [{ at = "08:00", end = "08:50" }]\n')
    spec = {
        "title": AWKWARD,
        "scenarios": [replace(railsim.load(folder / "line.toml"), name=AWKWARD)],
        "plugins": [folder / "mine.py"],
        "strategies": ["fsfs", {"name": "heavy", "label": AWKWARD, "parameters": {"reverse": [False, True]}}],
        "seeds": 4,
        "settings": {"latency": ["0s", "2min"], "horizon": ["1h", "none"]},
    }
    railsim.experiment(spec, out=folder / "out", in_process=True, progress=False)
    return folder / "out/report.html"


def traces(page, element):
    return page.evaluate("id => [...document.getElementById(id).children].flatMap(panel => panel.data)", element)


@pytest.mark.slow
def test_the_page_shows_the_results_offline_and_users_text_as_text(report, open_page):
    page, best = open_page(report), f"{AWKWARD} reverse=false"
    assert page.text_content("h1") == AWKWARD
    assert page.locator("#overview tbody tr").count() == 3 * 4
    assert page.locator("#overview tbody tr").first.locator("td").all_text_contents()[:5] == [
        best,
        "60min",
        "0s",
        "4",
        "108.0",
    ]
    assert page.locator("#others tbody td").all_text_contents()[3:8] == ["2.0", "0.0", "58.0", "3.0", "33.0"]
    assert page.locator("#ranking tbody td").all_text_contents()[:6] == ["1", best, "0", "8", "0", "0"]
    assert page.locator("#pairs tbody td").all_text_contents()[:4] == ["fsfs", best, "1", "6.0"]
    assert page.text_content("#answer").startswith(f"{best} has the lowest objective, 6.0 (5.1%) below fsfs")
    assert "Regret" not in page.text_content("#overview") and "Regret against" in page.text_content("#others")
    assert best in page.locator("#distribution .ytick text").all_text_contents()
    assert best in page.locator("#convergence .legendtext").all_text_contents()

    assert [sorted(set(box["x"])) for box in traces(page, "distribution")] == [[114, 122], [108, 116], [114, 122]]
    latency = traces(page, "effect-1")
    assert [line["y"] for line in latency] == [[114, 122], [108, 116], [114, 122], [0, 8], [0, 8], [0, 8]]
    assert [(line["x"], line["y"]) for line in traces(page, "effect-2")] == [
        (["false", "true"], [112, 118]),
        (["false", "true"], [0, 6]),
    ]
    assert traces(page, "grid")[0]["z"] == [[114, 122], [114, 122]]
    # Believing in 08:50, the first decision expects 20 min more of each train: 108 + 4 * 20.
    assert [158 + 80, 188, 188] in [line["y"] for line in traces(page, "convergence")]

    page.select_option("#measure", label="Regret")
    assert traces(page, "effect-1")[0]["y"] == [0, 8]
    assert page.text_content("#distribution .xtitle") == "Regret"


@pytest.mark.slow
def test_a_comparison_in_which_every_run_failed_still_has_a_page(tmp_path, open_page):
    options = {"plugins": [tmp_path / "mine.py"], "in_process": True, "progress": False, "out": tmp_path / "out"}
    railsim.compare(write_line(tmp_path) / "line.toml", ["broken", "reader"], command="solve", seeds=2, **options)
    page = open_page(tmp_path / "out/report.html")
    assert "broken, 2 runs: failed: =1+1 is no plan" in page.locator("p.warning").all_text_contents()
