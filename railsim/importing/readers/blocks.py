"""Cuts a sheet with a row or a column for each train into blocks, such as one for each direction."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from railsim.importing.readers.cells import looks_like_time
from railsim.importing.readers.headers import Headers
from railsim.io.tables import HEADER_SEARCH, Row

AXES = ("train", "station")
_LABEL_COLUMNS = 5
"""Labels such as `arr` and `dep` stand within so many columns of the left edge."""


@dataclass
class Block:
    places: list[int]
    """For each of its columns, that of the sheet."""
    heads: list[Row] = field(default_factory=list)
    """Labels for its columns. Most stand above the body."""
    body: list[Row] = field(default_factory=list)
    asides: list[Row] = field(default_factory=list)
    """Rows between those for arrivals and departures, such as for the track."""


def find_blocks(rows: list[Row], bare: bool, headers: Headers) -> Iterator[Block]:
    """The rows are all as wide. `bare` says that the times are bare numbers."""
    for places in _side_by_side(rows, headers):
        whole = places == list(range(len(rows[0].cells)))
        own = rows if whole else [Row(line, [cells[column] for column in places]) for line, cells in rows]
        yield from _stacked([row for row in own if any(row.cells)], places, bare, headers)


def _side_by_side(rows: list[Row], headers: Headers) -> Iterator[list[int]]:
    """The columns of each table, with that of the train or station names first, where it nearly always is."""
    width = len(rows[0].cells)
    for row in rows[:HEADER_SEARCH]:
        if titled := [column for column, cell in enumerate(row.cells) if headers.role(cell) in AXES]:
            names = [c for c in titled if row.cells[c] == row.cells[titled[0]] and c - 1 not in titled]
            break
    else:
        names = [next((c for c in range(width) if any(row.cells[c] for row in rows)), 0)]
    if len(names) == 1 and any(headers.role(row.cells[0]) in AXES for row in rows[:HEADER_SEARCH]):
        names = [0]
    for name, (start, end) in zip(names, pairwise([0, *names[1:], width]), strict=True):
        yield [name, *(column for column in range(start, end) if column != name)]


def _event_column(rows: list[Row], headers: Headers) -> int | None:
    """The one that says on each row whether it has arrivals or departures."""
    found: Counter[tuple[int, str | None]] = Counter()
    for row in rows[:1000]:
        events = [(c, headers.event(cell)) for c, cell in enumerate(row.cells[:_LABEL_COLUMNS]) if c and cell]
        if len(events := [event for event in events if event[1]]) == 1:
            found.update(events)
    return next((c for c in range(_LABEL_COLUMNS) if found[c, "arrival"] and found[c, "departure"]), None)


def _labels(row: Row) -> list[str]:
    return [cell for cell in row.cells[1:] if any(map(str.isalnum, cell))]


def _stacked(rows: list[Row], places: list[int], bare: bool, headers: Headers) -> Iterator[Block]:
    events = _event_column(rows, headers)
    block, names = Block(places), set[str]()
    for row, after in zip(rows, [*rows[1:], None], strict=True):
        corner, role = row.cells[0], headers.role(row.cells[0])
        label = row.cells[events] if events else ""
        timed = any(looks_like_time(cell, bare) for cell in row.cells[1:])
        # Train numbers look like bare times, so then only the first cell and the rows above tell a header.
        timed = timed and (role is None if bare else role not in ("km", "other", "days"))
        timed = timed and bool(block.body or any(map(_labels, block.heads)))
        may_be_header = block.body and (not timed or bare) and not headers.event(label)
        if may_be_header and _is_header(row, after, block, names, bare, headers):
            yield block
            block, names, timed = Block(places), set(), False
        if block.body and label and not headers.event(label) and (headers.role(label) == "other" or not timed):
            block.asides.append(row)
        elif timed or (block.body and role is None) or (block.heads and role is None and headers.event(label)):
            block.body.append(row)
            names.add(corner)
        else:
            block.heads.append(row)
    yield block


def _is_header(row: Row, after: Row | None, block: Block, names: set[str], bare: bool, headers: Headers) -> bool:
    """It has the corner of a header, or the labels of the one above, or the stations start again under it."""
    corner = row.cells[0]
    if headers.role(corner) in AXES or (corner and any(corner == head.cells[0] for head in block.heads)):
        return len(_labels(row)) > (headers.role(corner) not in AXES)
    if (
        corner in names - {""}
        or headers.role(corner)
        or (bare and any(looks_like_time(c, bare) for c in row.cells[1:]))
    ):
        return False
    labels = _labels(row)
    if not labels or any(map(headers.role, labels)):
        return False
    above = {label for head in block.heads for label in _labels(head)}
    again = after is not None and after.cells[0] in names - {""} and len(set(labels)) == len(labels)
    return again or (len(above & set(labels)) > max(1, len(labels) / 2))
