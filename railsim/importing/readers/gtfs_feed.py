"""The tables of a GTFS feed, zipped or in a folder."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, TypeVar

import pandas as pd

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.importing.readers import gtfs_text
from railsim.io.archives import MAX_UNPACKED_BYTES, Archive
from railsim.io.tables import HEADER_SEARCH, delimiter_of, parse_whole

T = TypeVar("T")
TABLES = ("agency", "routes", "trips", "stops", "stop_times", "calendar", "calendar_dates", "frequencies", "transfers")
MAX_ROWS = dict.fromkeys(TABLES, 1_000_000) | {
    "stop_times": 25_000_000,
    "calendar_dates": 25_000_000,
    "frequencies": 250_000,
    "transfers": 5_000_000,
}


def _tables_among(names: Iterable[str], path: Path) -> dict[str, str]:
    """People zip the folder as often as its files, so the tables may lie at any depth, but all at the same one."""
    folders: dict[PurePosixPath, dict[str, str]] = {}
    for name in sorted(names, key=lambda name: name.lower().endswith(".txt")):
        member = PurePosixPath(name.replace("\\", "/"))
        if member.stem.lower() in TABLES and member.suffix.lower() in (".txt", ".csv"):
            folders.setdefault(member.parent, {})[member.stem.lower()] = name
    feeds = [folder for folder, tables in folders.items() if "stop_times" in tables]
    if len(feeds) > 1 and PurePosixPath() not in feeds:
        raise InputError.at(path, f"holds several feeds; import one of {', '.join(map(str, feeds))}")
    return folders[min(feeds, key=lambda folder: len(folder.parts))] if feeds else next(iter(folders.values()), {})


class Feed:
    def __init__(self, path: Path, archive: Archive | None, encoding: str | None, ledger: Ledger) -> None:
        self.path, self.encoding, self.ledger, self._archive = path, encoding, ledger, archive
        if archive:
            self._names = [name for name in archive.names if not name.endswith("/")]
        else:
            found = (file for depth in ("*", "*/*") for file in path.glob(depth) if file.is_file())
            self._names = sorted(file.relative_to(path).as_posix() for file in found)
        self.files = _tables_among(self._names, path)
        for table in ("stop_times", "trips", "stops", "routes"):
            if table not in self.files:
                raise InputError.at(path, f"has no {table}.txt, which every GTFS feed needs")
        self._headers: dict[str, list[str]] = {}
        self._used: set[tuple[str, str]] = set()
        self.missed: dict[tuple[str, str], str] = {}
        """By table and column: what the scenario lacks because that column is not used."""
        self.unread: dict[str, str] = {}
        """By table: why it gives the scenario nothing, though it has rows."""

    def fault(self, table: str, *place_and_cause: object) -> InputError:
        return InputError.at(self.path, f"{table}.txt", *place_and_cause)

    def table(
        self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = (), *, needed: bool = True
    ) -> pd.DataFrame:
        """These columns as stripped text, by line. An optional column or a needless table that is absent is blank."""
        return joined(list(self.pieces(name, required, optional, needed=needed)))

    def pieces(
        self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = (), *, needed: bool = True
    ) -> Iterator[pd.DataFrame]:
        """The same table in one or more pieces, for a caller that keeps few of its rows."""
        columns, layout = list(dict.fromkeys([*required, *optional])), None
        self._used |= {(name, column) for column in columns}
        for text in self._blocks(name) if name in self.files else ():
            if layout is None:
                layout, text = self._layout(name, text, required, columns)
            frame = layout.frame(text)
            blank = {column: pd.Series("", frame.index, object) for column in columns if column not in frame}
            yield (frame.assign(**blank) if blank else frame)[columns]
        if layout is None:
            if needed:
                raise self.fault(name, "is empty")
            yield pd.DataFrame(columns=columns, dtype=object)

    def header(self, name: str) -> list[str]:
        """The columns of a table that has been read."""
        return self._headers.get(name, [])

    def only_looked_at(self, name: str, columns: Iterable[str]) -> None:
        """These columns were read, but give the scenario nothing."""
        self._used -= {(name, column) for column in columns}

    def parsed(self, table: str, column: pd.Series, parse: Callable[[str], T]) -> list[T]:
        """Each distinct value is parsed once."""
        texts, values = column.tolist(), {}
        for text in dict.fromkeys(texts):
            try:
                values[text] = parse(text)
            except ValueError as error:
                raise self.fault(table, f"line {column.index[texts.index(text)]}", f"`{column.name}`", error) from None
        return list(map(values.__getitem__, texts))

    def account(self) -> None:
        """Records each file and column as used or not."""
        read = {self.files[table]: table for table in self._headers if table not in self.unread}
        for name in self._names:
            if table := read.get(name):
                self.ledger.use("file", name, table.replace("_", " "))
                self._account_columns(table)
                continue
            stem = PurePosixPath(name).stem.lower()
            if stem in self.unread:
                self.ledger.ignore("file", name, self.unread[stem], matters=True)
            elif stem in TABLES and self.files.get(stem) != name:
                self.ledger.ignore("file", name, "is not one of the feed's own tables", matters=True)
            elif stem in TABLES:
                self.ledger.ignore("file", name, "is needed only for --agency" if stem == "agency" else "is empty")
            elif like := next((table for table in TABLES if table in stem), None):
                self.ledger.ignore("file", name, f"is not named {like}.txt", matters=like not in self.files)
            else:
                self.ledger.ignore("file", name, "is not read")

    def _account_columns(self, table: str) -> None:
        header, file = self._headers[table], f"{table}.txt"
        for place, column in enumerate(header):
            used = (table, column) in self._used
            if used and header.index(column) == place:
                self.ledger.use("column", column, column, file)
            elif used:
                self.ledger.ignore("column", column, "stands twice, and only the first is read", file, matters=True)
            elif column:
                missed = self.missed.get((table, column))
                self.ledger.ignore("column", column, missed or "is not needed", file, matters=bool(missed))

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        try:
            with self._archive.open(name) if self._archive else (self.path / name).open("rb") as stream:
                yield stream
        except OSError as error:
            raise InputError.at(self.path / name, f"cannot be read: {error.strerror}") from None

    def _blocks(self, table: str) -> Iterator[str]:
        name, limit = self.files[table], MAX_ROWS[table]
        size = self._archive.size(name) if self._archive else (self.path / name).stat().st_size
        if size > MAX_UNPACKED_BYTES:
            raise self.fault(table, f"is past the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB")
        if size > limit:
            with self._open(name) as stream:
                if gtfs_text.count_lines(stream, limit + 1) > limit + 1:
                    raise self.fault(table, f"is past the limit of {limit:,} rows")
        with self._open(name) as stream:
            for text, encoding in gtfs_text.blocks(stream, f"{self.path}: {table}.txt", self.encoding):
                self.ledger.read_as(encoding)
                yield text

    def _layout(
        self, name: str, text: str, required: tuple[str, ...], columns: list[str]
    ) -> tuple[gtfs_text.Layout, str]:
        """With the text below the header."""
        delimiter, lines = delimiter_of(text), text[:100_000].split("\n")[:HEADER_SEARCH]
        rows = [[cell.strip('" \t').lower().replace(" ", "_") for cell in line.split(delimiter)] for line in lines]
        header = self._headers[name] = max(rows, key=lambda row: len(set(row) & set(required)))
        for column in required:
            if column not in header:
                raise self.fault(name, f"has no column `{column}`")
        above = rows.index(header) + 1
        layout = gtfs_text.Layout(header, above, delimiter, columns, partial(self.fault, name))
        return layout, "".join(text.split("\n", above)[above:])


def joined(pieces: list[pd.DataFrame]) -> pd.DataFrame:
    return pieces[0] if len(pieces) == 1 else pd.concat(pieces)


def flag(*allowed: int, blank: int | None = None) -> Callable[[str], int]:
    """A parser for a column of codes."""

    def parse(text: str) -> int:
        if not text and blank is not None:
            return blank
        if (code := parse_whole(text)) not in allowed:
            raise ValueError(f"{text!r} is not {' or '.join(map(str, allowed))}")
        return code

    return parse
