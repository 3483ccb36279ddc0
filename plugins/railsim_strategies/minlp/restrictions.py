"""What a plan must keep besides the rules between trains: a problem's deadlines, and what the user rules out."""

import numpy as np

from railsim.kernels import CALL, NEVER, NONE, Array
from railsim_strategies.minlp.alone import Alone
from railsim_strategies.minlp.course import Course
from railsim_strategies.minlp.graph import at_rows


class Restrictions:
    def __init__(self, alone: Alone, max_delay: int | None, order: Course | None, reroute: bool) -> None:
        """Every segment keeps the order of the course `order`. That says nothing of other ways, so none is open."""
        self._alone, events, graph = alone, alone.events, alone.graph
        self.max_delay, self.keeps_ways = max_delay, graph.routed and (order is not None or not reroute)
        self.order = None if order is None else order.positions(alone.happened)
        """For each moment, its place in that order."""
        self.deadlines = np.full(len(events), NEVER) if max_delay is None else events.due + max_delay
        np.minimum.at(self.deadlines, graph.model.deadlines.event, graph.model.deadlines.latest)
        self.arcs = alone.open
        """For each arc: a plan may take it."""
        if self.keeps_ways:
            runs = (events.role == CALL) & ~events.arrival
            self.arcs = alone.open & at_rows(~runs | alone.in_force.shown, graph.arcs.target, outside=True)

    @property
    def names(self) -> list[str]:
        """What the user's parameters hold fixed."""
        applies = {"max_delay": self.max_delay is not None, "order": self.order is not None, "ways": self.keeps_ways}
        return [name for name in applies if applies[name]]

    def __bool__(self) -> bool:
        return bool(self.names)

    def allows(self, arrivals: Array, departures: Array) -> Array:
        """For each link, given by its two ports: a plan may make it. A cancelled train may get its own unit back."""
        if not self.keeps_ways:
            return np.ones(len(arrivals), bool)
        forms, planned = self._alone.in_force.forms, self._alone.graph.is_planned(arrivals, departures)
        return (forms[arrivals] == departures) | (planned & (forms[arrivals] == NONE) & ~np.isin(departures, forms))

    def excesses(self, course: Course) -> Array:
        """For each train, the most by which it passes a deadline."""
        beyond = np.maximum(0, course.times - self.deadlines) * self._alone.ahead
        return np.maximum.reduceat(beyond, self._alone.trains.first)

    def keeps_order(self, course: Course) -> bool:
        if self.order is None:
            return True
        graph = self._alone.graph
        steps = np.flatnonzero((graph.events.resource != NONE) & course.used)
        resources = graph.model.resources[graph.events.resource[steps]]
        steps = steps[resources.fifo | ((resources.capacity == 1) & (resources.clearance == 0))]
        queues, moments = graph.model.queues[graph.events.resource[steps]], graph.moment[steps]
        order, positions = np.lexsort((self.order[moments], queues)), course.positions(self._alone.happened)
        return bool(((np.diff(positions[moments[order]]) > 0) | (np.diff(queues[order]) != 0)).all())
