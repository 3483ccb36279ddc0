"""Zip archives, read in memory and never unpacked to disk."""

import io
import lzma
import zipfile
import zlib
from pathlib import Path

from railsim.errors import InputError

MAX_UNPACKED_BYTES = 2**30
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError, NotImplementedError)


def is_archive(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


class Archive:
    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise InputError.at(path, "is a damaged zip archive; was the download cut off?") from None
        size = sum(member.file_size for member in self._zip.infolist())
        if size > MAX_UNPACKED_BYTES:
            cause = f"unpacks to {size // 2**20:,} MB, past the limit of {MAX_UNPACKED_BYTES // 2**20:,} MB"
            raise InputError.at(path, cause)
        self.names = [name for name in self._zip.namelist() if not name.startswith("__MACOSX/")]

    def read(self, name: str) -> bytes:
        try:
            with self._zip.open(name) as member:
                # With a size, a member that understates its own is never inflated in full.
                return member.read(self._zip.getinfo(name).file_size + 1)
        except _DAMAGE as error:
            raise InputError.at(self.path, name, f"is damaged in the archive ({error})") from None
        except RuntimeError:
            raise InputError.at(self.path, name, "is locked with a password; unpack the archive first") from None
