"""The rules between trains: headways, single track, capacity and station gaps."""

from railsim.kernels import NONE
from railsim_strategies.minlp.meetings import Meetings, each
from railsim_strategies.minlp.program import FALSE, TRUE
from railsim_strategies.minlp.timing import Timing
from railsim_strategies.minlp.variables import grouped


class PairRules:
    """Its methods take stays."""

    def __init__(self, timing: Timing) -> None:
        self.t, self.v, self.program, self.moment = timing, timing.v, timing.program, timing.v.moment
        self._leading: dict[tuple[int, int], int] = {}
        self._entering: dict[tuple[int, int], int] = {}

    def add(self, meetings: Meetings) -> None:
        for first, second in each(meetings.following):
            self._follow(first, second)
        for first, second in each(meetings.opposing):
            self._oppose(first, second)
        for arrival, departure in each(meetings.gaps):
            self._keep_gap(arrival, departure)
        for stay, pairs in grouped(each(meetings.crowding), lambda pair: pair[1]).items():
            self._find_room(stay, [other for other, _ in pairs])

    def _leads(self, first: int, second: int) -> int:
        """The order of two runs through one segment."""
        if first > second:
            return ~self._leads(second, first)
        if (first, second) not in self._leading:
            t = self.t
            ours, theirs = t.before[first], t.before[second]
            if self._arrive_in_line(ours, theirs) and t.resource(ours).capacity == 1:
                self._leading[first, second] = self._leads(t.before[ours], t.before[theirs])
            else:
                self._leading[first, second] = t.order("order", first, second, self._may_lead, line=True)
        return self._leading[first, second]

    def _may_lead(self, lead: int, follow: int) -> bool:
        t, resource = self.t, self.t.resource(lead)
        at_entry, at_exit = resource.entry_headway, resource.exit_headway
        if resource.slow_headway != NONE and self.v.slow[self.moment[follow]] != FALSE:
            at_entry, at_exit = min(at_entry, resource.slow_headway), min(at_exit, resource.slow_headway)
        return t.high[follow] - t.low[lead] >= at_entry and t.end_high[follow] - t.end_low[lead] >= at_exit

    def _arrive_in_line(self, first: int, second: int) -> bool:
        """Whether two stays at a station can only be reached through one segment, whose headway sets their order."""
        events, before = self.v.events, self.t.before
        for one, other in ((first, second), (before[first], before[second])):
            if min(one, other) < 0 or events[one].resource != events[other].resource:
                return False
        segment = self.t.resource(before[first])
        return bool(segment.fifo and segment.exit_headway)

    def _follow(self, first: int, second: int) -> None:
        v, t, moment = self.v, self.t, self.moment
        resource, order, both = t.resource(first), self._leads(first, second), [t.used(first), t.used(second)]
        for lead, follow, leads in ((first, second, order), (second, first, ~order)):
            if leads == FALSE:
                continue
            entries, exits = v.between(moment[lead], moment[follow]), v.between(t.end(lead), t.end(follow))
            for gap, headway in ((entries, resource.entry_headway), (exits, resource.exit_headway)):
                terms = gap
                if resource.slow_headway != NONE:
                    saved, slow = headway - resource.slow_headway, v.slow[moment[follow]]
                    terms = gap + (self.program.product(leads, slow, saved) if v.nonlinear else [(slow, saved)])
                self.program.require(terms, headway, [leads, *both])

    def _oppose(self, first: int, second: int) -> None:
        t, gap = self.t, self.t.resource(first).opposing_clearance
        order = t.order("order", first, second, lambda lead, follow: t.high[follow] - t.end_low[lead] >= gap, line=True)
        t.separate(t.end(first), self.moment[second], gap, order, t.used(first), t.used(second))
        t.separate(t.end(second), self.moment[first], gap, ~order, t.used(first), t.used(second))

    def _keep_gap(self, arrival: int, departure: int) -> None:
        v, t, comes, goes = self.v, self.t, self.moment[arrival], self.moment[departure]
        site = v.tables.sites[v.events[arrival].site]
        before, after = site.arrive_depart_gap, site.depart_arrive_gap
        order = TRUE if t.high[departure] - t.low[arrival] >= before else FALSE
        if order == TRUE and t.high[arrival] - t.low[departure] >= after:
            order = self.program.binary(f"gap_{arrival}_{departure}", v.start[goes] - v.start[comes] >= before)
        t.separate(comes, goes, before, order, t.used(arrival), t.used(departure))
        t.separate(goes, comes, after, ~order, t.used(arrival), t.used(departure))

    def _enters_before(self, first: int, second: int) -> int:
        t, resource = self.t, self.t.resource(first)
        if resource.fifo and (resource.entry_headway or resource.capacity == 1):
            return self._leads(first, second)
        if self._arrive_in_line(first, second):
            return self._leads(t.before[first], t.before[second])
        if first > second:
            return ~self._enters_before(second, first)
        if (first, second) not in self._entering:
            single, ours, theirs = resource.capacity == 1, self.moment[first], self.moment[second]

            def may_lead(lead: int, follow: int) -> bool:
                return t.high[follow] >= (t.end_low[lead] + resource.clearance if single else t.low[lead])

            order = t.order("entry", first, second, may_lead, line=single and not resource.clearance)
            t.precede(ours, theirs, order, t.used(first), t.used(second))
            t.precede(theirs, ours, ~order, t.used(first), t.used(second))
            self._entering[first, second] = order
        return self._entering[first, second]

    def _find_room(self, stay: int, others: list[int]) -> None:
        """Of the trains that entered before it, fewer than the capacity are still inside."""
        v, t, resource, begins = self.v, self.t, self.t.resource(stay), self.moment[stay]
        earlier = [(other, before) for other in others if (before := self._enters_before(other, stay)) != FALSE]
        if len(earlier) < resource.capacity:
            return
        by_rank, inside = not resource.fifo and not resource.clearance, []
        for other, before in earlier:
            end, both = t.end(other), [before, t.used(other), t.used(stay)]
            gap = t.tie_gap(end, begins) if by_rank else resource.clearance
            if resource.capacity == 1:
                lasts = FALSE
            elif t.high[stay] - t.end_low[other] < gap and both[1:] == [TRUE, TRUE]:
                inside.append((before, -1))
                continue
            else:
                there = v.start[begins] - v.start[end] < gap
                there |= by_rank and t.positions[end] > t.positions[begins]
                there &= all(map(self.program.holds_at_start, both))
                lasts = self.program.binary(f"inside_{other}_{stay}", there)
                inside.append((lasts, -1))
            if by_rank:
                t.precede(end, begins, *both, ~lasts)
            else:
                t.separate(end, begins, gap, *both, ~lasts)
        self.program.require(inside, 1 - resource.capacity)
