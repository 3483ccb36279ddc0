"""`railsim experiment dai-2022`, cut down."""

import pytest
from small_studies import contents, records, run_small

import railsim
from railsim.experiments.papers.dai import occupied


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    return contents(run_small("dai-2022", tmp_path_factory.mktemp("dai") / "out"))


@pytest.fixture(scope="module")
def fcfs():
    """The first scenario is the bundled one."""
    return railsim.solve("zhengzhou-wuhan", "fcfs", in_process=True).objective


def test_the_tables_set_the_controls_beside_the_papers_figures(shown, fcfs):
    (objectives,), (gains,) = records(shown["objectives"]), records(shown["gains"])
    assert (objectives["Case"], objectives["fcfs"]) == ("Scenario 1", f"{fcfs:,.1f}")
    assert gains["Paper, fcfs"] == "-21.1%"  # 765 against 970


def test_the_delays_by_station_add_up_to_the_objective(shown, fcfs):
    bars = next(mark for mark in shown["stations"].panels[0].marks if mark.name == "fcfs")
    assert [*bars.x[:3], bars.x[-1]] == ["1d", "2a", "2d", "7a"]
    assert sum(bars.y) == pytest.approx(fcfs)


def test_a_learning_curve_has_a_point_for_each_episode(shown, fcfs):
    reward, delay = ({mark.name: mark for mark in panel.marks} for panel in shown["learning"].panels)
    assert list(delay["qlearning"].x) == list(range(1, 11))
    assert reward["qlearning"].y == pytest.approx(6000 / delay["qlearning"].y, rel=0.02)
    assert delay["fcfs"].y == pytest.approx([fcfs] * 2)


def test_trains_share_a_lane_only_one_after_the_other():
    def train(*times):
        return [[station, time, time + 5] for station, time in zip("ABBC", times, strict=True)]

    timetable = {"X": train(0, 10, 20, 30), "Y": train(10, 21, 21, 31)}
    assert occupied(timetable, 1, clearance=2) == {
        "to B": [[(0, 10, "X"), (10, 21, "Y")]],
        "B": [[(10, 22, "X")], [(21, 23, "Y")]],
        "to C": [[(20, 30, "X")], [(21, 31, "Y")]],
    }
    assert occupied(timetable, 2, clearance=1)["B"] == [[(15, 26, "X"), (26, 27, "Y")]]
