import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from matplotlib import font_manager
from matplotlib.image import imread
from networks import random_scenario
from pictured import HOUR, axes_of, legend, line, ran, stations, strokes, svg_texts
from railways import cli

import railsim
from railsim import Call, Delay, Objective, Rules, Segment, SegmentBlockage, SpeedLimit, Station, StationBlockage, Train
from railsim.report import fonts
from railsim.report.bends import bends_of
from railsim.report.day import Day
from railsim.report.labels import told_apart
from railsim.report.view import View


def test_a_held_train_stands_still_inside_the_shaded_blockage():
    axes = axes_of(ran(line(SegmentBlockage(source="B", target="C", start="10:25", end="11:05"))))
    assert strokes(axes) == {
        "planned": [(20, 40), (40, 80)],
        "punctual": [(0, 0), (20, 40), (20, 40)],
        "latest": [(20, 40), (25, 50), (65, 50), (80, 80)],
    }
    (box,) = axes.patches
    assert box.get_bbox().extents.tolist() == [10 * HOUR + 1500, 40, 11 * HOUR + 300, 80]


def test_a_speed_limit_bends_the_line():
    # 20 km in 10 min, then 20 km at 60 km/h.
    axes = axes_of(ran(line(SpeedLimit(source="B", target="C", start="10:30", end="12:00", speed=60))))
    assert strokes(axes)["later"] == [(20, 40), (30, 60), (50, 80)]


def queue_before_b(runs):
    """Trains leave A every 5 min, and take these minutes to B. It has one track, and none may leave it until 11:00."""
    trains = []
    for number, minutes in enumerate(runs):
        leaves, arrives = 10 * HOUR + 300 * number, 10 * HOUR + 300 * number + 60 * minutes
        calls = Call("A", None, leaves), Call("B", arrives, arrives + 60), Call("C", arrives + 660, None)
        trains.append(Train(f"T{number}", calls))
    places = [Station(name="A", km=0), Station(name="B", km=40, tracks=1), Station(name="C", km=60)]
    return railsim.Scenario(places, trains).with_disruptions(StationBlockage(station="B", start="10:00", end="11:00"))


def test_a_wait_for_a_track_is_a_run_and_then_a_stand_behind_the_train_ahead():
    result = ran(queue_before_b([20, 20, 20]))
    second, third = (result.plan.times[first + 1] / 60 - 600 for first in result.model.trains.first[1:])
    drawn = strokes(axes_of(result))["latest"]
    # At 2 km a minute, the second train halts 2 km short of B. The third halts 2 km behind it, and moves up with it.
    for course in (
        [(5, 0), (24, 38), (second - 1, 38), (second, 40)],
        [(10, 0), (28, 36), (second - 1, 36), (second, 38), (third - 1, 38), (third, 40)],
    ):
        assert drawn[drawn.index(course[0]) :][: len(course)] == course


@pytest.mark.parametrize("seed", range(12))
def test_no_train_runs_backwards_or_through_a_waiting_one(seed):
    result = ran(random_scenario(seed) if seed else queue_before_b([20, 19, 18, 20, 19] * 2))
    times, bends = result.plan.times, bends_of(result.model, result.plan)
    courses = {step: np.transpose([(times[step], 0), *own, (times[step + 1], 1)]) for step, own in bends.items()}
    assert all((np.diff(course) >= 0).all() for course in courses.values())
    if not seed:
        day = np.arange(10 * HOUR, 14 * HOUR)
        places = [np.interp(day, *courses[first]) for first in result.model.trains.first[1:]]
        assert (np.diff(places, axis=0) <= 0).all()


def test_what_noise_adds_to_a_run_is_no_wait():
    model = line().model
    plan = replace(railsim.Plan.as_planned(model), times=model.events.planned + np.array([0, 0, 0, 100]))
    assert list(bends_of(model, plan)) == [2] and not bends_of(model, plan, noise=0.03)


def test_the_path_follows_the_late_trains_and_not_the_busiest_line():
    def train(name, way, hour):
        return Train(name, tuple(Call(at, *[hour * HOUR + 600 * index] * 2) for index, at in enumerate(way)))

    links = [Segment(source=a, target=b, km=20) for a, b in ("AB", "BC", "CD", "ZY", "YX", "XA")]
    trains = [train("late", "ABCD", 10), *(train(f"far{hour}", "ZYXA", hour) for hour in (9, 10, 11))]
    network = railsim.Scenario([Station(name=name) for name in "ABCDXYZ"], trains, links)
    for start, end in (("10:00", "10:40"), ("05:00", "05:10")):
        result = ran(network.with_disruptions(SegmentBlockage(source="B", target="C", start=start, end=end)))
        assert stations(axes_of(result)) == list("ABCD")
    others = View().axes(Day(result.scenario, result.scenario.disruptions, result.plan, 0), 5)[1:]
    assert [list(axis.km) for axis in others] == [list("DCBAXYZ")]


