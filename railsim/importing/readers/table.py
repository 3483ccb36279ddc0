"""Timetables in CSV, TSV and Excel: finds the sheets and their layout, and picks the day."""

import datetime
from collections import Counter
from itertools import pairwise

from railsim.errors import InputError, suggest
from railsim.importing.geography import Position, position
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.options import Options
from railsim.importing.readers.call_rows import Listed, call_header, read_call_rows
from railsim.importing.readers.cells import Days, parse_days
from railsim.importing.readers.days import WEEKDAYS, choose_date
from railsim.importing.readers.headers import Headers
from railsim.importing.readers.matrix import read_matrix
from railsim.importing.source import Pair, Source, Trip
from railsim.io.tables import HEADER_SEARCH, Sheet

_MOSTLY_DAILY = 0.75
"""A table whose busiest weekday has this share of its trains is one timetable with extras, not several."""


def read_table(sheets: list[Sheet], options: Options, ledger: Ledger) -> Source:
    headers = Headers(options.columns)
    ledger.read_as(sheets[0].encoding)
    chosen = _chosen(sheets, headers, options)
    listed = _trains(chosen, headers, options, ledger)
    source = Source(_of_one_day(listed, sheets[0], options.date, ledger))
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
    raise _NoTimetable(sheet.fault(header, f"{cause}. Name yours with {wanted}" if lacking else "has no trains"))


class _NoTimetable(InputError):
    """A workbook may well have other sheets."""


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
        except _NoTimetable as refusal:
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


def _of_one_day(listed: list[Listed], sheet: Sheet, date: datetime.date | None, ledger: Ledger) -> list[Trip]:
    if unknown := sorted({text for _, text in listed if parse_days(text) is None}):
        ledger.assume(f"Trains with these running days, which are not understood, run daily: {some(unknown)}.")
    trains = [(trip, parse_days(text) or Days()) for trip, text in listed]
    patterns = Counter(days for _, days in trains)
    if set(patterns) == {Days()}:
        if date:
            ledger.assume("The table has no running days, so --date changes nothing.")
        return [trip for trip, _ in trains]

    def trains_on(day: datetime.date) -> int:
        return sum(number for days, number in patterns.items() if days.include(day))

    dates = {day for days in patterns for day in days.dates}
    if dates:
        date = choose_date({day: trains_on(day) for day in dates | {date} if day}, date, sheet.path, ledger)
        when = str(date)
    else:
        week = [datetime.date.fromisocalendar(2024, 1, day) for day in range(1, 8)]
        day = date or max(week, key=trains_on)
        when = f"{WEEKDAYS[day.weekday()].title()}s"
        if not trains_on(day):
            served = some((WEEKDAYS[other.weekday()].title() + "s" for other in week if trains_on(other)), 7)
            raise InputError.at(sheet.path, f"no train runs on {date}; there is service on {served}")
        if not date and trains_on(day) >= _MOSTLY_DAILY * len(trains):
            extras = count(len(trains) - patterns[Days()], "train")
            ledger.assume(
                f"All days are laid over each other, though the table has {extras} on some days only (--date)."
            )
            return [trip for trip, _ in trains]
        if not date:
            ledger.assume(f"The trains are those of {when}, the busiest day (--date).")
        ledger.date, date = date.isoformat() if date else None, day
    for trip, days in trains:
        if not days.include(date):
            ledger.pass_over(trip.name, f"does not run on {when}")
    return [trip for trip, days in trains if days.include(date)]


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
