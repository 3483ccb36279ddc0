"""Tables that could be misread in silence: each gives the right trains, or a message that names the cause."""

import datetime
import random
import zipfile

import openpyxl
import pytest
from import_support import assumed, calls_csv, imported, run_of, table, way_of

from railsim import InputError

HEADER = ["train", "station", "arrival", "departure"]


def book(tmp_path, change=None, **sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(workbook)
    workbook.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


def unused(result):
    return {entry["name"]: entry["reason"] for entry in result.to_dict()["unused"]}


# Each holds N1, which leaves A at 23:40, stops at B from 23:50 to 23:54 and reaches C at 00:20, and D2 at 8:00.
SAME_TRAINS = {
    "journey days": "车次,车站,日期,到达时间,出发时间\nN1,A,1,,23:40\nN1,B,1,23:50,23:54\nN1,C,2,0:20,\n"
    "D2,A,1,,8:00\nD2,C,1,8:40,\n",
    "journey days in words": "train,station,date,arr,dep\nN1,A,当日,,23:40\nN1,B,当日,23:50,23:54\nN1,C,次日,0:20,\n"
    "D2,A,当日,,8:00\nD2,C,当日,8:40,\n",
    "a date for each call": "train,station,date,arr,dep\nN1,A,2024-05-01,,23:40\nN1,B,2024-05-01,23:50,23:54\n"
    "N1,C,2024-05-02,0:20,\nD2,A,2024-05-01,,8:00\nD2,C,2024-05-01,8:40,\n",
    "a weekday for each call": "train,seq,station,days,arr,dep\nN1,1,A,Sun,,23:40\nN1,2,B,Sun,23:50,23:54\n"
    "N1,3,C,Mon,0:20,\nD2,1,A,Sun,,8:00\nD2,2,C,Sun,8:40,\n",
    "an unusual header": "train,station,arrival,Booked to leave\nN1,A,,23:40\nN1,B,23:50,23:54\nN1,C,0:20,\n"
    "D2,A,,8:00\nD2,C,8:40,\n",
    "events in brackets": "train,station,Time (arr),Time (dep)\nN1,A,,23:40\nN1,B,23:50,23:54\nN1,C,0:20,\n"
    "D2,A,,8:00\nD2,C,8:40,\n",
    "planned and actual": "train,station,Planned,,Actual,\n,,arr,dep,arr,dep\nN1,A,,23:40,,23:41\n"
    "N1,B,23:50,23:54,23:52,23:57\nN1,C,0:20,,0:22,\nD2,A,,8:00,,8:01\nD2,C,8:40,,8:44,\n",
    "a second header": "train,station,arr,dep\nN1,A,,23:40\nN1,B,23:50,23:54\nN1,C,0:20,\n"
    "station,dep,arr,train\nA,8:00,,D2\nC,,8:40,D2\n",
    "trains as headings": "train,station,arr,dep\nN1,,,\n,A,,23:40\n,B,23:50,23:54\n,C,0:20,\n"
    "\nD2,,,\n,A,,8:00\n,C,8:40,\n",
    "labelled events": "train,seq,station,what,time\nN1,1,A,dep,23:40\n,2,B,arr,23:50\n,,,track,3\n,,,dep,23:54\n"
    ",3,C,arr,0:20\nD2,1,A,dep,8:00\n,2,C,arr,8:40\n",
    "seconds": "train,station,arr,dep\nN1,A,0,85200\nN1,B,85800,86040\nN1,C,87600,0\nD2,A,-1,28800\nD2,C,31200,-1\n",
    "minutes": "train,station,arr,dep\nN1,A,,1420.0\nN1,B,1430.0,1434.0\nN1,C,1460.0,\nD2,A,,480.0\nD2,C,520.0,\n",
    "minutes, by the header": "train,station,arr_min,dep_min\nN1,A,,1420\nN1,B,1430,1434\nN1,C,20,\n"
    "D2,A,,480\nD2,C,520,\n",
    "hours": "train,station,arr,dep\nN1,A,,23.66667\nN1,B,23.83333,23.9\nN1,C,24.33333,\nD2,A,,8\nD2,C,8.66667,\n",
    "hhmmss": "train,station,arr,dep\nN1,A,,234000\nN1,B,235000,235400\nN1,C,002000,\nD2,A,,080000\nD2,C,084000,\n",
    "zeros for no time": "Train,Z,A,B arr,B dep,C,E\nN1,0,23:40,23:50,23:54,0:20,0\nD2,0,8:00,0,0,8:40,0\n",
    "seconds, two rows a station": "Plan\n,N1,D2\nA,,\n,85200,28800\n\nB,85800,\n,86040,\n\nC,87600,31200\n,,\n",
    "seconds, two rows a train": "车次/车站,A,B,C\nN1,,85800,87600\n,85200,86040,\n\nD2,,,31200\n,28800,,\n",
    "rows for tracks": ",,N1,D2\nA,到站,,\n,发站,23:40,8:00\n0_1,股道,1G,3G\nB,到站,23:50,\n,发站,23:54,\n"
    "1_2,股道,1G,2G\n"
    "C,到站,0:20,8:40\n,发站,,\n",
    "minutes and tracks": "Station,,N1,D2\nA,arr,,\n,dep,1420,480\n,track,1,2\nB,arr,1430,\n,dep,1434,\n,track,2,1\n"
    "C,arr,1460,520\n",
    "columns for tracks": "Train,A,,,B,,,C,,\n,arr,dep,track,arr,dep,track,arr,dep,track\n"
    "N1,,23:40,1,23:50,23:54,2,0:20,,1\nD2,,8:00,1,,,,8:40,,2\n",
    "the name on the second row": "Station,,N1,D2\nA,dep,23:40,8:00\n,arr,23:50,\nB,dep,23:54,\nC,arr,0:20,8:40\n",
    "upwards, arrivals on top": "Station,,N1,D2\nC,arr,0:20,8:40\nB,arr,23:50,\n,dep,23:54,\nA,dep,23:40,8:00\n",
    "side by side": "Station,N1,,Station,D2\nC,0:20,,A,8:00\nB,23:50/23:54,,B,|\nA,23:40,,C,8:40\n",
    "saved by pandas": ",train,weight,A,B,B,C\n0,N1,2,1420,1430,1434,1460\n1,D2,1,480,,,520\n",
    "headers for the train and the call": "train,dep,arr,station,arr,dep\nN1,23:40,0:20,A,,23:40\n"
    "N1,23:40,0:20,B,23:50,23:54\nN1,23:40,0:20,C,0:20,\nD2,8:00,8:40,A,,8:00\nD2,8:00,8:40,C,8:40,\n",
    "blocks with no corner": ",N1\nA,23:40\nB,23:50/23:54\nC,0:20\n\n,D2\nA,8:00\nB,|\nC,8:40\n",
}


@pytest.mark.parametrize("form", SAME_TRAINS)
def test_forms(tmp_path, form):
    result = table(tmp_path, SAME_TRAINS[form])
    assert list(result.scenario.train_named) == ["N1", "D2"]
    assert run_of(result, "N1") == "A 23:40, B 23:50 23:54, C 24:20"
    assert run_of(result, "D2").startswith("A 08:00, (B ") and run_of(result, "D2").endswith("), C 08:40")


def test_journey_days_tell_a_run_of_over_a_day(tmp_path):
    result = table(tmp_path, "train,station,day,time\n1,A,1,8:00\n1,B,2,9:00\n1,C,3,8:00\n")
    assert run_of(result, "1") == "A 08:00, B 33:00, C 56:00"


def test_a_train_that_comes_onto_the_line_on_its_second_day(tmp_path):
    rows = [f"{n},A,{day},{n}:00\n{n},B,{day},{n}:30" for n, day in [(1, 2), (8, 1), (9, 1)]]
    assert len(table(tmp_path, "\n".join(["train,station,日期,time", *rows])).scenario.trains) == 3


def test_a_name_that_starts_again_after_an_empty_row_is_another_train(tmp_path):
    result = table(tmp_path, "train,station,time\nS,A,8:00\nS,B,8:10\n\nS,A,9:00\nS,B,9:10\n")
    assert run_of(result, "S (2)") == "A 09:00, B 09:10"


def test_numbered_weekdays_stay_weekdays(tmp_path):
    text = "train,station,日期,time\n7,A,1,8:00\n7,B,1,8:10\n7,A,2,9:00\n7,B,2,9:10\n"
    assert run_of(table(tmp_path, text, date="2024-01-02"), "7") == "A 09:00, B 09:10"


@pytest.mark.parametrize(
    "dates",
    [("04/03/2024", "09/03/2024"), ("3/4/24", "3/9/24"), ("4 March 2024", "Mar 9, 2024"), ("45355", "45360")],
)
def test_dates_as_spreadsheets_write_them(tmp_path, dates):
    text = 'train,date,A,B\n1,"{}",8:00,8:10\n2,"{}",9:00,9:10\n'.format(*dates)
    result = table(tmp_path, text, date="2024-03-09")
    assert list(result.scenario.train_named) == ["2"]
    assert ("first, so" in assumed(result)) == ("/" in dates[0])


@pytest.mark.parametrize("km", ["1.280,5", "1 280,5", "1'280.5", "1,280.5"])
def test_grouped_thousands(tmp_path, km):
    assert table(tmp_path, f"train;station;time;km\n1;A;8:00;0\n1;B;14:00;{km}\n").scenario.length("A", "B") == 1280.5


@pytest.mark.parametrize("mark", ". ,'")
def test_seconds_with_grouped_thousands(tmp_path, mark):
    result = table(tmp_path, f"Train;A;B\nT1;36{mark}000;36{mark}900\n", times="seconds")
    assert run_of(result, "T1") == "A 10:00, B 10:15"


def test_a_log_of_two_nights(tmp_path):
    rows = [
        f"N,A,2024-05-0{d},23:{m}\nN,B,2024-05-0{d + 1},0:{m}\nN,C,2024-05-0{d + 1},1:{m}"
        for d, m in [(1, 10), (2, 20)]
    ]
    text = "\n".join(["train,station,date,time", *rows])
    assert run_of(table(tmp_path, text, date="2024-05-02"), "N") == "A 23:20, B 24:20, C 25:20"


def test_a_train_that_starts_after_midnight_of_a_dated_table(tmp_path):
    text = "train,station,time\n1,A,2024-05-01 23:50\n1,B,2024-05-02\n2,A,2024-05-02 00:05\n2,B,2024-05-02 00:15\n"
    result = table(tmp_path, text)
    assert (run_of(result, "1"), run_of(result, "2")) == ("A 23:50, B 24:00", "A 24:05, B 24:15")


@pytest.mark.parametrize("off", [{"days": "none"}, {"days": None}, {"ignore": "days"}])
def test_a_role_can_be_turned_off(tmp_path, off):
    text = "train,days,A,B\n1,Mon,8:00,8:10\n2,Tue,9:00,9:10\n"
    assert len(table(tmp_path, text).scenario.trains) == 1
    result = table(tmp_path, text, columns=off)
    assert len(result.scenario.trains) == 2
    assert unused(result) == {"days (B)": "is turned off by --column"}


def test_every_column_and_row_is_accounted_for(tmp_path):
    text = "Spring plan\ntrain,station,arrival,Abf.,colour,km\n1,A,8:00,8:00,red,0\n1,B,8:10,8:12,red,9\nTotal,,,,,9\n"
    result = table(tmp_path, text, columns={"km": "none"})
    account = result.to_dict()
    assert {entry["name"]: entry["as"] for entry in account["used"]} == {name: name for name in HEADER[:3]}
    assert list(unused(result)) == ["1 (Spring plan)", "5 (Total)", "Abf.", "colour", "km"]
    assert account["in_source"] == {"trains": 1, "calls": 2}
    assert "column Abf.: holds times" in result.summary()


def test_times_under_a_title_that_is_no_station_are_named(tmp_path):
    result = table(tmp_path, "Train,A,B,Destination\n1,8:00,8:10,8:20\n2,9:00,9:10,9:20\n")
    assert "column Destination (D): holds times" in result.summary()


def test_words_and_calls_with_no_time_are_named(tmp_path):
    result = table(tmp_path, calls_csv(T="A 8:00, B soon, C 8:20, D -"))
    assert "count as blanks: 'soon'" in assumed(result)
    assert result.to_dict()["shortened"][0]["reason"].endswith("not used: D")


def test_a_bare_zero_is_midnight_where_it_fits(tmp_path):
    result = table(tmp_path, "Train,A,B,C\n1,23:40,23:50,0\n2,23:55,0,0:10\n3,0,0:15,0:25\n")
    assert [run_of(result, train) for train in "123"] == [
        "A 23:40, B 23:50, C 24:00",
        "A 23:55, B 24:00, C 24:10",
        "A 00:00, B 00:15, C 00:25",
    ]


def test_the_unit_of_bare_numbers_is_told_and_can_be_set(tmp_path):
    text = "Train,A,B\nT1,500,520\nT2,530,550\n"
    assert "so 805 is 8:05 (--times)" in assumed(table(tmp_path, text))
    assert run_of(table(tmp_path, text, times="minutes"), "T1") == "A 08:20, B 08:40"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Train,A,B\nT1,8.25,8.5\nT2,9,9.25\n", "Say --times hh.mm or hours"),
        ("Train,A,B,C\nT1,60,360,780\nT2,180,480,900\n", "Say --times seconds or --times minutes"),
        ("Train,A,B,C\nT1,300,600,1200\nT2,900,1200,1800\n", "Say --times seconds or --times hhmm"),
        ("Train;A;B\nT1;68.100;69.315\n", "Say --times seconds or hours"),
        ("Train,A,B,C\nT1,0800,0875,0920\n", "line 2: '0875' is not a time in hhmm"),
        (calls_csv(T="A 8:00, B #DIV/0!, C 8:20"), "line 3: `arrival`: '#DIV/0!' is a spreadsheet's error"),
        (calls_csv(T="A 8:00, #N/A 8:10, C 8:20"), "line 3: `station`: '#N/A'"),
        (calls_csv(T="A 8:00, B 810:00"), "past the limit of 10 days"),
    ],
)
def test_what_is_open_to_doubt_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)


