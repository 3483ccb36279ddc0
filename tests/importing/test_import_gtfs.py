import datetime
import random
import struct
import tracemalloc
import zipfile

import pytest
from import_support import FEED, assumed, feed, imported, run_of, segments_of, way_of

from railsim import InputError, import_timetable
from railsim.importing.readers import gtfs_feed, gtfs_text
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
    assert result.to_dict()["not_selected"] == [
        {"train": "t5", "reason": "is on route bus, of type 3"},
        {"train": "t6", "reason": "is on route relief, of type 714"},
        {"train": "t4", "reason": "does not run on 2024-01-02"},
    ]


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
        {"change": lambda text: text.replace(",100\n", ",100,\n").encode()},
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


def test_an_archive_that_is_packed_beyond_belief(tmp_path):
    with pytest.raises(InputError, match="times its size, past the limit of 200"):
        import_timetable(feed(tmp_path, stop_times="\n" * 33 * 2**20))


def test_an_archive_of_too_many_files(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 6)
    with pytest.raises(InputError, match="limit of 6 files"):
        import_timetable(feed(tmp_path))


@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_every_method_of_packing_is_read(tmp_path, method):
    with zipfile.ZipFile(tmp_path / "other.zip", "w", method) as archive:
        for name, text in FEED.items():
            archive.writestr(f"{name}.txt", text)
    assert names(imported(tmp_path / "other.zip")) == ["001", "002", "t3", "004"]


def test_a_member_that_understates_its_size_is_not_inflated(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "lie.zip", "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("a", bytes(size := 20_000_000))
    archive = archives.Archive(path, path.read_bytes().replace(struct.pack("<I", size), struct.pack("<I", 9)))
    tracemalloc.start()
    archive.read("a")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 2


def test_a_table_of_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setitem(gtfs_feed.MAX_ROWS, "trips", 5)
    with pytest.raises(InputError, match=r"trips\.txt: is past the limit of 5 rows"):
        import_timetable(feed(tmp_path))


def test_a_large_table_is_read_in_blocks(tmp_path, monkeypatch):
    stops = FEED["stops"].replace("b,B,", 'b,"Bü\nck",')
    clean = imported(feed(tmp_path, stops=stops)).scenario
    for size in range(110, 150, 3):
        monkeypatch.setattr(gtfs_text, "BLOCK", size)
        assert imported(feed(tmp_path, stops=stops)).scenario == clean
    with pytest.raises(InputError, match="line 12: `departure_time`"):
        import_timetable(feed(tmp_path, stop_times=FEED["stop_times"].replace("t5,08:00:00,08:00:00", "t4,,noon")))


BANDS = "trip_id,start_time,end_time,headway_secs,exact_times\n"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"frequencies": BANDS + "t3,0:00:00,9999:00:00,1,\n"}, "past the limit of 100,000 trains a day"),
        (
            {
                "frequencies": BANDS + "t3,0:00:00,25:00:00,1,\n",
                "stop_times": FEED["stop_times"] + "".join(f"t3,,,b,{n}\n" for n in range(4, 31)),
            },
            "2,700,007 calls",
        ),
        ({"frequencies": BANDS + "t3,7:00:00,6:00:00,600,\n"}, "line 2: trip 't3' ends before it starts"),
        ({"stops": FEED["stops"].replace("b,B,", "b,B, Upper,")}, "stops.txt: line 5: has 6 cells.*lack its quotes"),
        ({"stops": FEED["stops"] + "b,Other,51,8,\n"}, "line 10: stop 'b' is listed twice"),
        ({"routes": FEED["routes"] + "main,R,M,,3\n"}, "line 6: route 'main' is listed twice"),
        ({"stop_times": FEED["stop_times"] + "t3,09:40:00,09:4"}, "stop_times.txt: line 16: has 3 cells.*cut off"),
        (
            {"calendar_dates": FEED["calendar_dates"] + "week,20240110,0\n"},
            "line 5: `exception_type`: '0' is not 1 or 2",
        ),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        import_timetable(feed(tmp_path, **tables))


