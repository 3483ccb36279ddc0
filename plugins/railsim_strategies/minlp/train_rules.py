"""The rules that a train keeps on its own: dwells, running times, slow runs and disruptions."""

from math import lcm
from typing import Any

from railsim.kernels import HALTED
from railsim_strategies.minlp.program import FALSE, ONE, TRUE, Term
from railsim_strategies.minlp.variables import Variables

_FINEST_PROGRESS = 10**8
"""Progress is counted in whole parts of a second. If that needs more parts than this, losses are rounded down."""


def add_train_rules(v: Variables, train: int) -> None:
    row, runs = v.trains[train], v.runs[train]
    for step in range(row.first, row.last):
        if not (v.free[step] or v.free[step + 1]):
            continue
        event, takes = v.events[step], v.between(step, step + 1)
        resource = v.resources[event.resource]
        periods = v.periods[resource.first_period : resource.end_period]
        if event.passing:
            v.program.require([*takes, (v.stop[step], -event.duration)], 0, [runs])
            v.program.require(v.between(step + 1, step), 0, [runs, ~v.stop[step]])
        else:
            _run(v, step, periods)
        v.program.require(takes, event.slow_duration, [runs, v.slow[step]])
        for period in periods if v.free[step] else ():
            if period.closed:
                _keep_out(v, step, period)


def _run(v: Variables, step: int, periods: list[Any]) -> None:
    """The time taken, less what is lost to each disruption, covers the least duration and the supplements."""
    least, runs = v.events[step].duration, [v.running(step)]
    supplements = [
        (v.stop[step - 1], v.events[step - 1].start_supplement),
        (v.stop[step + 1], v.events[step + 1].stop_supplement),
    ]

    def beyond_supplements(parts: int) -> list[Term]:
        return [*v.between(step, step + 1, parts), *((stop, -parts * seconds) for stop, seconds in supplements)]

    v.program.require(beyond_supplements(1), least, runs)
    met = [p for p in periods if p.crossing > least and p.start < v.high[step + 1] and v.low[step] < p.end]
    if not met:
        return
    parts = min(_FINEST_PROGRESS, lcm(*(period.crossing for period in met if period.crossing != HALTED)))
    progress = beyond_supplements(parts)
    for period in met:
        loss = parts if period.crossing == HALTED else parts * (period.crossing - least) // period.crossing
        progress += [_clamped(v, step + 1, period, -loss), _clamped(v, step, period, loss)]
    v.program.require(progress, parts * least, runs)


def _clamped(v: Variables, event: int, period: Any, weight: int) -> Term:
    """An event's time, clamped to a period. It is bounded only on the side that the weight's sign would exploit."""
    low, high, start = (min(period.end, max(period.start, times[event])) for times in (v.low, v.high, v.start))
    if low == high:
        return ONE, weight * low
    if (low, high) == (v.low[event], v.high[event]):
        return v.time(event, weight)
    program, name = v.program, f"{'enter' if weight > 0 else 'leave'}_{event}_{period.start}"
    clamped = program.integer(name, low, high, start)
    sign, edge, furthest = (-1, low, v.low[event]) if weight > 0 else (1, high, v.high[event])
    outside = FALSE if furthest == edge else program.binary(f"outside_{name}", start == edge)
    program.require([(clamped, sign)], sign * edge, [outside])
    program.require([(clamped, sign), v.time(event, -sign)], 0, [~outside])
    return clamped, weight


def _keep_out(v: Variables, step: int, period: Any) -> None:
    if v.low[step] >= period.start:
        after = TRUE
    elif v.high[step] < period.end:
        after = FALSE
    else:
        after = v.program.binary(f"after_{step}_{period.start}", v.start[step] >= period.end)
    v.program.require([v.time(step)], period.end, [v.running(step), after])
    v.program.require([v.time(step, -1)], 1 - period.start, [v.running(step), ~after])
