"""Finds one train's path between those already booked."""

from typing import Any, NamedTuple

from railsim.generating.bookings import Bookings, Window, between

_FIRST_PATIENCE = 3600


class Leg(NamedTuple):
    """A run to the next station, and the call there. Lengths are in ticks."""

    departure: Any
    arrival: Any
    lengths: dict[tuple[bool, bool], int]
    """Of the run, by whether the train stops before it and after it."""
    choices: tuple[bool, ...]
    """Whether it stops after the run: the possibilities, the preferred one first."""
    dwells: range


class _Reach(NamedTuple):
    """The times that a leg can have, counted from the wished departure."""

    starts: dict[tuple[bool, bool], int]
    stopping: int
    """Arrivals that begin a stop."""


def find_path(bookings: Bookings, legs: list[Leg], wish: int) -> list[int]:
    """The times of a train that leaves no earlier than `wish`, arrives as soon as it can, and waits little."""
    patience = bookings.ticks(_FIRST_PATIENCE)
    journey = sum(leg.lengths[True, True] + leg.dwells.stop for leg in legs) + bookings.longest_clearance
    # The line empties in the end, so a train that is patient enough gets through.
    while not (reaches := _explore(bookings, legs, Window(wish, between(0, patience + journey)), patience)):
        patience *= 2
    return [wish + time for time in _trace_back(legs, reaches)]


def _explore(bookings: Bookings, legs: list[Leg], window: Window, patience: int) -> list[_Reach]:
    """Everything that the train can do on each leg; nothing if it cannot leave within `patience` and get through."""
    reaches, leaving = [], {True: between(0, patience)}
    for leg in legs:
        bad_departures, bad_arrivals = (bookings.barred_by_gaps(end, window) for end in (leg.departure, leg.arrival))
        starts, arriving = {}, dict.fromkeys(leg.choices, 0)
        for stopped, times in leaving.items():
            for stops in leg.choices:
                length = leg.lengths[stopped, stops]
                barred = bookings.barred_runs(leg.departure.resource, length, window) | bad_departures
                starts[stopped, stops] = times & ~(barred | bad_arrivals >> length)
                arriving[stops] |= starts[stopped, stops] << length
        if not any(arriving.values()):
            return []
        reaches.append(_Reach(starts, arriving.get(True, 0)))
        if leg is not legs[-1]:
            leaving = _departures(bookings, leg, window, arriving)
    return reaches


def _departures(bookings: Bookings, leg: Leg, window: Window, arriving: dict[bool, int]) -> dict[bool, int]:
    station = leg.arrival.resource
    leaving = dict(arriving)
    if True in arriving:
        free, standing, leaving[True] = ~bookings.full(station, window), arriving[True], 0
        for dwell in range(1, leg.dwells.stop):
            standing = (standing & free) << 1
            if dwell >= leg.dwells.start:
                leaving[True] |= standing
    allowed = ~bookings.barred_leaving(station, window)
    return {stopped: times & allowed for stopped, times in leaving.items()}


def _holds(times: int, time: int) -> bool:
    return time >= 0 and bool(times >> time & 1)


def _trace_back(legs: list[Leg], reaches: list[_Reach]) -> list[int]:
    """From the earliest arrival, by passes and the shortest stops, so that time is lost at the origin if it can be."""
    arrivals = reaches[-1].stopping
    time, stops, times = (arrivals & -arrivals).bit_length() - 1, True, []
    for index in reversed(range(len(legs))):
        lengths, starts = legs[index].lengths, reaches[index].starts
        ways = (way for way in starts if way[1] == stops and _holds(starts[way], time - lengths[way]))
        way = next(ways)
        times += [time, time - lengths[way]]
        time, stops = times[-1], way[0]
        if stops and index:
            time -= next(dwell for dwell in legs[index - 1].dwells if _holds(reaches[index - 1].stopping, time - dwell))
    return times[::-1]
