"""What all rules between trains are made of: the ends of stays, and the order of events, within a second too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from railsim.kernels import NONE, UNLIMITED, Array
from railsim_strategies.minlp.program import FALSE, TRUE
from railsim_strategies.minlp.stays import SEVERAL, Stays
from railsim_strategies.minlp.variables import Variables, grouped


class Timing:
    """Where nothing parts two trains by a second, the order of their events decides whether they swap places.

    An exact scope gives such moments a *rank*. Any other keeps the order that the course has within a second, and
    parts by one second the events that go against it.
    """

    def __init__(self, v: Variables, stays: Stays) -> None:
        self.v, self.program, scope = v, v.program, v.scope
        self.low, self.high = stays.low.tolist(), stays.high.tolist()
        self.end_low, self.end_high = stays.end_low.tolist(), stays.end_high.tolist()
        self.before, self.after = stays.before.tolist(), stays.after.tolist()
        self._end, self._choosing = stays.end.tolist(), stays.choosing.tolist()
        self.positions, self._past = scope.positions.tolist(), int(scope.alone.happened.sum())
        self._imposed = None if scope.restrictions.order is None else scope.restrictions.order.tolist()
        model = scope.alone.graph.model
        limited = model.resources[~model.resources.fifo & (model.resources.capacity < UNLIMITED)]
        self._touching = bool((limited.clearance == 0).any() or (model.holds.release == 0).any())
        self._orders: dict[tuple[str, int, int], int] = {}
        self._ranks: dict[int, int] = {}
        used = [TRUE] * len(self.low)
        for paths in v.paths.values():
            for stay, rows in grouped(paths.rows, v.tables.stay.__getitem__).items():
                used[stay] = paths.any_row(rows)
        self.used = used.__getitem__
        """The literal of a stay being made."""

    def resource(self, stay: int) -> Any:
        return self.v.tables.resources[self.v.events[stay].resource]

    def end(self, stay: int) -> int:
        """The moment at which a stay ends. If several may end it, that is a further one, no sooner than the true."""
        if self._end[stay] != SEVERAL:
            return self._end[stay]
        v, paths = self.v, self.v.paths.get(self.v.tables.owner[stay])
        arcs, endings = [], list(v.links.get(v.moment[stay], {}).items())
        if paths is not None:
            arcs = [arc for arc in paths.arcs if arc.source != NONE and v.tables.stay[arc.source] == stay]
            onward = grouped((arc for arc in arcs if arc.timed), lambda arc: v.moment[arc.target])
            endings = endings if any(arc.hands_over for arc in arcs) else []
            endings += [(moment, paths.any_arc(own)) for moment, own in onward.items()]
        now = next((moment for moment, literal in endings if self.program.holds_at_start(literal)), endings[0][0])
        end = self._end[stay] = v.add_moment(f"end_{stay}", self.end_low[stay], self.end_high[stay], v.start[now])
        self.positions.append(self.positions[now])
        least = min((arc.least for arc in arcs), default=0)
        self.separate(v.moment[stay], end, least, self.used(stay))
        for moment, literal in endings:
            if self._touching and not v.scope.alone.graph.timetabled:
                self.precede(moment, end, literal, or_with=True)
            else:
                self.separate(moment, end, 0, literal)
        return end

    def separate(self, first: int, second: int, gap: int, *when: int) -> None:
        """The second moment comes at least `gap` after the first."""
        self.program.require(self.v.between(first, second), gap, when)

    def precede(self, first: int, second: int, *when: int, or_with: bool = False) -> None:
        """One moment comes before another, if only within their second."""
        if FALSE in when:
            return
        if self._has_rank(first) and self._has_rank(second) and self.v.high[first] >= self.v.low[second]:
            self.program.require([(self._rank(second), 1), (self._rank(first), -1)], 1 - or_with, when)
        self.separate(first, second, self.tie_gap(first, second), *when)

    def _has_rank(self, moment: int) -> bool:
        return self._touching and self.v.scope.exact and self.positions[moment] >= self._past

    def _rank(self, moment: int) -> int:
        if moment not in self._ranks:
            most = len(self.v.scope.positions)
            self._ranks[moment] = self.program.integer(f"rank_{moment}", self._past, most, self.positions[moment])
        return self._ranks[moment]

    def tie_gap(self, first: int, second: int) -> int:
        """The seconds that it takes to put one moment before another."""
        ranked = self._has_rank(first) and self._has_rank(second)
        return int(not ranked and self.positions[first] > self.positions[second])

    def order(self, name: str, first: int, second: int, may_lead: Callable[[int, int], bool], *, line: bool) -> int:
        """The literal of one stay going before another: a constant, if only one order is open.

        Only one stay of a moment is made, so all stays of two moments share a variable. On a `line`, the user may
        have imposed the order.
        """
        ours, theirs = self.v.moment[first], self.v.moment[second]
        if ours > theirs:
            return ~self.order(name, second, first, may_lead, line=line)
        ahead = self.positions[ours] < self.positions[theirs]
        if self.v.tables.owner[first] == self.v.tables.owner[second]:
            ahead = True
        elif line and self._imposed is not None:
            ahead = self._imposed[ours] < self._imposed[theirs]
        elif self._choosing[first] or self._choosing[second]:
            if may_lead(first, second) and may_lead(second, first):
                if (name, ours, theirs) not in self._orders:
                    self._orders[name, ours, theirs] = self.program.binary(f"{name}_{first}_{second}", ahead)
                return self._orders[name, ours, theirs]
            ahead = may_lead(first, second)
        return TRUE if ahead else FALSE

    def rank_along_paths(self) -> None:
        """Once all other rules are in: the events that a train makes in one second come in their own order."""
        v = self.v
        for paths in v.paths.values() if self._ranks else ():
            instant = (arc for arc in paths.arcs if arc.timed and not arc.least)
            for moments, arcs in grouped(instant, lambda arc: (v.moment[arc.source], v.moment[arc.target])).items():
                self.precede(*moments, paths.any_arc(arcs))

    def ranks(self, values: list[int]) -> Array | None:
        """For each row, what orders it among those of its second.

        None if trains may enter or leave a segment together, since their order then follows from the times.
        """
        resources = self.v.tables.resources
        if any(resource.fifo and not (resource.entry_headway and resource.exit_headway) for resource in resources):
            return None
        ranks = np.array(self.positions)
        ranks[list(self._ranks)] = [values[variable] for variable in self._ranks.values()]
        return ranks[self.v.scope.alone.graph.moment]
