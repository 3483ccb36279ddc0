"""Which trips of a GTFS feed are imported, and what their trains are called."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from railsim.errors import InputError, suggest
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.options import Options
from railsim.importing.readers.gtfs_calendar import Calendar
from railsim.importing.readers.gtfs_feed import Feed
from railsim.io.tables import parse_whole

_RAIL = {1, 2, 12, *range(100, 200), *range(300, 700)}
_TRAM = {0, 5, 7, *range(900, 1000), 1400}
URBAN = {1, 12, *range(400, 700), *_TRAM}
"""Metros and trams, whose lines seldom share track unless they share its stops too."""
_KEYS = ("route_id", "service_id", "trip_id")
_OPTIONAL = ("trip_short_name", "trip_headsign", "block_id")
_NUMBER = re.compile(r"\w{0,4}[ -]?\d[\w/-]{0,7}")


def naming_column(options: Options) -> str | None:
    """The column of trips.txt that the user chose to name the trains."""
    for role in options.columns.keys() - {"train"}:
        raise InputError.at("--column", f"a GTFS feed has only the role 'train', not {role!r}")
    return options.columns["train"].strip().lower().replace(" ", "_") if options.columns else None


def read_trips(feed: Feed, column: str | None, ledger: Ledger) -> pd.DataFrame:
    trips = feed.table("trips", _KEYS, (*filter(None, [column]), *_OPTIONAL))
    feed.only_looked_at("trips", {"trip_headsign"} - {column})
    if column and column not in (header := feed.header("trips")):
        raise feed.fault("trips", f"has no column `{column}`{suggest(column, header)}")
    if trips.empty:
        raise feed.fault("trips", "has no trips")
    ledger.in_source["trains"] = trips.trip_id.nunique()
    if ledger.in_source["trains"] < len(trips):
        twice = trips.trip_id[trips.trip_id.duplicated()].unique()
        ledger.assume(f"A trip that trips.txt lists twice is one train, on the days of both rows: {some(twice)}.")
    return trips


def of_chosen_routes(
    feed: Feed, trips: pd.DataFrame, options: Options, ledger: Ledger
) -> tuple[pd.DataFrame, Calendar]:
    """The trips that run on some date, with their route's type as `kind`, and their calendar."""
    routes = feed.table("routes", ("route_id", "route_type"), ("route_short_name", "route_long_name", "agency_id"))
    if routes.empty:
        raise feed.fault("routes", "has no routes")
    kind_of: dict[str, int] = {}
    types = feed.parsed("routes", routes.route_type, parse_whole)
    for line, route, kind in zip(routes.index, routes.route_id, types, strict=True):
        if kind_of.setdefault(route, kind) != kind:
            raise feed.fault("routes", f"line {line}", f"route {route!r} is listed twice, with different types")
    asked = _asked_for(feed, routes, options, ledger)
    present = {kind_of[route] for route in asked}
    groups = [set(options.route_type)] if options.route_type else [_RAIL, _TRAM]
    if not (possible := present & set().union(*groups)):
        what = f"routes of type {some(options.route_type)}" if options.route_type else "rail routes"
        raise feed.fault("routes", f"has no {what}; choose from its types with --route-type: {some(sorted(present))}")

    candidates = trips[trips.route_id.isin({route for route in asked if kind_of[route] in possible})]
    if candidates.empty:
        served = sorted({kind_of[route] for route in asked.intersection(trips.route_id)})
        hint = f"; choose from the types that have some with --route-type: {some(served)}" if served else ""
        raise feed.fault("trips", f"has no trips on the chosen routes{hint}")
    services = set(candidates.service_id.unique())
    calendar = Calendar(feed, services)
    _note_idle_services(calendar.others - set(trips.service_id.unique()), services, ledger)
    dated = set(filter(calendar.ever_runs, services))
    # A type counts only if it has trains, or else an idle metro route would hide the trams.
    today = {service for service in dated if options.date and calendar.runs(service, options.date)}
    active = {kind_of[route] for route in candidates.route_id[candidates.service_id.isin(today or dated)].unique()}
    kinds = next((possible & group for group in groups if active & group), possible)
    if others := sum(kind_of[route] not in kinds for route in asked):
        skipped = f"{count(others, 'route')} of type {some(sorted(present - kinds))}"
        ledger.assume(f"Only route type {some(sorted(kinds))} is read, not {skipped} (--route-type).")

    chosen = {route for route in asked if kind_of[route] in kinds}
    kept = trips.route_id.isin(chosen) & trips.service_id.isin(dated)
    reasons = {
        route: f"is on route {route}, " + (f"of type {kind}" if route in asked else "which was not asked for")
        for route, kind in kind_of.items()
    }
    for route, service, trip in _without(trips, kept):
        if route not in kind_of:
            ledger.leave_out(trip, f"its route {route!r} is not in routes.txt")
        elif route not in chosen:
            ledger.pass_over(trip, reasons[route])
        elif service in calendar.weekly or service in calendar.changes:
            ledger.pass_over(trip, f"its service {service!r} runs on no date")
        else:
            ledger.leave_out(trip, f"its service {service!r} is in neither calendar")
    return trips[kept].assign(kind=trips.route_id[kept].map(kind_of)), calendar


