"""Which stations the trains of a metro or tram line may run through."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from itertools import pairwise

from railsim.importing.inference.routing import Pattern
from railsim.importing.source import Pair, both_ways


class UrbanLines:
    """Such a route passes only its own stations, or those of a route that calls at most of them: its local service."""

    def __init__(self, patterns: Iterable[tuple[str | None, Pattern]], urban: Container[str]) -> None:
        stations: dict[str, set[str]] = defaultdict(set)
        self._calling: dict[str, set[str]] = defaultdict(set)
        self._running: dict[Pair, set[str]] = defaultdict(set)
        for route, pattern in patterns:
            if route is not None:
                stations[route].update(pattern)
                for station in pattern:
                    self._calling[station].add(route)
                for a, b in pairwise(pattern):
                    self._running[both_ways(a, b)].add(route)
        self._locals: dict[str, set[str]] = {}
        for route in filter(urban.__contains__, stations):
            shared = Counter(other for station in stations[route] for other in self._calling[station])
            self._locals[route] = {other for other, number in shared.items() if 2 * number > len(stations[route])}

    def may_pass(self, run: Pair, stations: Iterable[str]) -> bool:
        """Whether a train that runs direct between this pair may do so through these stations."""
        routes = self._running.get(run, set())
        if not routes or not routes <= self._locals.keys():
            return True
        services = set().union(*(self._locals[route] for route in routes))
        return all(services & self._calling[station] for station in stations)
