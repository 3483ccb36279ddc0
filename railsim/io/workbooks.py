"""Spreadsheet files as grids of text."""

import datetime
import io
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import repeat
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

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
    rows: Iterator[tuple[int, list[str]]]
    """With their numbers, and without the empty ones."""
    hidden: bool
    shows_errors: bool
    """Whether a failed formula can be told from a blank."""


def read_grids(path: Path, data: bytes, *, hidden: bool) -> Iterator[Grid]:
    """The worksheets of an xlsx, xls, xlsb or ods file. Raises `InputError` if it is damaged or past a limit."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    xml = SheetXml(path, data) if is_archive(data) else None
    if xml:
        xml.measure()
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


def _rows(sheet: "CalamineSheet", xml: SheetXml | None, path: Path) -> Iterator[tuple[int, list[str]]]:
    failed = xml.failed_cells(sheet.name) if xml else {}
    width = max([sheet.end[1] + 1 if sheet.end else 0, *(max(cells) + 1 for cells in failed.values())])
    text_of = lru_cache(maxsize=2**17, typed=True)(cell_text)
    merges = _Merges(sheet, xml)
    for row, values in enumerate(_values(sheet, xml, path, max(failed, default=0) + 1)):
        if values.count("") < len(values) or row in failed:
            cells = [*map(text_of, values), *[""] * (width - len(values))]
            for column, text in failed.get(row, {}).items():
                cells[column] = text
            if any(cells):
                merges.spread(row, cells)
                yield row + 1, cells


def _values(sheet: "CalamineSheet", xml: SheetXml | None, path: Path, rows: int) -> Iterator[list[Any]]:
    """At least so many rows, from the top left corner."""
    row = 0
    try:
        for values in sheet.iter_rows() if sheet.start else ():
            yield [""] * (sheet.end[1] + 1 - len(values)) + values if sheet.end else values
            row += 1
    except OverflowError:
        column = xml.largest_number(sheet.name, row) if xml else None
        place = f"a cell in row {row + 1}" if column is None else f"cell {column_letters(column)}{row + 1}"
        raise InputError.at(path, f"sheet {sheet.name!r}", place, "is formatted as a time, but far too large") from None
    yield from repeat([], rows - row)


class _Merges:
    def __init__(self, sheet: "CalamineSheet", xml: SheetXml | None) -> None:
        self.starting: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        self.open: dict[int, tuple[int, Merged]] = {}
        """For a column, the last row and the text of the merged cell that covers it."""
        if not xml or sheet.name in xml.merging:
            for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
                self.starting[top].append((left, right, bottom))

    def spread(self, row: int, cells: list[str]) -> None:
        for left, right, bottom in self.starting.get(row, ()):
            # A title or a note that spans the table stays alone in its row.
            if left < len(cells) and cells[left] and (left == right or cells.count("") < len(cells) - 1):
                self.open |= dict.fromkeys(range(left, min(right + 1, len(cells))), (bottom, Merged(cells[left])))
        for column, (bottom, text) in self.open.items():
            if row <= bottom and not cells[column]:
                cells[column] = text


def cell_text(value: object) -> str:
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
