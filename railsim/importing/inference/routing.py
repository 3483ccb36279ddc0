"""Takes each train through the stations between its calls."""

from collections import Counter
from itertools import pairwise
from pathlib import Path

import networkx as nx

from railsim.errors import InputError
from railsim.importing.ledger import Ledger
from railsim.importing.source import Pair, Trip, Visit
from railsim.model.validation import MAX_CALLS

Pattern = tuple[str, ...]


class Router:
    def __init__(self, graph: nx.Graph) -> None:
        self.graph = graph
        self.passed: dict[Pair, list[str] | None] = {ends: [] for a, b in graph.edges for ends in ((a, b), (b, a))}

    def between(self, a: str, b: str, pattern: Pattern) -> list[str] | None:
        """The stations on the shortest way, which if possible avoids those that the train calls at elsewhere."""
        if (a, b) not in self.passed:
            way = self.passed[a, b] = self._shortest(a, b, set())
            self.passed[b, a] = way and way[::-1]
        way = self.passed[a, b]
        if way and not set(way).isdisjoint(pattern):
            other = self._shortest(a, b, set(pattern) - {a, b})
            if other and self._length([a, *other, b]) < 1.5 * self._length([a, *way, b]):
                return other
        return way

    def _length(self, way: list[str]) -> float:
        return nx.path_weight(self.graph, way, "km")

    def _shortest(self, a: str, b: str, avoided: set[str]) -> list[str] | None:
        graph = nx.restricted_view(self.graph, avoided, ()) if avoided else self.graph
        try:
            return nx.bidirectional_dijkstra(graph, a, b, "km")[1][1:-1]
        except (nx.NetworkXNoPath, nx.NodeNotFound):
            return None

    def route(self, pattern: Pattern) -> list[str] | None:
        route = [pattern[0]]
        for a, b in pairwise(pattern):
            if (passed := self.between(a, b, pattern)) is None:
                return None
            route += [*passed, b]
        return route


def route_trips(trips: list[Trip], graph: nx.Graph, path: Path, ledger: Ledger) -> list[Trip]:
    """Adds the stations that each train passes, with no times yet."""
    router, routed = Router(graph), []
    ways: dict[Pattern, list[list[str] | None]] = {}
    patterns, calls = [tuple([visit.station for visit in trip.visits]) for trip in trips], 0
    for pattern, trains in Counter(patterns).items():
        ways[pattern] = [router.between(a, b, pattern) for a, b in pairwise(pattern)]
        calls += trains * (len(pattern) + sum(len(passed or ()) for passed in ways[pattern]))
        if calls > MAX_CALLS:
            raise InputError.at(path, f"is past the limit of {MAX_CALLS:,} calls, with the stations that trains pass")
    for trip, pattern in zip(trips, patterns, strict=True):
        visits = trip.visits[:1]
        for (a, b), passed in zip(pairwise(trip.visits), ways[pattern], strict=True):
            if passed is None:
                ledger.leave_out(trip.name, f"the railway has no way from {a.station} to {b.station}")
                break
            if passed:
                visits += map(Visit, passed)
            visits.append(b)
        else:
            trip.visits = visits
            routed.append(trip)
    return routed
