"""Timetables in CSV, TSV and Excel: finds the sheets and their layout, and picks the day."""

import re
from collections import Counter
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING

from railsim.errors import InputError, suggest
from railsim.importing.ledger import Ledger, some
from railsim.importing.options import OFF, Options
from railsim.importing.readers.call_columns import call_header
from railsim.importing.readers.call_rows import read_call_rows
from railsim.importing.readers.cells import is_clock
from railsim.importing.readers.headers import Headers, event_by_stem
from railsim.importing.readers.matrix import read_matrix
from railsim.importing.readers.reading import EQUAL_TIMES_PASS, Listed, NoTimetable, Reading
from railsim.importing.readers.running_days import trains_of_one_day
from railsim.importing.readers.station_sheets import read_stations
from railsim.importing.readers.table_limits import refuse_past_limits, refuse_vast
from railsim.importing.readers.table_links import link_table
from railsim.importing.source import DAY, Pair, Source, Trip
from railsim.importing.spelling import commonest, respell_stations
from railsim.io.frames import frame_sheet
from railsim.io.tables import HEADER_SEARCH, Sheet, read_sheets

if TYPE_CHECKING:
    from pandas import DataFrame

_WITH_STATION = re.compile(r"(.+?)(站| station)", re.IGNORECASE)
_LONGEST_USUAL_RUN = 2 * 3600
"""Where most runs from station to station would take longer, the numbers are hardly in the unit guessed."""


def read_table(path: Path, data: "bytes | DataFrame", options: Options, ledger: Ledger) -> Source:
    headers = Headers({**options.columns, **({"unit": OFF, "forms": OFF} if options.links == "none" else {})})

    def watch(sheet: Sheet) -> None:
        if not options.sheet or sheet.name in options.sheet:
            refuse_vast(sheet, headers)

    if isinstance(data, bytes):
        sheets = read_sheets(path, options.encoding, data, hidden=True, watch=watch)
    else:
        sheets = [frame_sheet(data, watch)]
    ledger.read_as(sheets[0].encoding)
    if not sheets[0].shows_errors:
        ledger.assume("In this kind of workbook, a cell with an error reads as a blank; as .xlsx it would be refused.")
    chosen = _chosen(sheets, headers, options)
    readings, refusals = [], {}
    for sheet in sorted(chosen, key=lambda sheet: -sum(len(row.cells) for row in sheet.rows)):
        try:
            readings.append(_read(sheet, sheet.name if len(sheets) > 1 else "", headers, options))
        except NoTimetable as refusal:
            if options.sheet:
                raise
            refusals[sheet.name] = refusal
    if not readings:
        raise next(iter(refusals.values()))
    listed = _added_up(readings, options, ledger)
    trips = [trip for trip, _ in listed]
    respell_stations(Source(trips), _station_spellings(trips, ledger))
    source = Source(trains_of_one_day(listed, path, options.date, ledger))
    link_table(source, readings, ledger)
    timetables = {reading.sheet.name for reading in readings}
    for sheet in sheets:
        within, timed = sheet.name if len(sheets) > 1 else "", sheet.name in timetables
        if not sheet.hidden and read_stations(sheet, headers, source, within, ledger, timed=timed) and not timed:
            ledger.use("sheet", sheet.name, "stations")
        elif not timed:
            _account_for(sheet, refusals.get(sheet.name), ledger)
    return source


def _chosen(sheets: list[Sheet], headers: Headers, options: Options) -> list[Sheet]:
    path, names = sheets[0].path, [sheet.name for sheet in sheets if sheet.name]
    for name in options.sheet:
        if name not in names:
            raise InputError.at(path, f"has no sheet {name!r}{suggest(name, names)}")
    chosen = [sheet for sheet in sheets if (sheet.name in options.sheet if options.sheet else not sheet.hidden)]
    if not chosen:
        raise InputError.at(path, f"has only hidden sheets; pick one of {some(names)} with --sheet")
    for header in headers.missing(cell for sheet in sheets for row in sheet.rows[:HEADER_SEARCH] for cell in row.cells):
        there = some(filter(None, call_header(chosen[0], headers)[0].cells), 20)
        raise InputError.at(path, f"has no column {header!r}; it has {there}")
    return chosen


def _read(sheet: Sheet, within: str, headers: Headers, options: Options) -> Reading:
    reading = Reading(sheet, within)
    header, lacking = call_header(sheet, headers)
    if not lacking and options.layout in (None, "calls"):
        read_call_rows(reading, header, headers, options.times)
        if not reading.listed:
            raise NoTimetable(sheet.fault(header, "there are no trains under the header"))
        return reading
    # A column of times under its own header means a row for each call, whatever else is missing.
    could_be_matrix = options.layout or "departure" in lacking or "station" in lacking
    if options.layout != "calls" and could_be_matrix:
        read_matrix(reading, headers, options)
        names = Counter(trip.name for trip, _ in reading.listed)
        if names and (options.layout or len(names) >= names.total() / 2 + ("departure" not in lacking)):
            return reading
    wanted = " ".join(f"--column {role}=HEADER" for role in lacking)
    cause = f"no column is known as the {' or '.join(lacking)}; the header is {some(filter(None, header.cells), 20)}"
    advice = f"Name yours with {wanted}" + (", or give the --layout" if could_be_matrix and not options.layout else "")
    raise NoTimetable(sheet.fault(header, f"{cause[:500]}. {advice}" if lacking else "has no trains"))


