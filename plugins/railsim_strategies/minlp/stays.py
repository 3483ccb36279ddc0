"""Presolve: when each stay of a scope can begin and end, and what comes before and after it."""

import numpy as np

from railsim.kernels import NEVER, NONE, Array
from railsim_strategies.minlp.links import Links
from railsim_strategies.minlp.scope import Scope

SEVERAL = -2


class Stays:
    """Each array has a value for every row, which counts at the rows that name a stay."""

    def __init__(self, scope: Scope) -> None:
        graph, self._size = scope.alone.graph, len(scope.free)
        self.links, stay, rows = Links(scope), graph.stay, np.flatnonzero(scope.present)
        self.present, self.free, self.choosing = (
            self._any(stay[mask]) for mask in (scope.present, scope.free, scope.choosing)
        )
        self.happened = self._any(stay[scope.alone.happened])
        self.low, self.high = self._span(stay[rows], scope.low[rows], scope.high[rows])
        arcs = graph.arcs[scope.arcs]
        sources, targets = arcs.source[arcs.timed], arcs.target[arcs.timed]
        turning, formed, may_change = self._turns(scope, np.unique(stay[arcs.source[arcs.hands_over]]))
        ended, (low, high) = np.append(stay[sources], turning), scope.moment_windows
        self.end_low, self.end_high = self._span(
            ended, np.append(scope.low[targets], low[formed]), np.append(scope.high[targets], high[formed])
        )
        self.end = self._only(ended, np.append(graph.moment[targets], formed))
        """The moment that ends it; NONE if the scope has none, or SEVERAL."""
        self.moves = self.free | self._any(ended[np.append(scope.free[targets], may_change)])
        entering, leaving = arcs[arcs.target != NONE], arcs[arcs.source != NONE]
        self.before = self._only(stay[entering.target], np.where(entering.timed, stay[entering.source], NONE))
        """The stay that its train has just left, if that is sure; else negative."""
        self.after = self._only(stay[leaving.source], np.where(leaving.timed, stay[leaving.target], NONE))

    def _turns(self, scope: Scope, stays: Array) -> tuple[Array, Array, Array]:
        """For each link that may end one of these stays: the stay, the departure, and whether the link is open."""
        pairs = np.concatenate((self.links.open[:, :2], self.links.kept))
        order, moments = np.argsort(pairs[:, 0], kind="stable"), scope.alone.graph.moment[stays]
        first, end = (np.searchsorted(pairs[order, 0], moments, side) for side in ("left", "right"))  # type: ignore[call-overload]
        counts = end - first
        links = order[np.repeat(end - np.cumsum(counts), counts) + np.arange(counts.sum())]
        return np.repeat(stays, counts), pairs[links, 1], links < len(self.links.open)

    def _any(self, stays: Array) -> Array:
        return np.bincount(stays, minlength=self._size) > 0

    def _span(self, stays: Array, low: Array, high: Array) -> tuple[Array, Array]:
        least, most = np.full(self._size, NEVER), np.full(self._size, NONE)
        np.minimum.at(least, stays, low.astype(np.int64))
        np.maximum.at(most, stays, high.astype(np.int64))
        return least, most

    def _only(self, stays: Array, values: Array) -> Array:
        least, most = self._span(stays, values, values)
        return np.where(least < most, SEVERAL, most)
