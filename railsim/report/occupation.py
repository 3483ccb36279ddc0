"""What the browser needs to chart a DISPLIB plan: which train holds which resource, and when."""

from dataclasses import dataclass
from itertools import groupby, pairwise, product
from typing import Any

import networkx as nx

from railsim.control.operations import Performed, operations_of
from railsim.model.displib import Displib
from railsim.model.plan import Plan
from railsim.report.run_data import PLACE_ON_A_PHONE, names_of


@dataclass
class Holding:
    """A train keeps a resource from `start` to `end`, and no other may take it before `free`. None means for ever."""

    resource: str
    start: int
    end: int | None
    free: int | None


def occupation_data(problem: Displib, plan: Plan) -> dict[str, Any]:
    """Each train's holdings come in the order that it takes them, with the resources numbered from the top row down."""
    trains = [list(own) for _, own in groupby(operations_of(problem, plan), key=lambda operation: operation.train)]
    rows = {name: row for row, name in enumerate(_along_the_railway(trains))}
    return {
        "resources": names_of(list(rows), PLACE_ON_A_PHONE),
        "trains": [[(rows[h.resource], h.start, h.end, h.free) for h in _holdings(own)] for own in trains],
        "last_start": max(own[-1].start for own in trains),
    }


def _holdings(operations: list[Performed]) -> list[Holding]:
    """A resource that is kept from one operation to the next is one holding."""
    holdings: list[Holding] = []
    held: dict[str, Holding] = {}
    for operation in operations:
        before, held, end = held, {}, operation.end
        for usage in operation.resources:
            if (holding := held.get(usage.resource) or before.get(usage.resource)) is None:
                holdings.append(holding := Holding(usage.resource, operation.start, end, None))
            holding.end, holding.free = end, None if end is None else max(holding.free or 0, end + usage.release_time)
            held[usage.resource] = holding
    return holdings


def _along_the_railway(trains: list[list[Performed]]) -> list[str]:
    """The resources in use. Those that trains take in turn lie close together, so that a train looks like stairs."""
    graph = nx.Graph()
    for operations in trains:
        groups = [[usage.resource for usage in own.resources] for own in operations if own.resources]
        graph.add_nodes_from(name for group in groups for name in group)
        graph.add_edges_from((a, b) for pair in pairwise(groups) for a, b in product(*pair) if a != b)
    # Numbers, unlike names, hash the same in every process, so the page is the same every time.
    names = list(graph)
    order = (
        nx.spectral_ordering(nx.convert_node_labels_to_integers(graph), method="tracemin_lu", seed=0) if names else []
    )
    return [names[number] for number in order]
