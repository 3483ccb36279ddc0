"""The timing rules, as the small kernels that all builders share.

The checker and the simulator state the same rules on their own, so that they can catch the builders out.
"""

from collections.abc import Callable
from math import ceil
from typing import Any

from railsim.model.form import HALTED, NONE, WITHDRAW, Table
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner, kernel


@kernel(inline=True)
def queue_of(instance: Instance, resource: int) -> int:
    """The resource that keeps this one's order of entry. Both directions of a single track share it."""
    opposite = instance.resources[resource].opposite
    return resource if opposite == NONE else min(resource, opposite)


@kernel(inline=True)
def open_from(instance: Instance, step: int, time: int) -> int:
    """The first moment from `time` on at which no blockage or failure keeps the step from starting."""
    event = instance.events[step]
    for row in range(event.first_period, event.end_period):
        period = instance.periods[row]
        if period.closed and period.start <= time < period.end:
            time = period.end
    return time


@inner
def _progress_end(periods: Table, first: int, end: int, least: int, enter: int, need: int) -> int:
    time, left = enter, float(need)
    for row in range(first, end):
        period = periods[row]
        if period.end <= time or period.crossing <= least:
            continue
        if period.start > time:
            if left <= period.start - time + 1e-9:
                break
            left -= period.start - time
            time = period.start
        rate = 0.0 if period.crossing == HALTED else least / period.crossing
        if left <= rate * (period.end - time) + 1e-9:
            # The tolerance keeps a value whole that is whole in exact arithmetic.
            return time if rate == 0 else time + ceil(left / rate - 1e-9)
        left -= rate * (period.end - time)
        time = period.end
    return time + ceil(left - 1e-9)


@inlined
def step_end_by(instance: Instance, step: int, end: int, enter: int, supplement: int, stops: bool, slow: bool) -> int:
    """The earliest moment at which the event `end` can end a step begun at `enter`.

    `supplement` is for an unplanned stop before the step, and `stops` says that `end` begins one.
    """
    event, ending = instance.events[step], instance.events[end]
    if ending.role == WITHDRAW:
        return enter
    need = event.duration + event.supplement + supplement + stops * ending.stop_supplement
    time = enter + need
    if event.first_period < event.end_period:
        time = _progress_end(instance.periods, event.first_period, event.end_period, event.duration, enter, need)
    return max(time, enter + event.slow_duration) if slow else time


@kernel(inline=True)
def step_end(instance: Instance, step: int, enter: int, after_stop: bool, before_stop: bool, slow: bool) -> int:
    """In a chain, the earliest end of a step begun at `enter`. For a planned pass, that is the end of a stop there.

    `after_stop` and `before_stop` say that the neighbouring step is a planned pass made a stop.
    """
    supplement = instance.events[step - 1].start_supplement if after_stop else 0
    return step_end_by(instance, step, step + 1, enter, supplement, before_stop, slow)


@kernel(inline=True)
def entry_headway(resource: Table, slow: bool) -> int:
    """The gap that a follower keeps on entering a resource, given as its row."""
    return resource.slow_headway if slow and resource.slow_headway != NONE else resource.entry_headway


@kernel(inline=True)
def exit_headway(resource: Table, slow: bool) -> int:
    """The same on leaving it."""
    return resource.slow_headway if slow and resource.slow_headway != NONE else resource.exit_headway


@inlined
def between_trains(one: int, other: int, gap: int) -> int:
    """A headway, an opposing clearance or a release time between two trains. None binds a train against itself."""
    return 0 if one == other else gap


@inlined
def clear_of_gap(instance: Instance, event: int, time: int, other: int, other_time: int) -> int:
    """The first moment from `time` on that keeps the station gap to another event at the same site."""
    own, theirs = instance.events[event], instance.events[other]
    if own.arrival == theirs.arrival or own.train == theirs.train or own.neighbour == theirs.neighbour:
        return time
    site = instance.sites[own.site]
    before, after = site.depart_arrive_gap, site.arrive_depart_gap
    if own.arrival:
        before, after = after, before
    return other_time + after if other_time - before < time < other_time + after else time


@inlined
def widest_gap(instance: Instance, site: int) -> int:
    return max(instance.sites[site].arrive_depart_gap, instance.sites[site].depart_arrive_gap)


def allowed_time_by(clear_of_gaps: Any) -> Callable[[Instance, Any, int, int, int, int], int]:
    """A builder's kernel for the first moment at which a move meets no closure and keeps all station gaps.

    Builders differ only in how they find the other events at a site: `clear_of_gaps(instance, work, event, time)`.
    """

    def allowed_time(instance: Instance, work: Any, event: int, last: int, former: int, time: int) -> int:
        """The move runs from `event` to `last`. `former` is the arrival of its unit, if that can fail, or NONE."""
        time = open_from(instance, last, time)
        while instance.events[event].site != NONE or former != NONE:
            clear = time if former == NONE else open_from(instance, former, time)
            if instance.events[event].site != NONE:
                clear = clear_of_gaps(instance, work, last, clear_of_gaps(instance, work, event, clear))
            if clear == time:
                break
            time = open_from(instance, last, clear)
        return time

    # The compiled code of each builder's kernel needs a name of its own.
    allowed_time.__qualname__ = f"allowed_time_in_{clear_of_gaps.__module__.rpartition('.')[2]}"
    return inlined(allowed_time)