def _note_idle_services(idle: set[str], services: set[str], ledger: Ledger) -> None:
    """A misspelt service would lose a holiday, or the like."""

    def letters(service: str) -> str:
        return re.sub(r"\W", "", unicodedata.normalize("NFKC", service).casefold())

    spelt = {letters(service): service for service in sorted(services)} if idle else {}
    for service in sorted(idle):
        like = spelt.get(letters(service))
        reason = "is in a calendar, but no trip has it" + (f"; is it meant to be {like!r}?" if like else "")
        ledger.ignore("service", service, reason, matters=like is not None)


def of_date(trips: pd.DataFrame, calendar: Calendar, date: datetime.date, ledger: Ledger) -> pd.DataFrame:
    running = trips.service_id.isin({service for service in trips.service_id.unique() if calendar.runs(service, date)})
    reason = f"does not run on {date}"
    for _, _, trip in _without(trips, running):
        ledger.pass_over(trip, reason)
    return trips[running].drop_duplicates("trip_id")


def _without(trips: pd.DataFrame, kept: pd.Series) -> Iterator[tuple[str, str, str]]:
    """The route, service and id of each trip that has no row among those kept."""
    lost = trips[~kept].drop_duplicates("trip_id")
    lost = lost[~lost.trip_id.isin(trips.trip_id[kept])] if len(lost) else lost
    return zip(lost.route_id.tolist(), lost.service_id.tolist(), lost.trip_id.tolist(), strict=True)


def _asked_for(feed: Feed, routes: pd.DataFrame, options: Options, ledger: Ledger) -> set[str]:
    if options.agency:
        agencies = feed.table("agency", ("agency_name",), ("agency_id",), needed=False)[["agency_id", "agency_name"]]
        ids = _matching(agencies, options.agency, "agency", feed)
        # A feed with one agency need not name it on its routes.
        routes = routes[routes.agency_id.isin(ids) | (len(agencies) == 1)]
    else:
        feed.only_looked_at("routes", ["agency_id"])
    if options.route:
        names = routes[["route_id", "route_short_name", "route_long_name"]]
        routes = routes[routes.route_id.isin(_matching(names, options.route, "route", feed))]
    else:
        feed.only_looked_at("routes", ["route_short_name", "route_long_name"])
    if options.agency or options.route:
        ledger.assume(f"Only the trains of {some(options.agency + options.route)} are read, as asked.")
    return set(routes.route_id)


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


def train_names(trips: pd.DataFrame, column: str | None, ledger: Ledger) -> list[str]:
    """The chosen column, else a short name that no other trip has, else the id."""
    ids, given = trips.trip_id.tolist(), trips[column or "trip_short_name"].tolist()
    uses = Counter(given)
    names = [name if name and (column or uses[name] == 1) else "" for name in given]
    if unnamed := names.count(""):
        lacking = f"`{column}`" if column else "`trip_short_name` of its own"
        advice, signs = " (--column train=COLUMN)", trips.trip_headsign.tolist()
        numbers = [sign for sign in dict.fromkeys(signs) if _NUMBER.fullmatch(sign)]
        if not column and 2 * len(numbers) > len(signs):
            advice = f", though `trip_headsign` holds numbers such as {numbers[0]} (--column train=trip_headsign)"
        ledger.assume(f"`trip_id` names each train that has no {lacking}, {unnamed:,} in all{advice}.")
    return [name or trip for name, trip in zip(names, ids, strict=True)]
