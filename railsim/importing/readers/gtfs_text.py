"""One text file of a GTFS feed, read block by block, since a country's calls do not fit into memory as a table."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import IO

import pandas as pd

from railsim.errors import InputError
from railsim.io.text import decode

BLOCK = 8 * 2**20
"""In bytes. No row may be longer."""
_SMALL_BLOCK = 100_000
_MEASURE = re.compile(r"-?\d+[.:][\d:]+")
Fault = Callable[..., InputError]
"""Makes an error from a place in the file and a cause."""


def count_lines(stream: IO[bytes], limit: int) -> int:
    """Stops counting soon after the limit."""
    lines = 0
    while lines <= limit and (data := stream.read(BLOCK)):
        lines += data.count(b"\n") or data.count(b"\r")
    return lines


def blocks(stream: IO[bytes], source: str, encoding: str | None) -> Iterator[tuple[str, str]]:
    """The text in pieces of whole rows, each with the encoding that it was read in."""
    data = stream.read(BLOCK)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in data[:1000]:
        # Wide characters cannot be cut at a byte. Only editors write them, so such files are small.
        data += stream.read(3 * BLOCK)
        if stream.read(1):
            raise InputError.at(source, f"is past the limit of {4 * BLOCK // 2**20} MB for UTF-16; save it as UTF-8")
    while data:
        more = stream.read(BLOCK)
        end = _last_row_end(data) if more else len(data)
        if not end:
            raise InputError.at(source, f"has a row past the limit of {BLOCK // 2**20} MB; is a quote left open?")
        piece, data = data[:end], data[end:] + more
        if piece.lstrip(b"\xef\xbb\xbf \t\r\n"):
            text, codec = decode(piece, source, encoding)
            encoding = encoding if piece.isascii() else codec
            yield text, codec


def _last_row_end(data: bytes) -> int:
    """After the last line ending. If that seems to lie within quotes, after one of the few before it."""
    ending = b"\n" if b"\n" in data else b"\r"
    last = end = data.rfind(ending) + 1
    quotes = data.count(b'"', 0, end)
    for _ in range(100):
        if quotes % 2 == 0:
            return end
        before = data.rfind(ending, 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', before, end), before
    return last


class Layout:
    """Where a file's columns are. Turns its blocks, in order, into frames whose index is the line number."""

    def __init__(self, header: list[str], line: int, delimiter: str, wanted: list[str], fault: Fault) -> None:
        self.header, self.line, self.delimiter, self.fault = header, line, delimiter, fault
        self.places = {header.index(column): column for column in wanted if column in header}

    def frame(self, text: str) -> pd.DataFrame:
        lines, delimiter = text.count("\n"), self.delimiter
        ended = text.endswith("\n")
        if len(text) < _SMALL_BLOCK or text.count(delimiter) != (lines + (not ended)) * (len(self.header) - 1):
            self._check_widths(text)
        try:
            frame = pd.read_csv(
                io.BytesIO(f"{delimiter.join(map(str, range(len(self.header))))}\n{text}".encode()),
                sep=delimiter,
                usecols=list(self.places),
                dtype=object,
                na_filter=False,
                index_col=False,
                low_memory=False,
                skipinitialspace=True,
                skip_blank_lines=False,
            )
        except (pd.errors.ParserError, ValueError) as error:
            raise self.fault(f"cannot be read as a table; is it cut off? ({str(error).strip()})") from None
        frame.columns = [self.places[index] for index in sorted(self.places)]
        frame.index += self.line + 1
        self.line += lines
        spaces = [space for space in " \t" if space != delimiter and space in text]
        if "\t" in spaces or (spaces and any(odd in text for odd in (f" {delimiter}", ' "', '" ', " \n"))):
            frame = frame.map(str.strip).astype(object)
        if "=" in text and '="' in text:
            # Spreadsheets keep leading zeros by writing ="0803".
            frame = frame.replace(r'^="(.*)"$', r"\1", regex=True).astype(object)
        first = frame.iloc[:, 0].to_numpy()
        if (first == "").any() or (first == frame.columns[0]).any():
            cells = frame.to_numpy()
            frame = frame[(cells != "").any(axis=1) & (cells != frame.columns.to_numpy()).any(axis=1)]
        return frame

    def _rows(self, text: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield self.line + reader.line_num, cells
        except csv.Error as error:
            raise self.fault(f"line {self.line + reader.line_num}", f"{error}; is a quote left open?") from None

    def _check_widths(self, text: str) -> None:
        """A cell too many shifts all that follow it, which pandas lets pass."""
        width, short, line, cells = len(self.header), 0, 0, list[str]()
        usual: set[tuple[int, ...]] | None = None
        for line, cells in self._rows(text):
            if len(cells) == width or not any(map(str.strip, cells)):
                continue
            if len(cells) > width:
                # A blank cell too many is a stray delimiter, if the others hold what they do in regular rows.
                if usual is None:
                    usual = {_shape(row) for _, row in self._rows(text) if len(row) == width}
                if any(map(str.strip, cells[width:])) or (usual and _shape(cells[:width]) not in usual):
                    raise self._misshapen(line, cells, "does a name with a comma lack its quotes?")
            short += len(cells) < width
        # Some programs leave out blank cells at the end of a row, but then not in the last row alone.
        if short == 1 and any(cells) and len(cells) <= max(self.places) and not text.endswith("\n"):
            raise self._misshapen(line, cells, "is the file cut off?")

    def _misshapen(self, line: int, cells: list[str], hint: str) -> InputError:
        return self.fault(f"line {line}", f"has {len(cells)} cells, but the header has {len(self.header)}; {hint}")


def _shape(cells: list[str]) -> tuple[int, ...]:
    """The places of the cells that hold a decimal number or a time."""
    return tuple(place for place, cell in enumerate(cells) if _MEASURE.fullmatch(cell.strip()))
