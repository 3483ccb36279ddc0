"""What a dispatcher's handbook says about a blocked track. It uses the public API only."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

import railsim
from railsim import Budget, Plan, Turn, Way, parameter

if TYPE_CHECKING:
    from railsim import Problem


class Meeting(NamedTuple):
    """A train that is due on a segment while tracks of it are blocked."""

    time: int
    train: str
    call: int
    """The train's last one before the segment."""
    ends: tuple[str, str]
    blocked: tuple[str, ...]
    """The tracks that it cannot use. There are none if only its opposite is blocked."""
    until: int
    run: int
    """Seconds that it is planned to take over the segment."""


@dataclass
class Contingency:
    """The handbook: single-line working in batches, else a diversion, else short turns on each side."""

    name = "contingency"
    batch: int = parameter(3, "How many trains use a single line one way before the other side has it.", low=1)
    patience: int = parameter(
        600, "A train waits, and is not turned, if its track reopens so soon.", low=0, duration=True
    )

    def prepare(self, problem: Problem) -> None:
        problem.schedule([])
        with suppress(ValueError):
            problem.schedule([], turns=[])

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Plan:
        meetings = sorted(_meetings(problem))
        ways, through = _ways_round(problem, meetings)
        cut_off = [m for m in meetings if m.blocked and m.train not in through and m.until - m.time > self.patience]
        running = {train.name for train in problem.trains}
        order = [name for name in _in_batches(meetings, self.batch) if name in running]
        turns = _short_turns(problem, cut_off)
        plan = _with_turns(problem, order, ways, turns)
        # A train that the queue holds up until its own track reopens goes back to that.
        while passed := _too_late_to_matter(problem, plan, [m for m in meetings if m.train in through]):
            meetings = [meeting for meeting in meetings if meeting not in passed]
            plan = _with_turns(problem, order, _ways_round(problem, meetings)[0], turns)
        return plan


def _meetings(problem: Problem) -> Iterator[Meeting]:
    closures = defaultdict(list)
    for closure in problem.closures:
        closures[frozenset((closure.source, closure.target))].append(closure)
    delays = {turn.train: 0 for turn in problem.turns}
    delays |= {train.name: train.delay for train in problem.trains if not train.finished}
    for name, delay in delays.items() if closures else ():
        for index, (call, after) in enumerate(pairwise(problem.timetable(name))):
            time, leaves = (call.departure or 0) + delay, (after.arrival or 0) + delay
            ends = call.station, after.station
            met = [c for c in closures.get(frozenset(ends), ()) if c.start < leaves and time < c.end]
            if met and not call.left:
                blocked = tuple(closure.place for closure in met if closure.source == call.station)
                yield Meeting(time, name, index, ends, blocked, max(closure.end for closure in met), leaves - time)


def _ways_round(problem: Problem, meetings: list[Meeting]) -> tuple[list[Way], set[str]]:
    """For each train, the way nearest to its planned one that avoids its blocked tracks; and who gets through so."""
    blocked: dict[str, list[str]] = defaultdict(list)
    for meeting in meetings:
        blocked[meeting.train] += meeting.blocked
    cut = {name for turn in problem.turns for name in (turn.train, turn.forms) if not _runs_whole(problem, name, turn)}
    ways, through = [], set()
    for train in problem.trains if problem.closures or problem.model.routes is not None else ():
        if train.finished or len(problem.model.holds):
            continue
        way = next(problem.ways(train, avoid=blocked.get(train.name, ())), None)
        if way is not None and train.name not in cut:
            through.add(train.name)
        way = way or next(problem.ways(train))
        if train.name in blocked or not way.in_force:
            ways.append(way)
    return ways, through


def _too_late_to_matter(problem: Problem, plan: Plan, meetings: list[Meeting]) -> set[Meeting]:
    leaves = {(row.train, row.station): row.departure or 0 for row in problem.rows(plan)} if meetings else {}
    return {meeting for meeting in meetings if leaves.get((meeting.train, meeting.ends[0]), 0) >= meeting.until}


def _runs_whole(problem: Problem, name: str, turn: Turn) -> bool:
    return problem.timetable(name)[-1 if name == turn.train else 0].station == turn.station


def _in_batches(meetings: list[Meeting], batch: int) -> Iterator[str]:
    """The trains at each segment. Those that are due before the one ahead is through may follow it, as a batch."""
    for segment in dict.fromkeys(frozenset(meeting.ends) for meeting in meetings):
        waiting, clear, side = [meeting for meeting in meetings if frozenset(meeting.ends) == segment], 0, None
        while waiting:
            first = next((m for m in waiting if m.ends != side and m.time <= clear), waiting[0])
            clear, side = max(clear, first.time) + first.run, first.ends
            for meeting in [m for m in waiting if m.ends == side and m.time <= clear][:batch]:
                waiting.remove(meeting)
                yield meeting.train


def _turning_places(problem: Problem, meeting: Meeting) -> tuple[tuple[str, int] | None, tuple[str, int] | None]:
    """The nearest one before the blockage that the train has yet to leave, and the nearest beyond: station and pool."""
    calls = problem.timetable(meeting.train)
    before = [(c.station, c.pool) for c in calls[1 : meeting.call + 1] if c.pool is not None and not c.left]
    beyond = [(c.station, c.pool) for c in calls[meeting.call + 1 : -1] if c.pool is not None]
    return before[-1] if before else None, beyond[0] if beyond else None


def _short_turns(problem: Problem, cut_off: list[Meeting]) -> list[list[Turn]]:
    """Turns that go together. Opposing trains take over each other's way; else a train forms its own return working."""
    places = {meeting.train: _turning_places(problem, meeting) for meeting in reversed(cut_off)}
    waiting, groups = list(dict.fromkeys(meeting.train for meeting in cut_off)), []
    for name in list(waiting):
        (near, far), back = places[name], problem.timetable(name)[-1].forms
        if name not in waiting or near is None:
            continue
        partner = next((other for other in waiting if other != back and far and places[other] == (far, near)), None)
        if partner is not None and far is not None:
            groups.append([Turn(name, near[0], partner), Turn(partner, far[0], name)])
        elif back in waiting and places[back][1] == near:
            partner = back
            groups.append([Turn(name, near[0], back)])
        if partner is not None:
            waiting = [other for other in waiting if other not in (name, partner)]
    return groups


def _with_turns(problem: Problem, order: list[str], ways: list[Way], groups: list[list[Turn]]) -> Plan:
    """With all these turns if they can be made together; else with each that can be added to those before it."""
    if not groups and not problem.turns:
        return problem.schedule(order, ways=ways)
    with suppress(ValueError):
        return problem.schedule(order, ways=ways, turns=[turn for group in groups for turn in group])
    plan, made, left_out = problem.schedule(order, ways=ways), list(problem.turns), list[str]()
    for group in (group for group in groups if not set(group) <= set(made)):
        try:
            plan = problem.schedule(order, ways=ways, turns=made + group)
            made += group
        except ValueError:
            left_out += (turn.train for turn in group)
    note = f"could not turn {', '.join(left_out)}" if left_out else "the turns in force are kept"
    return replace(plan, fallback="; ".join(filter(None, (plan.fallback, note))))


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [Contingency]
