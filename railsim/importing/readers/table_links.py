"""A table's columns for a train's unit, its fleet, and the train that it forms next."""

import re
from collections import defaultdict
from collections.abc import Iterable

from railsim.importing.ledger import Ledger, some
from railsim.importing.links import wait
from railsim.importing.readers.cells import is_blank
from railsim.importing.readers.reading import Reading
from railsim.importing.source import Link, Source, Trip
from railsim.importing.spelling import name_key


def note_stock(reading: Reading, trip: Trip, role: str, cells: Iterable[tuple[str, str]]) -> None:
    """Takes what a train's cells say in one of the three roles. Each cell comes with its place."""
    places = {str(text): place for text, place in cells if not is_blank(text)}
    if role == "forms":
        reading.forms += [(trip, name, place) for name, place in reversed(places.items())]
    elif len(set(map(_key, places))) > 1:
        reason = f"has more than one {role}, so none is used: {some(places)}"
        reading.notes.ignore("train", trip.name, reason, reading.within, matters=True)
    elif places:
        setattr(trip, role, next(iter(places)))


def _key(name: str) -> str:
    """Spreadsheets and pandas turn `0803` into `803` or `803.0`."""
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", name_key(name))


def link_table(source: Source, readings: list[Reading], ledger: Ledger) -> None:
    """Finds the trains that the sheets name, among those of the day."""
    source.unit_column = "The unit column"
    for role in ("unit", "fleet"):
        spelt: dict[str, str] = {}
        for trip in (trip for trip in source.trips if getattr(trip, role)):
            setattr(trip, role, spelt.setdefault(_key(getattr(trip, role)), getattr(trip, role)))
    for trip in source.trips:
        trip.number = trip.name
    wanted = [entry for reading in readings for entry in reading.forms]
    alike: dict[str, list[Trip]] = defaultdict(list)
    for trip in source.trips if wanted else ():
        alike[_key(trip.name)].append(trip)
    running = set(source.trips)
    # A scenario's own frame has its through trains marked already.
    through = False if readings[0].sheet.is_own_frame else None
    for trip, name, place in (entry for entry in wanted if entry[0] in running):
        found = alike.get(_key(name), [])
        found = [other for other in found if other.name == name] or found
        if found:
            source.links.append(Link(trip, _next_of(trip, found), place, through))
        else:
            ledger.unlink_names(trip.name, name, place, "there is no such train on the day")


def _next_of(trip: Trip, namesakes: list[Trip]) -> Trip:
    """The first to leave after it has arrived, if there is one."""
    later = [other for other in namesakes if trip.visits and other.visits and wait(trip, other) >= 0]
    return min(later, key=lambda other: wait(trip, other), default=namesakes[0])
