import re
from dataclasses import replace

import numpy as np
import pytest
from pictured import HOUR, line, other_ways, ran, short_turns, two_for_one_track
from plotly.offline import get_plotlyjs

import railsim
from railsim import Estimate, SegmentBlockage, SpeedLimit
from railsim.report.run_page import run_page
from railsim.report.view import View

SCRIPT = "<script>"
STATION = "</script><img src=x onerror=alert(1)>"


@pytest.fixture
def report(open_page, tmp_path):
    def opened(result):
        (tmp_path / "report.html").write_text(run_page(result, View()), encoding="utf-8")
        return open_page(tmp_path / "report.html")

    return opened


def points(page, *styles):
    traces = page.evaluate("diagram.data.map(({uid, x, y, customdata}) => ({uid, x, y, customdata}))")
    rows = (zip(t["customdata"], t["x"], t["y"], strict=True) for t in traces if t["uid"] in styles)
    return [point for row in rows for point in row if point[1] is not None]


def shapes(page):
    return {shape["name"]: (shape["x0"], shape["x1"]) for shape in page.evaluate("diagram.layout.shapes")}


def pixel(page, time, km, chart="diagram"):
    box = page.locator(f"#{chart} .nsewdrag").bounding_box()
    (start, end), (bottom, top) = page.evaluate(f"[{chart}.layout.xaxis.range, {chart}.layout.yaxis.range]")
    across, down = (time - start) / (end - start), (km - top) / (bottom - top)
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def rows(page, table):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"{table} tbody tr:visible").all()]


def test_a_user_steps_hovers_clicks_and_zooms_with_a_train_named_script(report):
    estimates = [Estimate(at="10:25", end="10:35"), Estimate(at="10:30", end="11:05")]
    blockage = SegmentBlockage(source="B", target=STATION, start="10:25", end="11:05", estimates=estimates)
    page = report(ran(line(blockage, names=("A", "B", STATION), train=SCRIPT)))
    assert points(page, "latest")[-1] == (0, 11 * HOUR + 1200, 80)
    assert STATION in page.locator("#diagram .ytick").all_text_contents()

    page.mouse.move(*pixel(page, 11 * HOUR + 1200, 80))
    assert page.text_content("#diagram .hovertext") == f"{SCRIPT} reaches {STATION} at 11:2040 min late; planned 10:40"
    page.mouse.click(*pixel(page, 11 * HOUR + 1200, 80))
    page.wait_for_selector("#waits:visible")
    assert page.text_content("#chosen") == f"Every wait of {SCRIPT}"
    assert rows(page, "#waits") == [["10:40", "40.0", STATION, f"the blockage of B>{STATION}"]]
    assert rows(page, "#late") == [[SCRIPT, "40.0", "40.0", f"the blockage of B>{STATION} 40.0 min"]]

    page.mouse.move(*pixel(page, 10 * HOUR + 1500, 10))
    page.mouse.down()
    page.mouse.move(*pixel(page, 10 * HOUR + 2100, 70), steps=3)
    page.mouse.up()
    page.wait_for_selector("#diagram .xtick >> text=10:31")

    page.click("#earlier")
    page.click("#earlier")
    assert "Decision 1 of 2, at 10:25" in page.inner_text("#stage-text")
    assert f"Believed: B>{STATION} blocked 10:25-10:35" in page.inner_text("#stage-text")
    assert shapes(page) == {"segment_blockage": (37500, 38100), "now": (37500, 37500)}
    assert points(page, "later") == [(0, 37200, 40), (0, 37500, 50), (0, 38100, 50), (0, 39000, 80)]
    assert page.is_disabled("#earlier")
    assert page.evaluate("diagram.layout.xaxis.range") == pytest.approx([37500, 38100], abs=20)

    page.dblclick("#diagram .nsewdrag", force=True)
    page.wait_for_selector("#diagram .xtick >> text=11:20")


