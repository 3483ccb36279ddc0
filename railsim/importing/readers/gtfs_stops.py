"""Which stops of a GTFS feed make one station."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from railsim.importing.geography import Position, great_circle, position
from railsim.importing.ledger import Ledger, some
from railsim.importing.readers.gtfs_feed import Feed
from railsim.importing.source import Pair

_SAME_PLACE_KM, _SAME_STATION_KM = 0.2, 0.6
MAX_NAMESAKES = 1000


class _Stop(NamedTuple):
    name: str
    parent: str
    latitude: str
    longitude: str
    kind: str


@dataclass
class _Station:
    """A parent station, or a stop that has none."""

    id: str
    title: str
    place: Position | None
    declared: bool
    """The feed itself calls it a station."""
    neighbours: set[str] = field(default_factory=set)
    """The titles of those that trains call at just before and after."""

    def takes_in(self, other: "_Station") -> bool:
        """Platforms of a namesake further off are known by serving the same line."""
        if self.declared and other.declared:
            return False
        if not self.place or not other.place:
            return True
        same_line = (self.neighbours & other.neighbours) - {self.title}
        return great_circle(self.place, other.place) < (_SAME_STATION_KM if same_line else _SAME_PLACE_KM)


def read_stations(
    feed: Feed, used: set[str], hops: Iterable[Pair], ledger: Ledger
) -> tuple[dict[str, str], dict[str, Position]]:
    """The station of each stop in use, and the stations' positions. `hops` are stops that follow each other."""
    stops, twice = _stops(feed)
    if unknown := sorted(used - stops.keys()):
        raise feed.fault("stop_times", f"names stop {unknown[0]!r}, which is not in stops.txt")
    tops: dict[str, _Station] = {}
    top_of, needed = {}, set(used)
    for stop in sorted(used):
        top = stop
        for _ in ("boarding area", "platform"):
            top = stops[top].parent if stops[top].parent in stops else top
            needed.add(top)
        place = position(*stops[top][2:4]) or position(*stops[stop][2:4])
        declared = top != stop or stops[top].kind == "1"
        top_of[stop] = tops.setdefault(top, _Station(top, stops[top].name or top, place, declared))
    for stop in sorted(needed & twice.keys()):
        raise feed.fault("stops", f"line {twice[stop]}", f"stop {stop!r} is listed twice, and not alike")
    if orphans := sorted(stop for stop in needed if stops[stop].parent and stops[stop].parent not in stops):
        ledger.assume(f"These stops' `parent_station` is not in stops.txt, so they have none: {some(orphans)}.")
    if unnamed := [top for top in tops if not stops[top].name]:
        ledger.assume(f"Stations with no `stop_name` go by their ids: {some(unnamed)}.")
    if unplaced := [top.title for top in tops.values() if not top.place and any(stops[top.id][2:4])]:
        ledger.assume(f"These stations' coordinates are no position, and are ignored: {some(unplaced)}.")
    for a, b in hops:
        top_of[a].neighbours.add(top_of[b].title)
        top_of[b].neighbours.add(top_of[a].title)
    for stop in (stop for stop in stops if stop not in needed):
        ledger.ignore("stop", stop, "no chosen trip calls there", "stops.txt")
    names = _names(list(tops.values()), feed, ledger)
    places = {names[top.id]: top.place for top in reversed(tops.values()) if top.place}
    return {stop: names[top.id] for stop, top in top_of.items()}, places


def _stops(feed: Feed) -> tuple[dict[str, _Stop], dict[str, int]]:
    """With the lines that contradict an earlier one."""
    table = feed.table("stops", ("stop_id", "stop_name"), ("parent_station", "stop_lat", "stop_lon", "location_type"))
    stops: dict[str, _Stop] = {}
    twice = {}
    for line, (stop, *cells) in zip(table.index.tolist(), table.to_numpy().tolist(), strict=True):
        if stop and stops.setdefault(stop, row := _Stop(*cells)) != row:
            twice[stop] = line
    # A table that has been through a data frame has 12.0 for 12 in a column with blanks.
    for stop, row in stops.items():
        if row.parent not in stops and row.parent.removesuffix(".0") in stops:
            stops[stop] = row._replace(parent=row.parent.removesuffix(".0"))
    return stops, twice


def _names(tops: list[_Station], feed: Feed, ledger: Ledger) -> dict[str, str]:
    names: dict[str, str] = {}
    joined, parted = [], []
    namesakes: dict[str, list[_Station]] = defaultdict(list)
    for top in sorted(tops, key=lambda top: not top.declared):
        others = namesakes[top.title]
        if len(others) >= MAX_NAMESAKES:
            raise feed.fault("stops", f"is past the limit of {MAX_NAMESAKES:,} stations named {top.title!r}")
        near = [other for other in others if other.takes_in(top)]
        if near:
            host = min(near, key=lambda it: great_circle(it.place, top.place) if it.place and top.place else 0)
            names[top.id] = names[host.id]
            host.neighbours |= top.neighbours
            joined.append(names[host.id])
            ledger.use("stop", top.id, f"part of its namesake {names[host.id]}", "stops.txt")
            continue
        names[top.id] = f"{top.title} ({top.id})" if others else top.title
        parted += [names[top.id]] if others else []
        others.append(top)
    if joined:
        ledger.assume(f"Stops of one name that lie close together are one station: {some(dict.fromkeys(joined))}.")
    if parted:
        ledger.assume(f"Different stations of one name are told apart by their ids: {some(parted)}.")
    return names
