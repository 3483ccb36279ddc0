"""The one place where input files are opened and decoded."""

import codecs
from pathlib import Path

from railsim.errors import InputError

MAX_FILE_BYTES = 200 * 2**20


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > MAX_FILE_BYTES
            data = b"" if too_large else file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    if too_large or len(data) > MAX_FILE_BYTES:
        raise InputError.at(path, f"is past the limit of {MAX_FILE_BYTES // 2**20} MB")
    return data


def read_text(path: Path) -> str:
    data = read_bytes(path)
    utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError.at(path, "is not UTF-8 text") from None
    if not text.strip():
        raise InputError.at(path, "is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n")
