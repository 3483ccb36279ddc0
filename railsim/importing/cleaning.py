"""Makes each train a run forwards in time, under a name of its own."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

from railsim.errors import InputError
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.source import DAY, Source, Trip, Visit
from railsim.model.units import format_clock

_LONGEST_WAIT = 18 * 3600
"""A step back in time that midnight could only explain with a longer gap than this is a mistake."""
_HOUR = 3600
_LONG_STEP = 8 * _HOUR
"""Few trains run or stand for longer between two of their times."""


def clean(source: Source, path: Path, ledger: Ledger) -> None:
    for trip in source.trips:
        _trim(trip, ledger)
        _join_repeated_calls(trip)
    if source.clock_wraps:
        _refuse_twelve_hour_clock(source.trips, path)
    kept, overnight, standing, doubtful = [], 0, 0, []
    for trip in source.trips:
        if len(trip.visits) < 2:
            ledger.leave_out(trip.name, "has times at fewer than two stations")
            continue
        first, last = trip.visits[0], trip.visits[-1]
        standing += first.arrival != first.departure or last.arrival != last.departure
        first.arrival, last.departure = first.departure, last.arrival
        end = last.arrival
        if fault := _unwrap(trip):
            ledger.leave_out(trip.name, fault)
            continue
        overnight += last.arrival != end
        if last.arrival - first.departure > _LONG_STEP and (step := _long_step(trip)):
            doubtful.append(step)
        kept.append(trip)
    if standing:
        ledger.assume(
            f"Trains run from their first departure to their last arrival; {standing:,} have times outside that."
        )
    if overnight:
        ledger.assume(f"For {count(overnight, 'train')} running past midnight, the hours go on past 24.")
    if doubtful:
        steps = f"steps of over {_LONG_STEP // _HOUR} hours"
        ledger.assume(f"These {steps} are taken as they stand, though a time may be mistyped: {some(doubtful, 3)}.")
    source.trips = kept


def _trim(trip: Trip, ledger: Ledger) -> None:
    listed = trip.visits
    trip.trim()
    if 1 < len(trip.visits) < len(listed):
        kept = {visit.station for visit in trip.visits}
        if lost := [visit.station for visit in listed if visit.station not in kept]:
            ledger.shorten(trip.name, f"its first or last calls have no time, and are not used: {', '.join(lost)}")


def _long_step(trip: Trip) -> str | None:
    events = [(time, v.station) for v in trip.visits if v.published for time in (v.arrival, v.departure)]
    for (start, here), (end, there) in pairwise(events):
        if end - start > _LONG_STEP:
            return (
                f"{trip.name} from {here} {format_clock(start, short=True)} to {there} {format_clock(end, short=True)}"
            )
    return None


def _join_repeated_calls(trip: Trip) -> None:
    """Some sources give the arrival and the departure a row each, or a call for each yard."""
    visits: list[Visit] = []
    for visit in trip.visits:
        if not visits or visits[-1].station != visit.station:
            visits.append(visit)
        elif not visits[-1].published:
            visits[-1] = visit
        elif visit.published:
            joined = visits[-1]
            joined.departure, joined.open_arrival = visit.departure, False
            joined.stops |= visit.stops or joined.arrival != joined.departure
    trip.visits = visits


def _refuse_twelve_hour_clock(trips: list[Trip], path: Path) -> None:
    if any(not _HOUR <= visit.departure < 13 * _HOUR for trip in trips for visit in trip.visits if visit.published):
        return
    for trip in trips:
        for a, b in pairwise(visit for visit in trip.visits if visit.published):
            if a.departure - b.departure > 9 * _HOUR:
                times = " to ".join(format_clock(visit.departure, short=True) for visit in (a, b))
                cause = f"goes from {times}, which looks like a 12-hour clock; add AM and PM, or write 13:00 for 1:00"
                raise InputError.at(path, f"train {trip.name!r}", cause)


def _unwrap(trip: Trip) -> str | None:
    """Count the hours on past midnight, or say why the times make no sense."""
    reached = 0
    for visit in trip.visits:
        if not visit.published:
            continue
        if reached <= visit.arrival <= visit.departure:
            reached = visit.departure
            continue
        for event in ("arrival", "departure"):
            time = getattr(visit, event)
            if time < reached:
                wait = (time - reached) % DAY
                if wait > _LONGEST_WAIT:
                    times = f"{format_clock(time)} comes after {format_clock(reached % DAY)}"
                    return f"its times run backwards at {visit.station}: {times}"
                time = reached + wait
                setattr(visit, event, time)
            reached = time
    return None


def name_apart(trips: list[Trip], ledger: Ledger) -> None:
    """The second train of a name becomes `name (2)`."""
    taken = {trip.name for trip in trips}
    seen: Counter[str] = Counter()
    renamed = []
    for trip in trips:
        name = trip.name
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            trip.name = f"{name} ({seen[name]})"
            renamed.append(trip.name)
    if renamed:
        ledger.assume(f"Trains that share a name are numbered: {some(renamed)}.")
