"""Times and marks, as people type them into tables."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from functools import lru_cache

from railsim.importing.ledger import Ledger, some
from railsim.importing.options import TimeUnit, parse_date
from railsim.importing.readers.number_times import MEANINGS, NUMBER, guess_unit, number_time, value_of
from railsim.importing.source import DAY
from railsim.io.tables import DAYS_AND_CLOCK, has_failed, parse_time, sound
from railsim.model.units import parse_clock

_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_CLOCK = re.compile(
    rf"(?:(?:{_DATE.pattern})[ t]\s*)?"
    r"(?:(?P<half>上午|下午)|次日|[ad]\s*|arr\.?\s*|dep\.?\s*)?\s*"
    r"(?P<hour>\d{1,3})[:.h时時点點](?P<minute>\d\d)分?(?:[:.]?(?P<second>(?<=[:.分])\d\d)秒?(?:\.\d+)?)?\s*"
    r"(?P<suffix>[ap]\.?m\.?|[a-z])?\s*(?:\(?\+\d\)?)?[*†‡#]?"
)
_MIDNIGHT = re.compile(r"0+([.,]0+)?|midnight|(1899|1900)[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.](1899|1900)")
_FRACTION = re.compile(r"[01][.,]\d{4,}(e-\d+)?")
_PASSES = re.compile(r"-+:-+(:-+)?|[|│↓↑レ⇣~]|\.{2,}|p|pass(es|ing)?|通过|通過|通|不停")
_ELSEWHERE = re.compile(r"x+|×+|\|\||‖|=|不经|不經")
_BLANK = re.compile(r"[\W_]*|n/?a[nt]?|null|none|-1([.,]0+)?|[始终終][发發到点點]站?|起[点點]站?")
_MOST_DAYS = 10
"""No train runs for longer, so a later time is a mistake."""


class Mark(Enum):
    BLANK = "a blank, a dash or any other sign"
    PASSES = "runs through without stopping"
    ELSEWHERE = "does not come this way"


Cell = tuple[int, ...] | Mark
"""One time, or an arrival and a departure, or a mark."""


def folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold().strip("'")


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(folded(cell)))


@lru_cache(maxsize=2**16)
def is_clock(cell: str) -> bool:
    """Whether the cell has a time that could be nothing else, unlike `0805` or `8.05`."""
    text = folded(cell)
    return bool(re.search(r"\d:\d\d", text) or _CLOCK.fullmatch(text)) and not NUMBER.fullmatch(text)


def is_blank(cell: str) -> bool:
    """Also a dash, or a word for no value."""
    return not cell or bool(_BLANK.fullmatch(folded(cell)))


def has_bare_numbers(cells: Counter[str]) -> bool:
    """Whether the times among these cells are numbers. A title or a note may still have a clock time."""
    clocks = sum(uses for cell, uses in cells.items() if is_clock(cell))
    numbers = sum(uses for cell, uses in cells.items() if is_number(cell) and value_of(folded(cell)))
    return numbers > (1 if clocks < 2 else 20) * clocks


def date_of(cell: str) -> str:
    """The date before a time, with the year first if it is written so. Blank if there is none."""
    match = _DATE.match(cell)
    if not match or _MIDNIGHT.fullmatch(match[0]):
        return ""
    with suppress(ValueError):
        return parse_date(match[0]).isoformat()
    return match[0]


class Clocks:
    """Reads the time cells of one table. What `0805`, `8.05` or `8:05a` means depends on the others.

    `unit` is the user's word on bare numbers. Without it, `ValueError` is raised if they could mean two things.
    """

    def __init__(self, cells: Iterable[str], unit: TimeUnit | None = None, titles: str = "") -> None:
        uses = Counter(cells)
        texts = set(map(folded, uses))
        self.unit = unit
        self.guessed = unit is None and has_bare_numbers(uses)
        if self.guessed:
            self.unit = guess_unit([text for text in texts if NUMBER.fullmatch(text)], folded(titles))
        matches = [match for text in texts if (match := _CLOCK.fullmatch(text))]
        # Without a `p` for the afternoon somewhere, `a` marks an arrival.
        self.short_halves = any(match["suffix"] == "p" for match in matches) and all(
            1 <= int(match["hour"]) <= 12 for match in matches
        )
        self.dates = {date_of(text) for text in texts if is_clock(text)} - {""}
        self.words: dict[str, None] = {}
        """The texts that were read as blanks, though they are no known mark."""
        self.read = lru_cache(maxsize=None)(self._read)

    def tell(self, ledger: Ledger) -> None:
        if self.guessed and self.unit:
            ledger.assume(f"Times that are bare numbers are {MEANINGS[self.unit]} (--times).")
        if self.words:
            ledger.assume(f"These texts stand where times do, and count as blanks: {some(map(repr, self.words))}.")

    def _read(self, cell: str) -> Cell:
        text = folded(sound(cell))
        if mark := mark_in(text):
            if mark is Mark.BLANK and not _BLANK.fullmatch(text):
                self.words[cell[:40]] = None
            return mark
        times: list[int | None] = []
        with suppress(ValueError):
            times = [self._time(text.strip("()[]") if text[0] in "([" else text)]
            if times == [None] and len(parts := re.split(r"\s*[-–/~\n]\s*|\s+(?=\d)", text)) == 2:
                times = list(map(self._time, parts))
        known = tuple(time for time in times if time is not None)
        if not times or len(known) < len(times):
            if self.unit and NUMBER.fullmatch(text):
                raise ValueError(f"{cell!r} is not a time in {self.unit}; correct it, or name the unit with --times")
            raise ValueError(f"{cell!r} is not a time; write HH:MM or HH:MM:SS")
        if max(known) > _MOST_DAYS * DAY:
            raise ValueError(f"{cell!r} is past the limit of {_MOST_DAYS} days for a time")
        return known

    def _time(self, text: str) -> int | None:
        if _MIDNIGHT.fullmatch(text) or (_DATE.fullmatch(text) and self._beside_dates(date_of(text))):
            return 0
        if DAYS_AND_CLOCK.fullmatch(text):
            return parse_time(text)
        if text == "noon":
            return DAY // 2
        if NUMBER.fullmatch(text) and (self.unit or _FRACTION.fullmatch(text)):
            return number_time(text, self.unit or "days")
        if not (match := _CLOCK.fullmatch(text)):
            return None
        suffix = match["suffix"] or ""
        half = {"上午": "a", "下午": "p"}.get(match["half"]) or suffix[:1] * (len(suffix) > 1 or self.short_halves)
        ending = f"{half}m" if half in ("a", "p") else ""
        return parse_clock(f"{match['hour']}:{match['minute']}:{match['second'] or '00'}{ending}")

    def _beside_dates(self, date: str) -> bool:
        """Among dates with times, a date alone is midnight. Elsewhere it is a number in the wrong format."""
        with suppress(ValueError, OverflowError):
            return bool({date, (parse_date(date) - datetime.timedelta(1)).isoformat()} & self.dates)
        return bool(self.dates)


def mark_in(text: str) -> Mark | None:
    """For a folded cell that holds no time."""
    if _PASSES.fullmatch(text) or _ELSEWHERE.fullmatch(text):
        return Mark.PASSES if _PASSES.fullmatch(text) else Mark.ELSEWHERE
    return Mark.BLANK if _BLANK.fullmatch(text) or not re.search(r"\d|^(midnight|noon)$", text) else None


@lru_cache(maxsize=2**16)
def looks_like_time(cell: str, bare: bool) -> bool:
    """Also a mistyped time or a failed formula, which must be refused and not passed over."""
    text = folded(cell)
    mistyped = re.fullmatch(r"\w{1,2}:\w{1,3}(:\w+)?", text) and re.search(r"\d", text)
    worded = re.search(r"\d\d?:\d\d.*[^\W\d]{5}|[^\W\d]{5}.*\d:\d\d", text)
    return bool((is_clock(cell) and not worded) or mistyped or has_failed(cell) or (bare and is_number(cell)))
