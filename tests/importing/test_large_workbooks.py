"""A workbook past a limit is refused from a look at its XML. The limits are lowered here, to keep the files small."""

import openpyxl
import pytest

import railsim
from railsim import InputError
from railsim.importing.readers import table_limits
from railsim.io import call_table, previews, tables
from railsim.io.timetables import read_timetable


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.setattr(previews, "LARGE_BYTES", 10_000)
    monkeypatch.setattr(previews, "_HEAD_BYTES", 5_000)
    for module in (table_limits, call_table):
        monkeypatch.setattr(module, "MAX_TRAINS", 200)

    def write(trains):
        workbook = openpyxl.Workbook()
        workbook.active.append(["station", "train", "arrival", "departure"])
        for train in range(trains):
            for station, minute in (("A", 4 * train), ("B", 4 * train + 3)):
                workbook.active.append([station, f"T{train}", *[f"{1 + minute // 60}:{minute % 60:02}"] * 2])
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


@pytest.mark.parametrize("read", [railsim.import_timetable, read_timetable])
def test_too_many_trains_are_counted_before_the_sheet_is_loaded(book, monkeypatch, read):
    monkeypatch.setattr(tables, "read_grids", lambda *_, **__: pytest.fail("the whole sheet was loaded"))
    with pytest.raises(InputError, match="past the limit"):
        read(book(300))


def test_a_large_sheet_within_the_limit_is_read_whole(book):
    assert len(railsim.import_timetable(book(200)).scenario.trains) == len(read_timetable(book(200))) == 200