def _account_for(sheet: Sheet, refusal: NoTimetable | None, ledger: Ledger) -> None:
    timed = any(is_clock(cell) for row in sheet.rows[: 4 * HEADER_SEARCH] for cell in row.cells)
    if refusal:
        cause = str(refusal).partition(f"sheet {sheet.name!r}: ")[2]
        reason = f"has times, but is not read as a timetable: {cause}" if timed else f"is no timetable: {cause}"
    else:
        reason = "is hidden; --sheet picks it" if sheet.hidden else "is not among those in --sheet"
    ledger.ignore("sheet", sheet.name, reason, matters=timed and bool(refusal or sheet.hidden))


def _directions(listed: list[Listed]) -> set[Pair]:
    return {(a.station.casefold(), b.station.casefold()) for trip, _ in listed for a, b in pairwise(trip.visits)}


def _added_up(readings: list[Reading], options: Options, ledger: Ledger) -> list[Listed]:
    """Sheets for other directions or lines add up. Sheets for the same ones are other days or versions."""
    kept: list[Listed] = []
    used = []
    readings = _with_departures(readings, ledger)
    # Bare numbers may be other figures, so a sheet with clock times goes first.
    readings.sort(key=lambda reading: reading.unit is not None)
    for reading in readings:
        name, own, known = reading.sheet.name, _directions(reading.listed), _directions(kept)
        reason = None
        if len(own & known) > len(own) / 2:
            reason = "has trains on the same line, and is taken for another day or version"
        elif kept and reading.unit and (not readings[0].unit or not _stations(own) & _stations(known)):
            reason = "has numbers that may be times, but does not fit the other sheets"
        if reason and not options.sheet:
            ledger.ignore("sheet", name, f"{reason}; --sheet picks sheets", matters=True)
            for trip, _ in reading.listed:
                ledger.pass_over(trip.name, f"is on sheet {name!r}")
            continue
        if reading.unit in ("minutes", "hhmm") and not options.times:
            _refuse_unlikely_unit(reading)
        kept += reading.listed
        refuse_past_limits(reading.sheet, len(kept), sum(len(trip.visits) for trip, _ in kept))
        used.append(name)
        ledger.add(reading.notes)
        if name:
            ledger.use("sheet", name, "timetable")
    trips = [trip for reading in readings for trip, _ in reading.listed]
    ledger.in_source = {"trains": len(trips), "calls": sum(v.published for trip in trips for v in trip.visits)}
    if readings[0].within and not options.sheet:
        ledger.assume(f"The timetable is on sheet {some(used)} (--sheet).")
    return kept


def _stations(directions: set[Pair]) -> set[str]:
    return {station for pair in directions for station in pair}


def _with_departures(readings: list[Reading], ledger: Ledger) -> list[Reading]:
    """A sheet named for arrivals and one named for departures, with the same trains, are one timetable."""
    named = {event: list(own) for event, own in groupby(sorted(readings, key=_event), _event)}
    for arrivals in named.get("arrival", ()):
        names = [trip.name for trip, _ in arrivals.listed]
        for departures in named.get("departure", ()):
            leaving = {trip.name: trip for trip, _ in departures.listed}
            if departures not in readings or len(leaving) != len(names) or leaving.keys() != set(names):
                continue
            for trip, _ in arrivals.listed:
                _join(trip, leaving[trip.name])
            sheets = f"Sheet {arrivals.sheet.name} has the arrivals, and {departures.sheet.name} the departures."
            ledger.assume(f"{sheets} {EQUAL_TIMES_PASS}")
            ledger.use("sheet", departures.sheet.name, "departures")
            arrivals.notes.add(departures.notes)
            readings = [reading for reading in readings if reading is not departures]
            break
    return readings


def _event(reading: Reading) -> str:
    return event_by_stem(reading.sheet.name) or ""


def _join(arriving: Trip, leaving: Trip) -> None:
    """The origin may be among the departures only, and the destination among the arrivals only."""
    arrivals = {visit.station: visit for visit in arriving.visits if visit.published}
    for visit in leaving.visits:
        if arrival := arrivals.pop(visit.station, None):
            departure = visit.departure if visit.published else arrival.departure
            visit.stops = arrival.arrival != departure or not visit.published
            visit.arrival, visit.departure, visit.published = arrival.arrival, departure, True
            visit.open_arrival = False
    arriving.visits = leaving.visits + list(arrivals.values())


def _refuse_unlikely_unit(reading: Reading) -> None:
    timed = [[visit for visit in trip.visits if visit.published] for trip, _ in reading.listed]
    runs = [(b.arrival - a.departure) % DAY for own in timed for a, b in pairwise(own) if a.station != b.station]
    if runs and median(runs) >= _LONGEST_USUAL_RUN:
        cause = f"as {reading.unit}, its times make most runs take hours. Say --times seconds or --times {reading.unit}"
        raise reading.sheet.fault(None, cause)


def _station_spellings(trips: list[Trip], ledger: Ledger) -> dict[str, str]:
    def apart(names: list[str]) -> bool:
        """A train that calls at `Aa`, then elsewhere, and then at `AA` shows them to be two."""
        for trip in trips:
            places = [(index, visit.station) for index, visit in enumerate(trip.visits) if visit.station in names]
            if any(a != b and j > i + 1 for (i, a), (j, b) in pairwise(places)):
                return True
        return False

    names = {visit.station for trip in trips for visit in trip.visits}
    if twins := sorted(name for name in names if (match := _WITH_STATION.fullmatch(name)) and match[1] in names):
        ledger.assume(f"These stations are also listed without their last word, and count as two: {some(twins)}.")
    return commonest("station", (visit.station for trip in trips for visit in trip.visits), apart, ledger)