@pytest.mark.parametrize(
    "pattern",
    ["Harbour Terminal to Northern Parkway at {}", "{} Harbour Terminal to Parkway", "Harbour Terminal {} to Parkway"],
)
def test_short_labels_keep_what_tells_names_apart(pattern):
    labels = told_apart([pattern.format(time) for time in ("06:00", "06:10", "16:10")], 20)
    assert all(time in label for time, label in zip(("06:00", "06:10", "16:10"), labels, strict=True))
    assert max(map(len, labels)) <= 23


def test_names_that_differ_in_several_places_still_get_different_labels():
    names = [f"{'x' * 15}{one}{'y' * 30}{other}{'z' * 15}" for one in "ab" for other in "ab"]
    assert len(set(told_apart(names, 20))) == 4


def test_long_names_of_trains_and_stations_differ_in_the_picture():
    names = [f"International Airport, Terminal {number}, Main Concourse" for number in "123"]
    scenario = line(names=names, train="Airport Express from the City, 10:00")
    later = [Call(call.station, *[(call.arrival or call.departure) + 900] * 2) for call in scenario.trains[0].calls]
    second = Train("Airport Express from the City, 10:15", tuple(later))
    axes = axes_of(ran(replace(scenario, trains=(*scenario.trains, second))))
    assert len(set(stations(axes))) == 3
    assert sorted(text.get_text()[-5:] for text in axes.texts if "…" in text.get_text()) == ["10:00", "10:15"]


def test_overlapping_disruptions_of_every_kind_are_drawn_and_listed():
    scenario = line(
        SegmentBlockage(source="B", target="C", start="10:05", end="10:30"),
        SpeedLimit(source="B", target="C", start="10:20", end="10:50", speed=90, both_directions=True),
        StationBlockage(station="B", start="10:10", end="10:35"),
        Delay(train="T", station="A", amount="4min"),
    )
    axes = axes_of(ran(scenario))
    assert [patch.get_gid() for patch in axes.patches] == ["disruption-1", "disruption-2"]
    assert strokes(axes)["disruption-3"] == [(10, 40), (35, 40)]
    assert strokes(axes)["disruption-4"] == [(0, 0), (4, 0)]
    assert [entry[:2] for entry in legend(axes)[-4:]] == ["1:", "2:", "3:", "4:"]


class Orders:
    """Cancels the train, or slows it from B."""

    name = "orders"

    def __init__(self, cancel):
        self.cancel = cancel

    def solve(self, problem, budget, rng):
        if self.cancel:
            return problem.schedule([], cancel=["T"])
        return problem.push(replace(problem.incumbent, slow=np.arange(4) == 2))


def test_slowed_and_cancelled_trains_have_their_own_lines():
    early = StationBlockage(station="A", start="09:00", end="09:10")
    scenario = line(early, rules=Rules(slow_speed=90, deceleration=1.25), objective=Objective(cancel_penalty=9))
    # 40 km at 90 km/h take 1600 s, and braking from 25 m/s takes 20 s.
    assert strokes(axes_of(railsim.solve(scenario, Orders(False))))["slow"] == [(20, 40), (47, 80)]
    cancelled = axes_of(railsim.solve(scenario, Orders(True)))
    assert strokes(cancelled)["cancelled"] == [(0, 0), (20, 40), (20, 40), (40, 80)]
    assert "Cancelled" in legend(cancelled)


def test_with_no_valid_plan_the_timetable_is_drawn(tmp_path):
    result = railsim.solve(line(Delay(train="T", station="A", amount="4min")), Orders(True), out=tmp_path)
    assert strokes(axes_of(result)).keys() == {"planned", "disruption-1"}
    assert "No valid plan, so only the timetable is shown" in svg_texts(tmp_path / "diagram.svg")
    assert "cannot be cancelled" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_network_shows_the_disrupted_path_or_the_named_one():
    quiet = replace(railsim.load("junction"), disruptions=())
    branch = ran(quiet.with_disruptions(StationBlockage(station="Moor", start="08:00", end="08:30")))
    main = ran(quiet.with_disruptions(SegmentBlockage(source="Vale", target="Heath", start="08:00", end="08:30")))
    assert stations(axes_of(branch)) == ["City", "Park", "Fork", "Moor", "Spa"]
    assert stations(axes_of(main)) == ["City", "Park", "Fork", "Heath", "Vale", "Port"]
    named = axes_of(branch, path="Port>Park", period="07:00-09:00")
    assert stations(named) == ["Port", "Vale", "Heath", "Fork", "Park"]
    assert named.get_xlim() == (7 * HOUR, 9 * HOUR)
    assert legend(named)[-1] == "Moor blocked 08:00-08:30 (not on this path)"


