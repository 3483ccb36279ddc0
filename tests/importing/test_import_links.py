"""Which train a unit works next: read from each kind of source, or guessed."""

import json

import pytest
from import_support import assumed, calls_csv, feed, imported, table

import railsim
from railsim import Delay, InputError

OUT, BACK = "A 8:00, B 8:10, C 8:20", "C 8:30, B 8:40, A 8:50"


def forms(result):
    return {train.name: train.forms for train in result.scenario.trains if train.forms}


def refused(result):
    return {(entry["train"], entry["forms"]): entry["reason"] for entry in result.to_dict()["not_linked"]}


def blocks(tmp_path, trips, *, numbers=None, transfers=None, frequencies=None, **options):
    """`trips` gives each trip its block and its calls."""
    listed, times = ["route_id,service_id,trip_id,block_id,trip_short_name"], []
    for trip, (block, calls) in trips.items():
        listed.append(f"main,week,{trip},{block},{(numbers or {}).get(trip, '')}")
        for number, (station, time) in enumerate(map(str.split, calls.split(", "))):
            times.append(f"{trip},{time}:00,{time}:00,{station.lower()},{number}")
    tables = {
        "trips": "\n".join(listed),
        "stop_times": "\n".join(["trip_id,arrival_time,departure_time,stop_id,stop_sequence", *times]),
        "transfers": transfers and f"from_trip_id,to_trip_id,transfer_type\n{transfers}",
        "frequencies": frequencies,
    }
    return imported(feed(tmp_path, **tables), **options)


def test_a_block_carries_delay_over(tmp_path):
    result = blocks(tmp_path, {"back": ("u", BACK), "out": ("u", OUT)}, min_turn="4min")
    assert result.to_dict()["links"] == [
        {"train": "out", "forms": "back", "station": "C", "by": "`block_id` u", "through": False}
    ]
    late = result.scenario.with_disruptions(Delay(train="out", station="A", amount="30min"))
    # `out` arrives at 08:50, so `back` leaves at 08:54. Each train has four events.
    assert railsim.run(late, "fsfs", in_process=True).objective == pytest.approx(4 * 30 + 4 * 24)


def test_links_can_be_turned_off(tmp_path):
    result = blocks(tmp_path, {"out": ("u", OUT), "back": ("u", BACK)}, transfers="out,back,5", links="none")
    unused = {entry["name"]: entry["reason"] for entry in result.to_dict()["unused"]}
    assert not forms(result) and unused["block_id"] == unused["transfers.txt"] == "is turned off by --links"


def test_trips_that_do_not_meet_are_reported_and_the_rest_linked(tmp_path):
    result = blocks(tmp_path, {"1": ("u", OUT), "2": ("u", BACK), "3": ("u", "B 9:00, C 9:10")})
    assert forms(result) == {"1": "2"}
    assert refused(result) == {("2", "3"): "they do not meet: the one ends at A, and the other starts at B"}
    assert "Links not kept: 1\n  2 to 3 (`block_id` u): they do not meet" in result.summary()


def test_a_block_that_names_a_line_links_nothing(tmp_path):
    """2 and 3 would meet, but only by chance."""
    trips = {"1": OUT, "2": "A 8:05, B 8:15, C 8:25", "3": BACK, "4": "C 8:35, B 8:45, A 8:55"}
    result = blocks(tmp_path, {name: ("red", calls) for name, calls in trips.items()})
    assert not forms(result) and "no one unit" in refused(result)["2", "3"]


def test_a_block_that_is_a_train_number_links_only_a_train_that_runs_on(tmp_path):
    trips = {"in": ("7", "A 8:00, B 8:10"), "on": ("7", "B 8:11, C 8:21"), "again": ("7", "C 17:00, B 17:10")}
    result = blocks(tmp_path, trips, numbers=dict.fromkeys(trips, "7"))
    assert forms(result) == {"in": "on"} and "the trains' number" in refused(result)["on", "again"]
    lone = blocks(tmp_path, {"out": ("101", OUT), "back": ("102", BACK)})
    assert not forms(lone) and "may hold train numbers" in assumed(lone)


def test_a_repeated_trip_is_not_linked(tmp_path):
    bands = "trip_id,start_time,end_time,headway_secs\nout,08:00:00,09:00:00,1800\n"
    result = blocks(tmp_path, {"out": ("u", OUT), "back": ("u", BACK)}, frequencies=bands)
    assert not forms(result) and "which repeat forms which" in assumed(result)


