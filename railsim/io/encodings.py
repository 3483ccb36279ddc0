"""Tells which encoding a text file was saved in."""

import codecs
import re

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = re.compile(r"[^\x00-\x7f]+")
_WESTERN_SIGNS = "\xa0–—‘’‚“”„…•·°×€£§«»½©®"
_SAMPLE = 100_000
_CONVINCING = 0.8


def detect(data: bytes) -> str | None:
    """The codec that the file marks or that alone makes sense of it, or None if none does."""
    for mark, codec in _MARKS:
        if data.startswith(mark):
            return codec
    if b"\0" in data[:_SAMPLE]:
        return _unmarked_utf16(data[:_SAMPLE])
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return "utf-8" if _damaged_utf8(data, error.start) else _code_page(data)
    return "utf-8"


def _damaged_utf8(data: bytes, first_fault: int) -> bool:
    """It must not pass for a code page, whose bytes seldom form UTF-8 letters by chance."""
    if first_fault - len(data[:first_fault].decode()) >= 16:
        return True
    text = data[max(0, first_fault - _SAMPLE) : first_fault + _SAMPLE].decode(errors="replace")
    faults = text.count("\ufffd")
    return sum(map(len, _FOREIGN.findall(text))) - faults > 3 * faults


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte."""
    even, odd = data[0::2].count(0), data[1::2].count(0)
    if max(even, odd) < len(data) / 10 or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(data: bytes) -> str | None:
    scores = {}
    for codec, likely in (("gb18030", _chinese), ("cp1252", _western), ("cp950", _chinese)):
        try:
            text = data.decode(codec)
        except UnicodeDecodeError:
            continue
        runs = [run for run, _ in zip(_FOREIGN.finditer(text), range(2000), strict=False)]
        scores[codec] = sum(map(likely, runs)) / sum(len(run[0]) for run in runs)
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best and scores[best] >= _CONVINCING else None


def _in_latin_word(run: re.Match[str]) -> bool:
    around = run.string[max(0, run.start() - 1) : run.start()] + run.string[run.end() : run.end() + 1]
    return any(letter.isalpha() for letter in around)


def _western(run: re.Match[str]) -> int:
    """How many of these characters look like accents in a word, or like punctuation."""
    accents = len(run[0]) <= 3 and (len(run[0]) == 1 or _in_latin_word(run))
    return sum(char in _WESTERN_SIGNS or (accents and char.isalpha()) for char in run[0])


def _chinese(run: re.Match[str]) -> int:
    """How many of these characters are in everyday use. One alone in a Latin word is a misread accent."""
    if len(run[0]) == 1 and _in_latin_word(run):
        return 0
    return sum(
        b"\xa1" <= char.encode("gb2312", "ignore") < b"\xa4"
        or b"\xb0" <= char.encode("gb2312", "ignore") < b"\xd8"
        or b"\xa1" <= char.encode("big5", "ignore") < b"\xc6\x7f"
        for char in run[0]
    )
