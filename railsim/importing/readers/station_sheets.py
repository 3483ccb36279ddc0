"""Positions and km of stations, from any sheet that lists them."""

from collections.abc import Iterator
from itertools import pairwise

from railsim.importing.geography import position
from railsim.importing.ledger import Ledger
from railsim.importing.readers.headers import Headers, km_in
from railsim.importing.readers.reading import parse_km
from railsim.importing.source import Source
from railsim.importing.spelling import as_stated
from railsim.io.sheet_xml import column_letters
from railsim.io.tables import HEADER_SEARCH, Row, Sheet


def read_stations(sheet: Sheet, headers: Headers, source: Source, within: str, ledger: Ledger, *, timed: bool) -> bool:
    """Adds to `source` what the sheet says of its stations, and returns whether it says anything.

    A `timed` sheet is a timetable, whose other columns have been read already.
    """
    for header in sheet.rows[:HEADER_SEARCH]:
        columns = {role: found[0] for role, found in headers.columns(header.cells).items()}
        roles = ["latitude", "longitude"] if {"latitude", "longitude"} <= columns.keys() else []
        roles += ["km"] if "km" in columns and not timed else []
        if roles and sum(map(bool, header.cells)) > 1:
            used = dict(_read(list(sheet.below(header)), header, {role: columns[role] for role in roles}, source))
            for column, title in enumerate(header.cells) if used or timed else ():
                name = title or f"({column_letters(column)})"
                if column in used:
                    ledger.use("column", name, used[column], within)
                elif title and (not timed or column in (columns[role] for role in roles)):
                    ledger.ignore("column", name, "gives no usable position or km of the stations", within)
            return bool(used)
    return False


def _read(rows: list[Row], header: Row, columns: dict[str, int], source: Source) -> Iterator[tuple[int, str]]:
    """Yields the columns that it uses, with their roles. That of the names holds the timetable's stations."""
    stations = {visit.station for trip in source.trips for visit in trip.visits}
    name = max(range(len(header.cells)), key=lambda column: len(stations & {row.cells[column] for row in rows}))
    respelt = as_stated((row.cells[name] for row in rows), stations, Ledger())
    named = [(respelt.get(cells[name], cells[name]), cells) for _, cells in rows]
    used = []
    if "latitude" in columns:
        places = {own: position(cells[columns["latitude"]], cells[columns["longitude"]]) for own, cells in named}
        source.positions |= {station: place for station, place in places.items() if place}
        used += ["latitude", "longitude"] if any(places.get(station) for station in stations) else []
    if "km" in columns and _place_on_one_line(
        source, [(own, cells[columns["km"]]) for own, cells in named], km_in(header.cells[columns["km"]])
    ):
        used.append("km")
    yield from ((columns[role], role) for role in used)
    if used:
        yield name, "station"


def _place_on_one_line(source: Source, listed: list[tuple[str, str]], factor: float) -> bool:
    """Only km that rise or fall along every train's way are places on a line, and not lengths of segments."""
    try:
        km = {station: value * factor for station, cell in listed if (value := parse_km(cell)) is not None}
    except ValueError:
        return False
    visits = [visit for trip in source.trips for visit in trip.visits]
    if len(dict(listed)) < len(listed) or any(visit.km is not None or visit.station not in km for visit in visits):
        return False
    for trip in source.trips:
        steps = [km[b.station] - km[a.station] for a, b in pairwise(trip.visits) if a.station != b.station]
        if steps and not (min(steps) > 0 or max(steps) < 0):
            return False
    for visit in visits:
        visit.km = km[visit.station]
    return True
