"""Cuts the line between two stations out of a network."""

from collections import Counter
from dataclasses import replace
from itertools import groupby, pairwise

import networkx as nx

from railsim.errors import InputError, suggest
from railsim.importing.ledger import Ledger
from railsim.importing.source import Pair, Trip, both_ways


def _station(name: str, graph: nx.Graph, flag: str) -> str:
    """The station of that name, or the only one whose name starts so."""
    folded = name.strip().casefold()
    for fits in (str.__eq__, str.startswith):
        if len(found := [station for station in graph if fits(station.casefold(), folded)]) == 1:
            return found[0]
    raise InputError.at(flag, f"no train calls at {name!r}{suggest(name, found or graph)}")


class Corridor:
    def __init__(self, origin: str, destination: str, graph: nx.Graph, trips: list[Trip], ledger: Ledger) -> None:
        self.ends = _station(origin, graph, "--from"), _station(destination, graph, "--to")
        self.title = " and ".join(self.ends)
        if self.ends[0] == self.ends[1]:
            raise InputError(f"--from and --to are both {self.ends[0]!r}")
        ways = self._through_ways(trips)
        if ways:
            ledger.assume(f"The corridor is the way of the trains that run between {self.title}.")
        elif nx.has_path(graph, *self.ends):
            ways = [tuple(nx.shortest_path(graph, *self.ends, weight="km"))]
            ledger.assume(f"No train runs all the way between {self.title}, so the corridor is the shortest way.")
        else:
            raise InputError(f"no line joins {self.title}")
        self.segments: set[Pair] = {both_ways(a, b) for way in ways for a, b in pairwise(way)}

    def _through_ways(self, trips: list[Trip]) -> list[tuple[str, ...]]:
        """Those that a fair share of the through trains take. The odd diversion is no part of the corridor."""
        ways: Counter[tuple[str, ...]] = Counter()
        for trip in trips:
            stations = [visit.station for visit in trip.visits]
            if all(end in stations for end in self.ends):
                first, last = map(stations.index, self.ends)
                ways[tuple(stations[min(first, last) : max(first, last) + 1][:: 1 if first < last else -1])] += 1
        return [way for way, trains in ways.items() if trains >= max(ways.values()) / 4]

    def _stretches(self, trip: Trip) -> list[tuple[int, int]]:
        """The first and last visit of each of the train's runs on the corridor."""
        inside = [both_ways(a.station, b.station) in self.segments for a, b in pairwise(trip.visits)]
        groups = (list(group) for on, group in groupby(range(len(inside)), inside.__getitem__) if on)
        return [(group[0], group[-1] + 1) for group in groups]

    def narrow(self, trips: list[Trip], ledger: Ledger) -> list[Trip]:
        """The trains on the corridor, up to the published times around it, which their passing times need."""
        kept = []
        for trip in trips:
            if not (stretches := self._stretches(trip)):
                ledger.pass_over(trip.name, f"does not run between {self.title}")
                continue
            visits = trip.visits
            runs = " and ".join(f"{visits[a].station} to {visits[b].station}" for a, b in stretches)
            if stretches != [(0, len(visits) - 1)]:
                ledger.shorten(trip.name, f"is on the corridor only from {runs}")
            timed = [index for index, visit in enumerate(visits) if visit.published]
            first = max(index for index in timed if index <= stretches[0][0])
            last = min(index for index in timed if index >= stretches[-1][1])
            trip.shorten(visits[first : last + 1])
            kept.append(trip)
        return kept

    def cut(self, trips: list[Trip]) -> list[Trip]:
        pieces = []
        for trip in trips:
            for first, last in self._stretches(trip):
                pieces.append(replace(trip, whole=trip))
                pieces[-1].shorten(trip.visits[first : last + 1])
        return pieces
