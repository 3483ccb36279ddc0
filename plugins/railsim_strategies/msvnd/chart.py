"""The train graph that the descent works on, and its first, right-shifted form."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsim import Plan, Problem
from railsim.kernels import (
    NONE,
    PASS,
    STOP,
    Array,
    Table,
    board_plan,
    finish_board,
    first_ready_guide,
    record,
    table,
    withdraw,
)

POINT = record(
    time="i8",
    floor="i8",  # no shift goes below this: the timetable, or the earliest time if that is later
    rank="i8",
    least="i8",  # no shift makes the step shorter than this, whatever the rules allow
    leader="i4",  # the step before this one on its resource, where that has an order
    first_wait="i4",  # its rows in `Chart.waits`
    end_wait="i4",
    stop="?",
    slow="?",
)
WAIT = record(step="i4", other="i4", gap="i4")
"""A step starts at least `gap` after another has ended: one that came the other way, or held what this one holds."""
SPAN = record(
    first="i8",  # the train's first adjustable event that is still late; past its last once it is tabu
    blocked="i8",  # the event that takes it into the disruption; `first` if it meets none
)


class Groups(NamedTuple):
    """The events of group `g` are `members[starts[g]:starts[g + 1]]`."""

    starts: Array
    members: Array


class Chart(NamedTuple):
    points: Table
    spans: Table
    waits: Table
    by_resource: Groups
    by_site: Groups
    overlapping: Array
    """Room for the stays that overlap the one being checked."""


def right_shift(problem: Problem, step: int) -> tuple[Plan, int]:
    """The timetable from the disruption's start on, later by one amount; and that amount.

    Orders and extra stops are those of the plan in force. Where one amount cannot make it valid, as with a second
    disruption or a timetable with conflicts of its own, events move further right.
    """
    model, instance, incumbent = problem.model, problem.instance, problem.incumbent
    events, pending = instance.events, ~problem.state.happened & (incumbent.times != NONE)
    held = pending & (events.earliest > events.planned)
    periods = model.periods[model.periods.end > problem.now]
    starts = np.maximum(periods.start, problem.now)
    lengths = np.append(periods.end - starts, (events.earliest - events.planned)[held])
    amount = -(-int(lengths.max(initial=0)) // step) * step
    onset = np.append(starts, events.planned[held]).min(initial=np.iinfo(np.int64).max)

    guide, sequence = first_ready_guide(model), incumbent.sequence()
    guide.priority[sequence] = np.arange(len(sequence))
    guide.at_pass = np.where(incumbent.stops(model), STOP, PASS)
    guide.not_before = events.planned + amount * (events.planned >= onset)
    board = problem.board()
    withdraw(instance, board, incumbent.cancelled)
    finished = finish_board(instance, board, guide, False)
    assert finished, "the order of a valid plan cannot deadlock"
    return board_plan(instance, board), amount


def make_chart(problem: Problem, start: Plan, recovery: bool) -> Chart:
    model, events, sequence = problem.model, problem.instance.events, start.sequence()
    points = table(POINT, len(events))
    points.time, points.rank, points.stop, points.slow = start.times, start.rank, start.stops(model), start.slow
    points.floor = np.maximum(events.earliest, events.planned)
    if not recovery:
        runs = (events.resource != NONE) & model.resources.fifo[events.resource]
        points.least = np.minimum(np.roll(events.planned, -1) - events.planned, np.roll(start.times, -1) - start.times)
        points.least *= runs
    by_resource = _groups(events.resource, sequence, len(model.resources))
    steps = sequence[events.resource[sequence] != NONE]
    _link_leaders(problem, points, steps)
    waits = table(WAIT, sorted(_waits(problem, steps)))
    points.first_wait, points.end_wait = (np.searchsorted(waits.step, np.arange(len(events)) + n) for n in (0, 1))
    by_site = _groups(events.site, sequence, len(model.sites))
    return Chart(points, _spans(problem, start), waits, by_resource, by_site, np.zeros(len(events), np.int32))


def _groups(keys: Array, sequence: Array, count: int) -> Groups:
    members = sequence[keys[sequence] != NONE]
    members = members[np.argsort(keys[members], kind="stable")]
    return Groups(np.searchsorted(keys[members], np.arange(count + 1)), members)


def _link_leaders(problem: Problem, points: Table, steps: Array) -> None:
    """A station with several tracks has no order of its own: the segments on either side keep it."""
    resources = problem.model.resources
    ordered = (resources.fifo | (resources.capacity == 1)).tolist()
    last: dict[int, int] = {}
    leaders = []
    for step, resource in zip(steps.tolist(), problem.model.events.resource[steps].tolist(), strict=True):
        leaders.append(last.get(resource, NONE) if ordered[resource] else NONE)
        last[resource] = step
    points.leader = NONE
    points.leader[steps] = leaders


def _waits(problem: Problem, steps: Array) -> Iterator[tuple[int, int, int]]:
    """Rows of `WAIT`. The last two trains on a resource are enough: the one before them is behind them in turn."""
    model, holds = problem.model, defaultdict(list)
    trains, resources = model.events.train.tolist(), model.events.resource.tolist()
    opposite, clearance = model.resources.opposite.tolist(), model.resources.opposing_clearance.tolist()
    for step, resource, release in model.holds.tolist():
        holds[step].append((resource, resource, release))
    users: dict[int, list[list[tuple[int, int]]]] = defaultdict(list)
    for step in steps.tolist():
        own = resources[step]
        for taken, barred, gap in holds[step] + [(own, opposite[own], clearance[own])] * (opposite[own] != NONE):
            yield from ((step, *use) for visit in users[barred][-2:] for use in visit)
            if not users[taken] or trains[users[taken][-1][0][0]] != trains[step]:
                users[taken].append([])
            users[taken][-1].append((step, gap))


def _spans(problem: Problem, start: Plan) -> Table:
    model, events = problem.model, problem.model.events
    trains, (first_period, end_period) = model.trains, model.period_ranges
    late = ~problem.state.happened & (start.times > events.planned)
    to_come = np.append(0, np.cumsum(model.periods.end > problem.now))
    obstacle = late & ((to_come[end_period] > to_come[first_period]) | (events.earliest > events.planned))

    def first_of(mask: Array) -> Array:
        return np.minimum.reduceat(np.where(mask, np.arange(len(events)), trains.last[events.train] + 1), trains.first)

    spans = table(SPAN, len(trains))
    spans.first = first_of(late)
    spans.blocked = np.where(first_of(obstacle) > trains.last, spans.first, first_of(obstacle))
    return spans
