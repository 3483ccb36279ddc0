"""How far apart the stations are that some train calls at one after the other."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from railsim.importing.geography import Position, great_circle
from railsim.importing.ledger import Ledger, some
from railsim.importing.source import Pair, Source, both_ways

DEFAULT_SPEED = 120.0
SHORTEST_KM = 0.05
_IMPOSSIBLE_SPEED = 500


@dataclass
class Distances:
    km: dict[Pair, float]
    timed: set[Pair]
    """Those that only a running time tells."""
    stated: set[Pair]
    positions: dict[str, Position]

    def straight(self, a: str, b: str) -> float:
        return max(SHORTEST_KM, great_circle(self.positions[a], self.positions[b]))


def measure(source: Source, speed: float | None, ledger: Ledger) -> Distances:
    """From the source's own km, else from positions, else from running times."""
    seconds = _fastest_runs(source)
    stated: dict[Pair, list[float]] = defaultdict(list)
    for trip in source.trips:
        for a, b in pairwise(trip.visits):
            if a.km is not None and b.km is not None and a.km != b.km:
                stated[both_ways(a.station, b.station)].append(abs(b.km - a.km))
    km = {pair: median(values) for pair, values in stated.items()}
    distances = Distances(km, set(), set(km), _credible(source.positions, seconds, ledger))
    for pair in seconds:
        if pair not in km and set(pair) <= distances.positions.keys():
            km[pair] = distances.straight(*pair)
            ledger.assume("Distances that the source lacks are straight lines between the stations (--railway).")
    distances.timed = seconds.keys() - km.keys()
    if distances.timed:
        speed = speed or (median(km[pair] / seconds[pair] * 3600 for pair in km) if km else DEFAULT_SPEED)
        km |= {pair: max(SHORTEST_KM, time * speed / 3600) for pair, time in seconds.items() if pair not in km}
        ledger.assume(f"Distances that the source lacks are running times at {speed:.0f} km/h (--speed, --railway).")
    return distances


def _fastest_runs(source: Source) -> dict[Pair, float]:
    """Between neighbours in a train's list. Where one of them has no time, an even share of the longer run."""
    exact: dict[Pair, float] = {}
    shared: dict[Pair, float] = {}
    for trip in source.trips:
        visits, start = trip.visits, 0
        for end in range(1, len(visits)):
            if visits[end].published:
                time = max(30, visits[end].arrival - visits[start].departure) / (end - start)
                runs = exact if end - start == 1 else shared
                for index in range(start, end):
                    pair = both_ways(visits[index].station, visits[index + 1].station)
                    if time < runs.get(pair, time + 1):
                        runs[pair] = time
                start = end
    return shared | exact


def _credible(positions: dict[str, Position], seconds: dict[Pair, float], ledger: Ledger) -> dict[str, Position]:
    """Positions looked up by name are sometimes those of a namesake far away."""
    runs = [(a, b) for a, b in seconds if a in positions and b in positions]
    too_fast = [
        (a, b)
        for a, b in runs
        if great_circle(positions[a], positions[b]) * 3600 / (seconds[a, b] + 60) > _IMPOSSIBLE_SPEED
    ]
    wrong: list[str] = []
    while too_fast:
        blame = Counter(station for pair in too_fast for station in pair)
        wrong.append(max(blame, key=blame.__getitem__))
        too_fast = [pair for pair in too_fast if wrong[-1] not in pair]
    if wrong:
        ledger.assume(f"These stations' positions do not fit the running times and are ignored: {some(wrong)}.")
    return {station: place for station, place in positions.items() if station not in wrong}
