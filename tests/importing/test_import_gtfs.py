import pytest
from import_support import FEED, assumed, feed, imported, run_of, segments_of, way_of

from railsim import InputError, import_timetable
from railsim.io import archives


def names(result):
    return list(result.scenario.train_named)


def test_the_busiest_day_of_the_rail_routes(tmp_path):
    result = imported(feed(tmp_path))
    assert names(result) == ["001", "002", "t3", "004"]
    assert "Wednesday 2024-01-10, the busiest" in assumed(result)
    assert segments_of(result) == {"AB", "BC", "BD"}
    # A tenth of a degree of latitude.
    assert float(result.scenario.length("A", "B")) == pytest.approx(11.12, abs=0.01)


def test_times_that_are_blank_short_or_past_midnight(tmp_path):
    result = imported(feed(tmp_path), date="2024-01-02")
    assert run_of(result, "001") == "A 08:00, B 08:10, C 08:20"
    assert run_of(result, "002") == "C 23:50, (B 24:00), A 24:10"
    assert result.to_dict()["not_selected"] == [{"train": "t4", "reason": "does not run on 2024-01-02"}]


@pytest.mark.parametrize(
    ("options", "trains"),
    [
        ({"route": "shore line"}, ["t3"]),
        ({"route": ["M", "shore"], "date": "20240102"}, ["001", "002", "t3"]),
        ({"agency": "Valley Rail"}, ["001", "002", "004"]),
        ({"route_type": 3}, ["t5"]),
        ({"date": "2024-01-20"}, ["004"]),
    ],
)
def test_filters(tmp_path, options, trains):
    assert names(imported(feed(tmp_path), **options)) == trains


def test_either_calendar_is_enough(tmp_path):
    assert names(imported(feed(tmp_path, calendar=None))) == ["004"]
    assert imported(feed(tmp_path, calendar_dates="")).to_dict()["date"] == "2024-01-01"


def test_frequencies_are_templates(tmp_path):
    frequencies = "trip_id,start_time,end_time,headway_secs\nt3,06:00:00,07:00:00,1800\n"
    result = imported(feed(tmp_path, frequencies=frequencies), route="shore")
    assert names(result) == ["t3@06:00", "t3@06:30"]
    assert run_of(result, "t3@06:30") == "A 06:30, B 06:40 06:41, D 06:55"


@pytest.mark.parametrize("distance", [12.5, 12500, 12.5 / 1.609344])
def test_the_unit_of_stated_distances_is_found(tmp_path, distance):
    stop_times = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
        f"t4,12:00:00,12:00:00,a1,1,0\nt4,12:10:00,12:10:00,b,2,{distance}\n"
    )
    result = imported(feed(tmp_path, stop_times=stop_times))
    assert result.scenario.length("A", "B") == 12.5
    assert {entry["train"] for entry in result.to_dict()["left_out"]} == {"001", "002", "t3"}


def test_namesakes_far_apart_stay_apart(tmp_path):
    result = imported(feed(tmp_path, stops=FEED["stops"].replace("d,D,", "d,C,")))
    assert way_of(result, "t3") == "ABC (d)"


def test_a_line_that_no_train_calls_on_is_still_run_through(tmp_path):
    """E lies just off the line beyond C, and its only train comes direct from A."""
    stops = FEED["stops"] + "e,E,50.3,8.01,\nf,F,50.25,7.9,\n"
    stop_times = FEED["stop_times"].replace("t4,12:10:00,12:10:00,b", "t4,12:30:00,12:30:00,e")
    stop_times += "t1,8:30:00,8:30:00,f,200\n"
    assert way_of(imported(feed(tmp_path, stops=stops, stop_times=stop_times)), "004") == "ABCE"


@pytest.mark.parametrize(
    "how",
    [
        {"inside": "export/gtfs/"},
        {"change": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig")},
        {"change": lambda text: text.replace(",", "\t").encode("utf-16")},
        {"change": lambda text: text.replace(",", " ; ").encode()},
        {"change": lambda text: ("Exported today\n\n" + text.replace("\n", "\n\n").replace("_id", "_ID")).encode()},
        {"change": lambda text: text.replace("\n", ",\n").replace(",\n", "\n", 1).encode()},
    ],
)
def test_feeds_as_people_save_them(tmp_path, how):
    clean = imported(feed(tmp_path)).scenario
    assert imported(feed(tmp_path, **how)).scenario == clean


def test_a_folder(tmp_path):
    (tmp_path / "feed").mkdir()
    for name, text in FEED.items():
        (tmp_path / "feed" / f"{name}.txt").write_text(text)
    assert imported(tmp_path / "feed").scenario == imported(feed(tmp_path)).scenario


@pytest.mark.parametrize(
    ("tables", "options", "message"),
    [
        ({"stops": None}, {}, "has no stops.txt"),
        ({"calendar": None, "calendar_dates": None}, {}, "neither calendar.txt nor calendar_dates.txt"),
        ({"trips": "route_id,trip_id\nmain,t1\n"}, {}, "trips.txt: has no column `service_id`"),
        ({"stop_times": FEED["stop_times"].replace("8:20:00", "8.2")}, {}, "`arrival_time`: '8.2' is not a time"),
        ({"stop_times": FEED["stop_times"].replace(",d,", ",x,")}, {}, "stop 'x', which is not in stops.txt"),
        ({"stop_times": FEED["stop_times"].split("\n")[0]}, {}, "has no train that can be imported"),
        ({"routes": "route_id,route_type\nbus,3\n"}, {}, "no rail routes.*--route-type: 3"),
        ({}, {"date": "2024-01-01"}, "service on 2024-01-02 to 2024-01-05, 2024-01-08 to 2024-01-12, 2024-01-20"),
        ({}, {"date": "01/02/2024"}, "--date: .*write YYYY-MM-DD"),
        ({}, {"route": "Shore Lin"}, "did you mean 'Shore Line'"),
        ({}, {"sheet": "one"}, "is a GTFS feed, and --sheet is for a table"),
    ],
)
def test_refusals_write_nothing(tmp_path, tables, options, message):
    with pytest.raises(InputError, match=message):
        import_timetable(feed(tmp_path, **tables), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_damaged_archives(tmp_path):
    path = feed(tmp_path)
    data = path.read_bytes()
    inside = data.index(b"stop_times.txt") + 40
    for damaged in (data[: len(data) // 2], data[:inside] + b"\xff" * 8 + data[inside + 8 :], b"<html>404</html>"):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            import_timetable(path)


def test_an_archive_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="unpacks to 3 MB, past the limit of 1 MB"):
        import_timetable(feed(tmp_path, shapes=" " * 3 * 2**20))
