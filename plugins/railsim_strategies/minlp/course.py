"""A plan in the terms of the graph, which stay the same whatever ways it takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from railsim import Plan
from railsim.kernels import NONE, Array, unit_order
from railsim_strategies.minlp.graph import Graph, at_rows
from railsim_strategies.minlp.walks import train_costs


@dataclass(frozen=True, eq=False)
class Course:
    graph: Graph
    times: Array
    """For each row; NONE for those that are not used."""
    slow: Array
    rank: Array | None
    """Orders the rows of one second. Without it, railsim works out an order."""
    forms: Array
    """For each moment: the departure that its unit forms, or NONE."""

    @classmethod
    def of(cls, graph: Graph, plan: Plan) -> Self:
        size, steps = len(graph.events), np.arange(len(plan.times)) if plan.steps is None else plan.steps
        times, slow, rank = np.full(size, NONE), np.zeros(size, bool), np.arange(size)
        times[steps], slow[steps] = plan.times, plan.slow
        if plan.rank is not None:
            rank[steps] = plan.rank
        forms, parts = np.full(len(graph.moment_row), NONE), graph.events.train[steps]
        formed = (np.diff(parts, prepend=NONE) != 0) & graph.instance.trains.formed[parts] & (plan.times != NONE)
        forms[graph.moment[np.roll(steps, 1)[formed]]] = graph.moment[steps[formed]]
        return cls(graph, times, slow, rank, forms)

    @cached_property
    def plan(self) -> Plan:
        """A cancelled train lists its usual way, and a formed train stands straight after its former."""
        graph, parts = self.graph, self.graph.events.train
        if not graph.routed:
            return Plan(self.times, self.slow, ~self.runs, self.rank)
        part_at = np.zeros(len(self.forms), np.int64)
        part_at[graph.moment[self.used]] = parts[self.used]
        arrivals = np.flatnonzero(self.forms != NONE)
        forms = dict(zip(part_at[arrivals].tolist(), part_at[self.forms[arrivals]].tolist(), strict=True))
        steps = np.flatnonzero(self.shown)
        steps = steps[np.argsort(unit_order(len(graph.instance.trains), forms)[parts[steps]], kind="stable")]
        cancelled = ~self.used[steps[np.diff(parts[steps], prepend=NONE) != 0]]
        return Plan(
            self.times[steps], self.slow[steps], cancelled, None if self.rank is None else self.rank[steps], steps
        )

    @cached_property
    def used(self) -> Array:
        return self.times != NONE

    @cached_property
    def runs(self) -> Array:
        """For each train: some part of it runs."""
        return self.graph.any_of_train(self.used)

    @cached_property
    def shown(self) -> Array:
        """The rows that are used, and the usual way of each cancelled train."""
        return self.used | (self.graph.usual & ~self.runs[self.graph.owner])

    @cached_property
    def costs(self) -> Array:
        """Each train's share of the objective."""
        costs = np.zeros(len(self.runs))
        train_costs(self.graph.instance, self.graph.heads, np.array(self.times, np.int64), self.slow, costs)
        return np.where(self.runs, costs, self.graph.trains.cancel_cost)

    @cached_property
    def following(self) -> Array:
        """For each row that is used, the next on its train's path, or NONE."""
        rows, following = np.flatnonzero(self.used), np.full(len(self.times), NONE)
        following[rows[:-1]] = np.where(np.diff(self.graph.owner[rows]) == 0, rows[1:], NONE)
        return following

    @cached_property
    def hands_over(self) -> Array:
        return self.used & (self.forms != NONE)[self.graph.moment]

    @cached_property
    def taken(self) -> Array:
        """For each arc: it lies on its train's path."""
        graph, arcs, rows = self.graph, self.graph.arcs, np.flatnonzero(self.used)
        firsts, begins = rows[np.diff(graph.owner[rows], prepend=NONE) != 0], np.full(len(self.runs), NONE)
        begins[graph.owner[firsts]] = firsts
        onward = np.where(arcs.source == NONE, begins[arcs.train], self.following[arcs.source])
        alike = arcs.hands_over == at_rows(self.hands_over, arcs.source, outside=False)
        return at_rows(self.used, arcs.source, outside=True) & (onward == arcs.target) & alike

    @cached_property
    def stops(self) -> Array:
        """For each row: it is a planned pass at which the train stops, or ends."""
        return self.graph.events.passing & self.used & (self.hands_over | (self.times[self.following] != self.times))

    def at_moments(self, values: Array, blank: int) -> Array:
        """For each moment, the value of the row that is used."""
        found = np.full(len(self.forms), blank, values.dtype)
        found[self.graph.moment[self.used]] = values[self.used]
        return found

    def latest_used(self, values: Array, blank: int) -> Array:
        """As `at_moments`, but an unused moment has the value of its train's last used one, or else of the first."""
        owner, used = self.graph.owner[self.graph.moment_row], self.at_moments(self.used, False)
        moments = np.arange(len(used))
        before = np.maximum.accumulate(np.where(used, moments, 0))
        after = np.minimum.accumulate(np.where(used, moments, moments[-1])[::-1])[::-1]
        nearest = np.where(used[before] & (owner[before] == owner), before, after)
        return np.where(self.runs[owner], self.at_moments(values, blank)[nearest], blank)

    def positions(self, happened: Array) -> Array:
        """For each moment, its place in the order of events. The past comes first, and cancelled trains last."""
        rows, places = np.flatnonzero(self.used), np.zeros(len(self.times), np.int64)
        rank = rows if self.rank is None else self.rank[rows]
        places[rows[np.lexsort((rank, self.times[rows], ~happened[rows]))]] = np.arange(len(rows))
        keys = self.latest_used(places, len(rows))
        keys = np.where(self.at_moments(happened, False), keys, np.maximum(keys, happened.sum()))
        positions = np.zeros(len(keys), np.int64)
        positions[np.argsort(keys, kind="stable")] = np.arange(len(keys))
        return positions

    def without(self, train: int) -> Self:
        """With a train cancelled that is linked to no other."""
        own = self.graph.owner == train
        return replace(self, times=np.where(own, NONE, self.times), slow=self.slow & ~own)
