"""Counts a table's trains and calls while its rows still come in, so that one past a limit is refused early."""

from collections import Counter
from itertools import chain

from railsim.importing.readers.call_columns import call_header
from railsim.importing.readers.cells import has_bare_numbers, looks_like_time
from railsim.importing.readers.headers import Headers
from railsim.io.tables import HEADER_SEARCH, Sheet
from railsim.model.validation import MAX_CALLS, MAX_TRAINS

_SAMPLE = 50_000
_ENOUGH = 2 * MAX_TRAINS


def refuse_past_limits(sheet: Sheet, trains: int, calls: int) -> None:
    if trains > MAX_TRAINS:
        raise sheet.fault(None, f"is past the limit of {MAX_TRAINS:,} trains")
    if calls > MAX_CALLS:
        raise sheet.fault(None, f"is past the limit of {MAX_CALLS:,} calls")


def refuse_vast(sheet: Sheet, headers: Headers) -> None:
    """For a sheet or its first rows. It counts too few rather than too many, and the readers count exactly."""
    header, lacking = call_header(sheet, headers)
    if not lacking:
        column = headers.columns(header.cells)["train"][0]
        refuse_past_limits(sheet, sheet.distinct(column, _ENOUGH) - header.line - 1, 0)
        return
    top = sheet.rows[:HEADER_SEARCH]
    labels = max(len(set(row.cells)) for row in top if (row.cells[1:] and row.line <= header.line) or row is top[0])
    width = max(len(row.cells) for row in top)
    sample = Counter(chain.from_iterable(row.cells for row in sheet.rows[:: 1 + len(sheet.rows) * width // _SAMPLE]))
    bare = has_bare_numbers(sample)
    share = sum(uses for cell, uses in sample.items() if looks_like_time(cell, bare)) / sample.total()
    times, names = share * width * len(sheet.rows), sheet.distinct(0, _ENOUGH, whole=False) - HEADER_SEARCH
    # Clock times under names show a row or a column for each train, and a call has one or two of them.
    if "departure" in lacking and times >= 1.5 * names:
        calls = max(times / 2, min(times, names * (labels - 1)))
        every = sheet.distinct(0, _ENOUGH)
        refuse_past_limits(sheet, every - HEADER_SEARCH, int(calls * every / (names + HEADER_SEARCH)))
