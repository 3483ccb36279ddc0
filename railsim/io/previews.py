"""A first look at the large sheets of an xlsx workbook. Loading one takes seconds, which a limit should spare."""

import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from railsim.errors import InputError
from railsim.io.archives import is_archive
from railsim.io.sheet_xml import SheetXml, column_letters
from railsim.io.workbooks import read_grids

LARGE_BYTES = 8 * 2**20
_HEAD_BYTES = 2**19


class Preview(NamedTuple):
    name: str
    rows: list[tuple[int, list[str]]]
    """The first few thousand."""
    distinct: Callable[[int, int], int]
    """How many different texts a column of the whole sheet has, counted to some way past a number. 0 if unknown."""


def previews(path: Path, data: bytes, *, hidden: bool) -> Iterator[Preview]:
    """Raises `InputError` only for a damaged archive, or one past a limit."""
    if not is_archive(data):
        return
    xml = SheetXml(path, data)
    heads = {part: _head(xml, part) for part in xml.parts.values() if xml.archive.size(part) > LARGE_BYTES}
    grids = []
    # Whatever else is wrong with the workbook is for the full reading to say.
    with suppress(InputError):
        if heads:
            grids = [(grid.name, list(grid.rows)) for grid in read_grids(path, _shortened(xml, heads), hidden=hidden)]
    for name, rows in grids:
        if rows and (part := xml.parts.get(name)) in heads:
            yield Preview(name, rows, partial(_distinct, xml, part, heads[part], rows))


def _head(xml: SheetXml, part: str) -> bytes:
    with xml.archive.open(part) as member:
        return b"".join(member.read(_HEAD_BYTES).rpartition(b"row>")[:2])


def _shortened(xml: SheetXml, heads: dict[str, bytes]) -> bytes:
    """The workbook with only the first rows of its large sheets, and none of its others."""
    sheets, book = set(xml.parts.values()), io.BytesIO()
    with zipfile.ZipFile(book, "w") as archive:
        for name in dict.fromkeys(xml.archive.names):
            if name in sheets:
                archive.writestr(name, heads.get(name, b"<worksheet><sheetData>") + b"</sheetData></worksheet>")
            elif re.search(r"(\.rels|workbook\.xml|styles\.xml|strings\.xml)$", name, re.IGNORECASE):
                archive.writestr(name, xml.archive.read(name))
    return book.getvalue()


def _count(chunks: Iterable[bytes], column: int, enough: int) -> int:
    cell = re.compile(rf' r="{column_letters(column)}\d[^>]*+>(?:<v>|<is><t[^>]*+>)([^<]++)'.encode())
    seen: set[bytes] = set()
    for chunk in chunks:
        seen.update(cell.findall(chunk))
        if len(seen) > enough:
            break
    return len(seen)


def _distinct(
    xml: SheetXml, part: str, head: bytes, rows: list[tuple[int, list[str]]], column: int, enough: int
) -> int:
    # Most cells hold the number of a shared text. Some programs give the same text many numbers, as the head shows.
    if _count([head], column, enough) > len({cells[column] for _, cells in rows if len(cells) > column}):
        return 0
    return _count(xml.chunks(part), column, enough)