@pytest.mark.slow
def test_243_trains_and_60_decisions_make_a_small_page_that_shows_each_plan(report, tmp_path):
    scenario = railsim.generate("line", stations=12, trains=243, per_hour=8, seed=2)
    scenario = scenario.with_disruptions(SegmentBlockage(source="S9", target="S10", start="10:00", end="11:00"))
    result = railsim.run(scenario, "fcfs", replan_every="13min", noise=0.03, replan_delay="2h", in_process=True)
    assert len(result.decisions) >= 60
    page = report(result)
    assert (tmp_path / "report.html").stat().st_size - len(get_plotlyjs().encode()) < 1_000_000
    assert page.locator("#late tbody tr").count() == result.measures.late_trains

    events, km = scenario.model.events, np.array([station.km for station in scenario.stations])
    for stage, plan in ((len(result.decisions), result.plan), (30, result.decisions[30].plan)):
        page.fill("#stage", str(stage))
        drawn = {point for point in points(page, "punctual", "late", "later", "latest") if point[2] in km}
        assert drawn == set(zip(events.train.tolist(), plan.times.tolist(), km[events.station].tolist(), strict=True))

    page.fill("#find", "l7")
    found = page.locator("#late tr:visible button").all_inner_texts()
    assert "L71" in found
    assert all(name.startswith("L7") for name in found)


class Broken:
    name = "broken"

    def solve(self, problem, budget, rng):
        raise railsim.StrategyError("<b>no idea</b>")


@pytest.mark.slow
def test_a_failed_decision_is_shown_and_a_network_offers_its_paths(report):
    page = report(railsim.run("junction", Broken))
    page.click("#decisions button >> nth=0")
    assert "“failed”, so the earlier plan stays" in page.inner_text("#stage-text")
    assert "<b>no idea</b>" in rows(page, "#decisions")[0][-1]
    assert not points(page, "late", "later", "latest")
    page.select_option("#path", "City – Port")
    assert "Vale" in page.locator("#diagram .ytick").all_text_contents()


def test_a_solve_explains_its_waits_too():
    scenario = line(
        SegmentBlockage(source="B", target="C", start="10:25", end="11:05"),
        SpeedLimit(source="B", target="C", start="10:50", end="12:00", speed=60),
    )
    html = run_page(railsim.solve(scenario, "fsfs", in_process=True), View())
    # It stands for 40 min, and then its last 15 min take twice as long.
    assert 'the blockage of B&gt;C <span class="note number">40.0 min' in html
    assert 'the speed limit on B&gt;C <span class="note number">15.0 min' in html


@pytest.mark.slow
def test_a_quiet_day_has_nothing_to_step_through(report):
    page = report(ran(replace(railsim.load("tutorial"), disruptions=())))
    assert not page.is_visible("#stage")
    assert "No train was late." in page.inner_text("main")


def train_names(page, chart="diagram"):
    return sorted(own["text"] for own in page.evaluate(f"{chart}.layout.annotations") if own.get("name") == "train")


@pytest.mark.slow
def test_a_unit_is_followed_through_its_day_on_a_desk_and_on_a_phone(report):
    page = report(short_turns(railsim.run))
    facts = dict(zip(page.locator("dt").all_inner_texts(), page.locator("dd").all_inner_texts(), strict=True))
    assert (facts["Cut trains"], facts["Missed stops"]) == ("2", "2")
    assert "Down does not run from B to D, 10:11 to 10:21" in page.locator("#decided li").all_inner_texts()
    assert rows(page, "#late")[1:] == [
        ["Down cut", "8.0", "8.0", "its unit, which comes as Up 8.0 min"],
        ["Back", "5.0", "5.0", "its unit, which comes as Down 5.0 min"],
    ]
    # Each side of a cut is named.
    assert train_names(page) == ["Back", "Down", "Down", "Up", "Up"]

    page.select_option("#unit", label="Up, Down, Back")
    assert rows(page, "#workings") == [
        ["Up", "E 10:15", "D 10:25", "15.0", "turns short and forms Down"],
        ["Down", "D 10:30", "E 10:40", "8.0", "forms Back"],
        ["Back", "E 10:45", "D 10:55", "5.0", "leaves service"],
    ]
    followed = {(time, km) for _, time, km in points(page, "unit") if km in (0, 10, 30, 40)}
    minutes = (15, 40), (25, 30), (30, 30), (40, 40), (45, 40), (55, 30)
    assert followed == {(10 * HOUR + 60 * minute, km) for minute, km in minutes}

    page.set_viewport_size({"width": 360, "height": 740})
    page.wait_for_function("() => diagram.layout.legend.yanchor === 'top'")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert not any(page.evaluate("[...document.querySelectorAll('.scroll')].map(e => e.scrollWidth - e.clientWidth)"))
    plot, key = (page.locator(f"#diagram {part}").bounding_box() for part in (".nsewdrag", ".legend"))
    assert plot["width"] > 240 and plot["height"] > 400
    assert key["y"] > plot["y"] + plot["height"] and key["x"] + key["width"] <= 360


