"""Ways through a network."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from railsim.errors import InputError, suggest
from railsim.model.scenario import Scenario


def way_through(scenario: Scenario, stations: Sequence[str], subject: str) -> list[str]:
    """Every station on the shortest way through those given. Messages begin with `subject`."""
    import networkx

    for name in stations:
        if name not in scenario.station_named:
            raise InputError.at(subject, f"unknown station {name!r}{suggest(name, scenario.station_named)}")
    way = list(stations[:1])
    for source, target in pairwise(stations):
        if (source, target) in scenario.segment_between:
            way.append(target)
            continue
        try:
            way += networkx.shortest_path(scenario.network, source, target, weight="km")[1:]
        except networkx.NetworkXNoPath:
            raise InputError.at(subject, f"no way leads from {source!r} to {target!r}") from None
    if len(way) < 2:
        raise InputError.at(subject, "needs at least two different stations")
    name, visits = Counter(way).most_common(1)[0]
    if visits > 1:
        raise InputError.at(subject, f"passes {name!r} twice; list the stations in their order along the way")
    return way
