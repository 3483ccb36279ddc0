"""Finds the rows of calls in a timetable or a plan, and says what it leaves out."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

from railsim.errors import InputError, suggest
from railsim.io.encodings import detect
from railsim.io.formulas import unguarded
from railsim.io.tables import HEADER_SEARCH, Row, Sheet, delimiter_of, is_workbook, read_sheets, sound, split_rows
from railsim.io.text import decode, read_bytes
from railsim.model.validation import MAX_CALLS, MAX_TRAINS

T = TypeVar("T")
REQUIRED = ("train", "station", "arrival", "departure")
OPTIONAL = ("stop", "weight", "min_run", "min_dwell", "track", "forms", "fleet", "slow", "cancelled", "wrong_track")
_NO_VALUE = re.compile(r"n/a|n\.?a\.?|nan|nat|null|none|<na>|\\n|[-–—]+", re.IGNORECASE)
_UNIT = re.compile(r"\W*[^\W\d]\D*")
_TOO_MANY_TRAINS = f"is past the limit of {MAX_TRAINS:,} trains"
log = logging.getLogger("railsim")


@dataclass(slots=True)
class CallRow:
    sheet: Sheet
    line: int
    cells: dict[str, str]

    def fault(self, cause: str) -> InputError:
        return self.sheet.fault(Row(self.line, []), cause)

    def name(self, column: str) -> str:
        if not self.cells[column]:
            raise self.fault(f"`{column}` is blank")
        # A text file's cells come without their guard. A workbook saved from such a file still has it.
        return unguarded(self.cells[column]) if self.sheet.name else self.cells[column]

    def label(self, column: str) -> str:
        """A name in an optional column; empty for a blank."""
        return self.name(column) if self.get(column, sound) else ""

    def get(self, column: str, parse: Callable[[str], T]) -> T | None:
        """None for a blank, and for a word such as `n/a` that stands for one."""
        text = self.cells.get(column)
        try:
            return parse(text) if text and (text[0].isdigit() or not _NO_VALUE.fullmatch(text)) else None
        except ValueError as error:
            raise self.fault(f"`{column}`: {error}") from None


def call_rows(path: Path) -> Iterator[CallRow]:
    """Raises `InputError` for a bad header or too many trains. Warns of the sheets, columns and rows that it skips."""
    data = read_bytes(path)
    if _trains_in_long_text(path, data) > MAX_TRAINS:
        raise InputError.at(path, _TOO_MANY_TRAINS)
    sheet, header = _header(read_sheets(path, data=data, watch=_refuse_vast_sheet))
    columns = _columns(header)
    trains: set[str] = set()
    skipped: list[CallRow] = []
    for own in sheet.below(header):
        row = CallRow(sheet, own.line, dict(zip(columns, own.cells, strict=True)))
        if _is_no_call(row.cells, first=not trains):
            skipped.append(row)
            continue
        trains.add(row.cells["train"])
        if len(trains) > MAX_TRAINS:
            raise InputError.at(path, _TOO_MANY_TRAINS)
        yield row
    for row in skipped:
        if row.cells["train"] in trains and not row.cells["station"]:
            raise row.fault("`station` is blank")
    if skipped:
        others = f", like {len(skipped) - 1:,} more" if len(skipped) > 1 else ""
        log.warning("%s", skipped[0].fault(f"holds totals or units but no call, so it is left out{others}."))


def _refuse_vast_sheet(sheet: Sheet) -> None:
    """From the top of a workbook's sheet, before all of it is loaded."""
    header = max(sheet.rows[:HEADER_SEARCH], key=_required_in)
    if sheet.count_whole and _required_in(header) == len(REQUIRED):
        names = sheet.distinct(_columns(header).index("train"), 2 * MAX_TRAINS)
        if names - HEADER_SEARCH > MAX_TRAINS:
            raise sheet.fault(None, _TOO_MANY_TRAINS)


def _is_no_call(cells: dict[str, str], *, first: bool) -> bool:
    """Whether it is a row of totals, with no station and no time, or one of units under the header."""
    if cells["station"] and not first:
        return False
    times = [cells[column] for column in ("arrival", "departure")]
    if not cells["station"]:
        return not any(re.search(r"\d:\d\d", time) for time in times)
    return all(_UNIT.fullmatch(time) and not _NO_VALUE.fullmatch(time) for time in times)


def _columns(row: Row) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.lower()) for cell in row.cells]


def _required_in(row: Row) -> int:
    return len(set(_columns(row)) & set(REQUIRED))


def _header(sheets: list[Sheet]) -> tuple[Sheet, Row]:
    """The first row that names the most of the required columns, under any titles."""
    best = [(sheet, max(sheet.rows[:HEADER_SEARCH], key=_required_in)) for sheet in sheets]
    sheet, row = max(best, key=lambda found: _required_in(found[1]))
    header = _columns(row)
    for column in REQUIRED:
        if column not in header:
            raise sheet.fault(row, f"no column `{column}`; the header is {','.join(header)[:200]}")
    for column in header:
        if column not in REQUIRED + OPTIONAL and (hint := suggest(column, OPTIONAL, listed=0)):
            raise sheet.fault(row, f"unknown column {column!r}{hint}")
        if column in REQUIRED + OPTIONAL and header.count(column) > 1:
            raise sheet.fault(row, f"there are two columns `{column}`")
    if unknown := [column for column in header if column not in ("", *REQUIRED, *OPTIONAL)]:
        log.warning("%s", sheet.fault(row, f"these columns are not read: {', '.join(unknown)[:200]}."))
    for other, own in best:
        if other is not sheet and _required_in(own) == len(REQUIRED):
            log.warning("%s", other.fault(None, f"is not read; only the first sheet of calls is, {sheet.name!r}."))
    return sheet, row


def _trains_in_long_text(path: Path, data: bytes) -> int:
    """Counted in one quick pass, since making the rows is the work that the limit guards. 0 where it cannot tell."""
    if is_workbook(data) or not MAX_TRAINS < (data.count(b"\n") or data.count(b"\r")) <= MAX_CALLS + 1:
        return 0
    # Whatever else is wrong with the file is for the full reading to say.
    with suppress(ValueError, csv.Error):
        encoding = detect(data) or "utf-8"
        head = decode(data[:200_000].decode(encoding, "ignore").encode(), path, "utf-8")[0]
        header = max(islice(split_rows(head, path), HEADER_SEARCH), key=_required_in)
        train, station = map(_columns(header).index, ("train", "station"))
        last, lines = max(train, station), io.TextIOWrapper(io.BytesIO(data), encoding)
        rows = csv.reader(islice(lines, header.line, None), delimiter=delimiter_of(head), skipinitialspace=True)
        names = {row[train] for row in rows if len(row) > last and row[station]}
        return len({name.strip() for name in names} - {header.cells[train]})
    return 0
