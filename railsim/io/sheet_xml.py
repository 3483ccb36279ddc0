"""What the XML of an xlsx or ods workbook says that its reader does not: its true size, and its failed formulas."""

import re
from collections import defaultdict
from collections.abc import Iterator
from html import unescape
from pathlib import Path, PurePosixPath

from railsim.errors import InputError
from railsim.io.archives import Archive

MAX_CELLS = 20_000_000
MAX_WORKBOOK_BYTES = 400 * 2**20
UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its value."""
Place = tuple[int, int]
"""A row and a column, both counted from 0."""

_CHUNK = 4 * 2**20
_FILLED_ROW = re.compile(rb'<row [^>]*?\br="(\d{1,9})"[^>]*(?<!/)>(?:<c [^>]*/>)*+(?!</row>)')
_COMPUTED_CELL = re.compile(
    rb"<(?:\w+:)?c (?P<about>[^>]*+)(?<!/)>\s*(?P<formula><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[\w:]+>))?"
    rb"\s*(?:<(?:\w+:)?v(?: [^>]*)?>(?P<value>[^<]*))?(?P<inline><(?:\w+:)?is>)?"
)
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)[ >/][^>]*")


def column_letters(column: int) -> str:
    """`A` for column 0, and `AA` for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _filled_beyond(columns: int) -> re.Pattern[bytes]:
    """Finds the letters of the filled cells to the right of so many columns. Listing all others would be slow."""
    last = column_letters(columns - 1)
    later = [f"{last[:at]}[A-Z](?<![A-{letter}])[A-Z]{{{len(last) - at - 1}}}" for at, letter in enumerate(last)]
    letters = "|".join([*later, f"[A-Z]{{{len(last) + 1},{len(last) + 3}}}"])
    return re.compile(rf' r="({letters})\d[^>]*+(?<!/)>'.encode())


def _attribute(tag: bytes, name: bytes) -> bytes:
    match = re.search(rb"(?:^|[\s:])" + name + rb"=([\"'])(.*?)\1", tag)
    return match[2] if match else b""


def _computes(xml: bytes) -> bool:
    return b't="e"' in xml or b"f>" in xml or b"<f " in xml


