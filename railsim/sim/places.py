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
    """A capacity-limited resource that also keeps the plan's order and its headways."""

    def __init__(self, env: simpy.Environment, name: str, rules: Any, train_of: list[int]) -> None:
        super().__init__(env, rules.capacity)
        self.env, self.name, self.rules, self._train_of = env, name, rules, train_of
        self.ordered = rules.fifo or rules.capacity < UNLIMITED
        self.expected: deque[int] = deque()
        """Steps yet to enter, in the plan's order. Both directions of a single track share one."""
        self.inside: dict[int, Request] = {}
        self.opposite: Place | None = None
        self.last_entry = self.last_exit = (LONG_AGO, NONE)
        self._exit_before = (LONG_AGO, NONE)
        """The last exit of any train but the one that left last."""
        self._changed: simpy.Event | None = None

    def announce(self, period: Any) -> None:
        """Have the trains that wait here think again when a disruption begins."""
        if period.start > self.env.now:
            self.env.timeout(period.start - self.env.now).callbacks.append(lambda _: self._notify())

    def changed(self) -> simpy.Event:
        if self._changed is None:
            self._changed = self.env.event()
        return self._changed

    def _notify(self) -> None:
        if self._changed is not None:
            self._changed.succeed()
            self._changed = None

    def _headway(self, usual: int, slow: bool, step: int, leader: int) -> int:
        if self._train_of[step] == self._train_of[leader]:
            return 0
        return self.rules.slow_headway if slow and self.rules.slow_headway != NONE else usual

    def against_entry(self, step: int, slow: bool, now: int) -> Hindrance | None:
        if self.ordered and self.expected[0] != step:
            return Hindrance("order", self, self.expected[0])
        if len(self.users) >= self.rules.capacity:
            clearing = len(self.users) > len(self.inside)
            return Hindrance("capacity", self, self.last_exit[1] if clearing else next(iter(self.inside)))
        if self.opposite is not None and (found := self.opposite._against_oncoming(self._train_of[step], now)):
            return found
        time, leader = self.last_entry
        if self.rules.fifo and (until := time + self._headway(self.rules.entry_headway, slow, step, leader)) > now:
            return Hindrance("headway", self, leader, until)
        return None

    def _against_oncoming(self, train: int, now: int) -> Hindrance | None:
        """A train that reverses is not in its own way."""
        for step in reversed(self.inside):
            if self._train_of[step] != train:
                return Hindrance("opposing", self, step)
        time, step = self._exit_before if self._train_of[self.last_exit[1]] == train else self.last_exit
        until = time + self.rules.opposing_clearance
        return Hindrance("opposing", self, step, until) if until > now else None

    def against_exit(self, step: int, slow: bool, now: int) -> Hindrance | None:
        if not self.rules.fifo:
            return None
        if (front := next(iter(self.inside))) != step:
            return Hindrance("behind", self, front)
        time, leader = self.last_exit
        if (until := time + self._headway(self.rules.exit_headway, slow, step, leader)) > now:
            return Hindrance("headway", self, leader, until)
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
        self.note_exit(step, time)
        remaining = time + self.rules.clearance - self.env.now
        if remaining > 0 and self.ordered:
            self.env.timeout(remaining).callbacks.append(lambda _: self._free(request))
        else:
            self._free(request)

    def note_exit(self, step: int, time: int) -> None:
        if time >= self.last_exit[0]:
            if self._train_of[step] != self._train_of[self.last_exit[1]]:
                self._exit_before = self.last_exit
            self.last_exit = time, step

    def _free(self, request: Request) -> None:
        self.release(request)
        self._notify()


class HeldPlace(Place):
    """A resource that one train holds at a time. Each hold has its own release time, which binds other trains only."""

    _request: Request | None = None
    _free_from = LONG_AGO

    def against_hold(self, step: int, now: int) -> Hindrance | None:
        if self.expected[0] != step:
            return Hindrance("order", self, self.expected[0])
        holder = self.last_entry[1]
        if holder == NONE or self._train_of[holder] == self._train_of[step]:
            return None
        if self.users:
            return Hindrance("capacity", self, holder)
        return Hindrance("capacity", self, holder, self._free_from) if self._free_from > now else None

    def occupy(self, step: int, time: int) -> None:
        self._request, self.last_entry = self.request(), (time, step)

    def give_up(self, time: int, release: int) -> None:
        assert self._request is not None
        self._free_from = max(self._free_from, time + release)
        self._free(self._request)