def test_every_trip_file_and_column_is_accounted_for(tmp_path):
    trips = (
        "route_id,service_id,trip_id,block_id,wheelchair_accessible\n"
        "main,week,t1,9,1\nmain,week,t2,9,1\nlost,week,t3,,\nmain,never,t4,,\nbus,week,t5,,\n"
    )
    result = imported(feed(tmp_path, trips=trips, transfers="from_stop_id\n", shapes="shape_id\n"))
    account = result.to_dict()
    assert names(result) == ["t1", "t2"] and account["in_source"] == {"trains": 5, "calls": 14}
    assert {entry["train"]: entry["reason"] for entry in account["left_out"] + account["not_selected"]} == {
        "t3": "its route 'lost' is not in routes.txt",
        "t4": "its service 'never' is in neither calendar",
        "t5": "is on route bus, of type 3",
        "t6": "has 2 calls in stop_times.txt, but is not in trips.txt",
    }
    used, unused = ({(entry.get("in"), entry["name"]) for entry in account[key]} for key in ("used", "unused"))
    assert {(None, "shapes.txt"), ("trips.txt", "wheelchair_accessible")} <= unused
    for table, text in (FEED | {"trips": trips}).items():
        if (None, f"{table}.txt") not in unused:
            assert {(f"{table}.txt", column) for column in text.split("\n")[0].split(",")} <= used ^ unused
    assert ("trips.txt", "block_id") in used
    assert "file transfers.txt: cannot be read, so it links no trips: has no column" in result.summary()


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"calendar_dates": FEED["calendar_dates"].replace("week", "WEEK")}, "is it meant to be 'week'?"),
        ({"stops": FEED["stops"] + ",Title,,,\n"}, "4 stations"),
        ({"stops": FEED["stops"] + "y,Yard,50,9\n"}, "2 stops: z, y"),
        (
            {"stops": FEED["stops"].replace("d,D,50.1,8.2,", "d,D,50.1,8.2,gone")},
            "not in stops.txt, so they have none: d",
        ),
        ({"stops": FEED["stops"].replace("d,D,50.1", "d,D,north")}, "no position, and are ignored: D"),
        ({"stop_times": FEED["stop_times"].replace(",b,2", ",b,1")}, "share a `stop_sequence`"),
        (
            {"stop_times": FEED["stop_times"].replace("\n", ",NaN\n").replace("NaN", "shape_dist_traveled", 1)},
            "no distances, and are ignored: NaN",
        ),
    ],
)
def test_flaws_that_can_be_lived_with_are_named(tmp_path, tables, words):
    assert words in imported(feed(tmp_path, **tables)).summary()


def test_a_trip_that_is_listed_for_two_services_runs_on_both(tmp_path):
    path = feed(tmp_path, trips=FEED["trips"] + "shore,fair,t3,\n")
    assert names(imported(path, date="2024-01-20")) == ["004", "t3"]
    assert names(imported(path, date="2024-01-10")) == ["001", "002", "t3", "004"]


WEEKS = FEED["calendar"].split("\n")[0]


def test_calendars_are_followed_to_their_end(tmp_path):
    calendar = f"{WEEKS}\nweek,1,1,1,1,1,0,0,20000101,99991231\nfair,0,0,1,0,0,0,1,20260101,20261231\n"
    assert imported(feed(tmp_path, calendar=calendar, calendar_dates=None)).to_dict()["date"] == "2026-01-07"


@pytest.mark.parametrize("seed", range(8))
def test_the_busiest_day_is_that_of_a_count_day_by_day(tmp_path, seed):
    draw, days = random.Random(seed), [datetime.date(2024, 2, 1) + datetime.timedelta(n) for n in range(40)]
    calendar, changes, running = [WEEKS], ["service_id,date,exception_type"], {"week": set(), "fair": set()}
    for service in ("week", "week", "fair", "fair"):
        (first, last), week = sorted(draw.sample(days, 2)), draw.choices("01", k=7)
        calendar.append(f"{service},{','.join(week)},{first:%Y%m%d},{last:%Y%m%d}")
        running[service] |= {day for day in days if first <= day <= last and week[day.weekday()] == "1"}
    for day in draw.sample(days, 12):
        service, added = draw.choice(["week", "fair"]), draw.random() < 0.3
        changes.append(f"{service},{day:%Y%m%d},{1 if added else 2}")
        (running[service].add if added else running[service].discard)(day)
    busiest = max(days, key=lambda day: 3 * (day in running["week"]) + (day in running["fair"]))
    result = imported(feed(tmp_path, calendar="\n".join(calendar), calendar_dates="\n".join(changes)))
    assert result.to_dict()["date"] == str(busiest)


