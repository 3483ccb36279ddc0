import datetime

import openpyxl
import pytest
from import_support import assumed, calls_csv, imported, run_of, table, way_of

from railsim import InputError

# Each holds the same two trains.
LAYOUTS = {
    "calls": calls_csv(L1="A 8:00, B 8:10 8:12, C 8:22", X2="A 23:50, C 0:10"),
    "filled once": "Train No.,Stop,Arr.,Dep.\nL1,A,----,8:00\n,B,8:10,8:12\n,C,8:22,----\nX2,A,,23:50\n,C,00:10,\n",
    "chinese": "春运时刻表\n车次\t站序\t站名\t到站时间\t出发时间\n"
    "L1\t2\tB\t8：10\t8：12\nL1\t1\tA\t\t8时00分\nL1\t3\tC\t8:22\t\nX2\t1\tA\t\t23:50\nX2\t2\tC\t次日00:10\t\n",
    "by station": "station,train,arrival,departure\nB,L1,8:10,8:12\nC,L1,8:22,\nC,X2,0:10,\nA,L1,,8:00\nA,X2,,23:50\n",
    "am and pm": "train;station;arrives;departs\n"
    "L1;A;;8:00 AM\nL1;B;8:10 AM;8:12 AM\nL1;C;8:22 AM;\nX2;A;;11:50 PM\nX2;C;12:10 AM;\n",
    "no colons": "train,station,arr,dep\nL1,A,,800\nL1,B,0810,0812\nL1,C,822,\nX2,A,,2350\nX2,C,10,\n",
    "fractions of a day": "train,station,arr,dep\n"
    "L1,A,,0.333333\nL1,B,0.340278,0.341667\nL1,C,0.348611,\nX2,A,,0.993056\nX2,C,1.006944,\n",
    "dates": "train,station,time\nL1,A,2024-05-01 08:00\nL1,B,2024-05-01 08:10\nL1,B,2024-05-01 08:12\n"
    "L1,C,2024-05-01 08:22\nX2,A,2024-05-01 23:50\nX2,C,2024-05-02 00:10\n",
    "rows": "Train,A,B arr,B dep,C,Notes\nL1,8:00,8:10,8:12,8:22,slow\nX2,23:50,--:--,--:--,0:10,\n",
    "rows, names last": "C,B dep,B arr,A,Train\n8:22,8:12,8:10,8:00,L1\n0:10,|,|,23:50,X2\n",
    "rows, indented": ",,A,B,B,C\n,L1,8:00,8:10,8:12,8:22\n,X2,23:50,,,0:10\n",
    "rows, two headers": "Train,A,B,,C\n,dep,arr,dep,arr\nL1,8:00,8:10,8:12,8:22\nX2,23:50,,,0:10\n",
    "rows, both in a cell": "Winter timetable\n\nNo,A,B,C\nL1,8:00,8:10/8:12,8:22\nX2,23:50,|,0:10\n",
    "columns": "Station,,L1,X2\nA,d,8.00,23.50\nB,a,8.10,|\n,d,8.12,|\nC,a,8.22,0.10\nTimes may change\n",
    "columns, train corner": "Train,L1,X2\nDays,daily,daily\n"
    "A,8:00a,11:50p\nB (arr),8:10a,↓\nB (dep),8:12a,↓\nC,8:22a,12:10a\n",
    "columns, read upwards": "车站,L1,X2\nC,8:22,0:10\nB 发,8:12,...\nB 到,8:10,...\nA,8:00,23:50\n",
    "columns, two a train": "车站,L1,,X2,\n,到点,发点,到点,发点\nA,,8:00,,23:50\nB,8:10,8:12,|,|\nC,8:22,,0:10,\n",
    "columns, no colons": "Station,L1,X2\nA,0800,2350\nB,0810,\nB,0812,\nC,0822,0010\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    result = table(tmp_path, LAYOUTS[layout])
    assert run_of(result, "L1") == "A 08:00, B 08:10 08:12, C 08:22"
    assert run_of(result, "X2") == "A 23:50, (B 24:00), C 24:10"


def test_marks_for_passing_and_for_not_running(tmp_path):
    result = table(tmp_path, "車次,A,B,C,D\n0583,xxxxx,06:00,06:10,06:20\n0109,07:00,--:--,07:20,xxxxx\n")
    assert run_of(result, "0583") == "B 06:00, C 06:10, D 06:20"
    assert run_of(result, "0109") == "A 07:00, (B 07:10), C 07:20"


def test_a_blank_at_the_end_of_a_branch_is_no_pass(tmp_path):
    result = table(tmp_path, "Station,1,2\nA,8:00,9:00\nB,8:10,9:10\nC,8:20,\nD,,9:20\n")
    assert way_of(result, "2") == "ABD"


def test_a_block_for_each_direction(tmp_path):
    text = (
        "Down\nStation,km,1,3\nA,0,8:00,9:00\nB,12.5,8:10,9:10\n\nUp\nStation,km,2,4\nB,0,8:30,9:30\nA,12.5,8:40,9:40\n"
    )
    result = table(tmp_path, text)
    assert [way_of(result, train) for train in "1324"] == ["AB", "AB", "BA", "BA"]
    assert result.scenario.length("A", "B") == 12.5


def test_km_from_each_trains_own_origin(tmp_path):
    text = "train,station,time,Distance (mi)\n1,A,8:00,0\n1,B,8:10,10\n2,C,9:00,0\n2,B,9:10,5\n2,A,9:20,15\n"
    assert [station.km for station in table(tmp_path, text).scenario.stations] == [0, 16.09, 24.14]


def test_the_user_maps_other_headers(tmp_path):
    text = "Zug;Bahnhof;An;Ab\nRE1;A;;8:00\nRE1;B;8:10;\n"
    with pytest.raises(InputError, match=r"header is Zug, Bahnhof, An, Ab\. Name yours with --column train=HEADER"):
        table(tmp_path, text)
    columns = {"train": "zug", "station": "Bahnhof", "arrival": "An", "departure": "Ab"}
    assert run_of(table(tmp_path, text, columns=columns), "RE1") == "A 08:00, B 08:10"


def test_an_ambiguous_layout_names_its_option(tmp_path):
    text = ",Early,Late\nNorth,8:00,9:00\nSouth,8:10,9:10\n"
    with pytest.raises(InputError, match="--layout"):
        table(tmp_path, text)
    assert run_of(table(tmp_path, text, layout="train-columns"), "Late") == "North 09:00, South 09:10"


@pytest.mark.parametrize(
    ("weekday", "weekend"),
    [
        ("12345--", "-----67"),
        ("Mon-Fri", "Sat, Sun"),
        ("1111100", "0000011"),
        ("周一至周五", "周六、日"),
        ("1-5", "6,7"),
    ],
)
def test_running_days(tmp_path, weekday, weekend):
    text = f'train,days,A,B\n1,"{weekday}",8:00,8:10\n2,"{weekend}",9:00,9:10\n3,"{weekday}",10:00,10:10\n'
    assert list(table(tmp_path, text).scenario.train_named) == ["1", "3"]
    assert list(table(tmp_path, text, date="2024-01-03").scenario.train_named) == ["1", "3"]
    saturday = table(tmp_path, text, date="2024-01-06")
    assert list(saturday.scenario.train_named) == ["2"]
    assert saturday.to_dict()["not_selected"][0] == {"train": "1", "reason": "does not run on Saturdays"}


def test_a_few_extra_trains_stay_in_unless_a_date_is_given(tmp_path):
    days = ["1234567"] * 4 + ["1------", "------7"]
    text = "train,days,A,B\n" + "".join(f"{n},{day},{n}:00,{n}:10\n" for n, day in enumerate(days, 10))
    result = table(tmp_path, text)
    assert len(result.scenario.trains) == 6
    assert "All days are laid over each other" in assumed(result)
    assert len(table(tmp_path, text, date="2024-01-02").scenario.trains) == 4


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book, tmp_path / "book.xlsx"


def test_a_workbook_with_merged_cells_dates_and_positions(tmp_path):
    at = datetime.time
    book, path = workbook(
        tmp_path,
        places=[["code", "站名", "经度", "纬度"], ["A", "AAA", 8, 50], ["B", "BBB", 8, 50.1]],
        trains=[["车次", "起点", "终点", "出发时间", "到达时间"], [7, "A", "B", at(23, 55), at(0, 5)]],
        calls=[
            ["车次", "出发时间", "到达时间", "站名", "到站时间", "出发时间", "运行日期"],
            [7, at(23, 55), at(0, 5), "A", "----", at(23, 55), "2016-03-09|2016-03-10"],
            [None, None, None, "B", at(0, 5), at(0, 5), None],
            [7, at(9), at(9, 10), "A", "----", at(9), datetime.date(2016, 3, 11)],
            [None, None, None, "B", at(9, 10), "----", None],
        ],
    )
    book["calls"].merge_cells("A2:A3")
    book.save(path)
    result = imported(path, date="2016-03-10")
    assert run_of(result, "7") == "A 23:55, B 24:05"
    assert float(result.scenario.length("A", "B")) == pytest.approx(11.12, abs=0.01)
    assert run_of(imported(path, date="2016-03-11"), "7") == "A 09:00, B 09:10"
    with pytest.raises(InputError, match="there is service on 2016-03-09 to 2016-03-11"):
        imported(path, date="2017-01-01")


def test_sheets_for_the_other_direction_add_up_and_those_for_another_day_do_not(tmp_path):
    book, path = workbook(
        tmp_path,
        down=[["Train", "A", "B"], [1, "8:00", "8:10"], [3, "9:00", "9:10"]],
        up=[["Train", "B", "A"], [2, "8:00", "8:10"]],
        sunday=[["Train", "A", "B"], [5, "8:00", "8:10"]],
    )
    book.save(path)
    assert list(imported(path).scenario.train_named) == ["1", "3", "2"]
    assert list(imported(path, sheet="sunday").scenario.train_named) == ["5"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("train,station,arrival,departure\n", {}, "no trains under the header"),
        ("train,arrival,departure\n1,8:00,8:00\n1,8:10,8:10\n", {}, "no column is known as the station"),
        ("train,station\n1,A\n1,B\n", {}, "no column is known as the departure"),
        ("station,arrival,departure\nA,8:00,8:00\nB,8:10,8:10\n", {}, "no column is known as the train"),
        ("Zug,station,time\n1,A,8:00\n1,B,8:10\n", {}, "--column train=HEADER"),
        (calls_csv(T="A 8:00, B 8:1O, C 8:20"), {}, "line 3: `arrival`: '8:1O' is not a time"),
        ("Train,A,B,C\n1,8:00,8:75,8:20\n2,9:00,9:10,9:20\n", {}, "line 2: '8:75' is not a time"),
        ("Train,A,B,C\n1,8:00,8:75,8:20\n", {}, "line 2: '8:75' is not a time"),
        ("Train,A,B,C\n1,8:00,8:10,8:20\n2,9:00,9:10", {}, "line 3: has 3 cells.*cut off"),
        (calls_csv(T="A 12:50, B 1:05"), {}, "looks like a 12-hour clock"),
        (LAYOUTS["calls"], {"columns": {"train": "Zug"}}, "has no column 'Zug'"),
        (LAYOUTS["calls"], {"columns": {"trian": "train"}}, "did you mean 'train'"),
        (LAYOUTS["calls"], {"origin": "A"}, "give both"),
        (LAYOUTS["calls"], {"headway": "3"}, "--headway: '3' is not a duration"),
        (LAYOUTS["calls"], {"hedway": "3min"}, "did you mean 'headway'"),
    ],
)
def test_refusals(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text, **options)


def test_laid_over_days_keep_one_version_of_each_train(tmp_path):
    rows = [f"{n},ALL,{n}:00,{n}:10" for n in range(10, 20)]
    rows += ["1,2016-03-01,8:00,8:10", "1,2016-03-02,8:30,8:40", "2,2016-03-02,9:00,9:10", "3,2016-03-03,7:00,7:10"]
    result = table(tmp_path, "\n".join(["train,dates,A,B", *rows]))
    assert (run_of(result, "1"), run_of(result, "3")) == ("A 08:30, B 08:40", "A 07:00, B 07:10")
    assert [entry["train"] for entry in result.to_dict()["not_selected"]] == ["1"]
