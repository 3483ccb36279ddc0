"""The one place where delimited text and spreadsheets become rows of cells."""

import csv
import datetime
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from railsim.errors import InputError
from railsim.io.archives import Archive, is_archive
from railsim.io.text import decode, plain, read_bytes
from railsim.model.units import format_clock
from railsim.model.validation import MAX_CALLS

HEADER_SEARCH = 50
"""How many rows of titles and notes may stand above a header."""
MAX_CELLS = 20_000_000
_DELIMITERS = ",;\t|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_EXCEL_DAY_ZERO = datetime.datetime(1899, 12, 31)


class Row(NamedTuple):
    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    path: Path
    rows: list[Row]
    """Cells are stripped, and empty rows are left out."""
    name: str = ""
    """Empty for a text file."""
    encoding: str | None = None

    def fault(self, row: Row | None, cause: object) -> InputError:
        line = row and f"{'row' if self.name else 'line'} {row.line}"
        return InputError.at(self.path, self.name and f"sheet {self.name!r}", line, cause)

    def below(self, header: Row) -> Iterator[Row]:
        """The rows under a header, each as wide as it. Repeats of the header are left out."""
        width, ragged = len(header.cells), False
        for row in self.rows:
            if row.line <= header.line or row.cells == header.cells:
                continue
            if len(row.cells) != width:
                # Some programs leave out blank cells at the end of a row, but then not in the last row alone.
                cut_off = len(row.cells) < width and any(header.cells[len(row.cells) :]) and row is self.rows[-1]
                if (cut_off and not ragged and not is_note(row)) or any(row.cells[width:]):
                    hint = "is the file cut off?" if cut_off else "does a name with a comma lack its quotes?"
                    raise self.fault(row, f"has {len(row.cells)} cells, but the header has {width}; {hint}")
                ragged = True
                row = Row(row.line, (row.cells + [""] * width)[:width])
            if not is_note(row):
                yield row


def is_note(row: Row) -> bool:
    """A comment, or a sentence alone in its row."""
    first = row.cells[0]
    return (first.startswith("#") or " " in first or "：" in first) and not any(row.cells[1:])


def is_workbook(data: bytes) -> bool:
    return is_archive(data) or data.startswith(_OLD_EXCEL)


def read_sheets(path: Path, encoding: str | None = None, data: bytes | None = None) -> list[Sheet]:
    """A workbook's visible sheets, or the one table in a text file."""
    data = read_bytes(path) if data is None else data
    if is_workbook(data):
        return _workbook(path, data)
    text, encoding = decode(data, path, encoding)
    if text.count("\n") > MAX_CALLS + 1:
        raise InputError.at(path, f"is past the limit of {MAX_CALLS:,} calls")
    rows = list(split_rows(text, path))
    if not rows:
        raise InputError.at(path, "is empty")
    return [Sheet(path, rows, encoding=encoding)]


def delimiter_of(text: str) -> str:
    """The one that Excel's `sep=` line names, or else that which splits most rows into the same number of cells."""
    if named := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return named[1]
    lines = [line for line in text[:200_000].split("\n", 4 * HEADER_SEARCH)[: 4 * HEADER_SEARCH] if line.strip()]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def regularity(delimiter: str) -> tuple[int, int]:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        # A bar is more often a mark for passing than a delimiter.
        return (0, 0) if delimiter == "|" and counts.total() < len(lines) / 2 else (counts.total(), max(counts or [0]))

    return max(_DELIMITERS, key=regularity)


def split_rows(text: str, source: object) -> Iterator[Row]:
    delimiter = delimiter_of(text)
    # A strict reader would refuse a space after a closing quote.
    text = re.sub(f'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text) if '" ' in text else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    # Spreadsheets keep leading zeros by writing ="0803".
    guarded = '="' in text
    try:
        for cells in islice(reader, text[:5].lower().lstrip('"').startswith("sep="), None):
            cells = [cell.strip() for cell in cells]
            if any(cells):
                if guarded:
                    cells = [cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell for cell in cells]
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError.at(source, f"line {reader.line_num}", f"{error}; is a quote left open?") from None


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise ValueError(f"{text!r} could be {either}; write one of these")
    grouped = re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+", text)
    try:
        return float(unicodedata.normalize("NFKC", text).replace(",", "" if grouped else "."))
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def parse_whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,12}([.,]0+)?", text):
        raise ValueError(f"{text!r} is not a whole number")
    return int(re.split("[.,]", text)[0])


def _workbook(path: Path, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if is_archive(data):
        _refuse_vast_sheets(Archive(path, data))
    sheets = []
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for about in book.sheets_metadata:
            if about.typ == SheetTypeEnum.WorkSheet and about.visible == SheetVisibleEnum.Visible:
                values = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
                rows = (Row(line, list(map(_cell_text, cells))) for line, cells in enumerate(values, 1))
                sheets.append(Sheet(path, [row for row in rows if any(row.cells)], about.name))
    except CalamineError as error:
        raise InputError.at(path, f"cannot be read as a workbook: {error}") from None
    if not any(sheet.rows for sheet in sheets):
        raise InputError.at(path, "is empty")
    return [sheet for sheet in sheets if sheet.rows]


def _refuse_vast_sheets(archive: Archive) -> None:
    """A sheet is loaded as one rectangle, which a stray cell in a far corner would make larger than memory."""
    for name in archive.names:
        xml = archive.read(name)
        rows = max(map(int, re.findall(rb'<row r="(\d{1,9})"[^>]*(?<!/)>', xml)), default=0)
        letters = max(set(re.findall(rb'<c r="([A-Z]{2,3})\d', xml)), key=lambda c: (len(c), c), default=b"A")
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        if rows * columns > MAX_CELLS:
            cause = f"reaches cell {letters.decode()}{rows}, past the limit of {MAX_CELLS:,} cells; delete stray cells"
            raise InputError.at(archive.path, name, cause)


def _cell_text(value: object) -> str:
    """A cell as its owner sees it. A time is a fraction of a day in the file, so it is rounded to the second."""
    if isinstance(value, str):
        return plain(value).strip()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(_EXCEL_DAY_ZERO, value)
    if isinstance(value, datetime.datetime):
        if value.year > 1900:
            return (value + datetime.timedelta(seconds=0.5)).isoformat(" ", "seconds")
        value -= _EXCEL_DAY_ZERO
    if isinstance(value, datetime.timedelta):
        return format_clock(round(value.total_seconds()))
    return str(value)
