"""Guesses which train a unit works next, where the source does not say."""

from collections import defaultdict

from railsim.importing.ledger import Ledger, count
from railsim.importing.source import Link, Trip
from railsim.model.units import format_duration

_LONGEST_WAIT_HOURS = 3
"""A unit with no train for longer goes to a depot, rather than hold a platform."""


def guess_links(trips: list[Trip], min_turn: int, ledger: Ledger) -> None:
    """Pairs the arrivals at each terminus with its departures. Where the line goes on, a unit goes back as it came."""
    run_through = {visit.station for trip in trips for visit in trip.visits[1:-1]}
    formed = {trip.forms for trip in trips}
    pools: dict[tuple[str, str, str], tuple[list[Trip], list[Trip]]] = defaultdict(lambda: ([], []))

    def pool(trip: Trip, end: int, neighbour: int) -> tuple[list[Trip], list[Trip]]:
        station = trip.visits[end].station
        return pools[station, trip.visits[neighbour].station if station in run_through else "", trip.fleet]

    for trip in (trip for trip in trips if not trip.unit):
        if not (trip.forms or trip.ends_short):
            pool(trip, -1, -2)[0].append(trip)
        if not (trip in formed or trip.starts_short):
            pool(trip, 0, 1)[1].append(trip)
    pairs = [pair for arriving, leaving in pools.values() for pair in _paired(arriving, leaving, min_turn)]
    for former, following in pairs:
        former.forms = following
        ledger.link(Link(former, following, "a guess"))
    stations = len({former.visits[-1].station for former, _ in pairs})
    ledger.assume(
        f"{count(len(pairs), 'link')} between trains at {count(stations, 'station')}: guessed, not read (--links)."
        f" An arrival forms a departure from {format_duration(min_turn)} (--min-turn) to {_LONGEST_WAIT_HOURS} h later,"
        " first in, first out."
    )


def _paired(arriving: list[Trip], leaving: list[Trip], min_turn: int) -> list[tuple[Trip, Trip]]:
    """Where more units come than go, those that would wait the longest leave service. The rest keep their order."""
    arriving = sorted(arriving, key=lambda trip: trip.visits[-1].arrival)
    ready: list[int] = []
    used, served, come = [], [], 0
    for trip in sorted(leaving, key=lambda trip: trip.visits[0].departure):
        leaves = trip.visits[0].departure
        while come < len(arriving) and arriving[come].visits[-1].arrival + min_turn <= leaves:
            ready.append(come)
            come += 1
        if ready and leaves - arriving[ready[-1]].visits[-1].arrival <= _LONGEST_WAIT_HOURS * 3600:
            used.append(ready.pop())
            served.append(trip)
    return [(arriving[index], trip) for index, trip in zip(sorted(used), served, strict=True)]
