"""One day's trains from a GTFS feed."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise
from statistics import median

import pandas as pd

from railsim.errors import InputError, suggest
from railsim.importing.geography import great_circle, position
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.options import Options
from railsim.importing.readers.days import choose_date
from railsim.importing.readers.gtfs_calendar import services_by_date
from railsim.importing.readers.gtfs_feed import Feed
from railsim.importing.source import Source, Trip, Visit
from railsim.io.tables import parse_number, parse_whole
from railsim.model.units import format_clock, parse_clock
from railsim.model.validation import MAX_TRAINS

_RAIL = {1, 2, 12, *range(100, 200), *range(300, 700)}
_TRAM = {0, 5, 7, *range(900, 1000), 1400}
_KM_IN = {"km": 1, "miles": 1.609344, "metres": 0.001, "feet": 0.0003048}
_SAME_STATION_KM = 0.6


def read_gtfs(feed: Feed, options: Options, ledger: Ledger) -> Source:
    trips = feed.table("trips", ("route_id", "service_id", "trip_id"), ("trip_short_name",))
    trips = trips[trips.route_id.isin(_routes(feed, options, ledger))].drop_duplicates("trip_id")
    if trips.empty:
        raise feed.fault("trips", "has no trips on the chosen routes")
    starts = _frequencies(feed, set(trips.trip_id))
    trips = _of_one_day(feed, trips, starts, options, ledger)
    visits, source = _stop_times(feed, set(trips.trip_id), ledger)
    numbers = Counter(trips.trip_short_name)
    for trip, number in zip(trips.trip_id, trips.trip_short_name, strict=True):
        name = number if number and numbers[number] == 1 else trip
        run = Trip(name, visits[trip])
        source.trips += _repeated(run, starts[trip]) if trip in starts else [run]
    if templates := starts.keys() & set(trips.trip_id):
        ledger.assume(f"{count(len(templates), 'trip')} in frequencies.txt run at exactly the stated interval.")
    return source


def _matching(table: pd.DataFrame, wanted: tuple[str, ...], what: str, feed: Feed) -> set[str]:
    """The ids, in the first column, of the rows that have one of these ids or names."""
    rows, found = table.to_numpy().tolist(), set()
    for word in wanted:
        ids = {row[0] for row in rows if word.strip().casefold() in (cell.casefold() for cell in row)}
        if not ids:
            names = list(dict.fromkeys(next(filter(None, row[1:]), row[0]) for row in rows))
            hint = suggest(word, names, listed=0) or f"; it has {some(names, 20) or 'none'}"
            raise InputError.at(feed.path, f"has no {what} {word!r}{hint}")
        found |= ids
    return found


def _routes(feed: Feed, options: Options, ledger: Ledger) -> set[str]:
    routes = feed.table("routes", ("route_id", "route_type"), ("route_short_name", "route_long_name", "agency_id"))
    routes = routes.assign(kind=feed.parsed("routes", routes.route_type, parse_whole))
    if options.agency:
        agencies = feed.table("agency", ("agency_name",), ("agency_id",), needed=False)[["agency_id", "agency_name"]]
        ids = _matching(agencies, options.agency, "agency", feed)
        # A feed with one agency need not name it on its routes.
        routes = routes[routes.agency_id.isin(ids) | (len(agencies) == 1)]
    if options.route:
        names = routes[["route_id", "route_short_name", "route_long_name"]]
        routes = routes[routes.route_id.isin(_matching(names, options.route, "route", feed))]
    if options.agency or options.route:
        ledger.assume(f"Only the trains of {some(options.agency + options.route)} are read, as asked.")
    present = set(routes.kind)
    kinds = present & set(options.route_type) if options.route_type else present & _RAIL or present & _TRAM
    if not kinds:
        what = f"routes of type {some(options.route_type)}" if options.route_type else "rail routes"
        raise feed.fault("routes", f"has no {what}; choose from its types with --route-type: {some(sorted(present))}")
    if others := int((~routes.kind.isin(kinds)).sum()):
        skipped = f"{count(others, 'route')} of type {some(sorted(present - kinds))}"
        ledger.assume(f"Only route type {some(sorted(kinds))} is read, not {skipped} (--route-type).")
    return set(routes.route_id[routes.kind.isin(kinds)])


def _frequencies(feed: Feed, trips: set[str]) -> dict[str, list[int]]:
    """The start times of each trip that is a template."""
    table = feed.table("frequencies", ("trip_id", "start_time", "end_time", "headway_secs"), needed=False)
    table = table[table.trip_id.isin(trips)]
    times = (feed.parsed("frequencies", table[column], parse_clock) for column in ("start_time", "end_time"))
    intervals = feed.parsed("frequencies", table.headway_secs, parse_whole)
    starts: dict[str, list[int]] = defaultdict(list)
    total = 0
    for trip, start, end, interval in zip(table.trip_id, *times, intervals, strict=True):
        if interval == 0:
            raise feed.fault("frequencies", f"trip {trip!r} has a `headway_secs` of 0")
        total += len(range(start, end, interval))
        if total > 10 * MAX_TRAINS:
            raise feed.fault("frequencies", f"is past the limit of {MAX_TRAINS:,} trains; choose with --route")
        starts[trip] += range(start, end, interval)
    return starts


def _repeated(template: Trip, starts: list[int]) -> list[Trip]:
    template.trim()
    if not template.visits:
        return [template]

    def shifted(visit: Visit, by: int) -> Visit:
        by *= visit.published
        return replace(visit, arrival=max(0, visit.arrival + by), departure=visit.departure + by)

    first = template.visits[0].departure
    return [
        Trip(f"{template.name}@{format_clock(start, short=True)}", [shifted(v, start - first) for v in template.visits])
        for start in sorted(set(starts))
    ]


def _of_one_day(
    feed: Feed, trips: pd.DataFrame, starts: dict[str, list[int]], options: Options, ledger: Ledger
) -> pd.DataFrame:
    trains: Counter[str] = Counter()
    for trip, service in zip(trips.trip_id.tolist(), trips.service_id.tolist(), strict=True):
        trains[service] += len(starts[trip]) if trip in starts else 1
    services = services_by_date(feed, set(trains), options.date)
    trains_on = {date: sum(trains[service] for service in running) for date, running in services.items()}
    date = choose_date(trains_on, options.date, feed.path, ledger)
    if trains_on[date] > MAX_TRAINS:
        raise InputError.at(feed.path, f"is past the limit of {MAX_TRAINS:,} trains a day; choose with --route")
    running = trips.service_id.isin(services[date])
    for trip in trips.trip_id[~running].tolist():
        ledger.pass_over(trip, f"does not run on {date}")
    return trips[running]


def _stations(feed: Feed, used: set[str], source: Source, ledger: Ledger) -> dict[str, str]:
    """The station of each stop in use. Platforms roll up to their parent, or to a namesake close by."""
    table = feed.table("stops", ("stop_id", "stop_name"), ("parent_station", "stop_lat", "stop_lon"))
    stops = {row[0]: row for row in table.to_numpy().tolist()}
    if unknown := sorted(used - stops.keys()):
        raise feed.fault("stop_times", f"names stop {unknown[0]!r}, which is not in stops.txt")
    names: dict[str, str] = {}
    namesakes: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for stop in sorted(used):
        top = stop
        for _ in ("boarding area", "platform"):
            top = stops[top][2] if stops[top][2] in stops else top
        title, place = stops[top][1] or top, position(*stops[top][3:]) or position(*stops[stop][3:])
        for other, name in namesakes[title]:
            there = source.positions.get(name)
            if other == top or not place or not there or great_circle(place, there) < _SAME_STATION_KM:
                if other != top:
                    ledger.assume("Stops of one name that lie close together are one station.")
                break
        else:
            name = f"{title} ({top})" if namesakes[title] else title
            namesakes[title].append((top, name))
            source.positions |= {name: place} if place else {}
        names[stop] = name
    return names


def _stop_times(feed: Feed, trips: set[str], ledger: Ledger) -> tuple[dict[str, list[Visit]], Source]:
    required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    table = feed.table("stop_times", required, ("pickup_type", "drop_off_type", "shape_dist_traveled"))
    table = table[table.trip_id.isin(trips)]
    table = table.assign(order=feed.parsed("stop_times", table.stop_sequence, parse_whole)).sort_values("order")
    source = Source([], clock_wraps=False)
    stations = _stations(feed, set(table.stop_id), source, ledger)
    arrivals, departures = (
        feed.parsed("stop_times", table[column], lambda text: parse_clock(text) if text else None)
        for column in ("arrival_time", "departure_time")
    )
    distances = feed.parsed("stop_times", table.shape_dist_traveled, _distance)
    served = ((table.pickup_type != "1") | (table.drop_off_type != "1")).tolist()
    visits: dict[str, list[Visit]] = defaultdict(list)
    rows = zip(table.trip_id.tolist(), table.stop_id.tolist(), arrivals, departures, served, distances, strict=True)
    for trip, stop, arrival, departure, stops, distance in rows:
        visit = Visit.timed(stations[stop], arrival, departure, stops=stops)
        visit.km = distance
        visits[trip].append(visit)
    if any(distances):
        _convert_distances(list(visits.values()), source, ledger)
    else:
        for visit in (visit for own in visits.values() for visit in own if visit.km is not None):
            visit.km = None
    return visits, source


def _distance(text: str) -> float | None:
    try:
        return parse_number(text.replace(",", "."))
    except ValueError:
        return None


def _convert_distances(trips: list[list[Visit]], source: Source, ledger: Ledger) -> None:
    """GTFS leaves the unit of `shape_dist_traveled` open, so the stations' positions have to tell it."""
    places, units = source.positions, set()
    for visits in trips:
        ratios = [
            great_circle(places[a.station], places[b.station]) / (b.km - a.km)
            for a, b in pairwise(visits)
            if a.km is not None and b.km is not None and b.km > a.km and a.station in places and b.station in places
        ]
        # Track is never shorter than the straight line, and seldom much longer.
        unit = next((unit for unit, km in _KM_IN.items() if ratios and 0.65 < median(ratios) / km < 1.05), None)
        units.add(unit)
        for visit in visits:
            visit.km = visit.km * _KM_IN[unit] if unit and visit.km is not None else None
    if known := sorted(filter(None, units)):
        ledger.assume(f"`shape_dist_traveled` is in {' or '.join(known)}, judging by the stations' positions.")
