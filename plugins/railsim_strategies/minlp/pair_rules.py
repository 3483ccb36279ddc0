"""The rules between trains: headways, single track, capacity and station gaps."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from railsim.kernels import NONE, Array
from railsim_strategies.minlp.meetings import Meetings, each
from railsim_strategies.minlp.program import FALSE, TRUE
from railsim_strategies.minlp.variables import Variables


class PairRules:
    def __init__(self, v: Variables, meetings: Meetings) -> None:
        self.v, self.program, scope = v, v.program, v.scope
        self.positions = scope.positions.tolist()
        self.choosing = scope.choosing.tolist()
        self.imposed = None if scope.restrictions.order is None else scope.restrictions.order.tolist()
        self._orders: dict[tuple[int, int], int] = {}
        self.ranks: dict[int, int] = {}
        """Where no clearance parts two trains: variables that order the events, so that none swap in one second."""
        if scope.exact and any(not resource.fifo and not resource.clearance for resource in v.resources):
            self._add_ranks(scope.free.nonzero()[0])
        for first, second in each(meetings.following):
            self._follow(first, second)
        for first, second in each(meetings.opposing):
            self._oppose(first, second)
        for arrival, departure in each(meetings.gaps):
            self._keep_gap(arrival, departure)
        others = defaultdict(list)
        for other, step in each(meetings.crowding):
            others[step].append(other)
        for step, inside in others.items():
            self._find_room(step, inside)

    def _add_ranks(self, events: Array) -> None:
        for start, event in enumerate(sorted(events.tolist(), key=self.positions.__getitem__)):
            self.ranks[event] = self.program.integer(f"rank_{event}", 0, len(events), start)
        for event, rank in self.ranks.items():
            if self.v.events[event].resource != NONE:
                self.program.require([(self.ranks[event + 1], 1), (rank, -1)], 1)

    def _separate(self, first: int, second: int, gap: int, *when: int) -> None:
        v = self.v
        self.program.require(v.between(first, second), gap, [*when, v.running(first), v.running(second)])

    def _precede(self, first: int, second: int, *when: int) -> None:
        """One event comes before another, if only within their second. Without ranks, ties go as in the plan."""
        if first in self.ranks and second in self.ranks:
            self.program.require([(self.ranks[second], 1), (self.ranks[first], -1)], 1, when)
        self._separate(first, second, self._tie_gap(first, second), *when)

    def _tie_gap(self, first: int, second: int) -> int:
        return int(not self.ranks and self.positions[first] > self.positions[second])

    def _fits(self, first: int, second: int, gap: int) -> bool:
        return self.v.high[second] - self.v.low[first] >= gap

    def _order(self, first: int, second: int, may_lead: Callable[[int, int], bool], *, line: bool) -> int:
        """The literal of `first` going before `second`: a constant, if only one order is open."""
        ahead = self.positions[first] < self.positions[second]
        if line and self.imposed is not None:
            ahead = self.imposed[first] < self.imposed[second]
        elif self.choosing[first] or self.choosing[second]:
            if may_lead(first, second) and may_lead(second, first):
                return self.program.binary(f"{'order' if line else 'entry'}_{first}_{second}", ahead)
            ahead = may_lead(first, second)
        return TRUE if ahead else FALSE

    def _leads(self, first: int, second: int) -> int:
        """The order of two runs through one segment."""
        if first > second:
            return ~self._leads(second, first)
        if (first, second) not in self._orders:
            if self._arrive_in_line(first - 1, second - 1) and self._resource(first - 1).capacity == 1:
                self._orders[first, second] = self._leads(first - 2, second - 2)
            else:
                self._orders[first, second] = self._order(first, second, self._may_lead, line=True)
        return self._orders[first, second]

    def _may_lead(self, lead: int, follow: int) -> bool:
        resource = self._resource(lead)
        at_entry, at_exit = resource.entry_headway, resource.exit_headway
        if resource.slow_headway != NONE and self.v.slow[follow] != FALSE:
            at_entry, at_exit = min(at_entry, resource.slow_headway), min(at_exit, resource.slow_headway)
        return self._fits(lead, follow, at_entry) and self._fits(lead + 1, follow + 1, at_exit)

    def _resource(self, step: int) -> Any:
        return self.v.resources[self.v.events[step].resource]

    def _arrive_in_line(self, first: int, second: int) -> bool:
        """Whether two stays at one station are reached through one segment, whose headway sets their order."""
        events = self.v.events
        for one, other in ((first, second), (first - 1, second - 1)):
            if events[one].resource == NONE or events[one].resource != events[other].resource:
                return False
        return bool(self._resource(first - 1).fifo and self._resource(first - 1).exit_headway)

    def _follow(self, first: int, second: int) -> None:
        v, resource, order = self.v, self._resource(first), self._leads(first, second)
        for lead, follow, leads in ((first, second, order), (second, first, ~order)):
            if leads == FALSE:
                continue
            when = [leads, v.running(lead), v.running(follow)]
            for end, headway in enumerate((resource.entry_headway, resource.exit_headway)):
                gap = v.between(lead + end, follow + end)
                if resource.slow_headway != NONE:
                    saved, slow = headway - resource.slow_headway, v.slow[follow]
                    gap += self.program.product(leads, slow, saved) if v.nonlinear else [(slow, saved)]
                self.program.require(gap, headway, when)

    def _oppose(self, first: int, second: int) -> None:
        gap = self._resource(first).opposing_clearance
        order = self._order(first, second, lambda lead, follow: self._fits(lead + 1, follow, gap), line=True)
        self._separate(first + 1, second, gap, order)
        self._separate(second + 1, first, gap, ~order)

    def _keep_gap(self, arrival: int, departure: int) -> None:
        v = self.v
        site = v.sites[v.events[arrival].site]
        before, after = site.arrive_depart_gap, site.depart_arrive_gap
        order = TRUE if self._fits(arrival, departure, before) else FALSE
        if order == TRUE and self._fits(departure, arrival, after):
            order = self.program.binary(f"gap_{arrival}_{departure}", v.start[departure] - v.start[arrival] >= before)
        self._separate(arrival, departure, before, order)
        self._separate(departure, arrival, after, ~order)

    def _enters_before(self, first: int, second: int) -> int:
        resource = self._resource(first)
        if resource.fifo and (resource.entry_headway or resource.capacity == 1):
            return self._leads(first, second)
        if self._arrive_in_line(first, second):
            return self._leads(first - 1, second - 1)
        if first > second:
            return ~self._enters_before(second, first)
        # The key is turned round, since a segment with no headway has an order of its own too.
        if (second, first) not in self._orders:
            single = resource.capacity == 1

            def may_lead(lead: int, follow: int) -> bool:
                return self._fits(lead + single, follow, resource.clearance * single)

            order = self._order(first, second, may_lead, line=single and not resource.clearance)
            self._precede(first, second, order)
            self._precede(second, first, ~order)
            self._orders[second, first] = order
        return self._orders[second, first]

    def _find_room(self, step: int, others: list[int]) -> None:
        """Of the trains that entered before it, fewer than the capacity are still inside."""
        v, resource = self.v, self._resource(step)
        earlier = [(other, before) for other in others if (before := self._enters_before(other, step)) != FALSE]
        if len(earlier) < resource.capacity:
            return
        by_rank, inside = not resource.fifo and not resource.clearance, []
        for other, before in earlier:
            gap = self._tie_gap(other + 1, step) if by_rank else resource.clearance
            both = [before, v.running(other), v.running(step)]
            if resource.capacity == 1:
                stays = FALSE
            elif not self._fits(other + 1, step, gap) and both[1:] == [TRUE, TRUE]:
                inside.append((before, -1))
                continue
            else:
                there = v.start[step] - v.start[other + 1] < gap
                there |= by_rank and self.positions[other + 1] > self.positions[step]
                there &= all(map(self.program.holds_at_start, both))
                stays = self.program.binary(f"inside_{other}_{step}", there)
                inside.append((stays, -1))
            if by_rank:
                self._precede(other + 1, step, before, ~stays)
            else:
                self._separate(other + 1, step, gap, before, ~stays)
        self.program.require(inside, 1 - resource.capacity)
