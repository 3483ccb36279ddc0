"""The neighbourhoods of the descent. A sweep tries each of a stage's once, and returns how many moved."""

from railsim.kernels import NEVER, Array, Instance, Table, kernel
from railsim_strategies.msvnd.chart import Chart
from railsim_strategies.msvnd.rules import end_of_step, too_early_by

WHOLE, BEFORE_BLOCKAGE, PAIRS, STOPS = range(4)


@kernel(inner=True, inline=True)
def _runs_through(instance: Instance, points: Table, event: int) -> bool:
    """Whether this event and the next are one pass."""
    return instance.events[event].passing and not points[event].stop


@kernel(inner=True)
def _add(points: Table, first: int, last: int, seconds: int) -> None:
    for event in range(first, last + 1):
        points[event].time += seconds


@kernel(inner=True)
def _update_tabu(instance: Instance, chart: Chart, train: int) -> None:
    span, last = chart.spans[train], instance.trains[train].last
    while span.first <= last and chart.points[span.first].time <= instance.events[span.first].planned:
        span.first += 1


@kernel(inner=True)
def _shift_left(instance: Instance, chart: Chart, first: int, last: int, step: int) -> bool:
    """Move these events earlier together, by as many steps as the rules allow."""
    points, shift = chart.points, NEVER
    for event in range(first, last + 1):
        shift = min(shift, points[event].time - points[event].floor)
    # From the far end back, so that a broken rule tells how many steps to skip.
    while first <= last and shift >= step:
        shift -= shift % step
        _add(points, first, last, -shift)
        excess = too_early_by(instance, chart, first, last)
        if excess == 0:
            _update_tabu(instance, chart, instance.events[first].train)
            return True
        _add(points, first, last, shift)
        shift -= excess
    return False


@kernel(inner=True)
def _shift_pair(instance: Instance, chart: Chart, event: int, step: int) -> bool:
    """A departure with the next arrival, and then alone; or an arrival alone. A pass moves as one."""
    points, moved = chart.points, False
    alone = event + _runs_through(instance, points, event)
    if not instance.events[alone].arrival and alone < instance.trains[instance.events[event].train].last:
        moved = _shift_left(instance, chart, event, alone + 1 + _runs_through(instance, points, alone + 1), step)
    return _shift_left(instance, chart, event, alone, step) or moved


@kernel(inner=True)
def _make_stop(instance: Instance, chart: Chart, event: int) -> bool:
    """Turn a late pass into a stop, if the dwell and both supplements fit with nothing made later."""
    arrival, departure, onward = chart.points[event], chart.points[event + 1], chart.points[event + 2]
    time, arrival.stop = arrival.time, True
    departure.time -= max(0, end_of_step(instance, chart.points, event + 1) - onward.time)
    arrival.time = departure.time - instance.events[event].duration
    if too_early_by(instance, chart, event, event + 2) == 0:
        return True
    arrival.time, departure.time, arrival.stop = time, time, False
    return False


@kernel
def sweep(instance: Instance, chart: Chart, stage: int, events: Array, step: int) -> int:
    """Visit the events in turn. For the first two stages, each stands for its train."""
    points, moved = chart.points, 0
    for event in events:
        train = instance.events[event].train
        span, last = chart.spans[train], instance.trains[train].last
        if stage == BEFORE_BLOCKAGE:
            last = span.blocked - 1 - _runs_through(instance, points, span.blocked - 1)
        if stage <= BEFORE_BLOCKAGE:
            moved += _shift_left(instance, chart, span.first, last, step)
        elif event < span.first or _runs_through(instance, points, event - 1):
            continue
        elif stage == PAIRS:
            moved += _shift_pair(instance, chart, event, step)
        elif _runs_through(instance, points, event):
            moved += _make_stop(instance, chart, event)
    return moved
