"""The rules that a train keeps on its own: dwells, running times, slow runs and disruptions."""

from math import lcm
from typing import Any

from railsim.kernels import HALTED, WITHDRAW
from railsim_strategies.minlp.paths import Paths
from railsim_strategies.minlp.program import FALSE, ONE, TRUE, Term
from railsim_strategies.minlp.variables import Variables, grouped

_FINEST_PROGRESS = 10**8
"""Progress is counted in whole parts of a second. If that needs more parts than this, losses are rounded down."""


def add_train_rules(v: Variables, paths: Paths) -> None:
    events, moment, happened = v.events, v.moment, v.scope.alone.happened
    timed = [arc for arc in paths.arcs if arc.timed]
    before = {moment[arc.target]: arc.source for arc in timed}
    for (start, end), arcs in grouped(timed, lambda arc: (moment[arc.source], moment[arc.target])).items():
        if happened[arcs[0].target]:
            continue
        event, taken, takes = events[arcs[0].source], paths.any_arc(arcs), v.between(start, end)
        if event.passing:
            v.program.require([*takes, (v.stop[start], -event.duration)], 0, [taken])
            v.program.require(v.between(end, start), 0, [taken, ~v.stop[start]])
            continue
        supplements = [(v.stop[end], events[arcs[0].target].stop_supplement)]
        if start in before:
            supplements.append((v.stop[moment[before[start]]], events[before[start]].start_supplement))
        _run(v, paths, arcs, supplements)
        v.program.require(takes, event.slow_duration, [taken, v.slow[start]])
    for arc, literal in paths.arcs.items():
        if arc.hands_over and events[arc.source].passing:
            v.program.forbid(literal, ~v.stop[moment[arc.source]])
    disrupted = [row for row in paths.rows if v.free[row] and events[row].first_period < events[row].end_period]
    for rows in grouped(disrupted, lambda row: (moment[row], events[row].first_period)).values():
        window = min(v.row_low[row] for row in rows), max(v.row_high[row] for row in rows)
        keep_out(v, rows[0], moment[rows[0]], window, paths.any_row(rows))
    _divert_or_cut(v, paths)


def periods_of(v: Variables, row: int) -> list[Any]:
    return v.tables.periods[v.events[row].first_period : v.events[row].end_period]


def _run(v: Variables, paths: Paths, arcs: list[Any], supplements: list[tuple[int, int]]) -> None:
    """The time taken, less what is lost to each disruption, covers the least duration and the supplements.

    The arcs join the same two moments, each by its own track.
    """
    start, end, least = v.moment[arcs[0].source], v.moment[arcs[0].target], min(arc.least for arc in arcs)

    def beyond_supplements(parts: int) -> list[Term]:
        return [*v.between(start, end, parts), *((stop, -parts * seconds) for stop, seconds in supplements)]

    longer = [(paths.arcs[arc], least - arc.least) for arc in arcs if arc.least > least]
    v.program.require([*beyond_supplements(1), *longer], least, [paths.any_arc(arcs)])
    slowed = [arc for arc in arcs if periods_of(v, arc.source) and v.events[arc.target].role != WITHDRAW]
    for alike in grouped(slowed, lambda arc: (v.tables.stay[arc.source], arc.least)).values():
        least = v.events[alike[0].source].duration
        low, high = min(v.row_low[arc.source] for arc in alike), max(v.row_high[arc.target] for arc in alike)
        met = [p for p in periods_of(v, alike[0].source) if p.crossing > least and p.start < high and low < p.end]
        if not met:
            continue
        parts = min(_FINEST_PROGRESS, lcm(*(period.crossing for period in met if period.crossing != HALTED)))
        progress = beyond_supplements(parts)
        for period in met:
            loss = parts if period.crossing == HALTED else parts * (period.crossing - least) // period.crossing
            progress += [_clamped(v, end, period, -loss), _clamped(v, start, period, loss)]
        v.program.require(progress, parts * alike[0].least, [paths.any_arc(alike)])


def _clamped(v: Variables, moment: int, period: Any, weight: int) -> Term:
    """A moment's time, clamped to a period. It is bounded only on the side that the weight's sign would exploit."""
    low, high, start = (min(period.end, max(period.start, times[moment])) for times in (v.low, v.high, v.start))
    if low == high:
        return ONE, weight * low
    if (low, high) == (v.low[moment], v.high[moment]):
        return v.time(moment, weight)
    program, name = v.program, f"{'enter' if weight > 0 else 'leave'}_{moment}_{period.start}"
    clamped = program.integer(name, low, high, start)
    sign, edge, furthest = (-1, low, v.low[moment]) if weight > 0 else (1, high, v.high[moment])
    outside = FALSE if furthest == edge else program.binary(f"outside_{name}", start == edge)
    program.require([(clamped, sign)], sign * edge, [outside])
    program.require([(clamped, sign), v.time(moment, -sign)], 0, [~outside])
    return clamped, weight


def keep_out(v: Variables, row: int, moment: int, window: tuple[int, int], when: int) -> None:
    """If `when` holds, a moment that then lies in the window keeps out of the periods in which a row is closed."""
    for period in periods_of(v, row):
        if not period.closed or window[0] >= period.end or window[1] < period.start:
            continue
        if window[0] >= period.start:
            after = TRUE
        elif window[1] < period.end:
            after = FALSE
        else:
            after = v.program.binary(f"after_{row}_{period.start}", v.start[moment] >= period.end)
        v.program.require([v.time(moment)], period.end, [when, after])
        v.program.require([v.time(moment, -1)], 1 - period.start, [when, ~after])


def _divert_or_cut(v: Variables, paths: Paths) -> None:
    """No train is both."""
    handovers, port = v.scope.alone.graph.instance.handovers, v.scope.alone.graph.port
    cuts = [arc for arc in paths.arcs if arc.hands_over and handovers["short"][port[v.moment[arc.source]]]]
    if not cuts:
        return
    cut, events = paths.any_arc(cuts), v.events
    for row, used in paths.rows.items():
        if events[row].off_course and events[row].train == events[cuts[0].source].train:
            v.program.forbid(used, cut)