class SheetXml:
    """Raises `InputError` for a workbook that is past a limit, before any of it is loaded."""

    def __init__(self, path: Path, data: bytes) -> None:
        self.path, self.archive = path, Archive(path, data)
        sizes = (self.archive.size(part) for part in self.archive.names if "/media/" not in part)
        if (size := sum(sizes)) > MAX_WORKBOOK_BYTES:
            limit = f"the limit of {MAX_WORKBOOK_BYTES // 2**20} MB for a workbook"
            raise InputError.at(path, f"unpacks to {size // 2**20:,} MB, past {limit}")
        self.index = self._small("xl/workbook.xml")
        self.parts = self._sheet_parts()
        """For each sheet's name, its file in the archive. Empty unless this is an xlsx workbook."""
        self.cells = 0
        self.computing: set[str] = set()
        self.merging: set[str] = set()
        """The sheets with formulas or errors, and those with merged cells. Only they need a second look."""

    def measure(self) -> None:
        """Goes through every sheet, which `failed_cells` and `merging` need first."""
        for sheet, part in self.parts.items():
            self._measure(sheet, part)
        if "content.xml" in self.archive.names:
            self._measure_ods()

    def _small(self, part: str) -> bytes:
        return self.archive.read(part) if part in self.archive.names else b""

    def _sheet_parts(self) -> dict[str, str]:
        links = re.findall(rb"<(?:\w+:)?Relationship\s[^>]*", self._small("xl/_rels/workbook.xml.rels"))
        targets = {_attribute(link, b"Id"): _attribute(link, b"Target").decode(errors="replace") for link in links}
        parts = {}
        for sheet in re.findall(rb"<(?:\w+:)?sheet\s(?:[^>\"]|\"[^\"]*\")*", self.index):
            part = str(PurePosixPath("/xl", targets.get(_attribute(sheet, b"id"), "")))[1:]
            if part in self.archive.names:
                parts[unescape(_attribute(sheet, b"name").decode(errors="replace"))] = part
        return parts

    def chunks(self, part: str, end: bytes = b"row>") -> Iterator[bytes]:
        """Whole rows, a few megabytes at a time."""
        rest = b""
        with self.archive.open(part) as member:
            while block := member.read(_CHUNK):
                whole, mark, rest = (rest + block).rpartition(end)
                yield whole + mark
                if len(rest) > 4 * _CHUNK:
                    yield rest
                    rest = b""
        yield rest

    def _refuse_past_limit(self, sheet: str, rows: int, columns: int, listed: int = 0) -> None:
        """A sheet is loaded as one rectangle, which a stray cell in a far corner would make larger than memory."""
        if self.cells + max(rows * columns, listed) > MAX_CELLS:
            reach = f"reaches cell {column_letters(columns - 1)}{rows}, " if rows * columns >= listed else "is "
            cause = f"{reach}past the limit of {MAX_CELLS:,} cells in a workbook; delete stray cells and spare sheets"
            raise InputError.at(self.path, sheet and f"sheet {sheet!r}", cause)

    def _measure(self, sheet: str, part: str) -> None:
        rows, columns, listed = 0, 1, 0
        for xml in self.chunks(part):
            rows = max(rows, max(map(int, _FILLED_ROW.findall(xml)), default=0))
            columns = max([columns, *(_column(letters) + 1 for letters in set(_filled_beyond(columns).findall(xml)))])
            if _computes(xml):
                self.computing.add(sheet)
            if b"mergeCell" in xml:
                self.merging.add(sheet)
            listed += xml.count(b"</c>")
            self._refuse_past_limit(sheet, rows, columns, listed)
        self.cells += max(rows * columns, listed)

    def _measure_ods(self) -> None:
        """Here one tag may stand for a million rows."""
        row = column = rows = columns = 0
        for xml in self.chunks("content.xml", b"</table:table-row>"):
            for match in _ODS_PART.finditer(xml):
                times = re.search(rb'-repeated="(\d{1,18})"', match[0])
                repeats = int(times[1]) if times else 1
                if match[1] == b"table":
                    self.cells += rows * columns
                    row = column = rows = columns = 0
                elif match[1] == b"table-row":
                    row, column = row + repeats, 0
                else:
                    column += repeats
                    if b"value-type" in match[0]:
                        rows, columns = row, max(columns, column)
                        self._refuse_past_limit("", rows, columns)

    def _valued(self, xml: bytes) -> Iterator[tuple[Place, re.Match[bytes]]]:
        for cell in _COMPUTED_CELL.finditer(xml):
            if place := re.search(rb'\br="([A-Z]{1,3})(\d{1,9})"', cell["about"]):
                yield (int(place[2]) - 1, _column(place[1])), cell

    def failed_cells(self, sheet: str) -> dict[int, dict[int, str]]:
        """By row and column: errors such as `#REF!`, and formulas with no value. The reader gives both as blanks."""
        failed: dict[int, dict[int, str]] = defaultdict(dict)
        zeros, calculated = [], False
        for xml in filter(_computes, self.chunks(self.parts[sheet])) if sheet in self.computing else ():
            for (row, column), cell in self._valued(xml):
                if b't="e"' in cell["about"]:
                    failed[row][column] = (cell["value"] or b"#N/A").decode(errors="replace")
                elif not cell["formula"] or cell["inline"]:
                    continue
                elif not cell["value"] and b't="str"' not in cell["about"]:
                    failed[row][column] = UNCALCULATED
                elif cell["value"] == b"0":
                    zeros.append((row, column))
                else:
                    calculated = True
        # Some libraries write 0 for every formula, and ask the spreadsheet to calculate when it opens the file.
        if not calculated and re.search(rb'fullCalcOnLoad="(1|true)"', self.index):
            for row, column in zeros:
                failed[row][column] = UNCALCULATED
        return dict(failed)

    def largest_number(self, sheet: str, row: int) -> int | None:
        """The column in which this row has it."""
        sizes = {
            column: abs(float(cell["value"]))
            for xml in (self.chunks(self.parts[sheet]) if sheet in self.parts else ())
            for (own, column), cell in self._valued(xml)
            if own == row and re.fullmatch(rb"-?\d+(\.\d+)?([eE][-+]?\d+)?", cell["value"] or b"")
        }
        return max(sizes, key=sizes.__getitem__, default=None)