def test_a_mistyped_hour_is_named(tmp_path):
    assert "T from A 08:00 to B 81:00" in assumed(table(tmp_path, calls_csv(T="A 8:00, B 81:00")))


def test_names_in_another_case(tmp_path):
    text = "train,station,time\nLOCAL,Ash,8:00\nLocal,Bay Road,8:10\nLocal,Cove,8:20\nX,ash.,9:00\nX,BAY  ROAD,9:10\n"
    result = table(tmp_path, text)
    assert (way_of(result, "Local"), way_of(result, "X")) == ("AshBay RoadCove", "AshBay Road")
    assert "one train: 'LOCAL' is 'Local'" in result.summary() and "one station: 'ash.' is 'Ash'" in result.summary()


def test_alike_names_of_two_trains_stay_apart(tmp_path):
    result = table(tmp_path, calls_csv(**{"1a": "A 8:00, B 8:10", "1A": "A 9:00, B 9:10"}))
    assert list(result.scenario.train_named) == ["1a", "1A"]


def night(tmp_path, value, shown="h:mm"):
    def change(workbook):
        workbook["plan"]["C3"].number_format = shown

    rows = [HEADER, ["N", "A", None, datetime.time(23, 50)], ["N", "B", value, None], ["N", "C", datetime.time(0, 10)]]
    return book(tmp_path, change, plan=rows)