@pytest.mark.parametrize(
    ("metro_trips", "options"), [("", {}), ("m,never,t2\n", {}), ("m,week,t2\n", {"date": "2024-01-20"})]
)
def test_a_route_with_no_trains_does_not_hide_the_trams(tmp_path, metro_trips, options):
    trips = f"route_id,service_id,trip_id\ntram,fair,t1\n{metro_trips}"
    path = feed(tmp_path, routes="route_id,route_type\ntram,0\nm,1\n", trips=trips)
    assert names(imported(path, **options)) == ["t1"]


def test_any_column_can_name_the_trains(tmp_path):
    path = feed(tmp_path, trips="route_id,service_id,trip_id,trip_headsign\nmain,week,t1,IC 51\nmain,week,t2,8702\n")
    assert "--column train=trip_headsign" in imported(path).summary()
    assert names(imported(path, columns={"train": "trip_headsign"})) == ["IC 51", "8702"]
    with pytest.raises(InputError, match="did you mean 'trip_headsign'"):
        import_timetable(path, columns={"train": "headsign"})


def network(tmp_path, places, *, kind=2, parents=False, frequencies=None, **trips):
    """`places` are km north and east. A trip is `A 8:00, B 8:10`, on the route that its first letter names.

    A stop's name is the first letter of its id.
    """
    stops = ["stop_id,stop_name,stop_lat,stop_lon,parent_station"]
    for stop, (north, east) in places.items():
        row = f"{stop[0]},{1 + north / 111.2},{1 + east / 111.2},"
        stops += [f"{stop}-top,{row}", f"{stop},{row}{stop}-top"] if parents else [f"{stop},{row}"]
    calls = [(trip, n, *call.split()) for trip, text in trips.items() for n, call in enumerate(text.split(", "))]
    path = feed(
        tmp_path,
        stops="\n".join(stops),
        routes="route_id,route_type\n" + "".join(f"{route},{kind}\n" for route in sorted({trip[0] for trip in trips})),
        trips="route_id,service_id,trip_id\n" + "".join(f"{trip[0]},week,{trip}\n" for trip in trips),
        stop_times="trip_id,stop_sequence,stop_id,arrival_time,departure_time\n"
        + "".join(f"{trip},{n},{stop},{time},{time}\n" for trip, n, stop, time in calls),
        frequencies=frequencies and BANDS + frequencies,
    )
    return imported(path)


LINE = {"A": (0, 0), "B": (2, 0), "C": (4, 0), "D": (6, 0), "E": (5, 2)}
SHUTTLE = "A 6:00, B 6:03, C 6:06"


def departures(result):
    return sorted((train.calls[0].departure - 6 * 3600) / 60 for train in result.scenario.trains)


def least_headway(result):
    parts = (result.scenario.rules, *result.scenario.segments)
    return min(gap for part in parts for gap in (part.departure_headway, part.arrival_headway) if gap is not None)


@pytest.mark.parametrize("second", ["p1", "p2"])
@pytest.mark.parametrize("exact", ["", "1"])
def test_two_bands_that_meet_make_no_short_headway(tmp_path, second, exact):
    bands = f"p1,6:00:00,6:20:00,595,{exact}\n{second},6:20:00,6:40:00,600,{exact}\n"
    result = network(tmp_path, LINE, frequencies=bands, **{"p1": SHUTTLE, second: SHUTTLE})
    assert departures(result) == [0, 595 / 60, 20, 30] and least_headway(result) == 180
    assert [entry["train"] for entry in result.to_dict()["left_out"]] == ["p1@06:19:50"]


