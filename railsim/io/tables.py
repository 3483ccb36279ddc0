"""The one place where delimited text and spreadsheets become rows of cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from railsim.errors import InputError
from railsim.io.archives import is_archive
from railsim.io.formulas import unguarded
from railsim.io.previews import previews
from railsim.io.sheet_xml import MAX_CELLS, UNCALCULATED, column_letters
from railsim.io.text import decode, read_bytes
from railsim.io.workbooks import read_grids
from railsim.model.units import DAY, parse_clock, parse_duration
from railsim.model.validation import MAX_CALLS

HEADER_SEARCH = 50
"""How many rows of titles and notes may stand above a header."""
FLAGS = dict.fromkeys(("1", "true", "yes"), True) | dict.fromkeys(("0", "false", "no"), False)
DAYS_AND_CLOCK = re.compile(r"(\d{1,2}) days?,? (\d\d?:\d\d:\d\d)")
_LARGE_SHEET = 200_000
_DELIMITERS = ",;\t|"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FAILED = re.compile(r"#[^\W\d][\w/]*[!?]|#N/?[AVBD]|#{3,}|Err:\d{3}", re.IGNORECASE)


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
    hidden: bool = False
    shows_errors: bool = True
    """Whether a failed formula can be told from a blank."""
    is_own_frame: bool = False
    """It is a scenario's timetable, as a DataFrame."""
    row_name: Callable[[int], str] | None = None
    """What its user calls a line, if not by that number."""
    count_whole: Callable[[int, int], int] | None = None
    """If `rows` are only the first ones: see `Preview.distinct`."""

    def distinct(self, column: int, enough: int, *, whole: bool = True) -> int:
        """At least so many different cells has the column. Counting may stop once they are more than `enough`."""
        seen = len({cells[column] for _, cells in self.rows if len(cells) > column})
        return max(seen, self.count_whole(column, enough)) if whole and self.count_whole else seen

    def place(self, row: Row, column: int | None = None) -> str:
        if self.row_name:
            return self.row_name(row.line)
        if self.name:
            return f"row {row.line}" if column is None else f"cell {column_letters(column)}{row.line}"
        return f"line {row.line}"

    def fault(self, row: Row | None, cause: object, column: int | None = None) -> InputError:
        return InputError.at(self.path, self.name and f"sheet {self.name!r}", row and self.place(row, column), cause)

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


def has_failed(cell: str) -> bool:
    """Whether a spreadsheet shows an error here in place of a value, in any language."""
    return cell.startswith(("#", "Err:")) and bool(_FAILED.fullmatch(cell))


def sound(cell: str) -> str:
    """The cell, unless it has failed. Then raises `ValueError`."""
    if cell == UNCALCULATED:
        raise ValueError("is a formula with no value; open the workbook in a spreadsheet and save it again")
    if has_failed(cell):
        raise ValueError(f"{cell!r} is a spreadsheet's error; correct the cell or empty it")
    return cell


def is_workbook(data: bytes) -> bool:
    return is_archive(data) or data.startswith(_OLD_EXCEL)


def read_sheets(
    path: Path,
    encoding: str | None = None,
    data: bytes | None = None,
    *,
    hidden: bool = False,
    watch: Callable[[Sheet], None] = lambda sheet: None,
) -> list[Sheet]:
    """A workbook's sheets that are not empty, the hidden ones only if asked, or the one table in a text file.

    `watch` is shown a large sheet several times while it grows, and may stop the reading with an error.
    """
    data = read_bytes(path) if data is None else data
    if is_workbook(data):
        for name, rows, distinct in previews(path, data, hidden=hidden):
            watch(Sheet(path, list(map(Row._make, rows)), name, count_whole=distinct))
        sheets = [
            filled(Sheet(path, [], grid.name, None, grid.hidden, grid.shows_errors), map(Row._make, grid.rows), watch)
            for grid in read_grids(path, data, hidden=hidden)
        ]
    else:
        refuse_vast_text(path, data)
        text, encoding = decode(data, path, encoding)
        sheets = [filled(Sheet(path, [], encoding=encoding), split_rows(text, path), watch)]
    if not any(sheet.rows for sheet in sheets):
        raise InputError.at(path, "is empty")
    return [sheet for sheet in sheets if sheet.rows]


def filled(sheet: Sheet, rows: Iterator[Row], watch: Callable[[Sheet], None]) -> Sheet:
    while more := list(islice(rows, len(sheet.rows) or 1000)):
        sheet.rows.extend(more)
        if len(sheet.rows) * len(more[-1].cells) > _LARGE_SHEET:
            watch(sheet)
    return sheet


def refuse_vast_text(path: Path, data: bytes) -> None:
    """Counts in the bytes, since decoding and splitting them is the work that the limits guard."""
    if (data.count(b"\n") or data.count(b"\r")) > MAX_CALLS + 1:
        raise InputError.at(path, f"is past the limit of {MAX_CALLS:,} calls, counting one a line")
    if len(data) > MAX_CELLS and max(map(data.count, _DELIMITERS.encode())) > MAX_CELLS:
        raise InputError.at(path, f"is past the limit of {MAX_CELLS:,} cells")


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
    # `StringIO` would take four bytes a character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    # Most cells are repeats, which then share their memory.
    tidied = lru_cache(maxsize=2**18)(_tidied)
    try:
        for cells in islice(reader, text[:5].lower().lstrip('"').startswith("sep="), None):
            cells = list(map(tidied, cells))
            if any(cells):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError.at(source, f"line {reader.line_num}", f"{error}; is a quote left open?") from None


def _tidied(cell: str) -> str:
    """Spreadsheets keep leading zeros by writing ="0803"."""
    cell = cell.strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else unguarded(cell)


def parse_number(text: str) -> float:
    """A number with a decimal point or a decimal comma."""
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise ValueError(f"{text!r} could be {either}; write one of these")
    grouped = re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+", text)
    if re.fullmatch(r"\d{1,3}((\.\d{3})+,\d+|([ '’]\d{3})+([.,]\d+)?)", text):
        return float(re.sub(r"[ '’]|\.(?=.*,)", "", text).replace(",", "."))
    try:
        return float(unicodedata.normalize("NFKC", text).replace(",", "" if grouped else "."))
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None


def parse_flag(text: str) -> bool:
    if text.lower() in FLAGS:
        return FLAGS[text.lower()]
    with suppress(ValueError):
        if (number := parse_number(text)) in (0, 1):
            return number == 1
    raise ValueError(f"{text!r} is neither 0 nor 1")


def parse_time(text: str) -> int:
    """A time of day, also as pandas writes a time span: `1 days 00:05:00`."""
    days = DAYS_AND_CLOCK.fullmatch(text) if "d" in text else None
    return int(days[1]) * DAY + parse_clock(days[2]) if days else parse_clock(text)


def parse_span(text: str) -> int:
    """A duration with its unit, or with hours, minutes and seconds. `5:00` could be either of two."""
    return parse_time(text) if text.count(":") == 2 and text[-1].isdigit() else parse_duration(text)


def parse_whole(text: str) -> int:
    if not re.fullmatch(r"\d{1,12}([.,]0+)?", text):
        raise ValueError(f"{text!r} is not a whole number")
    return int(re.split("[.,]", text)[0])