@pytest.mark.parametrize(("value", "shown"), [(1, "h:mm"), (0, "h:mm"), (1, "[h]:mm"), (0, "General")])
def test_midnight_in_a_workbook(tmp_path, value, shown):
    assert run_of(imported(night(tmp_path, value, shown)), "N") == "A 23:50, B 24:00, C 24:10"


@pytest.mark.parametrize(
    ("value", "shown", "cause"),
    [
        ("#REF!", "h:mm", "spreadsheet's error"),
        ("#N/A", "General", "spreadsheet's error"),
        ("=D2+1/144", "h:mm", "formula with no value"),
        (1e13, "[h]:mm", "far too large"),
        (1e13, "h:mm", "not a time"),
        (2355, "h:mm", "not a time"),
        (2355, "[h]:mm", "not a time"),
        (-0.5, "[h]:mm", "not a time"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, value, shown, cause):
    with pytest.raises(InputError, match=f"sheet 'plan': cell C3: .*{cause}"):
        imported(night(tmp_path, value, shown))


def test_formulas_with_a_value_are_read_unless_it_is_a_stand_in(tmp_path):
    def saved(value):
        return rewritten(night(tmp_path, "=D2+1/288"), b"</f><v />", b"</f><v>%s</v>" % value)

    assert run_of(imported(saved(b"0.99652778")), "N") == "A 23:50, B 23:55, C 24:10"
    with pytest.raises(InputError, match=r"cell C3: .*formula with no value"):
        imported(saved(b"0"))


def test_errors_matter_only_where_they_are_read(tmp_path):
    rows = [["Notes", "A", "B", "Train"], ["#REF!", "8:00", "8:10", 1], ["", "9:00", "9:10", 2]]
    assert len(imported(book(tmp_path, plan=rows)).scenario.trains) == 2
    with pytest.raises(InputError, match="cell B4"):
        imported(book(tmp_path, plan=[*rows, ["", "#REF!", "#REF!", 3]]))


def test_a_table_away_from_the_corner_keeps_its_cell_names(tmp_path):
    rows = [[], [], [None, "Train", "A", "B"], [None, 1, "8:00", "8:10"], [None, 2, "9:00", "9:70"]]
    with pytest.raises(InputError, match="cell D5: '9:70'"):
        imported(book(tmp_path, plan=rows, empty=[]))


def test_merged_running_days_hold_for_every_train_beside_them(tmp_path):
    rows = [
        ["Train", "Days", "A", "B"],
        [1, "Sat", "8:00", "8:10"],
        [2, None, "9:00", "9:10"],
        [3, "Mon", "7:00", "7:10"],
    ]
    path = book(tmp_path, lambda workbook: workbook["plan"].merge_cells("B2:B3"), plan=rows)
    assert list(imported(path, date="2024-01-01").scenario.train_named) == ["3"]


def test_a_research_workbook(tmp_path):
    def hide(workbook):
        workbook["old"].sheet_state = "hidden"

    top = ["train", "A", "B", "C"]
    path = book(
        tmp_path,
        hide,
        stations=[["station", "km"], ["A", 0], ["B", 12], ["C", 30]],
        stops=[top, ["G1", 1, 1, 1], ["G3", 1, 0, 1], ["G5", 1, 0, 1]],
        distances=[["", "A", "B", "C"], ["A", 0, 12, 30], ["B", 12, 0, 18], ["C", 30, 18, 0]],
        arrivals=[top, ["G1", None, 490, 505], ["G3", None, 578, 590]],
        departures=[top, ["G1", 480, 492, None], ["G3", 570, 578, None]],
        old=[top, ["G9", "7:00", "7:10", "7:20"]],
    )
    result = imported(path)
    assert run_of(result, "G1") == "A 08:00, B 08:10 08:12, C 08:25"
    assert run_of(result, "G3") == "A 09:30, (B 09:38), C 09:50"
    assert [station.km for station in result.scenario.stations] == [0, 12, 30]
    assert {e["name"] for e in result.to_dict()["unused"] if e["kind"] == "sheet"} == {"stops", "distances", "old"}
    assert "sheet old: is hidden" in result.summary()
    assert list(imported(path, sheet="old").scenario.train_named) == ["G9"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("FileType=OuDiaSecond.1.10\nRosen.\nRosenmei=海岸線\n".encode("shift_jis"), "OuDia"),
        ('<?xml version="1.0"?>\n<railml version="2.2"><timetable/></railml>'.encode("utf-16"), "railML"),
        (b"HDTPS.UTEST01.PD2401010101242000TEST01A       FA010124010125\nZZ\n", "CIF"),
        (b'{"nodes": [], "trainrunSections": [], "trainruns": []}', "Netzgrafik"),
        (b"<html><table><tr><td>8:00</td></tr></table></html>", "web page"),
        (b"%PDF-1.7\n\xe2\xe3\xcf\xd3", "PDF"),
    ],
)
def test_other_formats_are_named(tmp_path, content, name):
    (tmp_path / "source.dat").write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*a format that is not read") as refusal:
        imported(tmp_path / "source.dat")
    assert "encoding" not in str(refusal.value)


def test_a_zipped_cif_timetable_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "national.zip", "w") as archive:
        archive.writestr("national.MCA", "HD")
    with pytest.raises(InputError, match="holds a CIF timetable"):
        imported(tmp_path / "national.zip")


