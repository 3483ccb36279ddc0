"""Builds the network from the stopping patterns, so that an express runs through the stations that it skips."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import networkx as nx

from railsim.importing.geography import turn
from railsim.importing.inference.distances import SHORTEST_KM, Distances
from railsim.importing.inference.routing import Pattern, Router
from railsim.importing.source import Pair, Trip, both_ways

# How much longer than a direct run the way through other stations may be, and still be the way that the train takes.
_DETOUR_STATED, _DETOUR_STRAIGHT, _DETOUR_TIMED = 1.15, 1.5, 2.2
_DETOUR_SEEN = 2.9
"""Where one train is seen to call between the two. Less than the three other sides of a square, which is a loop."""
_SHARP_TURN, _FEW = 70, 3
_REJOINS_WITHIN = 4
_MERGING_ROUNDS = 30


def infer_network(trips: Iterable[Trip], distances: Distances) -> nx.Graph:
    patterns = Counter(tuple([visit.station for visit in trip.visits]) for trip in trips)
    builder = _Builder(patterns, distances)
    builder.join_neighbours()
    builder.merge_by_position()
    for _ in range(_MERGING_ROUNDS):
        if not builder.merge_by_rejoining():
            break
    return builder.graph


class _Builder:
    def __init__(self, patterns: Counter[Pattern], distances: Distances) -> None:
        self.patterns, self.distances = patterns, distances
        self.graph = nx.Graph()
        self.users: dict[Pair, list[Pattern]] = defaultdict(list)
        self.trains: Counter[Pair] = Counter()
        for pattern, trains in patterns.items():
            for pair in map(both_ways, pattern, pattern[1:]):
                self.users[pair].append(pattern)
                self.trains[pair] += trains

    def is_diversion(self, way: Sequence[str]) -> bool:
        """A sharp turn that few trains make, such as into a terminus and out, is not where the many run direct."""
        placed, direct = self.distances.positions, self.trains[both_ways(way[0], way[-1])]
        return direct > _FEW and any(
            _FEW * min(self.trains[both_ways(a, b)], self.trains[both_ways(b, c)]) < direct
            and {a, b, c} <= placed.keys()
            and turn(placed[a], placed[b], placed[c]) > _SHARP_TURN
            for a, b, c in zip(way, way[1:], way[2:], strict=False)
        )

    def called_elsewhere(self, pair: Pair) -> set[str]:
        """A train does not run through a station that it calls at before or after."""
        return {station for pattern in self.users.get(pair, ()) for station in pattern} - set(pair)

    def called_with(self, station: str) -> set[str]:
        return {other for pattern in self.patterns if station in pattern for other in pattern}

    def seen_skipping(self) -> set[Pair]:
        """The pairs that one train runs between directly, while another calls in between."""
        km, skipping = self.distances.km, set()
        for pattern in self.patterns:
            direct = [both_ways(a, b) for a, b in pairwise(pattern)]
            along = [0, *accumulate(km[pair] for pair in direct)]
            for i, a in enumerate(pattern):
                for j in range(i + 2, len(pattern)):
                    pair = both_ways(a, pattern[j])
                    if pair in km and pair not in skipping and pair not in direct:
                        near = along[j] - along[i] <= _DETOUR_SEEN * km[pair]
                        if near and not self.is_diversion(pattern[i : j + 1]):
                            skipping.add(pair)
        return skipping

    def join_neighbours(self) -> None:
        """Shortest first, a direct run becomes a segment unless there is already a way that it could take."""
        distances, skipping = self.distances, self.seen_skipping()
        joined = nx.utils.UnionFind()
        for pair in sorted(self.users, key=lambda pair: (pair in skipping, distances.km[pair], pair)):
            km = distances.km[pair]
            if joined[pair[0]] == joined[pair[1]]:
                timed, stated = pair in distances.timed, pair in distances.stated
                detour = _DETOUR_TIMED if timed else _DETOUR_STATED if stated else _DETOUR_STRAIGHT
                if pair in skipping or self.has_way(pair, km * detour):
                    continue
            self.graph.add_edge(*pair, km=km)
            joined.union(*pair)

    def has_way(self, pair: Pair, longest: float) -> bool:
        avoided = self.called_elsewhere(pair)

        def length(a: str, b: str, segment: dict[str, float]) -> float | None:
            return None if b in avoided or both_ways(a, b) == pair else segment["km"]

        try:
            _, way = nx.single_source_dijkstra(self.graph, *pair, cutoff=longest, weight=length)
        except nx.NetworkXNoPath:
            return False
        return not self.is_diversion(way)

    def merge_by_position(self) -> None:
        """A segment that runs alongside another line joins it where the two part."""
        graph, distances = self.graph, self.distances
        through = {station for pattern in self.patterns for station in pattern[1:-1]}
        through &= distances.positions.keys()
        edges = [both_ways(*edge) for edge in graph.edges if set(edge) <= distances.positions.keys()]
        for pair in sorted(edges, key=lambda pair: -distances.km[pair]):
            for start, end in (pair, pair[::-1]):
                way = self.alongside(start, end, through - self.called_elsewhere(pair))
                # One station on the way proves little, unless the two ways also meet again.
                if len(way) > 2 or (len(way) == 2 and self.has_way(pair, 3 * distances.km[pair])):
                    graph.remove_edge(start, end)
                    if not graph.has_edge(way[-1], end):
                        graph.add_edge(way[-1], end, km=distances.straight(way[-1], end))
                    break

    def alongside(self, start: str, end: str, candidates: set[str]) -> list[str]:
        """The line from `start`, for as long as it heads for `end`."""
        straight, way = self.distances.straight, [start]
        while True:
            here = way[-1]
            heading = [
                (step, station)
                for station in self.graph[here]
                if station in candidates and station != end
                for step in [straight(here, station)]
                if straight(here, end) - straight(station, end) > 0.9 * step
            ]
            if not heading:
                return way
            way.append(min(heading)[1])

    def merge_by_rejoining(self) -> bool:
        """Trains that part and soon meet again, after the same distance, skip each other's stops on one line."""
        graph, placed = self.graph, self.distances.positions
        if len(graph.edges) == len(graph) - nx.number_connected_components(graph) or graph.nodes <= placed.keys():
            return False
        ahead: dict[Pair, dict[str, float]] = defaultdict(dict)
        router = Router(graph)
        for route in filter(None, map(router.route, self.patterns)):
            for way in (route, route[::-1]):
                for index in (i for i, station in enumerate(way[:-1]) if len(graph[station]) > 1):
                    stretch = way[index : index + _REJOINS_WITHIN + 1]
                    along = accumulate(graph[a][b]["km"] for a, b in pairwise(stretch))
                    ahead[stretch[0], stretch[1]].update(zip(stretch[1:], along, strict=True))
        changed: set[str] = set()
        for fork in graph:
            branches = sorted(graph[fork], key=lambda station: graph[fork][station]["km"])
            for near, far in ((a, b) for i, a in enumerate(branches) for b in branches[i + 1 :]):
                one, other = ahead[fork, near], ahead[fork, far]
                tolerance = 0.25 if self.distances.timed else 0.02
                rejoins = any(abs(one[s] - other[s]) <= tolerance * one[s] for s in one.keys() & other.keys())
                if (
                    rejoins
                    and far not in self.called_with(near)
                    and not {fork, near, far} <= placed.keys()
                    and not changed & {fork, *one, *other}
                ):
                    km = max(graph[fork][far]["km"] - graph[fork][near]["km"], SHORTEST_KM, one[near] * tolerance)
                    graph.remove_edge(fork, far)
                    if not graph.has_edge(near, far):
                        graph.add_edge(near, far, km=km)
                    changed |= {fork, *one, *other}
        return bool(changed)
