"""Presolve: which unit may form which train."""

import numpy as np

from railsim.kernels import NONE
from railsim_strategies.minlp.scope import Scope


class Links:
    """A link joins two ports. Those of the scope's trains are open, and so are those that they are now linked to."""

    def __init__(self, scope: Scope) -> None:
        alone, graph, forms = scope.alone, scope.alone.graph, scope.course.forms
        arrivals = np.unique(graph.moment[graph.arcs.source[scope.arcs & graph.arcs.hands_over]])
        starts = graph.instance.handovers.event
        departures = np.unique(graph.moment[starts[(scope.present & ~alone.happened & ~graph.events.arrival)[starts]]])
        inside, linked = scope.trains[graph.owner[graph.moment_row]], arrivals[forms[arrivals] != NONE]
        kept = linked[alone.settled[linked] | ~(inside[linked] | inside[forms[linked]])]
        self.arrivals, self.departures = np.setdiff1d(arrivals, kept), np.setdiff1d(departures, forms[kept])
        turns, (low, high) = graph.turn_times(self.arrivals, self.departures), scope.moment_windows
        rows, columns = np.nonzero((turns != NONE) & (low[self.arrivals][:, None] + turns <= high[self.departures]))
        pairs = np.column_stack((self.arrivals[rows], self.departures[columns], turns[rows, columns]))
        self.open = pairs[scope.restrictions.allows(pairs[:, 0], pairs[:, 1])]
        """Rows of an arrival, a departure, and the least time between them."""
        self.kept = np.column_stack((kept, forms[kept]))
