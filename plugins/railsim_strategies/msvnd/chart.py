"""The train graph that the descent works on, and its first, right-shifted form."""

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
    opposer="i4",  # the last step to cross the single track the other way
    stop="?",
    slow="?",
)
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
    _link_orders(problem, points, sequence[events.resource[sequence] != NONE])
    by_site = _groups(events.site, sequence, len(model.sites))
    return Chart(points, _spans(problem, start), by_resource, by_site, np.zeros(len(events), np.int32))


def _groups(keys: Array, sequence: Array, count: int) -> Groups:
    members = sequence[keys[sequence] != NONE]
    members = members[np.argsort(keys[members], kind="stable")]
    return Groups(np.searchsorted(keys[members], np.arange(count + 1)), members)


def _link_orders(problem: Problem, points: Table, steps: Array) -> None:
    """A station with several tracks has no order of its own: the segments on either side keep it."""
    resources = problem.model.resources
    ordered, opposite = (resources.fifo | (resources.capacity == 1)).tolist(), resources.opposite.tolist()
    last: dict[int, int] = {}
    leaders, opposers = [], []
    for step, resource in zip(steps.tolist(), problem.model.events.resource[steps].tolist(), strict=True):
        leaders.append(last.get(resource, NONE) if ordered[resource] else NONE)
        opposers.append(last.get(opposite[resource], NONE))
        last[resource] = step
    points.leader = points.opposer = NONE
    points.leader[steps], points.opposer[steps] = leaders, opposers


def _spans(problem: Problem, start: Plan) -> Table:
    model, events = problem.model, problem.model.events
    trains, resources = model.trains, model.resources
    late = ~problem.state.happened & (start.times > events.planned)
    to_come = np.append(0, np.cumsum(model.periods.end > problem.now))
    disrupted = to_come[resources.end_period] > to_come[resources.first_period]
    obstacle = late & (((events.resource != NONE) & disrupted[events.resource]) | (events.earliest > events.planned))

    def first_of(mask: Array) -> Array:
        return np.minimum.reduceat(np.where(mask, np.arange(len(events)), trains.last[events.train] + 1), trains.first)

    spans = table(SPAN, len(trains))
    spans.first = first_of(late)
    spans.blocked = np.where(first_of(obstacle) > trains.last, spans.first, first_of(obstacle))
    return spans
