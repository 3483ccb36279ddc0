"""The paper's control: an individual is the delay of every event, and broken rules are penalised."""

from typing import Any, NamedTuple

import numpy as np

from railsim import Plan, Problem
from railsim.kernels import (
    NEVER,
    NONE,
    UNLIMITED,
    Array,
    Instance,
    Table,
    between_trains,
    clear_of_gap,
    entry_headway,
    exit_headway,
    kernel,
    open_from,
    step_end,
    train_cost,
)

_MINUTE = 60
_SPARE_MINUTES = 10
_PAIRS_BETWEEN_CLOCK_READINGS = 1_000_000


class Timing(NamedTuple):
    events: Array
    """Those that evolve. The two of a pass share a gene."""
    genes: Array
    floors: Array
    deadlines: Array
    successors: Array
    """The departures that do not evolve, although the arrival of their unit does."""
    trains: Array
    rivals: Array
    """The steps that could meet an evolving one, grouped by queue; `rivals_from` has where each one's group starts."""
    rivals_from: Array
    at_sites: Array
    """The same for events at stations with gaps."""
    at_sites_from: Array
    holds: Array
    """The same for rows of `instance.holds`."""
    holds_from: Array
    times: Array
    slow: Array
    crowd: Array
    """For each step, how many trains it finds inside."""


@kernel(inner=True, inline=True)
def _has_stopped(instance: Instance, times: Array, step: int) -> bool:
    return instance.events[step].passing and times[step] != times[step + 1]


@kernel(inner=True, inline=True)
def _own_shortfall(instance: Instance, timing: Timing, event: int) -> int:
    """How much too early an event is for a closure, or for its unit's last run, dwell or turn."""
    times, step = timing.times, event - 1
    time = open_from(instance, event, times[event])
    starts = instance.events[step].resource == NONE
    if not starts and (not instance.events[step].passing or _has_stopped(instance, times, step)):
        after_stop = _has_stopped(instance, times, step - 1)
        time = max(time, step_end(instance, step, times[step], after_stop, False, timing.slow[step]))
    return time - times[event]


@kernel(inner=True, inline=True)
def _pair_shortfall(instance: Instance, timing: Timing, lead: int, follow: int) -> int:
    """How much too close one step is behind another in the same queue."""
    times, index = timing.times, instance.events[follow].resource
    resource, total = instance.resources[index], 0
    one, other = instance.events[lead].train, instance.events[follow].train
    if instance.events[lead].resource != index:
        return max(0, times[lead + 1] + between_trains(one, other, resource.opposing_clearance) - times[follow])
    if resource.fifo:
        at_entry, at_exit = entry_headway(resource, timing.slow[follow]), exit_headway(resource, timing.slow[follow])
        total += max(0, times[lead] + between_trains(one, other, at_entry) - times[follow])
        total += max(0, times[lead + 1] + between_trains(one, other, at_exit) - times[follow + 1])
    if times[lead + 1] + resource.clearance > times[follow]:
        timing.crowd[follow] += 1
        total += _MINUTE * (timing.crowd[follow] >= resource.capacity)
    return total


@kernel(inner=True, inline=True)
def _hold_shortfall(instance: Instance, times: Array, one: Table, other: Table) -> int:
    """How much two holds of one resource overlap, in the better of their two orders."""
    if instance.events[one.event].train == instance.events[other.event].train:
        return 0
    ahead = times[one.event + 1] + one.release - times[other.event]
    return max(0, min(ahead, times[other.event + 1] + other.release - times[one.event]))


@kernel(inner=True)
def _shortfall(instance: Instance, timing: Timing) -> int:
    """The seconds by which rules are broken. A train too many counts as a minute."""
    times, total = timing.times, 0
    for place, event in enumerate(timing.events):
        total += _own_shortfall(instance, timing, event) + max(0, times[event] - timing.deadlines[place])
    for event in timing.successors:
        total += _own_shortfall(instance, timing, event)
    for row, hold in enumerate(timing.holds):
        for other in timing.holds[timing.holds_from[row] : row]:
            total += _hold_shortfall(instance, times, instance.holds[hold], instance.holds[other])
    for row, step in enumerate(timing.rivals):
        timing.crowd[step] = 0
        for other in timing.rivals[timing.rivals_from[row] : row]:
            lead, follow = (other, step) if times[other] <= times[step] else (step, other)
            total += _pair_shortfall(instance, timing, lead, follow)
    for row, event in enumerate(timing.at_sites):
        for other in timing.at_sites[timing.at_sites_from[row] : row]:
            total += clear_of_gap(instance, event, times[event], other, times[other]) - times[event]
    return total


@kernel
def _evaluate(instance: Instance, timing: Timing, individuals: Array, ceiling: float, costs: Array) -> None:
    """The evolving trains' cost; or, if a rule is broken, `ceiling` plus the shortfall in minutes."""
    for row in range(len(individuals)):
        for place, event in enumerate(timing.events):
            timing.times[event] = timing.floors[place] + _MINUTE * individuals[row, timing.genes[place]]
        shortfall = _shortfall(instance, timing)
        costs[row] = ceiling + shortfall / _MINUTE if shortfall else 0.0
        for train in timing.trains[: 0 if shortfall else len(timing.trains)]:
            costs[row] += train_cost(instance, train, timing.times, timing.slow)


