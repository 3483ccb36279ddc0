"""A time of zero is midnight in some tables, and stands for no time in others."""

from railsim.importing.ledger import Ledger, some
from railsim.importing.source import DAY, UNTIMED, Trip, Visit

_LONGEST_RUN = 8 * 3600
"""A train that would run for longer from or to midnight has no time there."""


def _midnights(trip: Trip) -> tuple[list[Visit], list[Visit]]:
    """Fills a call's zero from its other time where it cannot be midnight.

    Returns the calls of zeros only that cannot be at midnight, and those at the train's ends that may be.
    """
    events = [(visit, event) for visit in trip.visits if visit.published for event in ("arrival", "departure")]
    times = [getattr(visit, event) for visit, event in events]
    false, ends, start = [], [], 0
    for end in [*(index for index, time in enumerate(times) if time), len(times)]:
        zeros = events[start:end]
        before, after = times[start - 1] if start else None, times[end] if end < len(times) else None
        start = end + 1
        calls = [visit for visit, event in zeros if event == "arrival" and not visit.departure]
        if before is not None and after is not None:
            fits = after < before or before < DAY <= after
        else:
            fits = (after or -(before or 0) % DAY) <= _LONGEST_RUN
        if not fits or len(calls) > 1:
            false += calls
            for visit, _ in zeros:
                visit.arrival, visit.departure = visit.arrival or visit.departure, visit.departure or visit.arrival
        elif before is None or after is None:
            ends += calls
    return false, ends


def settle_zeros(trips: list[Trip], ledger: Ledger) -> None:
    """A zero is midnight where the train's other times allow that. Else the call loses its time, or is dropped."""
    having = [trip for trip in trips if any(not (visit.arrival and visit.departure) for visit in trip.visits)]
    found = {trip: _midnights(trip) for trip in having}
    if not any(false for false, _ in found.values()):
        return
    places = []
    for trip, (false, ends) in found.items():
        for visit in false + ends:
            visit.arrival = visit.departure = UNTIMED
            visit.published = visit.stops = visit.open_arrival = False
            places.append(f"{trip.name} at {visit.station}")
            ledger.ignore("call", places[-1], "its time is 0, which this table writes for no time")
        if false or ends:
            trip.trim()
    ledger.assume(f"A time of 0 stands for no time, and not for midnight: {some(places, 4)}.")
