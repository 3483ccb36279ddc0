"""Times, marks and running days, as people type them into tables."""

import datetime
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache

from railsim.importing.options import parse_date
from railsim.importing.readers.days import WEEKDAYS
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


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().strip("'")


class Clocks:
    """Reads the time cells of one table. What `0805`, `8.05` or `8:05a` means depends on the others."""

    def __init__(self, cells: Iterable[str]) -> None:
        texts = {_folded(cell) for cell in set(cells)}
        matches = [match for text in texts if (match := _CLOCK.fullmatch(text))]
        self.fractions = sum(bool(_FRACTION.fullmatch(text)) for text in texts) > len(matches)
        self.packed = not self.fractions and len(matches) < 2
        # Without a `p` for the afternoon somewhere, `a` marks an arrival.
        self.short_halves = any(match["suffix"] == "p" for match in matches) and all(
            1 <= int(match["hour"]) <= 12 for match in matches
        )
        self.read = lru_cache(maxsize=None)(self._read)

    def is_time(self, cell: str) -> bool:
        try:
            return not isinstance(self.read(cell), Mark)
        except ValueError:
            return False

    def _read(self, cell: str) -> tuple[int, ...] | Mark:
        """One time, or an arrival and a departure, or a mark."""
        text = _folded(cell)
        if not re.search(r"\d", text) and text not in _ERRORS and not text.startswith("###"):
            return (
                Mark.PASSES if _PASSES.fullmatch(text) else Mark.ELSEWHERE if _ELSEWHERE.fullmatch(text) else Mark.BLANK
            )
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


@dataclass(frozen=True)
class Days:
    """When a train runs: on its dates if it has any, else on its days of the week."""

    weekdays: frozenset[int] = frozenset(range(7))
    dates: frozenset[datetime.date] = frozenset()

    def include(self, date: datetime.date) -> bool:
        return date in self.dates if self.dates else date.weekday() in self.weekdays


_DAY_SETS = {
    "1234567": ("", "all", "daily", "everyday", "每日", "每天", "天天"),
    "12345": ("weekday", "weekdays", "m-f", "sx", "平日", "工作日"),
    "67": ("weekend", "weekends", "周末", "週末", "假日"),
}
_DAY_NAMES = {name[:length]: str(day) for day, name in enumerate(WEEKDAYS, 1) for length in range(2, 10)}
_DAY_NAMES |= dict(zip("一二三四五六日天", "12345677", strict=True))


@lru_cache(maxsize=4096)
def parse_days(cell: str) -> Days | None:
    """From `1-3-5--`, `1111100`, `Mon-Fri`, `周六、日` or a list of dates. None if it is none of these."""
    text = re.sub(r"\s\d\d:\d\d:\d\d", "", _folded(cell))
    if re.match(r"(19|20)\d\d\D?\d", text):
        try:
            return Days(dates=frozenset(parse_date(part) for part in re.split(r"[|,;、\s]+", text) if part))
        except ValueError:
            return None
    text = next((days for days, words in _DAY_SETS.items() if text.replace(" ", "") in words), text)
    if re.fullmatch(r"[01]{7}|[yn]{7}|[m\-.][t\-.][w\-.][t\-.][f\-.][s\-.]{2}", text):
        return Days(frozenset(day for day, sign in enumerate(text) if sign not in "0n-."))
    if not re.fullmatch(r"[1\-.][2\-.][3\-.][4\-.][5\-.][6\-.][7\-.]", text):
        text = re.sub(r"周|週|星期|\b(only|and)\b", "", re.sub(r"\bto\b|至|–", "-", text))
        text = re.sub(r"[a-z]+|\D", lambda word: _DAY_NAMES.get(word[0], word[0]), text)
        text = re.sub(r"([1-7])\s*-\s*([1-7])", lambda span: _span(int(span[1]), int(span[2])), text)
    if not re.fullmatch(r"[1-7\-.,;/&+、\s]+", text):
        return None
    return Days(frozenset(int(sign) - 1 for sign in text if sign.isdigit()) or Days().weekdays)


def _span(first: int, last: int) -> str:
    return ("1234567" * 2)[first - 1 : last + 7 * (last < first)]
