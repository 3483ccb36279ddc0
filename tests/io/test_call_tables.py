"""What spreadsheets add to a timetable or a plan, and what they must not make of one."""

import csv

import pytest

import railsim
from railsim import Call, Delay, InputError, Scenario, Station, Train
from railsim.io.timetables import read_timetable

HEADER, CALLS = "train,station,arrival,departure,weight\n", "T,A,,10:00,\nT,B,10:10,,\n"
TRAINS = (Train("T", (Call("A", None, 36000), Call("B", 36600, None))),)


def read(tmp_path, text):
    (tmp_path / "timetable.csv").write_text(text)
    return read_timetable(tmp_path / "timetable.csv")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (HEADER + CALLS + "Total,,,,2\n", "line 4: holds totals or units"),
        (HEADER + ",,hh:mm,hh:mm,\n" + CALLS, "line 2: holds totals or units"),
        (HEADER + "text,text,(time),(time),-\n" + CALLS, "line 2: holds totals or units"),
        (HEADER.replace("weight", "priority") + CALLS, "these columns are not read: priority"),
        (HEADER + "T,A,,10:00,3\nT,B,10:10,,1\n", "line 3: a train has more than one `weight`"),
        (HEADER.replace("weight", "cancelled") + "T,A,,10:00,1\nT,B,10:10,,1\n", "line 2: `slow`, `cancelled` and"),
    ],
)
def test_what_is_left_out_is_said(tmp_path, caplog, text, warning):
    assert read(tmp_path, text) == TRAINS
    assert warning in caplog.text


@pytest.mark.parametrize("blank", ["n/a", "N/A", "NA", "NaN", "NULL", "-"])
def test_a_word_for_no_value_is_a_blank(tmp_path, blank):
    assert read(tmp_path, HEADER + f"T,A,{blank},10:00,{blank}\nT,B,10:10,{blank},{blank}\n") == TRAINS


@pytest.mark.parametrize("one", ["1.0", "1E+00", "１", "TRUE"])
def test_a_flag_in_any_number_format(tmp_path, one):
    (train,) = read(tmp_path, HEADER.replace("weight", "stop") + f"T,A,,10:00,{one}\nT,B,10:10,,0E+00\n")
    assert [call.stop for call in train.calls] == [True, False]


@pytest.mark.parametrize("row", ["T,,,,", "U,,,10:00,", "U,A,soon,late,"])
def test_a_broken_call_is_not_taken_for_a_total(tmp_path, row):
    with pytest.raises(InputError, match="line 4"):
        read(tmp_path, f"{HEADER}{CALLS}{row}\n")


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A1", "@SUM(1)", '="x"', "'=1"])
def test_a_name_is_never_a_formula_and_still_reads_back(tmp_path, name):
    plain = "'s-Hertogenbosch"
    train = Train(name, (Call(name, None, 36000), Call(plain, 36600, None)))
    delay = Delay(train=name, station=name, amount=60)
    scenario = Scenario([Station(name=name, km=0), Station(name=plain, km=9)], [train], disruptions=[delay])
    railsim.save(scenario, tmp_path)
    railsim.save(railsim.run(scenario, "fcfs", in_process=True), tmp_path, pictures=False)
    for file in ("timetable.csv", "actual.csv"):
        rows = list(csv.reader((tmp_path / file).read_text().splitlines()))
        assert [row[:2] for row in rows[1:]] == [[f"'{name}", f"'{name}"], [f"'{name}", plain]]
    assert railsim.load(tmp_path).trains == scenario.trains
    assert railsim.import_timetable(tmp_path / "timetable.csv").scenario.trains[0].name == name
    assert railsim.check(tmp_path, tmp_path / "actual.csv").objective == 2
