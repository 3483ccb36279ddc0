"""Timetables in CSV, TSV and Excel: finds the sheets and their layout, and picks the day."""

from collections import Counter
from itertools import pairwise

from railsim.errors import InputError, suggest
from railsim.importing.geography import Position, position
from railsim.importing.ledger import Ledger, some
from railsim.importing.options import Options
from railsim.importing.readers.call_rows import Listed, call_header, read_call_rows
from railsim.importing.readers.headers import Headers
from railsim.importing.readers.matrix import NoTimetable, read_matrix
from railsim.importing.readers.running_days import trains_of_one_day
from railsim.importing.source import Pair, Source
from railsim.io.tables import HEADER_SEARCH, Sheet


def read_table(sheets: list[Sheet], options: Options, ledger: Ledger) -> Source:
    headers = Headers(options.columns)
    ledger.read_as(sheets[0].encoding)
    chosen = _chosen(sheets, headers, options)
    listed = _trains(chosen, headers, options, ledger)
    source = Source(trains_of_one_day(listed, sheets[0].path, options.date, ledger))
    stations = {visit.station for trip in source.trips for visit in trip.visits}
    for sheet in sheets:
        source.positions |= _positions(sheet, headers, stations)
    return source


def _chosen(sheets: list[Sheet], headers: Headers, options: Options) -> list[Sheet]:
    path, names = sheets[0].path, [sheet.name for sheet in sheets if sheet.name]
    for name in options.sheet:
        if name not in names:
            raise InputError.at(path, f"has no sheet {name!r}{suggest(name, names)}")
    chosen = [sheet for sheet in sheets if not options.sheet or sheet.name in options.sheet]
    top = {
        headers.role(cell)
        for sheet in sheets
        for row in sheet.rows[:HEADER_SEARCH]
        for cell in row.cells
        if headers.is_mapped(cell)
    }
    for role, header in options.columns.items():
        if role not in top:
            there = some(filter(None, call_header(chosen[0], headers)[0].cells), 20)
            raise InputError.at(path, f"has no column {header!r}; it has {there}")
    return chosen


def _read(sheet: Sheet, headers: Headers, options: Options, ledger: Ledger) -> list[Listed]:
    header, lacking = call_header(sheet, headers)
    if not lacking and options.layout in (None, "calls"):
        listed = read_call_rows(sheet, header, headers, ledger)
        if not listed:
            raise sheet.fault(header, "there are no trains under the header")
        return listed
    # A column of times under its own header means a row for each call, whatever else is missing.
    could_be_matrix = options.layout or "departure" in lacking or "station" in lacking
    if options.layout != "calls" and could_be_matrix:
        listed = read_matrix(sheet, headers, options.layout, ledger)
        repeats = Counter(trip.name for trip, _ in listed)
        if listed and (options.layout or len(repeats) > len(listed) / 2):
            return listed
    wanted = " ".join(f"--column {role}=HEADER" for role in lacking)
    cause = f"no column is known as the {' or '.join(lacking)}; the header is {some(filter(None, header.cells), 20)}"
    raise NoTimetable(sheet.fault(header, f"{cause}. Name yours with {wanted}" if lacking else "has no trains"))


def _directions(listed: list[Listed]) -> set[Pair]:
    return {(a.station, b.station) for trip, _ in listed for a, b in pairwise(trip.visits)}


def _trains(sheets: list[Sheet], headers: Headers, options: Options, ledger: Ledger) -> list[Listed]:
    """Sheets for other directions or lines add up. Sheets for the same ones are other days or versions."""
    kept: list[Listed] = []
    used, skipped, refusals = [], [], []
    for sheet in sorted(sheets, key=lambda sheet: -sum(len(row.cells) for row in sheet.rows)):
        notes = Ledger()
        try:
            listed = _read(sheet, headers, options, notes)
        except NoTimetable as refusal:
            if options.sheet:
                raise
            refusals.append(refusal)
            continue
        own = _directions(listed)
        if not options.sheet and len(own & _directions(kept)) > len(own) / 2:
            skipped.append(sheet.name)
            for trip, _ in listed:
                ledger.pass_over(trip.name, f"is on sheet {sheet.name!r}")
            continue
        kept += listed
        used.append(sheet.name)
        for note in notes.assumptions:
            ledger.assume(note)
    if not kept:
        raise refusals[0]
    if len(sheets) > 1 and not options.sheet:
        others = f"; {some(skipped)} has trains on the same line, and is taken for another day" if skipped else ""
        ledger.assume(f"The timetable is on sheet {some(used)}{others} (--sheet).")
    return kept


def _positions(sheet: Sheet, headers: Headers, stations: set[str]) -> dict[str, Position]:
    """From any sheet with coordinates. Its column of names is the one that holds the timetable's stations."""
    for header in sheet.rows[:HEADER_SEARCH]:
        columns = headers.columns(header.cells)
        if "latitude" in columns and "longitude" in columns:
            rows = [row.cells for row in sheet.below(header)]
            name = max(range(len(header.cells)), key=lambda column: len(stations & {row[column] for row in rows}))
            places = {row[name]: position(row[columns["latitude"][0]], row[columns["longitude"][0]]) for row in rows}
            return {station: place for station, place in places.items() if place}
    return {}