@pytest.mark.parametrize(
    ("bands", "minutes"),
    [
        ("p,6:00:00,7:00:00,1200,\np,6:15:00,6:30:00,600,\n", [0, 15, 25, 40]),
        ("p,23:30:00,0:30:00,1800,\n", [1050, 1080]),
        ("p,6:10:00,6:10:00,600,\n", [10]),
    ],
)
def test_bands_that_overlap_wrap_or_take_no_time(tmp_path, bands, minutes):
    assert departures(network(tmp_path, LINE, frequencies=bands, p=SHUTTLE)) == minutes


def test_services_with_only_an_interval_take_turns_on_a_shared_line(tmp_path):
    bands = "p,6:00:00,6:20:00,600,\nq,6:00:00,6:20:00,600,\n"
    result = network(tmp_path, LINE, frequencies=bands, p=SHUTTLE + ", D 6:09", q=SHUTTLE + ", E 6:09")
    assert run_of(result, "q@06:10") == "A 06:11:30, B 06:14:30, C 06:17:30, E 06:20:30"
    assert [move["train"] for move in result.to_dict()["moved_times"]] == ["q@06:00", "q@06:10"]
    assert least_headway(result) == 90 and {segment.parallel_tracks for segment in result.scenario.segments} == {1}


def test_trains_of_two_routes_are_never_coupled(tmp_path):
    result = network(tmp_path, LINE, p=SHUTTLE + ", D 6:09", q=SHUTTLE + ", E 6:09", r=SHUTTLE)
    assert [way_of(result, train) for train in "pqr"] == ["ABCD", "ABCE", "ABC"]


@pytest.mark.parametrize(("parents", "km", "stations"), [(True, 0.1, 6), (False, 0.5, 6), (False, 0.1, 5)])
def test_namesakes_on_two_lines(tmp_path, parents, km, stations):
    places = LINE | {"F": (0, 1), "B2": (2, km), "G": (4, 1)}
    result = network(tmp_path, places, parents=parents, p=SHUTTLE, q="F 7:00, B2 7:03, G 7:06")
    assert len(result.scenario.stations) == stations


def test_the_platforms_of_one_line_are_one_station_though_far_apart(tmp_path):
    result = network(tmp_path, LINE | {"B2": (2.5, 0)}, p1=SHUTTLE, p2="C 7:00, B2 7:03, A 7:06")
    assert segments_of(result) == {"AB", "BC"} and "are one station: B." in assumed(result)


def test_a_train_is_not_sent_into_a_terminus_and_out_again(tmp_path):
    places = {"T": (0, 0), "M": (-12, -3), "V": (-100, -80), "S": (-140, -105), "L": (-80, -140), "N": (0, 35)}
    trips = {"p1": "T 8:00, V 8:45, S 9:05", "p2": "T 9:00, M 9:12, L 10:00", "p3": "N 10:00, M 10:35, S 11:30"}
    assert way_of(network(tmp_path, places, **trips), "p3") == "NMVS"


@pytest.mark.parametrize(("more", "way"), [({}, "ABC"), ({"p3": "A 8:00, B 8:04"}, "AC")])
def test_a_hairpin_is_followed_unless_its_tip_is_a_terminus(tmp_path, more, way):
    places = {"A": (0, 0), "B": (1, 0), "C": (-2, 0.6)}
    assert way_of(network(tmp_path, places, p1=SHUTTLE, p2="A 7:00, C 7:05", **more), "p2") == way


@pytest.mark.parametrize(
    ("kind", "other", "way"),
    [
        (1, "F 7:00, A 7:03, C 7:06, G 7:09", "FACG"),
        (2, "F 7:00, A 7:03, C 7:06, G 7:09", "FABCG"),
        (1, "A 7:00, C 7:04", "ABC"),
    ],
)
def test_metro_lines_that_meet_twice_stay_apart_but_an_express_does_not(tmp_path, kind, other, way):
    places = LINE | {"B": (2, 1), "F": (-2, -1), "G": (6, -1)}
    assert way_of(network(tmp_path, places, kind=kind, p=SHUTTLE, q=other), "q") == way
