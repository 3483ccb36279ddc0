"""Builds the network from the stopping patterns, so that an express runs through the stations that it skips."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import accumulate, pairwise

import networkx as nx

from railsim.importing.geography import turn
from railsim.importing.inference.distances import SHORTEST_KM, Distances
from railsim.importing.inference.routing import Pattern, Router
from railsim.importing.inference.urban import UrbanLines
from railsim.importing.source import Pair, Trip, both_ways

# How much longer than a direct run the way through other stations may be, and still be the way that the train takes.
_DETOUR_STATED, _DETOUR_STRAIGHT, _DETOUR_TIMED = 1.15, 1.5, 2.2
_DETOUR_SEEN = 2.9
"""Where one train is seen to call between the two. Less than the three other sides of a square, which is a loop."""
_SHARP_TURN, _FEW = 70, 3
_REVERSAL, _DEAD_END = 120, 135
"""Turns, in degrees, that a train makes only by changing its direction."""
_STRAIGHT_ON = 1.05
_REJOINS_WITHIN = 4
_MERGING_ROUNDS = 30


def infer_network(trips: Sequence[Trip], distances: Distances, urban_routes: Container[str]) -> nx.Graph:
    own = [tuple([visit.station for visit in trip.visits]) for trip in trips]
    lines = UrbanLines({(trip.route, pattern) for trip, pattern in zip(trips, own, strict=True)}, urban_routes)
    builder = _Builder(Counter(own), distances, lines)
    builder.join_neighbours()
    builder.merge_by_position()
    for _ in range(_MERGING_ROUNDS):
        if not builder.merge_by_rejoining():
            break
    return builder.graph


def _triples(way: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    return zip(way, way[1:], way[2:], strict=False)


class _Builder:
    def __init__(self, patterns: Counter[Pattern], distances: Distances, lines: UrbanLines) -> None:
        self.patterns, self.distances, self.lines = patterns, distances, lines
        self.ends = {station for pattern in patterns for station in (pattern[0], pattern[-1])}
        self.turns = {(b, both_ways(a, c)) for pattern in patterns for a, b, c in _triples(pattern)}
        self.own_lines: set[Pair] = set()
        """Direct runs that are segments although there is a way through other stations."""
        self.graph = nx.Graph()
        self.users: dict[Pair, list[Pattern]] = defaultdict(list)
        self.trains: Counter[Pair] = Counter()
        for pattern, trains in patterns.items():
            for pair in map(both_ways, pattern, pattern[1:]):
                self.users[pair].append(pattern)
                self.trains[pair] += trains

    def is_diversion(self, way: Sequence[str]) -> bool:
        """Whether the trains that run direct between its ends go another way, such as past a terminus."""
        placed, direct = self.distances.positions, self.trains[both_ways(way[0], way[-1])]
        for a, b, c in _triples(way):
            if a not in placed or b not in placed or c not in placed:
                continue
            angle = turn(placed[a], placed[b], placed[c])
            # A train that does not stop cannot reverse. A turn that others make on their way may be a hairpin bend.
            if angle > _REVERSAL and ((b, both_ways(a, c)) not in self.turns or (angle > _DEAD_END and b in self.ends)):
                return True
            turning = min(self.trains[both_ways(a, b)], self.trains[both_ways(b, c)])
            if angle > _SHARP_TURN and direct > _FEW * max(1, turning):
                return True
        return False

    def is_other_line(self, way: Sequence[str], km: float) -> bool:
        """Two metro lines often link the same two interchanges, each through stations of its own."""
        pair = both_ways(way[0], way[-1])
        return km > _STRAIGHT_ON * self.distances.km[pair] and not self.lines.may_pass(pair, way[1:-1])

    def called_elsewhere(self, pair: Pair) -> set[str]:
        """A train does not run through a station that it calls at before or after."""
        return {station for pattern in self.users.get(pair, ()) for station in pattern} - set(pair)

    def called_with(self, station: str) -> set[str]:
        return {other for pattern in self.patterns if station in pattern for other in pattern}

    def seen_skipping(self) -> set[Pair]:
        """The pairs that one train runs between directly, while another calls in between."""
        km, skipping = self.distances.km, set()
        # Those that some train runs to directly, and that no train is yet seen to call on the way to.
        partners = {station: set(others) for station, others in nx.Graph(list(km)).adjacency()}
        for pattern in self.patterns:
            direct = list(map(both_ways, pattern, pattern[1:]))
            along, own = [0, *accumulate(km[pair] for pair in direct)], set(direct)
            last_at: dict[str, int] = {}
            for j, b in enumerate(pattern):
                for a in last_at.keys() & partners[b]:
                    pair, i = both_ways(a, b), last_at[a]
                    if pair in own or (length := along[j] - along[i]) > _DETOUR_SEEN * km[pair]:
                        continue
                    if not self.is_diversion(way := pattern[i : j + 1]) and not self.is_other_line(way, length):
                        skipping.add(pair)
                        partners[a].remove(b)
                        partners[b].remove(a)
                last_at[b] = j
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
                if pair in skipping:
                    continue
                length, way = self.other_way(pair, km * detour)
                if way and not self.is_diversion(way):
                    if not self.is_other_line(way, length):
                        continue
                    self.own_lines.add(pair)
            self.graph.add_edge(*pair, km=km)
            joined.union(*pair)

    def other_way(self, pair: Pair, longest: float) -> tuple[float, list[str]]:
        """The length and the stations of the shortest, which are none if it is too long."""
        avoided = self.called_elsewhere(pair)

        def length(a: str, b: str, segment: dict[str, float]) -> float | None:
            return None if b in avoided or both_ways(a, b) == pair else segment["km"]

        try:
            return nx.single_source_dijkstra(self.graph, *pair, cutoff=longest, weight=length)
        except nx.NetworkXNoPath:
            return 0, []

    def meets_again(self, start: str, first: str, end: str) -> bool:
        """Whether the line from `start` through `first` leads to `end` too."""
        pair = both_ways(start, end)
        _, way = self.other_way(pair, 3 * self.distances.km[pair])
        # A train that cannot take that way still shares its start, if the line goes on beyond `first`.
        return bool(way) and (not self.is_diversion(way) or (len(way) > 3 and first in (way[1], way[-2])))

    def merge_by_position(self) -> None:
        """A segment that runs alongside another line joins it where the two part."""
        graph, distances = self.graph, self.distances
        through = {station for pattern in self.patterns for station in pattern[1:-1]}
        through &= distances.positions.keys()
        edges = [both_ways(*edge) for edge in graph.edges if set(edge) <= distances.positions.keys()]
        for pair in sorted(edges, key=lambda pair: -distances.km[pair]):
            if pair in self.own_lines:
                continue
            for start, end in (pair, pair[::-1]):
                way = self.alongside(start, end, through)
                if not self.lines.may_pass(pair, way[1:]):
                    continue
                # One station on the way proves little, unless the two ways also meet again.
                if len(way) > 2 or (len(way) == 2 and self.meets_again(start, way[1], end)):
                    graph.remove_edge(start, end)
                    if not graph.has_edge(way[-1], end):
                        graph.add_edge(way[-1], end, km=distances.straight(way[-1], end))
                    break

    def alongside(self, start: str, end: str, through: set[str]) -> list[str]:
        """The line from `start`, for as long as it heads for `end`."""
        straight, way, users = self.distances.straight, [start], self.users[both_ways(start, end)]
        while True:
            here = way[-1]
            heading = [
                (step, station)
                for station in self.graph[here]
                if station in through and station != end
                for step in [straight(here, station)]
                if straight(here, end) - straight(station, end) > 0.9 * step
                and not any(station in pattern for pattern in users)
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
