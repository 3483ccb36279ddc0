"""The calls of the chosen trips, from a GTFS feed's stop_times.txt."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import pairwise
from statistics import median

import numpy as np
import pandas as pd

from railsim.importing.geography import Position, great_circle
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.readers.gtfs_feed import Feed, joined
from railsim.importing.readers.gtfs_stops import read_stations
from railsim.importing.source import Visit
from railsim.io.tables import parse_number, parse_whole
from railsim.model.units import parse_clock
from railsim.model.validation import MAX_CALLS

_KM_IN = {"km": 1, "miles": 1.609344, "metres": 0.001, "feet": 0.0003048}
_FURTHEST = 1e9
"""In any unit."""
_NOT_SERVED = ("1", "1.0", "1,0")


def read_calls(
    feed: Feed, trains: Mapping[str, int], listed: set[str], ledger: Ledger
) -> tuple[dict[str, list[Visit]], dict[str, Position]]:
    """Each chosen trip's visits, and the stations' positions.

    `trains` says how many trains each chosen trip stands for, and `listed` holds every trip in trips.txt.
    """
    table = _in_order(feed, _chosen_rows(feed, trains, listed, ledger), ledger)
    trips, stops = table.trip_id.tolist(), table.stop_id.tolist()
    same_trip = table.trip_id.to_numpy()[1:] == table.trip_id.to_numpy()[:-1]
    ids = table.stop_id.to_numpy()
    hops = set(zip(ids[:-1][same_trip].tolist(), ids[1:][same_trip].tolist(), strict=True))
    stations, places = read_stations(feed, set(stops), hops, ledger)
    if twice := sorted({stations[a] for a, b in hops if stations[a] == stations[b]}):
        ledger.assume(f"Two calls in a row at one station are one stop, at {some(twice)}.")
    arrivals, departures = (
        feed.parsed("stop_times", table[column], lambda text: parse_clock(text) if text else None)
        for column in ("arrival_time", "departure_time")
    )
    boarding, alighting = (
        np.array(feed.parsed("stop_times", table[column], lambda text: text not in _NOT_SERVED), bool)
        for column in ("pickup_type", "drop_off_type")
    )
    distances = feed.parsed("stop_times", table.shape_dist_traveled, _distance)
    if odd := [text for text in table.shape_dist_traveled.unique() if text and _distance(text) is None]:
        ledger.assume(f"These values of `shape_dist_traveled` are no distances, and are ignored: {some(odd, 3)}.")
    rows = zip(stops, arrivals, departures, (boarding | alighting).tolist(), strict=True)
    calls = [Visit.timed(stations[stop], arrival, departure, stops=served) for stop, arrival, departure, served in rows]
    firsts = [0, *(np.flatnonzero(~same_trip) + 1).tolist(), len(calls)] if calls else []
    visits = defaultdict(list, {trips[first]: calls[first:end] for first, end in pairwise(firsts)})
    if any(distances):
        for visit, distance in zip(calls, distances, strict=True):
            visit.km = distance
        _convert_distances(list(visits.values()), places, ledger)
    else:
        feed.only_looked_at("stop_times", ["shape_dist_traveled"])
    return visits, places


def _chosen_rows(feed: Feed, trains: Mapping[str, int], listed: set[str], ledger: Ledger) -> pd.DataFrame:
    required = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
    pieces, rows, calls = [], 0, 0
    unlisted: Counter[str] = Counter()
    for piece in feed.pieces("stop_times", required, ("pickup_type", "drop_off_type", "shape_dist_traveled")):
        codes, trips = pd.factorize(piece.trip_id.to_numpy())
        sizes = np.bincount(codes, minlength=len(trips))
        repeats = np.array([trains.get(trip, 0) for trip in trips], np.int64)
        rows, calls = rows + len(piece), calls + int(sizes @ repeats)
        if calls > MAX_CALLS:
            cause = f"the day has at least {calls:,} calls ({calls / 1e6:.1f} million), past the limit of {MAX_CALLS:,}"
            raise feed.fault("stop_times", f"{cause}; choose with --route")
        unlisted.update({trip: int(size) for trip, size in zip(trips, sizes, strict=True) if trip not in listed})
        pieces.append(piece[repeats[codes] > 0])
    ledger.in_source["calls"] = rows
    for trip, size in unlisted.items():
        ledger.leave_out(trip, f"has {count(size, 'call')} in stop_times.txt, but is not in trips.txt")
    return joined(pieces)


def _in_order(feed: Feed, table: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Trip by trip. Calls with the same number keep the order of the file."""
    numbers = np.array(feed.parsed("stop_times", table.stop_sequence, parse_whole), np.int64)
    codes, trips = pd.factorize(table.trip_id.to_numpy())
    order = np.lexsort((numbers, codes))
    tied = (np.diff(codes[order]) == 0) & (np.diff(numbers[order]) == 0)
    if tied.any():
        names = some(trips[np.unique(codes[order][1:][tied])])
        ledger.assume(f"Calls that share a `stop_sequence` are taken in the order of the file, in {names}.")
    return table.iloc[order]


def _distance(text: str) -> float | None:
    try:
        distance = parse_number(text.replace(",", "."))
    except ValueError:
        return None
    return distance if abs(distance) < _FURTHEST else None


def _convert_distances(trips: list[list[Visit]], places: dict[str, Position], ledger: Ledger) -> None:
    """GTFS leaves the unit of `shape_dist_traveled` open, so the stations' positions have to tell it."""
    units: Counter[str | None] = Counter()
    for visits in trips:
        ratios = [
            great_circle(places[a.station], places[b.station]) / (b.km - a.km)
            for a, b in pairwise(visits)
            if a.km is not None and b.km is not None and b.km > a.km and a.station in places and b.station in places
        ]
        # Track is never shorter than the straight line, and seldom much longer.
        unit = next((unit for unit, km in _KM_IN.items() if ratios and 0.65 < median(ratios) / km < 1.05), None)
        units[unit] += any(visit.km for visit in visits)
        for visit in visits:
            visit.km = visit.km * _KM_IN[unit] if unit and visit.km is not None else None
    if known := sorted(filter(None, units)):
        ledger.assume(f"`shape_dist_traveled` is in {' or '.join(known)}, judging by the stations' positions.")
    if units[None]:
        ledger.assume(
            f"`shape_dist_traveled` is not used for {count(units[None], 'trip')}: no unit fits the positions."
        )