@pytest.mark.slow
def test_the_page_draws_other_tracks_and_diversions_and_names_the_trains_in_view(report):
    page = report(other_ways())
    assert points(page, "wrong_track")[:2] == [(0, 10 * HOUR, 0), (0, 10 * HOUR + 600, 20)]
    assert {point[1:] for point in points(page, "diverted")} == {(38700, 0), (39600, 20), (40500, 40)}
    assert points(page, "changed_track") == [(3, 40560, 40), (3, 41160, 60)]
    said = page.locator("#decided li").all_inner_texts()
    assert said[0] == "T1 and 2 more use the other track from A to B, 10:00 to 10:40 (T1, T2, T3)"
    assert train_names(page) == ["T1", "T2", "T3", "T4"]
    page.evaluate("Plotly.relayout(diagram, {'xaxis.range': [36060, 36300]}).then(() => null)")
    page.wait_for_selector("#diagram .xtick >> text=10:03")
    assert train_names(page) == ["T1"]


@pytest.mark.slow
def test_displib_has_a_chart_of_who_holds_what_in_place_of_the_diagram(open_page, tmp_path, caplog):
    result = railsim.run(two_for_one_track(tmp_path), "fcfs", in_process=True, out=tmp_path / "out")
    assert "no time-distance diagram" in caplog.text
    assert not list((tmp_path / "out").glob("diagram.*"))
    with pytest.raises(railsim.InputError, match="no time-distance diagram"):
        railsim.diagram(result)
    page = open_page(tmp_path / "out/report.html")

    def bars(name):
        path = page.evaluate("name => occupation.layout.shapes.find(shape => shape.name === name).path", name)
        ticks = page.locator("#occupation .ytick").all_text_contents()
        corners = re.findall(r"M(\d+),([-.\d]+)H(\d+)", path)
        return [(ticks[round(float(top))], int(start), int(end)) for start, top, end in corners]

    # Two operations on one resource are one bar.
    assert bars("held-0") == [("<b>", 0, 120), ("r", 60, 120)]
    assert bars("released-0") == [("<b>", 120, 150)]
    assert bars("held-1")[0] == ("<b>", 150, 250)
    assert train_names(page, "occupation") == ["0", "1"]

    order = page.locator("#occupation .ytick").all_text_contents()
    page.mouse.move(*pixel(page, 270, order.index("z"), "occupation"))
    assert page.inner_text("#holding") == "Train 1 holds z from 00:04:10 for ever."
    page.mouse.click(*pixel(page, 170, order.index("<b>"), "occupation"))
    page.wait_for_selector("#waits:visible")
    assert page.inner_text("#holding") == "Train 1 holds <b> from 00:02:30 to 00:04:10, and it is free at 00:04:40."
    assert page.locator("#occupation .ytick").all_text_contents() == ["<b>", "z"]
    assert sum(float(row[1]) for row in rows(page, "#waits")) == pytest.approx(140 / 60, abs=0.1)