def test_transfers_come_before_blocks_and_a_unit_cannot_divide(tmp_path):
    trips = {"out": ("u", OUT), "back": ("u", BACK), "later": ("", "C 9:30, B 9:40"), "on": ("", "B 9:41, A 9:50")}
    result = blocks(tmp_path, trips, transfers="out,later,4\nlater,on,5\nout,back,1\nback,ghost,4\nTotal,,many")
    assert [(link["train"], link["forms"], link["through"]) for link in result.to_dict()["links"]] == [
        ("out", "later", True),
        ("later", "on", False),
    ]
    assert refused(result) == {
        ("back", "ghost"): "trip 'ghost' is not in trips.txt",
        ("out", "back"): "out already forms later, and a unit cannot divide",
    }
    assert "lines 6 of transfers.txt: have no `transfer_type`" in result.summary()


THROUGH = {
    "in1": ("x", "A 8:00, B 8:10"),
    "on1": ("x", "B 8:20, C 8:30"),
    "in2": ("y", "A 8:04, B 8:14"),
    "on2": ("y", "B 8:24, C 8:34"),
}
SWAPPED = """train,station,arrival,departure,forms
in1,A,,8:00,\nin1,B,8:10,,on2\non1,B,,8:20,\non1,C,8:30,,\nin2,A,,8:04,\nin2,B,8:14,,on1\non2,B,,8:24,\non2,C,8:34,,
"""


@pytest.mark.parametrize("first", [(), ("B",), ("C",)])
def test_no_swap_parts_a_through_train(tmp_path, first):
    """Whichever turning places were named at the import. With transfers of type 5, they are no through trains."""
    (tmp_path / "plan.csv").write_text(SWAPPED)
    scenario = railsim.allow(blocks(tmp_path, THROUGH, turn_at=first).scenario, turn_at="B")
    assert {fault.rule for fault in railsim.check(scenario, tmp_path / "plan.csv", past=False).violations} == {
        "short_turn"
    }
    free = blocks(tmp_path, THROUGH, transfers="in1,on1,5\nin2,on2,5", turn_at="B", min_turn="5min")
    assert railsim.check(free.scenario, tmp_path / "plan.csv", past=False).feasible


def test_through_trains_share_their_fleet_where_no_swap_could_part_them(tmp_path):
    scenario = blocks(tmp_path, THROUGH).scenario
    assert len({train.fleet for train in scenario.trains}) == 2
    assert {train.fleet for train in railsim.allow(scenario, turn_at="C", cuts=True).trains} == {""}


def test_a_unit_that_turns_beyond_the_corridor_is_not_linked(tmp_path):
    trips = {"out": ("u", OUT), "back": ("u", BACK), "again": ("u", "A 9:00, B 9:10, C 9:20")}
    result = blocks(tmp_path, trips, origin="A", destination="B", links="guess")
    assert forms(result) == {"back": "again"} and "beyond" in refused(result)["out", "back"]


def waiting_units():
    """Three units stand at B at once."""
    trains = {f"in{n}": f"A 8:{n}0, B 8:{n}8" for n in range(3)}
    return calls_csv(**trains, **{f"out{n}": f"B 9:{n}0, A 9:{n}8" for n in range(3)})


def test_guessed_links_go_first_in_first_out_and_get_their_tracks(tmp_path):
    result = table(tmp_path, waiting_units(), links="guess")
    assert forms(result) == {"in0": "out0", "in1": "out1", "in2": "out2"}
    assert result.scenario.station_named["B"].tracks == 3
    assert "guessed" in assumed(result) and {link["by"] for link in result.to_dict()["links"]} == {"a guess"}
    assert not forms(table(tmp_path, waiting_units()))


def test_a_stated_station_that_is_too_small_gets_sidings(tmp_path):
    (tmp_path / "r.toml").write_text('stations = [{ name = "A", km = 0 }, { name = "B", km = 9, tracks = 2 }]')
    result = table(tmp_path, waiting_units(), links="guess", railway=tmp_path / "r.toml")
    station = result.scenario.station_named["B"]
    assert (station.tracks, station.sidings) == (2, True) and "`sidings`" in assumed(result)


