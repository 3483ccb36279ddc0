"""The order in which a scenario lists its stations and segments."""

from itertools import pairwise

import networkx as nx

from railsim.importing.source import Pair, Trip


def station_order(graph: nx.Graph, trips: list[Trip], start: str | None) -> list[str]:
    """Each network's longest line, or its longest from `start`, and then that line's branches."""
    order: dict[str, None] = {}
    for trip in trips:
        first, second = (visit.station for visit in trip.visits[:2])
        if first in order:
            continue
        origin = start if start and not order and nx.has_path(graph, start, first) else None
        far = _furthest(graph, origin or first)
        line = nx.shortest_path(graph, origin or _furthest(graph, far), far, weight="km")
        if origin is None and (second, first) in pairwise(line):
            line.reverse()
        order |= dict.fromkeys(line)
        for junction in (station for station in line if not graph[station].keys() <= order.keys()):
            unlisted = nx.restricted_view(graph, order.keys() - {junction}, ())
            order |= dict.fromkeys(nx.dfs_preorder_nodes(unlisted, junction))
    return list(order)


def _furthest(graph: nx.Graph, station: str) -> str:
    lengths = nx.single_source_dijkstra_path_length(graph, station, weight="km")
    return max(lengths, key=lengths.__getitem__)


def segment_order(graph: nx.Graph, stations: list[str]) -> list[Pair]:
    """Each segment points down the list of stations, and stands where it arrives."""
    place = {name: index for index, name in enumerate(stations)}
    ends = [(a, b) if place[a] < place[b] else (b, a) for a, b in graph.edges]
    return sorted(ends, key=lambda pair: (place[pair[1]], place[pair[0]]))