def test_a_bypass_is_drawn_but_the_closing_of_a_ring_is_not():
    def punctual(direct_km):
        direct = Train("U", (Call("C", None, 10 * HOUR), Call("A", 10 * HOUR + 600, None)))
        links = [
            Segment(source=a, target=b, km=km) for a, b, km in (("A", "B", 40), ("B", "C", 40), ("A", "C", direct_km))
        ]
        scenario = line(segments=links)
        return strokes(axes_of(ran(replace(scenario, trains=(*scenario.trains, direct))), path="A>B>C"))["punctual"]

    assert (10, 0) in punctual(75)
    assert (10, 0) not in punctual(20)


@pytest.mark.slow
def test_a_big_day_is_cut_to_the_trouble_and_no_names_overlap():
    scenario = railsim.generate("line", stations=60, trains=243, seed=1)
    blocked = scenario.with_disruptions(SegmentBlockage(source="S57", target="S58", start="20:00", end="21:00"))
    result = ran(blocked)
    axes = axes_of(result)
    start, end = axes.get_xlim()
    assert 19 * HOUR < start < 20 * HOUR < 21 * HOUR < end < 25 * HOUR
    assert "S57" in stations(axes)
    assert "S20" not in stations(axes)
    whole = axes_of(result, path="S1>S60")
    assert len(stations(whole)) == 60
    names = [text for text in axes.texts if text.get_text() in scenario.train_named]
    assert len(names) >= 5
    for texts in (whole.get_yticklabels(), names):
        assert not any(a.overlaps(b) for a, b in combinations([text.get_window_extent() for text in texts], 2))


def test_names_stay_text_and_the_files_are_the_same_every_time(tmp_path):
    result = ran(line(names=("<script>&", "$x^$", "_a\x07b"), train=r"$\bad$"))
    for folder in ("one", "two"):
        railsim.save(result, tmp_path / folder)
    assert {"<script>&", "$x^$", "_a b", r"$\bad$"} <= set(svg_texts(tmp_path / "one/diagram.svg"))
    assert imread(tmp_path / "one/diagram.png").shape[1] == 1820
    for name in ("diagram.svg", "diagram.png"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()


def test_chinese_names_use_an_installed_font(caplog):
    fonts.families_for("北京")
    if caplog.records:
        pytest.skip("no font with Chinese characters is installed")
    figure = railsim.diagram(ran(line(names=("北京", "济南", "上海"))))
    with np.testing.assert_no_warnings():
        figure.draw_without_rendering()


def test_a_missing_font_is_named_once(monkeypatch, caplog, recwarn, tmp_path):
    manager = font_manager.fontManager
    monkeypatch.setattr(manager, "ttflist", [font for font in manager.ttflist if "mpl-data" in font.fname])
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    railsim.save(ran(line(names=("北京", "济南", "上海"))), tmp_path)
    (record,) = (record for record in caplog.records if record.levelname == "WARNING")
    assert "Noto Sans CJK" in record.getMessage()
    assert not [warning for warning in recwarn if "Glyph" in str(warning.message)]
    assert "济南" in svg_texts(tmp_path / "diagram.svg")


def command(*arguments):
    return cli(*arguments, "--strategy", "fsfs", "--in-process", "--json")


def test_the_commands_write_pictures_and_remove_outdated_ones(tmp_path):
    files = json.loads(command("solve", "tutorial", "--out", tmp_path, "--path", "Cedar>Alder").stdout)["files"]
    assert files[-3:] == [str(tmp_path / name) for name in ("diagram.png", "diagram.svg", "report.html")]
    assert "Damson" not in svg_texts(tmp_path / "diagram.svg")
    assert command("run", "tutorial", "--out", tmp_path, "--no-pictures").exit_code == 0
    assert sorted(path.name for path in tmp_path.glob("[!.]*")) == ["actual.csv", "result.json"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--path", "Alder>Ceder"], "did you mean 'Cedar'"),
        (["--path", "Alder"], "A>B>C"),
        (["--period", "09:00"], "such as 09:00-12:00"),
        (["--period", "09:00-08:00"], "must end after"),
        (["--period", "nine-ten"], "not a time"),
        (["--period", "08:00-09:00", "--no-pictures"], "--no-pictures"),
    ],
)
def test_a_faulty_view_is_refused_before_anything_is_written(options, message, tmp_path):
    refused = command("run", "tutorial", "--out", tmp_path / "out", *options)
    assert refused.exit_code == 2
    assert message in json.loads(refused.stdout)["error"]
    assert not (tmp_path / "out").exists()


def test_a_users_picture_is_not_replaced(tmp_path):
    (tmp_path / "diagram.png").write_text("mine")
    assert command("run", "tutorial", "--out", tmp_path).exit_code == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
