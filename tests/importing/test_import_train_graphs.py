import json

import pytest
from import_support import imported, run_of, segments_of, way_of

from railsim import InputError


def ruler(name, interval, different=False):
    nodes = [{"fazhan": a, "daozhan": b, "interval": interval, "start": 120, "stop": 60} for a, b in ("AB", "BC")]
    return {"name": name, "different": different, "nodes": nodes}


def line(name="main", stations="ABC", rulers=(), **keys):
    listed = [{"zhanming": s, "licheng": 20 * i, "direction": 3} | keys.get(s, {}) for i, s in enumerate(stations)]
    return {"name": name, "stations": listed, "rulers": list(rulers)}


def train(name, calls, **keys):
    timetable = [
        {"zhanming": station, "ddsj": f"{times[0]}:00", "cfsj": f"{times[-1]}:00"}
        for station, *times in map(str.split, calls.split(", "))
    ]
    ends = {"sfz": timetable[0]["zhanming"], "zdz": timetable[-1]["zhanming"]}
    return {"checi": [name, name, ""], "timetable": timetable} | ends | keys


def graph(tmp_path, *trains, options=None, encoding="utf-8", **parts):
    path = tmp_path / "line.pyetgr"
    path.write_text(json.dumps({"line": line(), "trains": trains} | parts, ensure_ascii=False), encoding)
    return imported(path, **options or {})


def test_yards_midnight_and_stations_off_the_line(tmp_path):
    result = graph(tmp_path, train("K1", "成都 23:00, A::城际场 23:50 23:55, B 00:05, C 00:15"), encoding="gbk")
    assert run_of(result, "K1") == "A 23:55, (B 24:05), C 24:15"
    assert [station.km for station in result.scenario.stations] == [0, 20, 40]
    assert result.to_dict()["shortened"] == [{"train": "K1", "reason": "its calls off the line are not used: 成都"}]


def test_each_train_gets_its_nearest_ruler(tmp_path):
    trains = train("G1", "A 08:00, B 08:08, C 08:15"), train("K1", "A 09:00, B 09:14 09:20, C 09:32")
    rulers = line(rulers=[ruler("fast", 300), ruler("slow", 600)])
    scenario = graph(tmp_path, *trains, line=rulers).scenario
    # K1 is planned faster than the ruler's 780 s from B, so there its plan is the minimum.
    assert [[call.min_run for call in t.calls] for t in scenario.trains] == [[420, 360, None], [780, None, None]]
    assert (scenario.rules.start_supplement, scenario.rules.stop_supplement) == (120, 60)
    chosen = graph(tmp_path, *trains, line=rulers, options={"ruler": "fast"}).scenario
    assert [call.min_run for call in chosen.trains[1].calls] == [480, 480, None]


@pytest.mark.parametrize(("different", "least"), [(False, 420), (True, None)])
def test_a_ruler_for_both_directions(tmp_path, different, least):
    result = graph(tmp_path, train("G2", "C 08:00, B 08:08, A 08:15"), line=line(rulers=[ruler("r", 300, different)]))
    assert result.scenario.trains[0].calls[0].min_run == least


def test_the_line_with_the_trains_is_found(tmp_path):
    result = graph(tmp_path, train("C1", "A 08:00, C 08:20"), line=line("other", "XYZ"), lines=[line()])
    assert run_of(result, "C1") == "A 08:00, (B 08:10), C 08:20"


def test_several_lines_make_one_network(tmp_path):
    through = train("C1", "A 08:00, B 08:10, D 08:20")
    assert segments_of(graph(tmp_path, through, lines=[line("branch", "BD")])) == {"AB", "BD"}
    assert segments_of(graph(tmp_path, through, lines=[line("branch", "BD")], options={"line": "branch"})) == {"BD"}


def test_a_junction_used_one_way_only(tmp_path):
    result = graph(
        tmp_path, train("1", "A 08:00, C 08:20"), train("2", "C 08:00, A 08:20"), line=line(B={"direction": 2})
    )
    assert (way_of(result, "1"), way_of(result, "2")) == ("AC", "CBA")


def test_stated_single_track_and_station_tracks(tmp_path):
    stated = line(B={"prevSingle": True, "tracks": ["1", "2", "3"]})
    scenario = graph(tmp_path, train("1", "A 08:00, C 08:20"), line=stated).scenario
    assert [segment.single_track for segment in scenario.segments] == [True, False]
    assert scenario.station_named["B"].tracks == 3


def test_a_hidden_train_gives_way_on_a_shared_path(tmp_path):
    calls = "A 08:00, B 08:10, C 08:20"
    result = graph(tmp_path, train("C1", calls, shown=False), train("C3", calls))
    assert result.to_dict()["left_out"] == [{"train": "C1", "reason": "shares the path of C3 from A to C"}]


def test_a_train_that_leaves_the_line_and_comes_back(tmp_path):
    result = graph(tmp_path, train("K1", "A 08:00, B 08:10, X 08:30, E 09:00, F 09:10"), line=line(stations="ABCDEF"))
    assert (way_of(result, "K1"), way_of(result, "K1 (2)")) == ("AB", "EF")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"line": {"stations": [', "is not valid JSON.*cut off"),
        ('{"trains": [], "objective": []}', "not a qETRC or pyETRC train graph"),
        ('{"line": {"stations": [{"zhanming": "A"}]}, "trains": []}', r"line.stations\[1\].licheng: is missing"),
        (json.dumps({"line": line(), "trains": [train("1", "X 08:00, Y 08:10")]}), "no train calls at two stations"),
        (json.dumps({"line": line(), "trains": [train("1", "A 08:00, B 08:70")]}), r"timetable\[2\].ddsj.*not a time"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "line.json").write_text(text)
    with pytest.raises(InputError, match=message):
        imported(tmp_path / "line.json")


def test_a_call_spelt_in_another_case_is_on_the_line(tmp_path):
    result = graph(tmp_path, train("1", "A 08:00, b 08:10 08:12, C 08:20"))
    assert run_of(result, "1") == "A 08:00, B 08:10 08:12, C 08:20"
    assert "'b' is 'B'" in result.summary()


def test_every_call_line_and_key_is_accounted_for(tmp_path):
    away = "STUVWXYZ"
    calls = ", ".join(["A 08:00", "B 08:10", *(f"{station} 09:0{n}" for n, station in enumerate(away))])
    result = graph(tmp_path, train("1", calls, type="fast"), lines=[line("spare", "MN")], forbid=[{"name": "c"}])
    account = result.to_dict()
    assert account["in_source"] == {"trains": 1, "calls": 10}
    assert account["shortened"][0]["reason"].endswith(", ".join(away))
    assert {entry["name"] for entry in account["unused"]} == {"spare", "trains.type", "forbid"}
    assert "key forbid: maintenance windows are not read" in result.summary()


def test_the_stations_that_trains_pass_count_against_the_limit(tmp_path):
    long = line(stations=[f"s{n}" for n in range(2002)])
    with pytest.raises(InputError, match="limit of 2,000,000 calls"):
        graph(tmp_path, *[train("1", "s0 08:00, s2001 20:00")] * 1000, line=long)
