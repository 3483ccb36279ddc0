"""A model and a state as flat arrays, with the running times and costs that every kernel needs."""

from math import ceil
from typing import NamedTuple

import numpy as np

from railsim.model.form import HALTED, NONE, Array, Model, Table
from railsim.model.plan import State
from railsim.problem.jit import inlined, inner, kernel

NEVER = 1 << 37
"""Later than any time."""


class Instance(NamedTuple):
    """The tables of a `Model`. Events still to come have their `earliest` raised to the decision's time."""

    events: Table
    resources: Table
    periods: Table
    sites: Table
    trains: Table
    upcoming: Array
    """For each train, its first event still to come; one past its last if it has arrived or is cancelled."""
    measures: bool


def make_instance(model: Model, state: State) -> Instance:
    events = model.events.copy()
    events.earliest = np.where(state.happened, state.past.times, np.maximum(events.earliest, state.now))
    tables = events, model.resources, model.periods, model.sites, model.trains
    return Instance(*(rows.copy() for rows in tables), state.next_events(model), model.measures)  # type: ignore[call-arg]


@kernel(inline=True)
def queue_of(instance: Instance, resource: int) -> int:
    """The resource that keeps this one's order of entry. Both directions of a single track share it."""
    opposite = instance.resources[resource].opposite
    return resource if opposite == NONE else min(resource, opposite)


@kernel(inline=True)
def open_from(instance: Instance, step: int, time: int) -> int:
    """The first moment from `time` on at which the step's resource is not closed."""
    index = instance.events[step].resource
    if index == NONE:
        return time
    resource = instance.resources[index]
    for row in range(resource.first_period, resource.end_period):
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


@kernel(inline=True)
def step_end(instance: Instance, step: int, enter: int, after_stop: bool, before_stop: bool, slow: bool) -> int:
    """The earliest end of a step begun at `enter`. For a planned pass, that is the end of a stop there.

    `after_stop` and `before_stop` say that the neighbouring step is a planned pass made a stop.
    """
    event = instance.events[step]
    need = event.duration
    if after_stop:
        need += instance.events[step - 1].start_supplement
    if before_stop:
        need += instance.events[step + 1].stop_supplement
    resource = instance.resources[event.resource]
    end = enter + need
    if resource.first_period < resource.end_period:
        end = _progress_end(instance.periods, resource.first_period, resource.end_period, event.duration, enter, need)
    return max(end, enter + event.slow_duration) if slow else end


@kernel(inline=True)
def entry_headway(resource: Table, slow: bool) -> int:
    """The gap that a follower keeps on entering a resource, given as its row."""
    return resource.slow_headway if slow and resource.slow_headway != NONE else resource.entry_headway


@kernel(inline=True)
def exit_headway(resource: Table, slow: bool) -> int:
    return resource.slow_headway if slow and resource.slow_headway != NONE else resource.exit_headway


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


@inlined
def slowed_allowance(instance: Instance, step: int, slow: bool) -> int:
    """The longest that a step may take if its train is to count as only slowed."""
    planned = instance.events[step + 1].planned - instance.events[step].planned
    return max(planned, instance.events[step].slow_duration) if slow else planned


@inlined
def scaled_train_cost(instance: Instance, train: int, times: Array, slow: Array, shift: int) -> float:
    """As `train_cost`, for times that are shifted left by some bits."""
    row, total = instance.trains[train], 0.0
    for event in range(row.first, row.last + 1):
        late = max(0, (times[event] >> shift) - instance.events[event].due) * instance.events[event].rate
        total = max(total, late) if instance.measures else total + late
    if not instance.measures:
        return total
    slowed = times[row.first] >> shift == instance.events[row.first].planned
    for step in range(row.first, row.last):
        if (times[step + 1] >> shift) - (times[step] >> shift) > slowed_allowance(instance, step, slow[step]):
            slowed = False
    return total * (row.slow_rate if slowed else row.hold_rate)


@kernel
def train_cost(instance: Instance, train: int, times: Array, slow: Array) -> float:
    """One train's share of the objective. `times` and `slow` are as in a `Plan`."""
    if times[instance.trains[train].first] == NONE:
        return instance.trains[train].cancel_cost
    return scaled_train_cost(instance, train, times, slow, 0)
