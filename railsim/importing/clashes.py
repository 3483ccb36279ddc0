"""Published times that no railway could keep: two trains on one path, runs of no time, and ties from rounding."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railsim.importing.ledger import Ledger
from railsim.importing.source import Pair, Trip, Visit

_SHORTEST_RUN = 20
_HALF_MINUTE = 30
_Leg = tuple[str, int, str, int]


def _legs(trip: Trip) -> list[_Leg]:
    timed = (visit for visit in trip.visits if visit.published)
    return [(a.station, a.departure, b.station, b.arrival) for a, b in pairwise(timed)]


def drop_shared_paths(trips: list[Trip], ledger: Ledger) -> list[Trip]:
    """Trains on one path are coupled, or run on different days. One of them keeps the path.

    Trains of different routes are neither: lines that run side by side often have the same times.
    """
    routes: dict[str | None, list[Trip]] = defaultdict(list)
    for trip in trips:
        routes[trip.route].append(trip)
    dropped = {trip for own in routes.values() for trip in _giving_way(own, ledger)}
    return [trip for trip in trips if trip not in dropped]


def _giving_way(trips: list[Trip], ledger: Ledger) -> list[Trip]:
    """Shortens coupled portions, and returns the trains that have no path of their own."""
    owners: dict[_Leg, Trip] = {}
    dropped = []
    for trip in sorted(trips, key=lambda trip: (trip.spare, -len(trip.visits))):
        legs = _legs(trip)
        shared = None if owners.keys().isdisjoint(legs) else Counter(owners[leg] for leg in legs if leg in owners)
        # One leg alone may be a coincidence on parallel tracks.
        if shared and max(shared.values()) >= min(2, len(legs)):
            other = max(shared, key=shared.__getitem__)
            own = [index for index, leg in enumerate(legs) if owners.get(leg) is not other]
            common = [leg for leg in legs if owners.get(leg) is other]
            reason = f"shares the path of {other.name} from {common[0][0]} to {common[-1][2]}"
            same_way = {visit.station for visit in trip.visits} <= {visit.station for visit in other.visits}
            if not own or trip.spare or (same_way and len(common) >= len(own)):
                ledger.leave_out(trip.name, reason)
                dropped.append(trip)
                continue
            if own[-1] - own[0] + 1 == len(own):
                timed = [index for index, visit in enumerate(trip.visits) if visit.published]
                trip.shorten(trip.visits[timed[own[0]] : timed[own[-1] + 1] + 1])
                ledger.shorten(trip.name, f"{reason}, where the two count as one train")
                legs = legs[own[0] : own[-1] + 1]
        for leg in legs:
            owners.setdefault(leg, trip)
    return dropped


def lengthen_instant_runs(trips: list[Trip], ledger: Ledger) -> None:
    """Times rounded to the minute can put a train at two stations at once."""
    for trip in trips:
        left, segments, pushed = trip.visits[0].departure, 0, False
        for visit in trip.visits[1:]:
            segments += 1
            if not visit.published:
                continue
            earliest = left + _SHORTEST_RUN * segments
            pushed = visit.arrival < earliest and (pushed or visit.arrival - left < segments)
            if pushed:
                reason = "the run to this station would take no time"
                ledger.move(trip, visit, "arrival", earliest, reason)
                ledger.move(trip, visit, "departure", max(earliest, visit.departure), reason)
            left, segments = visit.departure, 0


_Run = tuple[Trip, int]
"""A train and the index of the visit that it leaves."""


def _ties(trips: list[Trip], passed: set[str], at_entry: bool) -> Iterator[list[_Run]]:
    """Two runs that enter or leave a segment in the same minute, at a station where trains pass."""
    runs: dict[tuple[Pair, int], list[_Run]] = defaultdict(list)
    for trip in trips:
        for index, (a, b) in enumerate(pairwise(trip.visits)):
            if (a if at_entry else b).station in passed and a.published and b.published:
                runs[(a.station, b.station), a.departure if at_entry else b.arrival].append((trip, index))
    return (tied for (_, time), tied in runs.items() if len(tied) == 2 and time % 60 == 0)


def _ends(run: _Run) -> tuple[Visit, Visit]:
    return run[0].visits[run[1]], run[0].visits[run[1] + 1]


def _beyond(run: _Run) -> tuple[str, int] | None:
    """Where and when the train comes next, after the end of this run."""
    visits = run[0].visits[run[1] + 2 : run[1] + 3]
    return (visits[0].station, visits[0].arrival) if visits and visits[0].published else None


def break_rounded_ties(trips: list[Trip], ledger: Ledger) -> None:
    """A train that passes in the same minute as another is half a minute apart from it, not on another track."""
    passed = {visit.station for trip in trips for visit in trip.visits if visit.published and not visit.stops}
    if not passed:
        return
    for tied in _ties(trips, passed, at_entry=False):
        lead, follow = sorted(tied, key=lambda run: _ends(run)[0].departure)
        (start, visit), other = _ends(lead), _ends(follow)[1]
        time = visit.arrival - _HALF_MINUTE
        if not (visit.stops and other.stops) and time - start.departure >= _SHORTEST_RUN:
            reason = f"{follow[0].name} reaches the station in the same minute"
            ahead, behind = _beyond(lead), _beyond(follow)
            overtaken = ahead and behind and ahead[0] == behind[0] and ahead[1] > behind[1]
            ledger.move(lead[0], visit, "arrival", time, reason)
            if not visit.stops and not overtaken:
                ledger.move(lead[0], visit, "departure", time, reason)
    for tied in _ties(trips, passed, at_entry=True):
        lead, follow = sorted(tied, key=lambda run: _ends(run)[1].arrival)
        (visit, end), other = _ends(follow), _ends(lead)[0]
        time = visit.departure + _HALF_MINUTE
        if not (visit.stops and other.stops) and end.arrival - time >= _SHORTEST_RUN:
            reason = f"{lead[0].name} leaves the station in the same minute"
            if visit.arrival == visit.departure and not visit.stops:
                ledger.move(follow[0], visit, "arrival", time, reason)
            ledger.move(follow[0], visit, "departure", time, reason)
