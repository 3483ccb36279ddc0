"""The paper's decoder: each train runs as close behind the last as the rules allow."""

from typing import NamedTuple

from railsim.kernels import NONE, Array, Instance, Table, entry_headway, exit_headway, kernel, open_from, step_end
from railsim_strategies.evolution.line import Line


class Traffic(NamedTuple):
    """A line's lanes and tracks as trains go down it, and the times of their events."""

    lanes: Table
    tracks: Array
    times: Array


@kernel(inner=True, inline=True)
def _hold_track(instance: Instance, traffic: Traffic, lane: Table, leave: int) -> None:
    if lane.first_track < lane.end_track:
        until = leave + instance.resources[lane.resource].clearance
        traffic.tracks[lane.track] = until
        lane.cleared = max(lane.cleared, until)
        lane.track = lane.track + 1 if lane.track + 1 < lane.end_track else lane.first_track


@kernel(inner=True, inline=True)
def _departure(instance: Instance, traffic: Traffic, leg: Table, ready: int) -> int:
    segment = traffic.lanes[leg.segment]
    return open_from(instance, leg.event, max(ready, leg.leave, segment.next_entry, traffic.tracks[segment.track]))


@kernel(inner=True, inline=True)
def _arrival(instance: Instance, leg: Table, leave: int, not_before: int, to_stop: bool) -> int:
    end = step_end(instance, leg.event, leave, False, to_stop, False)
    return open_from(instance, leg.event + 1, max(not_before, end))


@kernel(inner=True, inline=True)
def _dwell_end(instance: Instance, leg: Table, reach: int) -> int:
    return step_end(instance, leg.event + 1, reach, False, False, False)


@kernel(inner=True, inline=True)
def _run_train(instance: Instance, line: Line, traffic: Traffic, train: int) -> float:
    """Send a train down the line, and return its cost. It waits for a place ahead by taking longer to get there."""
    first, end, cost = line.first_leg[train], line.first_leg[train + 1], 0.0
    leave = _departure(instance, traffic, line.legs[first], 0)
    for row in range(first, end):
        leg, onward = line.legs[row], 0
        segment = traffic.lanes[leg.segment]
        reach = max(leg.reach, segment.next_exit)
        if leg.station != NONE:
            reach = max(reach, traffic.tracks[traffic.lanes[leg.station].track])
        reach = _arrival(instance, leg, leave, reach, False)
        if row + 1 < end:
            ready = reach if leg.passing else _dwell_end(instance, leg, reach)
            onward = _departure(instance, traffic, line.legs[row + 1], ready)
            if leg.passing and onward > reach:
                stopped = _arrival(instance, leg, leave, reach, True)
                reach = stopped if leg.may_stop and _dwell_end(instance, leg, stopped) <= onward else onward
        if leg.station != NONE:
            _hold_track(instance, traffic, traffic.lanes[leg.station], onward)
        _hold_track(instance, traffic, segment, reach)
        segment.next_entry = leave + entry_headway(instance.resources[segment.resource], False)
        segment.next_exit = reach + exit_headway(instance.resources[segment.resource], False)
        traffic.times[leg.event], traffic.times[leg.event + 1] = leave, reach
        cost += (leave - leg.leave_due) * leg.leave_rate + (reach - leg.reach_due) * leg.reach_rate
        leave = onward
    return cost


@kernel(inner=True, inline=True)
def _is_clear_for(line: Line, traffic: Traffic, tail: int) -> bool:
    """Whether the tail can keep its times from this train of it on."""
    for index in range(len(traffic.lanes)):
        lane = traffic.lanes[index]
        if max(lane.next_entry, lane.cleared) > line.deadlines[tail, index, 0]:
            return False
        if lane.next_exit > line.deadlines[tail, index, 1]:
            return False
    return True


@kernel
def follow(instance: Instance, line: Line, traffic: Traffic, orders: Array, costs: Array) -> None:
    """Work out the objective of each order. The times of the trains that the last one moves stay in `traffic`."""
    count = orders.shape[1]
    for row in range(len(orders)):
        for index in range(len(line.lanes)):
            traffic.lanes[index] = line.lanes[index]
        for index in range(len(line.tracks)):
            traffic.tracks[index] = line.tracks[index]
        cost, place = 0.0, 0
        while place < count or not _is_clear_for(line, traffic, place - count):
            cost += _run_train(instance, line, traffic, orders[row, place] if place < count else place)
            place += 1
        costs[row] = cost + line.other_costs[place - count]
