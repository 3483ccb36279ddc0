"""The tables of a GTFS feed, zipped or in a folder."""

import io
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import TypeVar

import pandas as pd

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.io.archives import MAX_UNPACKED_BYTES, Archive
from railsim.io.tables import HEADER_SEARCH, delimiter_of
from railsim.io.text import decode, read_bytes

T = TypeVar("T")
TABLES = ("agency", "routes", "trips", "stops", "stop_times", "calendar", "calendar_dates", "frequencies")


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
        self.path, self.encoding, self.ledger = path, encoding, ledger
        self._read: Callable[[str], bytes]
        if archive:
            names, self._read = archive.names, archive.read
        else:
            names = [file.relative_to(path).as_posix() for depth in ("*", "*/*") for file in path.glob(depth)]
            self._read = lambda name: read_bytes(path / name, MAX_UNPACKED_BYTES)
        self.files = _tables_among(names, path)
        for table in ("stop_times", "trips", "stops", "routes"):
            if table not in self.files:
                raise InputError.at(path, f"has no {table}.txt, which every GTFS feed needs")

    def fault(self, table: str, cause: object) -> InputError:
        return InputError.at(self.path, f"{table}.txt", cause)

    def table(
        self, name: str, required: tuple[str, ...], optional: tuple[str, ...] = (), *, needed: bool = True
    ) -> pd.DataFrame:
        """These columns as stripped text. An optional column or a needless table that is absent is blank."""
        columns = [*required, *optional]
        data = self._read(self.files[name]) if name in self.files else b""
        if not needed and not data.strip(b"\xef\xbb\xbf \r\n"):
            return pd.DataFrame(columns=columns, dtype=object)
        text, encoding = decode(data, f"{self.path}: {name}.txt", self.encoding)
        self.ledger.read_as(encoding)
        delimiter = delimiter_of(text)
        skipped, header = self._header(name, text, delimiter, required)
        wanted = {header.index(column): column for column in columns if column in header}
        try:
            frame = pd.read_csv(
                io.BytesIO(text.encode()),
                sep=delimiter,
                skiprows=skipped,
                usecols=list(wanted),
                dtype=object,
                na_filter=False,
                index_col=False,
                skipinitialspace=True,
            )
        except (pd.errors.ParserError, ValueError) as error:
            raise self.fault(name, f"cannot be read as a table; is it cut off? ({str(error).strip()})") from None
        frame.columns = [wanted[index] for index in sorted(wanted)]
        spaces = [space for space in " \t" if space != delimiter and space in text]
        if any(space + end in text for space in spaces for end in (delimiter, '"', "\n")):
            frame = frame.map(str.strip).astype(object)
        if (frame.iloc[:, 0].to_numpy() == "").any():
            frame = frame[(frame.to_numpy() != "").any(axis=1)]
        for column in columns:
            if column not in frame:
                frame[column] = pd.Series("", frame.index, object)
        return frame[columns]

    def _header(self, name: str, text: str, delimiter: str, required: tuple[str, ...]) -> tuple[int, list[str]]:
        lines = text[:100_000].split("\n")[:HEADER_SEARCH]
        rows = [[cell.strip('" \t').lower().replace(" ", "_") for cell in line.split(delimiter)] for line in lines]
        header = max(rows, key=lambda row: len(set(row) & set(required)))
        for column in required:
            if column not in header:
                raise self.fault(name, f"has no column `{column}`")
        return rows.index(header), header

    def parsed(self, table: str, column: pd.Series, parse: Callable[[str], T]) -> list[T]:
        """Each distinct value is parsed once."""
        texts = column.tolist()
        try:
            values = {text: parse(text) for text in dict.fromkeys(texts)}
        except ValueError as error:
            raise self.fault(table, f"`{column.name}`: {error}") from None
        return [values[text] for text in texts]
