"""Zip archives, read in memory and never unpacked to disk."""

import bz2
import copy
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from railsim.errors import InputError

MAX_UNPACKED_BYTES = 2**30
MAX_MEMBERS = 10_000
MAX_PACKING = 200
"""How many times smaller than its content a large archive may be. Timetables shrink 5 to 30 times."""
_LARGE = 32 * 2**20
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class _Member(io.RawIOBase):
    """Never inflates much more than the size that it states, which zipfile ensures only for the usual method."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        info = archive.getinfo(name)
        self._left = info.file_size
        self._step = 4096 if info.compress_type == zipfile.ZIP_LZMA else info.file_size
        self._stream: IO[bytes] | bz2.BZ2File
        if info.compress_type == zipfile.ZIP_BZIP2:
            packed = copy.copy(info)
            packed.compress_type, packed.file_size = zipfile.ZIP_STORED, info.compress_size
            del packed.CRC  # It is that of the content, and bzip2 has a check of its own.
            self._stream = bz2.BZ2File(archive.open(packed))
        else:
            self._stream = archive.open(info)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(min(len(buffer), self._step, self._left))
        buffer[: len(data)] = data
        self._left -= len(data)
        return len(data)


class Archive:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        # The marks of the directory's entries are counted, since reading the directory is the work to be spared.
        if data.count(b"PK\x01\x02") > MAX_MEMBERS:
            raise InputError.at(path, f"is past the limit of {MAX_MEMBERS:,} files in an archive")
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError.at(path, "is a damaged zip archive; was the download cut off?") from None
        size = sum(member.file_size for member in self._zip.infolist())
        if size > MAX_UNPACKED_BYTES:
            cause = f"unpacks to {size // 2**20:,} MB, past the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB"
            raise InputError.at(path, cause)
        if size > max(_LARGE, MAX_PACKING * len(data)):
            cause = f"unpacks to {size // len(data):,} times its size, past the limit of {MAX_PACKING} times"
            raise InputError.at(path, f"{cause}, which no timetable reaches")
        self.names = [name for name in self._zip.namelist() if not name.startswith("__MACOSX/")]

    def size(self, name: str) -> int:
        return self._zip.getinfo(name).file_size

    def read(self, name: str) -> bytes:
        with self.open(name) as member:
            return member.read(self.size(name))

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        """Damage that shows while the member is read raises `InputError`."""
        try:
            with io.BufferedReader(_Member(self._zip, name)) as member:
                yield member
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError.at(self.path, name, f"is damaged in the archive ({error})") from None
        except RuntimeError:
            raise InputError.at(self.path, name, "is locked with a password; unpack the archive first") from None
