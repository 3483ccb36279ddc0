"""The one place where input files are opened and decoded."""

import codecs
import re
import unicodedata
from pathlib import Path

from railsim.errors import InputError
from railsim.io.encodings import detect

MAX_FILE_BYTES = 200 * 2**20
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_ODD_SPACE = re.compile("[\xa0\u2009\u202f]")


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    limit = limit or MAX_FILE_BYTES
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > limit
            data = b"" if too_large else file.read(limit + 1)
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror}") from None
    if too_large or len(data) > limit:
        raise InputError.at(path, f"is past the limit of {limit // 2**20} MB")
    return data


def plain(text: str) -> str:
    """One spelling for text that looks the same, so that names match from file to file."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text)))


def decode(data: bytes, source: object, encoding: str | None = None) -> tuple[str, str]:
    """The text, with `\\n` for every line ending, and the name of the encoding it was read in."""
    advice = "save it as UTF-8, or name its encoding to `railsim import` with --encoding"
    codec = encoding or detect(data)
    if codec is None:
        raise InputError.at(source, f"is not UTF-8 text, nor UTF-16, GBK, Big5 or Windows-1252; {advice}")
    try:
        text = data.decode(codec)
    except LookupError:
        raise InputError.at("--encoding", f"{codec!r} is not an encoding; try utf-8, gbk or cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        cause = f"is not {codec.upper()} text; is the file cut off? If not, {advice}"
        raise InputError.at(source, f"line {line}", cause) from None
    # Old DOS programs end a file with Ctrl-Z.
    text = plain(text).removesuffix("\x1a")
    if not text or text.isspace():
        raise InputError.at(source, "is empty")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, codecs.lookup(codec).name


def read_text(path: Path, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)[0]
