"""Which train a unit works next, as far as the source says so and the imported trains meet."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railsim.importing.ledger import Ledger, count, some
from railsim.importing.source import Link, Source, Trip
from railsim.importing.through import runs_on
from railsim.model.units import format_clock

_MOST_OVERLAPS = 0.25
"""If more of a unit's trains leave before the one ahead has arrived, its name is that of a line or a class."""


def stated_links(source: Source, ledger: Ledger) -> list[Link]:
    """The links that are named outright, and then those of each unit, in the order of its trains' times.

    It is called before any train is dropped, so that no link leaps over one.
    """
    units: dict[str, list[Trip]] = defaultdict(list)
    for trip in source.trips:
        if trip.unit and source.unit_column:
            units[trip.unit].append(trip)
    links, lone = list(source.links), [unit for unit, trips in units.items() if len(trips) == 1]
    for unit, trips in units.items():
        links += _links_of(unit, sorted(trips, key=lambda trip: trip.visits[0].departure), source, ledger)
    if lone:
        doubt = ", so it may hold train numbers" if 2 * len(lone) > len(units) else ""
        ledger.assume(
            f"{source.unit_column} gives only one train to {len(lone):,} of its {count(len(units), 'unit')}{doubt}."
            f" These link nothing: {some(lone, 3)}."
        )
        for unit in lone:
            ledger.ignore("unit", unit, "has only one train", source.unit_column)
    return links


def _links_of(unit: str, trips: list[Trip], source: Source, ledger: Ledger) -> Iterator[Link]:
    pairs = list(pairwise(trips))
    overlaps = sum(wait(former, formed) < 0 for former, formed in pairs)
    is_number = all(trip.number == unit for trip in trips)
    is_shared = len(pairs) > 1 and overlaps > _MOST_OVERLAPS * len(pairs)
    for former, formed in pairs:
        link = Link(former, formed, f"{source.unit_column} {unit}")
        if is_shared:
            ledger.unlink(link, "trains of that name run at the same time, so it is no one unit")
        elif is_number and not _is_through(former, formed):
            ledger.unlink(link, "that is the trains' number, and the one does not run on as the other")
        else:
            yield link
    if is_number or is_shared or not pairs:
        for trip in trips:
            trip.unit = ""


def wait(former: Trip, formed: Trip) -> int:
    return formed.visits[0].departure - former.visits[-1].arrival


def _is_through(former: Trip, formed: Trip) -> bool:
    came, goes = ([visit.station for visit in trip.visits] for trip in (former, formed))
    return runs_on(came, goes, wait(former, formed))


def link_trips(links: list[Link], trips: list[Trip], ledger: Ledger) -> None:
    """Sets `forms` and `through` on the finished trains. Of two links that contradict each other, the first holds."""
    present = {trip.whole or trip for trip in trips}
    ends = {trip.whole or trip: trip for trip in trips if not trip.ends_short}
    starts = {trip.whole or trip: trip for trip in trips if not trip.starts_short}
    formers: dict[Trip, Trip] = {}
    for link in links:
        former, formed = ends.get(link.former), starts.get(link.formed)
        if absent := [trip.name for trip in (link.former, link.formed) if trip not in present]:
            if len(absent) == 1:
                ledger.unlink(link, f"{absent[0]} is not imported")
        elif former is None or formed is None:
            ledger.unlink(link, "the unit passes from one to the other beyond what is imported of them")
        elif former.forms is formed:
            continue
        elif reason := _obstacle(former, formed, formers):
            ledger.unlink(link, reason)
        else:
            former.forms, formers[formed] = formed, former
            former.through = _is_through(former, formed) if link.through is None else link.through
            ledger.link(Link(former, formed, link.by, former.through))
    if formers:
        ledger.assume(f"The source links trains by their units: {count(len(formers), 'link')} (--links none).")
    if through := sum(trip.through for trip in trips):
        ledger.assume(f"A train runs on as another at {through:,} of these, and no swap parts the two (`fleet`).")


def _obstacle(former: Trip, formed: Trip, formers: dict[Trip, Trip]) -> str | None:
    end, start = former.visits[-1], formed.visits[0]
    if former is formed:
        return "a train cannot form itself"
    if end.station != start.station:
        return f"they do not meet: the one ends at {end.station}, and the other starts at {start.station}"
    if start.departure < end.arrival:
        arrives, leaves = (format_clock(time, short=True) for time in (end.arrival, start.departure))
        return f"they do not meet: the one arrives at {arrives}, and the other leaves at {leaves}"
    if former.forms:
        return f"{former.name} already forms {former.forms.name}, and a unit cannot divide"
    if formed in formers:
        return f"{formers[formed].name} already forms {formed.name}, and a train has one unit"
    return None
