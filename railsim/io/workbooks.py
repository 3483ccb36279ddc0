"""Spreadsheet files as grids of text."""

import datetime
import io
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from railsim.errors import InputError
from railsim.io.archives import is_archive
from railsim.io.sheet_xml import MAX_CELLS, SheetXml, column_letters
from railsim.io.text import plain
from railsim.model.units import format_clock

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_DAY_ZERO = {1900: datetime.datetime(1899, 12, 31), 1904: datetime.datetime(1904, 1, 1)}
"""Excel counts days from either. A time of 24:00 or later comes to us as a date soon after."""


class Merged(str):
    """The text of a merged cell, in the places that it covers after its first."""


class Grid(NamedTuple):
    name: str
    rows: dict[int, list[str]]
    """By their numbers, without the empty ones."""
    hidden: bool
    shows_errors: bool
    """Whether a failed formula can be told from a blank."""


def read_grids(path: Path, data: bytes, *, hidden: bool) -> Iterator[Grid]:
    """The worksheets of an xlsx, xls, xlsb or ods file. Raises `InputError` if it is damaged or past a limit."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    xml = SheetXml(path, data) if is_archive(data) else None
    cells = 0
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            visible = about.visible == SheetVisibleEnum.Visible
            if about.typ == SheetTypeEnum.WorkSheet and (visible or hidden):
                sheet = book.get_sheet_by_name(about.name)
                cells += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
                if cells > MAX_CELLS:
                    raise InputError.at(path, f"is past the limit of {MAX_CELLS:,} cells in a workbook")
                yield Grid(about.name, _rows(sheet, xml, path), not visible, bool(xml and about.name in xml.parts))
    except BaseException as error:
        # The library reports some damage by a panic, whose class cannot be imported.
        if isinstance(error, CalamineError) or type(error).__name__ == "PanicException":
            raise InputError.at(path, f"cannot be read as a workbook: {error}") from None
        raise


def _rows(sheet: "CalamineSheet", xml: SheetXml | None, path: Path) -> dict[int, list[str]]:
    try:
        values = sheet.to_python(skip_empty_area=False)
    except OverflowError:
        place = _overflowing_cell(sheet, xml)
        raise InputError.at(path, f"sheet {sheet.name!r}", place, "is formatted as a time, but far too large") from None
    text_of = lru_cache(maxsize=2**17, typed=True)(_cell_text)
    rows = {line: list(map(text_of, row)) for line, row in enumerate(values, 1) if row.count("") < len(row)}
    failed = xml.failed_cells(sheet.name) if xml else {}
    width = max([len(values[0]) if values else 0, *(column + 1 for _, column in failed)])
    for cells in rows.values():
        cells += [""] * (width - len(cells))
    for (row, column), text in failed.items():
        rows.setdefault(row + 1, [""] * width)[column] = text
    # Early versions of the library do not give merged cells, which then stay blank after their first place.
    for (top, left), (bottom, right) in getattr(sheet, "merged_cell_ranges", None) or ():
        first = rows.get(top + 1, [])
        # A title or a note that spans the table stays alone in its row.
        if left < len(first) and first[left] and (left == right or first.count("") < width - 1):
            for line in range(top + 1, min(bottom + 1, len(values)) + 1):
                for column in range(left, min(right + 1, width)) if line in rows else ():
                    rows[line][column] = rows[line][column] or Merged(first[left])
    return {line: rows[line] for line in sorted(rows) if any(rows[line])}


def _overflowing_cell(sheet: "CalamineSheet", xml: SheetXml | None) -> str:
    row = 0
    with suppress(OverflowError):
        for _ in sheet.iter_rows():
            row += 1
    column = xml.largest_number(sheet.name, row) if xml else None
    return f"a cell in row {row + 1}" if column is None else f"cell {column_letters(column)}{row + 1}"


def _cell_text(value: object) -> str:
    """A cell as its owner sees it. A time is a fraction of a day in the file, so it is rounded to the second."""
    if isinstance(value, str):
        return plain(value).strip()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e18 else f"{value:.15g}"
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_DAY_ZERO[1900], value)
    if isinstance(value, datetime.date) and (value.year < 1900 or (value.year in _DAY_ZERO and value.month == 1)):
        moment = value if isinstance(value, datetime.datetime) else datetime.datetime.combine(value, datetime.time())
        value = moment - _DAY_ZERO[max(1900, value.year)]
    if isinstance(value, datetime.datetime) and value.year < datetime.MAXYEAR:
        return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return "-" * (seconds < 0) + format_clock(abs(seconds))
    return str(value)
