"""Stations and segments as SimPy resources."""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

import simpy
from simpy.resources.resource import Request

from railsim.model.form import NONE, UNLIMITED

LONG_AGO = -(1 << 40)


class Hindrance(NamedTuple):
    cause: str
    place: Place | None
    other: int
    """An event of the train in the way, or NONE."""
    until: int | None = None
    """None: until the place changes."""


class Place(simpy.Resource):
    """A capacity-limited resource that also keeps the plan's order, its headways and its closures."""

    def __init__(self, env: simpy.Environment, name: str, rules: Any, periods: list[Any]) -> None:
        super().__init__(env, rules.capacity)
        self.env, self.name, self.rules, self.periods = env, name, rules, periods
        self.ordered = rules.fifo or rules.capacity < UNLIMITED
        self.expected: deque[int] = deque()
        """Steps yet to enter, in the plan's order. Both directions of a single track share one."""
        self.inside: dict[int, Request] = {}
        self.opposite: Place | None = None
        self.last_entry = self.last_exit = (LONG_AGO, NONE)
        self.closures = 0
        self._changed: simpy.Event | None = None
        for period in periods:
            if period.closed and period.end > env.now:
                self._after(period.start, 1)
                self._after(period.end, -1)

    def _after(self, time: int, change: int) -> None:
        """Scheduled before any train's event, so within its second a disruption comes first."""

        def apply(_: object = None) -> None:
            self.closures += change
            self._notify()

        if time <= self.env.now:
            apply()
        else:
            self.env.timeout(time - self.env.now).callbacks.append(apply)

    def changed(self) -> simpy.Event:
        if self._changed is None:
            self._changed = self.env.event()
        return self._changed

    def _notify(self) -> None:
        if self._changed is not None:
            self._changed.succeed()
            self._changed = None

    def _headway(self, usual: int, slow: bool) -> int:
        return self.rules.slow_headway if slow and self.rules.slow_headway != NONE else usual

    def against_entry(self, step: int, slow: bool, now: int) -> Hindrance | None:
        if self.closures:
            return Hindrance("blockage", self, NONE)
        if self.ordered and self.expected[0] != step:
            return Hindrance("order", self, self.expected[0])
        if len(self.users) >= self.rules.capacity:
            clearing = len(self.users) > len(self.inside)
            return Hindrance("capacity", self, self.last_exit[1] if clearing else next(iter(self.inside)))
        if (opposite := self.opposite) is not None:
            if opposite.inside:
                return Hindrance("opposing", opposite, next(reversed(opposite.inside)))
            if (until := opposite.last_exit[0] + self.rules.opposing_clearance) > now:
                return Hindrance("opposing", opposite, opposite.last_exit[1], until)
        if self.rules.fifo and (until := self.last_entry[0] + self._headway(self.rules.entry_headway, slow)) > now:
            return Hindrance("headway", self, self.last_entry[1], until)
        return None

    def against_exit(self, step: int, slow: bool, now: int) -> Hindrance | None:
        if not self.rules.fifo:
            return None
        if (front := next(iter(self.inside))) != step:
            return Hindrance("behind", self, front)
        if (until := self.last_exit[0] + self._headway(self.rules.exit_headway, slow)) > now:
            return Hindrance("headway", self, self.last_exit[1], until)
        return None

    def enter(self, step: int, now: int) -> None:
        self.occupy(step, now)
        if self.ordered:
            self.expected.popleft()
            self._notify()
            if self.opposite is not None:
                self.opposite._notify()

    def occupy(self, step: int, time: int) -> None:
        self.inside[step] = self.request()
        self.last_entry = time, step

    def leave(self, step: int, time: int) -> None:
        """The track stays taken until the clearance is over."""
        request = self.inside.pop(step)
        self.last_exit = max(self.last_exit, (time, step))
        remaining = time + self.rules.clearance - self.env.now
        if remaining > 0 and self.ordered:
            self.env.timeout(remaining).callbacks.append(lambda _: self._free(request))
        else:
            self._free(request)

    def _free(self, request: Request) -> None:
        self.release(request)
        self._notify()
