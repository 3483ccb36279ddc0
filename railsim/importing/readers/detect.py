"""Tells the kind of a source from its content, since names and extensions are often changed."""

from pathlib import Path
from typing import TYPE_CHECKING

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.importing.options import Options
from railsim.importing.readers.formats import refuse_unread_archive, refuse_unread_format
from railsim.importing.source import Source
from railsim.io.archives import Archive, is_archive
from railsim.io.tables import is_workbook
from railsim.io.text import read_bytes

if TYPE_CHECKING:
    from pandas import DataFrame


def read_source(path: Path, frame: "DataFrame | None", options: Options, ledger: Ledger) -> tuple[str, Source]:
    """The source's kind and content. It is the frame, if there is one, and else the file."""
    if frame is not None:
        return _read_table(path, frame, options, ledger)
    data = b"" if path.is_dir() else read_bytes(path)
    refuse_unread_format(path, data)
    if data and path.suffix.lower() in (".zip", ".xlsx") and not is_archive(data) and not is_workbook(data):
        raise InputError.at(path, "is not a zip archive, as its name says; is the download damaged?")
    archive = Archive(path, data) if is_archive(data) else None
    if archive:
        refuse_unread_archive(archive)
    if path.is_dir() or (archive and not {"[Content_Types].xml", "mimetype"} & set(archive.names)):
        from railsim.importing.readers.gtfs import read_gtfs
        from railsim.importing.readers.gtfs_feed import Feed

        options.refuse_others_than("GTFS feed", path)
        return "GTFS feed", read_gtfs(Feed(path, archive, options.encoding, ledger), options, ledger)
    if not is_workbook(data) and (_opens_as_json(data) or path.suffix.lower() in (".json", ".pyetgr")):
        from railsim.importing.readers.train_graph import read_train_graph

        options.refuse_others_than("train graph", path)
        return "train graph", read_train_graph(path, data, options, ledger)
    return _read_table(path, data, options, ledger)


def _read_table(path: Path, data: "bytes | DataFrame", options: Options, ledger: Ledger) -> tuple[str, Source]:
    from railsim.importing.readers.table import read_table

    options.refuse_others_than("table", path)
    return "table", read_table(path, data, options, ledger)


def _opens_as_json(data: bytes) -> bool:
    """After any byte-order mark and spaces, in any encoding."""
    return data[:1000].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