def test_a_guess_keeps_to_its_limits(tmp_path):
    text = calls_csv(
        long="A 6:00, B 6:10, C 6:20",  # waits over three hours for `night`
        spare="A 7:00, B 7:10",  # `used` would wait less
        used="A 7:30, B 7:40",
        tight="A 7:48, B 7:58",  # two minutes before `back`
        onward="B 7:50, C 8:00",  # is not the way back
        back="B 8:00, A 8:10",
        night="C 22:00, B 22:10",
    )
    assert forms(table(tmp_path, text, links="guess")) == {"used": "back"}
    assert forms(table(tmp_path, text, links="guess", min_turn="2min")) == {"tight": "back"}


@pytest.mark.parametrize(
    "text",
    [
        "train,station,time,Unit\n1,A,8:00,07\n1,B,8:10,\n2,B,8:20,7.0\n2,A,8:30,7.0\n3,A,9:00,-\n3,B,9:10,-",
        "车次,车站,时间,后续车次\n1,A,8:00,2.0\n1,B,8:10,2.0\n2,B,8:20,\n2,A,8:30,n/a\n3,A,9:00,\n3,B,9:10,",
        "Train,A,Fleet,Next train\n,,,(number)\n1,8:00,8:10,2\n2,8:30,8:20,\n3,9:00,9:10,",
        "Station,1,2,3\nDiagram,X,X,Y\nA,8:00,8:30,9:00\nFleet,8:10,8:20,9:10",
        "Station,1,2,3\nA,8:00,8:30,9:00\nB,8:10,8:20,9:10\nForms,2,,",
    ],
)
def test_unit_and_next_train_columns_in_each_layout(tmp_path, text):
    """Fleet is also a station's name."""
    result = table(tmp_path, text)
    assert forms(result) == {"1": "2"} and len(result.scenario.stations) == 2
    assert {"unit", "forms"} & {entry["as"] for entry in result.to_dict()["used"]}
    assert not forms(table(tmp_path, text, links="none"))


def test_bad_links_in_a_table_are_reported_with_their_row(tmp_path):
    rows = "1,A,8:00,,s\n1,B,8:10,2,s\n2,B,8:20,,\n2,A,8:30,1,\n3,A,8:05,,s\n3,B,8:15,2,t\n4,A,9:00,,\n4,B,9:10,9,"
    result = table(tmp_path, f"train,station,time,Danach,fleet\n{rows}", columns={"forms": "Danach"})
    assert {entry["by"]: entry["reason"] for entry in result.to_dict()["not_linked"]} == {
        "line 5": "they do not meet: the one arrives at 08:30, and the other leaves at 08:00",
        "line 7": "1 already forms 2, and a train has one unit",
        "line 9": "there is no such train on the day",
    }
    assert [train.fleet for train in result.scenario.trains] == ["s", "", "", ""]
    assert "train 3: has more than one fleet" in result.summary()
    with pytest.raises(InputError, match=r"line 3: `forms`: '#REF!'"):
        table(tmp_path, "train,station,time,forms\n1,A,8:00,\n1,B,8:10,#REF!")


def test_circuits(tmp_path):
    def train(name, start, end, hour, **keys):
        times = ((start, f"{hour}:00"), (end, f"{hour}:20"))
        calls = [{"zhanming": station, "ddsj": time, "cfsj": time} for station, time in times]
        return {"checi": [name], "timetable": calls, **keys}

    trains = [train(f"G{n}", *("AB" if n % 2 else "BA"), 10 + n) for n in range(1, 5)]
    trains += [train("G5", "A", "B", 15, zdz="Far"), train("G6", "B", "A", 16, sfz="Far")]
    order = [{"checi": f"G{n}", "link": n != 3, "virtual": n == 7} for n in range(1, 8)]
    graph = {
        "line": {"stations": [{"zhanming": "A", "licheng": 0}, {"zhanming": "B", "licheng": 40}]},
        "trains": trains,
        "circuits": [{"name": "one", "model": "CRH2", "order": order}],
    }
    (tmp_path / "g.json").write_text(json.dumps(graph))
    result = imported(tmp_path / "g.json", links="guess")
    assert forms(result) == {"G1": "G2", "G3": "G4", "G4": "G5"}
    assert refused(result).keys() == {("G2", "G3"), ("G5", "G6"), ("G6", "G7")}
    assert {train.fleet for train in result.scenario.trains} == {"CRH2"}
    assert imported(tmp_path / "g.json").scenario.rules.min_turn == 15 * 60
