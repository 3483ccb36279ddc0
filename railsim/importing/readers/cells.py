"""Times and marks, as people type them into tables."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from functools import lru_cache

from railsim.importing.source import DAY
from railsim.model.units import parse_clock

_CLOCK = re.compile(
    r"(?:(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})[ t]\s*)?"
    r"(?:(?P<half>上午|下午)|次日|[ad]\s*|arr\.?\s*|dep\.?\s*)?\s*"
    r"(?P<hour>\d{1,3})[:.h时時点點](?P<minute>\d\d)分?(?:[:.]?(?P<second>(?<=[:.分])\d\d)秒?(?:\.\d+)?)?\s*"
    r"(?P<suffix>[ap]\.?m\.?|[a-z])?\s*(?:\(?\+\d\)?)?[*†‡#]?"
)
_PACKED = re.compile(r"(\d{0,2}?)(\d\d?)")
_FRACTION = re.compile(r"[01]?[.,]\d{3,}(e-\d+)?|0[.,]\d")
_PASSES = re.compile(r"-+:-+(:-+)?|[|│↓↑レ⇣~]|\.{2,}|p|pass(es|ing)?|通过|通過|通|不停")
_ELSEWHERE = re.compile(r"x+|×+|\|\||‖|=|不经|不經")
_ERRORS = ("#ref!", "#value!", "#name?", "#num!")


class Mark(Enum):
    BLANK = "a blank, a dash or any other sign"
    PASSES = "runs through without stopping"
    ELSEWHERE = "does not come this way"


def folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().strip("'")


class Clocks:
    """Reads the time cells of one table. What `0805`, `8.05` or `8:05a` means depends on the others."""

    def __init__(self, cells: Iterable[str]) -> None:
        texts = {folded(cell) for cell in set(cells)}
        matches = [match for text in texts if (match := _CLOCK.fullmatch(text))]
        self.dotted = sum(":" not in match[0] for match in matches) >= len(matches) / 2
        self.fractions = sum(bool(_FRACTION.fullmatch(text)) for text in texts) > len(matches)
        self.packed = not self.fractions and len(matches) < 2
        # Without a `p` for the afternoon somewhere, `a` marks an arrival.
        self.short_halves = any(match["suffix"] == "p" for match in matches) and all(
            1 <= int(match["hour"]) <= 12 for match in matches
        )
        self.read = lru_cache(maxsize=None)(self._read)

    def is_time(self, cell: str) -> bool:
        """Also for a mistyped one, which must be refused and not passed over."""
        if not self.dotted and re.fullmatch(r"\d+\.\d+", cell):
            return False
        try:
            return not isinstance(self.read(cell), Mark)
        except ValueError:
            return bool(re.fullmatch(r"\w{1,2}:\w{1,3}(:\w+)?", cell))

    def _read(self, cell: str) -> tuple[int, ...] | Mark:
        """One time, or an arrival and a departure, or a mark."""
        text = folded(cell)
        if not re.search(r"\d", text) and text not in _ERRORS and not text.startswith("###"):
            return (
                Mark.PASSES if _PASSES.fullmatch(text) else Mark.ELSEWHERE if _ELSEWHERE.fullmatch(text) else Mark.BLANK
            )
        with suppress(ValueError):
            if (time := self._time(text.strip("()[]") if text[0] in "([" else text)) is not None:
                return (time,)
            both = [self._time(part) for part in re.split(r"\s*[-–/~\n]\s*|\s+(?=\d)", text)]
            if len(both) == 2 and both[0] is not None and both[1] is not None:
                return both[0], both[1]
        raise ValueError(f"{cell!r} is not a time; write HH:MM or HH:MM:SS")

    def _time(self, text: str) -> int | None:
        if self.fractions and re.fullmatch(r"[012]([.,]\d+(e-\d+)?)?", text):
            return round(float(text.replace(",", ".")) * DAY)
        if self.packed and (match := _PACKED.fullmatch(text)):
            return parse_clock(f"{match[1] or 0}:{match[2]:0>2}")
        if not (match := _CLOCK.fullmatch(text)):
            return None
        suffix = match["suffix"] or ""
        half = {"上午": "a", "下午": "p"}.get(match["half"]) or suffix[:1] * (len(suffix) > 1 or self.short_halves)
        ending = f"{half}m" if half in ("a", "p") else ""
        return parse_clock(f"{match['hour']}:{match['minute']}:{match['second'] or '00'}{ending}")