def test_limits(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="limit of 2,000,000 calls"):
        table(tmp_path, "a\r" * 2_000_002)
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        table(tmp_path, "," * 20_000_001)
    with pytest.raises(InputError, match="limit of 100,000 trains"):
        table(tmp_path, "train,station,time\n" + "".join(f"{n},A,8:00\n" for n in range(100_001)))
    with pytest.raises(InputError, match="limit of 2,000,000 calls"):
        row = ",8:00" * 500
        stations = "".join(f",S{n}" for n in range(500))
        table(tmp_path, f"train{stations}\n" + "".join(f"{n}{row}\n" for n in range(4100)))
    far = {name: [["x"]] for name in "ab"}
    with pytest.raises(InputError, match="sheet 'b': reaches cell Z500000, past the limit"):
        imported(book(tmp_path, lambda workbook: [sheet.cell(500_000, 26, "x") for sheet in workbook], **far))
    monkeypatch.setattr("railsim.io.sheet_xml.MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="MB for a workbook"):
        imported(night(tmp_path, 1))


def test_formatting_alone_does_not_count_against_the_limit(tmp_path):
    def change(workbook):
        workbook["plan"]["XFD1000000"].number_format = "h:mm"

    assert imported(book(tmp_path, change, plan=[["Train", "A", "B"], [1, "8:00", "8:10"]])).scenario.trains


UNITS = {
    "clock": lambda time: f"{time // 3600 % 24}:{time // 60 % 60:02d}",
    "hhmm": lambda time: f"{time // 3600 % 24:02d}{time // 60 % 60:02d}",
    "seconds": str,
    "seconds that wrap": lambda time: str(time % 86_400),
    "minutes": lambda time: str(time // 60),
    "days": lambda time: f"{time / 86_400:.7f}",
}


def generated(seed):
    """Trains in both directions, each with its (arrival, departure) at the stations of a part of the line."""
    draw, trains = random.Random(seed), {}
    for number in range(8):
        first = draw.randrange(3)
        time, calls = 60 * (420 + 140 * number + draw.randrange(30)), {}
        for station in "ABCDEF"[first : draw.randrange(first + 3, 7)][:: draw.choice([1, -1])]:
            calls[station] = (time, time := time + 60 * draw.randint(1, 4))
            time += 60 * draw.randint(8, 15)
        trains[f"T{number}"] = calls
    return trains


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("seed", range(3))
def test_generated_timetables_read_back_in_every_layout(tmp_path, unit, seed):
    trains, written = generated(seed), UNITS[unit]
    calls = [[name, at, *map(written, times)] for name, own in trains.items() for at, times in own.items()]
    grid = [["Station", *trains]] + [
        [at * (1 - event), *(written(own[at][event]) if at in own else "" for own in trains.values())]
        for at in "ABCDEF"
        for event in (0, 1)
    ]
    turned = [["Train", *(row[0] for row in grid[1:])], *list(zip(*grid, strict=True))[1:]]
    for rows in ([HEADER, *calls], grid, turned):
        scenario = table(tmp_path, "\n".join(map(",".join, rows))).scenario
        for name, own in trains.items():
            read = scenario.train_named[name].calls
            assert [call.station for call in read] == list(own)
            times = [time for call in read for time in (call.arrival, call.departure)]
            assert times[1:-1] == [time for both in own.values() for time in both][1:-1]