def _grouped(keys: Array, mask: Array, evolving: Array) -> tuple[Array, Array]:
    members = np.flatnonzero(mask & (keys != NONE) & np.isin(keys, keys[evolving]))
    members = members[np.argsort(keys[members], kind="stable")]
    return members, np.searchsorted(keys[members], keys[members])


class Times:
    """A gene is an event's delay in whole minutes, up to a little more than the worst in the plan in force."""

    permutation = False

    def __init__(self, problem: Problem) -> None:
        self.problem, model, incumbent = problem, problem.model, problem.incumbent
        trains = np.array([t.number for t in problem.affected if not incumbent.cancelled[t.number]], np.int64)
        rows = problem.instance.events
        pending = ~problem.state.happened & np.isin(rows.train, trains)
        events = np.flatnonzero(pending)
        genes = np.cumsum(~(rows.passing & pending)[events - 1]) - 1
        floors = np.zeros(len(events), np.int64)
        np.maximum.at(floors, genes, np.maximum(rows.earliest, rows.planned)[events])
        floors = floors[genes]
        self.genes = len(np.unique(genes))
        self.values = int((incumbent.times[events] - floors).max(initial=0)) // _MINUTE + _SPARE_MINUTES
        deadlines = np.full(len(rows), NEVER)
        deadlines[model.deadlines.event] = model.deadlines.latest
        latest = np.minimum(floors + _MINUTE * self.values, deadlines[events])
        successors = np.flatnonzero(np.roll(pending & (rows.resource != NONE), 1) & ~pending)
        paying = np.array(list(dict.fromkeys(model.heads[trains].tolist())), np.int64)

        own = events, genes, floors, deadlines[events], successors, paying
        work = incumbent.times.copy(), incumbent.slow & ~pending, np.zeros(len(rows), np.int64)
        self.timing = Timing(*own, *self._neighbours(pending, latest), *work)
        self.batch = max(1, _PAIRS_BETWEEN_CLOCK_READINGS // self._pairs())
        self._ceiling, self._others = self._costs_at(latest)

    def _neighbours(self, pending: Array, latest: Array) -> tuple[Array, Array, Array, Array, Array, Array]:
        model, times = self.problem.model, self.problem.incumbent.times
        resource, resources = model.events.resource, model.resources
        gaps = [resources[name] for name in ("clearance", "entry_headway", "exit_headway", "opposing_clearance")]
        gaps += [resources.slow_headway, model.sites.arrive_depart_gap, model.sites.depart_arrive_gap]
        margin = np.concatenate(gaps).max()
        ends = np.where(resource == NONE, times, np.roll(times, -1))
        near = (times != NONE) & (ends >= self.problem.now - margin) & (times <= latest.max(initial=0) + margin)
        limited = (resource != NONE) & (resources.fifo | (resources.capacity < UNLIMITED))[resource]
        queues = np.where(limited, model.queues[resource], NONE)
        moving, holds = pending | np.roll(pending, -1), model.holds
        held = _grouped(holds.resource, near[holds.event], moving[holds.event])
        return *_grouped(queues, near, moving), *_grouped(model.events.site, near, pending), *held

    def _pairs(self) -> int:
        groups = self.timing.rivals_from, self.timing.at_sites_from, self.timing.holds_from
        return 1 + len(self.timing.events) + sum(int((np.arange(len(starts)) - starts).sum()) for starts in groups)

    def _costs_at(self, times: Array) -> tuple[float, float]:
        """With the evolving events at these times: the cost of their trains, and of the others."""
        timing = self.timing
        timing.times[timing.events] = times
        own = sum(train_cost(self.problem.instance, train, timing.times, timing.slow) for train in timing.trains)
        return float(own), self.problem.cost(self._as_plan()) - own

    def _as_plan(self) -> Plan:
        return Plan(self.timing.times.copy(), self.timing.slow, self.problem.incumbent.cancelled)

    def compile(self) -> None:
        train_cost(self.problem.instance, 0, self.timing.times, self.timing.slow)
        self.evaluate(np.zeros((0, 0), np.int32), np.zeros(0))

    def evaluate(self, individuals: Array, costs: Array) -> None:
        _evaluate(self.problem.instance, self.timing, individuals, self._ceiling, costs)
        costs += self._others

    def plan(self, individual: Array) -> Plan:
        self.evaluate(individual.reshape(1, -1), np.zeros(1))
        return self._as_plan()

    def describe(self, individual: Array) -> dict[str, Any]:
        cost = np.zeros(1)
        _evaluate(self.problem.instance, self.timing, individual.reshape(1, -1), self._ceiling, cost)
        return {"genes": self.genes, "broken_minutes": round(max(0.0, float(cost[0]) - self._ceiling), 2)}
