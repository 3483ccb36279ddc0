"""railsim's own formats, as people and spreadsheets save them."""

import datetime
import unicodedata

import openpyxl
import pytest

from railsim.errors import InputError
from railsim.io.text import read_text
from railsim.io.timetables import read_plan, read_timetable
from railsim.model.timetable import Call, Train

CLEAN = """train,station,arrival,departure,weight
0101,{a},,08:05,1.5
0101,{b},13:15,13:17,1.5
0101,Colby,24:30,,1.5
"""
WESTERN, CHINESE, TRADITIONAL = ("Zürich", "Genève"), ("北京南", "天津"), ("板橋", "嘉義")


def expected(a, b):
    calls = (Call(a, None, 29100), Call(b, 47700, 47820), Call("Colby", 88200, None))
    return (Train("0101", calls, 1.5),)


def read(tmp_path, content):
    path = tmp_path / "timetable.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_timetable(path)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [(codec, CHINESE) for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gbk")]
    + [("cp1252", WESTERN), ("cp1252", ("Überlingen", "Châtelet–Les Halles")), ("cp1252", ("Växjö", "Ås"))]
    + [("gbk", TRADITIONAL), ("big5", TRADITIONAL)],
)
def test_encodings(tmp_path, encoding, names):
    assert read(tmp_path, CLEAN.format(a=names[0], b=names[1]).encode(encoding)) == expected(*names)


CHANGES = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace("1.5", "1,5"),
    "tabs": lambda text: text.replace(",", "\t"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "windows lines": lambda text: text.replace("\n", "\r\n"),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "header case": lambda text: text.replace("train,station", "TRAIN,Station"),
    "column order": lambda text: "\n".join(",".join(line.split(",")[::-1]) for line in text.splitlines()),
    "stray spaces": lambda text: text.replace(",", " ,\xa0"),
    "spaced quotes": lambda text: text.replace("Colby", ' "Colby" '),
    "empty rows": lambda text: text.replace("\n", "\n\n,,,,\n"),
    "titles": lambda text: "Winter; weekdays\nExported by,planning\n\n" + text,
    "footnote": lambda text: text + "Times may change\n",
    "repeated header": lambda text: text + text.splitlines()[0],
    "trailing separator": lambda text: text.replace("1.5\n", "1.5,\n"),
    "guarded zeros": lambda text: text.replace("0101", '="0101"'),
    "other clocks": lambda text: text.replace("08:05", "8:05 AM").replace("13:15", "1:15\u202fPM"),
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
}


@pytest.mark.parametrize("change", CHANGES)
def test_layouts(tmp_path, change):
    assert read(tmp_path, CHANGES[change](CLEAN.format(a="Zürich", b="Genève"))) == expected(*WESTERN)


def test_a_workbook_with_time_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Train", "Station", "Arrival", "Departure", "Weight"])
    book.active.append(["0101", "A", None, datetime.time(8, 5), 1.5])
    book.active.append(["0101", "B", datetime.time(13, 15), datetime.time(13, 17)])
    book.active.append(["0101", "Colby", datetime.timedelta(hours=24.5)])
    book.save(tmp_path / "timetable.xlsx")
    assert read_timetable(tmp_path / "timetable.xlsx") == expected("A", "B")


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "train", "x"
    book.save(tmp_path / "timetable.xlsx")
    with pytest.raises(InputError, match="reaches cell XFD1000000"):
        read_timetable(tmp_path / "timetable.xlsx")


def test_plans_are_read_the_same_way(tmp_path):
    path = tmp_path / "plan.csv"
    path.write_text("My plan\nTrain;Station;Arrival;Departure;Slow\nG1;A;;8:00;TRUE\nG1;B;8:10;;0\n", "utf-16")
    assert [row[:6] for row in read_plan(path)] == [
        ("G1", "A", None, 28800, True, False),
        ("G1", "B", 29400, None, False, False),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n,,\n", "is empty"),
        (CLEAN[:-12], "line 4: has 2 cells, but the header has 5; is the file cut off"),
        (CLEAN.replace("{a}", "Aston, North"), "line 2: has 6 cells.*quotes"),
        (CLEAN.replace("{a}", '"Aston'), "quote left open"),
        ("Title\n" + CLEAN.replace("arrival", "arival"), "line 2: no column `arrival`"),
        (CLEAN.replace("weight", "wieght"), "did you mean 'weight'"),
        (CLEAN.replace("weight", "departure"), "two columns `departure`"),
        (CLEAN.replace(",", ";").replace("1.5", "1,500"), "could be 1500 or 1.500"),
        (CLEAN.format(a="Москва", b="Тверь").encode("cp1251"), "save it as UTF-8"),
        ((CLEAN + "北京南" * 9).encode()[:-1], "line 5: is not UTF-8 text; is the file cut off"),
        (CLEAN.format(a="Z?rich", b="Genève-Sécheron-Växjö").encode().replace(b"?", b"\xfc"), "line 2: is not UTF-8"),
        (bytes(range(256)), "is not UTF-8 text"),
    ],
)
def test_refusals_name_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_named_encoding_settles_it(tmp_path):
    (tmp_path / "a.txt").write_bytes("Тверь".encode("cp1251"))
    assert read_text(tmp_path / "a.txt", "cp1251") == "Тверь"
    with pytest.raises(InputError, match="'klingon' is not an encoding"):
        read_text(tmp_path / "a.txt", "klingon")
