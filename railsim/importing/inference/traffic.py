"""What a complete timetable shows about its railway: gaps between trains, and how many share a station."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx

from railsim.importing.source import Pair, Trip, both_ways

Period = tuple[int, int]
_CROSSINGS_THAT_SHOW_SINGLE_TRACK = 2


class Traffic:
    def __init__(self, trips: list[Trip]) -> None:
        self.runs: dict[tuple[str, str, int], list[Period]] = defaultdict(list)
        """By direction and track, in order."""
        self.stays: dict[str, dict[str, list[Period]]] = defaultdict(lambda: defaultdict(list))
        """By station and the station before. A train holds no track where it starts or ends."""
        self.turns: dict[str, dict[str, list[Period]]] = defaultdict(lambda: defaultdict(list))
        """Likewise, the units that wait for their next train."""
        for trip in trips:
            last = trip.visits[-1]
            if trip.forms:
                self.turns[last.station][trip.visits[-2].station].append((last.arrival, trip.forms.visits[0].departure))
            for a, b in pairwise(trip.visits):
                self.runs[a.station, b.station, a.track].append((a.departure, b.arrival))
                if b is not last:
                    self.stays[b.station][a.station].append((b.arrival, b.departure))
        self.tracks: dict[Pair, int] = defaultdict(int)
        self.most_inside: dict[Pair, int] = defaultdict(int)
        """The most trains at once on one track, one way. Two that swap in the same second both count."""
        self.entry_gaps: dict[Pair, list[int]] = defaultdict(list)
        self.exit_gaps: dict[Pair, list[int]] = defaultdict(list)
        for (source, target, track), runs in self.runs.items():
            runs.sort()
            pair = both_ways(source, target)
            self.tracks[pair] = max(self.tracks[pair], track)
            self.most_inside[pair] = max(self.most_inside[pair], _most_at_once(runs, 1))
            self.entry_gaps[pair] += [follow[0] - lead[0] for lead, follow in pairwise(runs)]
            self.exit_gaps[pair] += [follow[1] - lead[1] for lead, follow in pairwise(runs)]

    def opposing_gap(self, pair: Pair) -> int | None:
        """The least time from one train leaving to an opposing one entering. Below 1, trains meet on the segment."""
        one, other = self.runs.get((*pair, 1), []), self.runs.get((pair[1], pair[0], 1), [])
        runs = sorted([(run, True) for run in one] + [(run, False) for run in other])
        return min((b[0] - a[1] for (a, way), (b, next_way) in pairwise(runs) if way != next_way), default=None)

    def single_track(self) -> set[Pair]:
        """Stretches on which opposing trains never meet, but wait for each other in stations."""
        never_met = nx.Graph(pair for pair, n in self.tracks.items() if n == 1 and (self.opposing_gap(pair) or 0) > 0)
        single: set[Pair] = set()
        for stations in nx.connected_components(never_met):
            inner = [station for station in stations if len(never_met[station]) > 1]
            if len(inner) > 1 and sum(map(self._crossings, inner)) >= _CROSSINGS_THAT_SHOW_SINGLE_TRACK:
                single |= {both_ways(a, b) for a, b in never_met.edges(stations)}
        return single

    def _crossings(self, station: str) -> int:
        """How often a train stands for minutes while one from another side is there."""
        stays = sorted((stay, side) for side, own in self.stays[station].items() for stay in own)
        return sum(
            side != other and b[0] <= a[1] and max(a[1] - a[0], b[1] - b[0]) >= 180
            for (a, side), (b, other) in pairwise(stays)
        )

    def station_tracks(self, station: str, clearance: int, *, per_direction: bool, units: bool) -> int:
        """The most trains, and if asked waiting units, that are there at once. 0 if none ever holds a track."""
        stays, turns = self.stays[station], self.turns[station] if units else {}
        sides = [stays.get(side, []) + turns.get(side, []) for side in stays.keys() | turns.keys()]
        groups = sides if per_direction else [[stay for side in sides for stay in side]]
        return max((_most_at_once(stays, clearance) for stays in groups), default=0)


def _most_at_once(stays: list[Period], clearance: int) -> int:
    arrivals, departures = map(sorted, zip(*stays, strict=True)) if stays else ([], [])
    most = 0
    for came, arrival in enumerate(arrivals):
        # Each arrival can raise the record by one at most.
        if departures[came - most] + clearance > arrival:
            most += 1
    return most
