"""The vehicles of a GTFS feed: blocks in trips.txt, and transfers from one trip to the next in transfers.txt."""

from collections.abc import Mapping

import pandas as pd

from railsim.errors import InputError
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.readers.gtfs_feed import Feed, flag, joined
from railsim.importing.source import Link, Source, Trip

_UNKNOWN = -1
_IN_SEAT, _SAME_VEHICLE = 4, 5
"""The transfer types that link trips. With the second, passengers must leave the vehicle."""


def read_links(feed: Feed, trips: pd.DataFrame, runs: list[Trip], listed: set[str], source: Source) -> None:
    """Notes the units and links in `source`. `runs` has a train for each of `trips`, and `listed` every trip's id."""
    kept, repeated = set(source.trips), []
    for run, block, number in zip(runs, trips.block_id.tolist(), trips.trip_short_name.tolist(), strict=True):
        run.unit, run.number = block, number or run.name
        if block and run not in kept:
            repeated.append(block)
    if repeated:
        what = f"{count(len(repeated), 'trip')} that frequencies.txt repeats"
        feed.ledger.assume(f"`block_id` does not say which repeat forms which, so it links none of {what}.")
    source.unit_column = "`block_id`"
    try:
        source.links = _transfers(feed, dict(zip(trips.trip_id.tolist(), runs, strict=True)), listed, feed.ledger)
    except InputError as error:
        # The trains are whole without this file.
        feed.unread["transfers"] = f"cannot be read, so it links no trips: {str(error).partition('transfers.txt: ')[2]}"


def _kind(text: str) -> int:
    try:
        return flag(*range(_SAME_VEHICLE + 1), blank=0)(text)
    except ValueError:
        return _UNKNOWN


def _transfers(feed: Feed, running: Mapping[str, Trip], listed: set[str], ledger: Ledger) -> list[Link]:
    pieces, odd, others = [], [], 0
    for piece in feed.pieces("transfers", ("transfer_type",), ("from_trip_id", "to_trip_id"), needed=False):
        piece = piece.assign(kind=feed.parsed("transfers", piece.transfer_type, _kind))
        odd += piece.index[piece.kind == _UNKNOWN].tolist()
        pieces.append(piece[piece.kind.isin((_IN_SEAT, _SAME_VEHICLE))])
        others += int(piece.kind.between(0, _IN_SEAT - 1).sum())
    table = joined(pieces).sort_values("kind", kind="stable")
    if odd:
        ledger.ignore("lines", some(odd), "have no `transfer_type` from 0 to 5", "transfers.txt", matters=True)
    if table.empty and others:
        feed.unread["transfers"] = "has only passengers' connections, which are not modelled"
    elif others:
        reason = "are passengers' connections, which are not modelled"
        ledger.ignore("lines", f"of types 0 to 3 ({others:,})", reason, "transfers.txt", matters=True)
    links, idle = [], []
    for line, former, formed, kind in zip(table.index, table.from_trip_id, table.to_trip_id, table.kind, strict=True):
        place = f"transfers.txt line {line}"
        if unknown := [trip for trip in (former, formed) if trip not in listed]:
            ledger.unlink_names(former, formed, place, f"trip {unknown[0]!r} is not in trips.txt")
        elif former in running and formed in running:
            links.append(Link(running[former], running[formed], place, kind == _IN_SEAT))
        else:
            idle.append(line)
    if idle:
        ledger.ignore(
            "lines", some(sorted(idle), 20), "link trips of which one or both are not selected", "transfers.txt"
        )
    return links
