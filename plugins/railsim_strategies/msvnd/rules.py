"""How much too early an event is, with every other event where the chart has it.

Events only ever move earlier, so a follower can never be harmed: each rule looks at the trains ahead.
"""

from railsim.kernels import (
    NEVER,
    NONE,
    UNLIMITED,
    Instance,
    Table,
    between_trains,
    clear_of_gap,
    entry_headway,
    exit_headway,
    kernel,
    open_from,
    step_end,
)
from railsim_strategies.msvnd.chart import Chart

_RANK_BITS = 24


@kernel(inner=True)
def end_of_step(instance: Instance, points: Table, step: int) -> int:
    """The earliest end of a run or a dwell."""
    point = points[step]
    if instance.events[step].passing and not point.stop:
        return point.time
    end = step_end(instance, step, point.time, points[step - 1].stop, points[step + 1].stop, point.slow)
    return max(end, point.time + point.least)


@kernel(inner=True, inline=True)
def _between(instance: Instance, ahead: int, step: int, gap: int) -> int:
    return between_trains(instance.events[ahead].train, instance.events[step].train, gap)


@kernel(inner=True)
def _in_order_from(instance: Instance, chart: Chart, event: int) -> int:
    """The earliest time that the unit's own last step, the closures and the trains ahead allow."""
    points = chart.points
    row, point = instance.events[event], points[event]
    time = max(point.floor, open_from(instance, event, point.time))
    if instance.events[event - 1].resource != NONE:
        held, behind = instance.resources[instance.events[event - 1].resource], points[event - 1]
        time = max(time, end_of_step(instance, points, event - 1))
        if held.fifo and behind.leader != NONE:
            headway = _between(instance, behind.leader, event - 1, exit_headway(held, behind.slow))
            time = max(time, points[behind.leader + 1].time + headway)
    if point.leader != NONE:
        resource = instance.resources[row.resource]
        if resource.fifo:
            headway = _between(instance, point.leader, event, entry_headway(resource, point.slow))
            time = max(time, points[point.leader].time + headway)
        else:
            time = max(time, points[point.leader + 1].time + resource.clearance)
    for wait in chart.waits[point.first_wait : point.end_wait]:
        time = max(time, points[wait.other + 1].time + _between(instance, wait.other, event, wait.gap))
    return time


@kernel(inner=True, inline=True)
def _moment(point: Table, clearance: int) -> int:
    """A time that orders events within a second too. A clearance runs out before any of them."""
    return (point.time + clearance << _RANK_BITS) + (point.rank + 1 if clearance == 0 else 0)


@kernel(inner=True)
def _track_free_from(instance: Instance, chart: Chart, step: int) -> int:
    """The step's own time if its resource has room for all of its stay; else the next time worth trying."""
    points, index = chart.points, instance.events[step].resource
    time = points[step].time
    if index == NONE or instance.resources[index].capacity == UNLIMITED:
        return time
    capacity, clearance = instance.resources[index].capacity, instance.resources[index].clearance
    enter, release, count = _moment(points[step], 0), _moment(points[step + 1], clearance), 0
    for row in range(chart.by_resource.starts[index], chart.by_resource.starts[index + 1]):
        other = chart.by_resource.members[row]
        if other != step and _moment(points[other], 0) < release and _moment(points[other + 1], clearance) > enter:
            chart.overlapping[count] = other
            count += 1
    for row in range(count):
        moment, inside, freed = max(enter, _moment(points[chart.overlapping[row]], 0)), 0, NEVER
        for column in range(count):
            other = chart.overlapping[column]
            if _moment(points[other], 0) <= moment < _moment(points[other + 1], clearance):
                inside, freed = inside + 1, min(freed, points[other + 1].time + clearance)
        if inside >= capacity:
            return max(freed, time + 1)
    return time


@kernel(inner=True)
def _gaps_kept_from(instance: Instance, chart: Chart, event: int) -> int:
    site, time = instance.events[event].site, chart.points[event].time
    if site != NONE:
        for row in range(chart.by_site.starts[site], chart.by_site.starts[site + 1]):
            other = chart.by_site.members[row]
            time = clear_of_gap(instance, event, time, other, chart.points[other].time)
    return time


@kernel(inner=True)
def too_early_by(instance: Instance, chart: Chart, first: int, last: int) -> int:
    """0 if the events `first` to `last` keep every rule. Else they must be at least this much later."""
    points, excess = chart.points, 0
    for event in range(first, last + 1):
        excess = max(excess, _in_order_from(instance, chart, event) - points[event].time)
    # These rules cost far more to check, so they wait until the others hold.
    while excess == 0 and first <= last:
        time = max(_track_free_from(instance, chart, first), _gaps_kept_from(instance, chart, first))
        excess, first = time - points[first].time, first + 1
    return excess
