"""What a train costs. The times of a moment that is not used rest at their lower bounds, and cost nothing there."""

from typing import NamedTuple

import numpy as np

from railsim.kernels import RELEASE, WITHDRAW
from railsim_strategies.minlp.paths import Paths
from railsim_strategies.minlp.program import FALSE, ONE, TRUE, Term, holds
from railsim_strategies.minlp.variables import Variables, grouped

EXCESS_RATE = 1000.0
"""The cost of a second beyond a deadline, while windows search for a first plan that keeps them all."""
_PRICE_OF_A_CHANGE = 0.004
"""Less than a second's delay, at the usual weights."""


class Lateness(NamedTuple):
    """If `when` holds, the seconds by which a moment comes after `due` count at `rate`."""

    moment: int
    due: int
    rate: float
    when: int
    whole: bool
    """It counts whenever the moment is used."""


def add_cost(v: Variables, train: int) -> None:
    paths, program = v.paths[train], v.program
    for arc, literal in paths.arcs.items():
        if arc.cost:
            program.charge([(literal, 1)], arc.cost)
    if paths.runs == FALSE:
        return
    delays = _delays(v, paths)
    if v.scope.alone.graph.model.measures:
        _charge_measure(v, train, _largest_delay(v, f"delay_{train}", delays, paths.runs))
    else:
        for delay in delays:
            _charge_lateness(v, delay)
    for row in paths.rows:
        _add_charges(v, row, paths.rows[row])
    deadlines = v.scope.restrictions.deadlines
    late = [row for row in paths.rows if v.free[row] and v.row_high[row] > deadlines[row]]
    if beyond := [Lateness(v.moment[row], int(deadlines[row]), 0, paths.rows[row], False) for row in late]:
        program.charge([(_largest_delay(v, f"excess_{train}", beyond, TRUE), 1)], EXCESS_RATE)


def _delays(v: Variables, paths: Paths) -> list[Lateness]:
    events, delays = v.events, []
    for moment, rows in grouped(paths.rows, v.moment.__getitem__).items():
        for (due, rate), alike in grouped(rows, lambda row: (events[row].due, events[row].rate)).items():
            if rate:
                delays.append(Lateness(moment, due, rate, paths.any_row(alike), len(alike) == len(rows)))
    for arcs in grouped((arc for arc in paths.arcs if arc.rate), lambda arc: v.moment[arc.source]).values():
        row = arcs[0].source
        delays.append(Lateness(v.moment[row], events[row].due, arcs[0].rate, paths.any_arc(arcs), False))
    return delays


def _charge_lateness(v: Variables, delay: Lateness) -> None:
    moment, due, rate, when, whole = delay
    if whole and v.low[moment] >= due:
        v.program.charge([v.time(moment), (ONE, -due), (~when, due - v.low[moment])], rate)
    elif v.high[moment] > due:
        v.program.charge([(_largest_delay(v, f"late_{moment}", [delay], when if whole else TRUE), 1)], rate)


def _add_charges(v: Variables, row: int, used: int) -> None:
    moment, program = v.moment[row], v.program
    for _, threshold, rate, lump in v.tables.charges[v.events[row].first_charge : v.events[row].end_charge]:
        if rate:
            _charge_lateness(v, Lateness(moment, threshold, rate, used, False))
        if lump and v.row_low[row] >= threshold:
            program.charge([(used, 1)], lump)
        elif lump and v.row_high[row] >= threshold:
            owed = program.binary(f"owes_{row}", v.start[moment] >= threshold and program.holds_at_start(used))
            program.require([v.time(moment, -1)], 1 - threshold, [used, ~owed])
            program.charge([(owed, 1)], lump)


def _largest_delay(v: Variables, name: str, delays: list[Lateness], sure: int) -> int:
    """Delays that count when `sure` holds are taken to count always, which spares their rows a condition."""
    program = v.program
    delays = [delay._replace(when=TRUE) if delay.when == sure else delay for delay in delays]
    low = max([0, *(v.low[delay.moment] - delay.due for delay in delays if delay.when == TRUE)])
    high = max([0, *(v.high[delay.moment] - delay.due for delay in delays)])
    start = max([0, *(v.start[delay.moment] - delay.due for delay in delays if program.holds_at_start(delay.when))])
    largest = program.integer(name, low, high, start)
    for moment, due, _, when, _ in delays:
        program.require([(largest, 1), v.time(moment, -1)], -due, [when])
        if v.low[moment] - due > low:
            program.require([(largest, 1), (when, due - v.low[moment])], 0)
    return largest


def _charge_measure(v: Variables, train: int, delay: int) -> None:
    """The largest delay, times the rate of the train's one measure: held, slowed or cancelled."""
    program, row, runs = v.program, v.tables.trains[train], v.paths[train].runs
    slowed = FALSE if row.slow_rate == row.hold_rate else _only_slowed(v, train)
    if v.nonlinear:
        program.charge([*program.product(runs, delay, 1), *program.product(slowed, delay, -1)], row.hold_rate)
        program.charge(program.product(slowed, delay, 1), row.slow_rate)
        return
    least = program.low[delay]
    cheap, dear = sorted((row.slow_rate, row.hold_rate))
    program.charge([(delay, 1), (~runs, -least)], row.hold_rate if slowed == FALSE else cheap)
    if slowed == FALSE:
        return
    at_dear_rate = ~slowed if row.hold_rate == dear else slowed
    applies = program.holds_at_start(at_dear_rate) and program.holds_at_start(runs)
    share = program.integer(f"dear_delay_{train}", 0, program.high[delay], program.start[delay] * applies)
    program.require([(share, 1), (delay, -1)], 0, [at_dear_rate, runs])
    program.require([(share, 1), (at_dear_rate, -least), (~runs, least)], 0)
    program.charge([(share, 1)], dear - cheap)


def _only_slowed(v: Variables, train: int) -> int:
    """The literal of a train that leaves on time, keeps its course, and loses time in slow runs alone."""
    program, row, paths, alone = v.program, v.tables.trains[train], v.paths[train], v.scope.alone
    own = slice(row.first, row.last + 1)
    way = row.first + np.flatnonzero(alone.graph.usual[own] & (alone.events.role[own] != RELEASE))
    if any(v.low[v.moment[step]] > alone.slowed_latest[step] for step in way):
        return FALSE
    limits: list[tuple[list[Term], int]] = [([v.time(v.moment[row.first])], v.events[row.first].planned)]
    for step, end in zip(way[:-1].tolist(), way[1:].tolist(), strict=True):
        planned = v.events[end].planned - v.events[step].planned
        longer = max(0, v.events[step].slow_duration - planned)
        limits.append(([*v.between(v.moment[step], v.moment[end]), (v.slow[v.moment[step]], -longer)], planned))
    strays = [used for at, used in paths.rows.items() if v.events[at].off_course or v.events[at].role == WITHDRAW]
    last_call = v.events[way[-1]].call
    strays += [taken for arc, taken in paths.arcs.items() if arc.hands_over and v.events[arc.source].call < last_call]
    excuses = list(dict.fromkeys([~paths.runs, *strays]))
    kept = [_at_start(v, terms) <= most for terms, most in limits]
    slowed = program.binary(f"slowed_{train}", all(kept) and not any(map(program.holds_at_start, excuses)))
    for excuse in excuses:
        program.forbid(slowed, excuse)
    for terms, most in limits:
        program.require([(factor, -weight) for factor, weight in terms], -most, [slowed])
    if row.slow_rate > row.hold_rate:
        # Being held is then the cheaper measure, so a train must earn it by passing a limit.
        passed = [program.binary(f"held_{train}_{index}", not within) for index, within in enumerate(kept)]
        for (terms, most), literal in zip(limits, passed, strict=True):
            program.require(terms, most + 1, [literal])
        program.forbid(~slowed, *(~literal for literal in (*passed, *excuses)))
    return slowed


def _at_start(v: Variables, terms: list[Term]) -> int:
    start = v.program.start
    return sum(weight * (start[f] if f >= 0 else holds(f, start)) for f, weight in terms if isinstance(f, int))


def charge_changes(v: Variables) -> None:
    """A trifle for each run and link that is not the planned one, so that none is changed for nothing."""
    graph = v.scope.alone.graph
    changes = [used for paths in v.paths.values() for row, used in paths.rows.items() if graph.changes[row]]
    for arrival, links in v.links.items():
        planned = graph.is_planned(np.array([arrival]), np.array(list(links), np.int64))
        changes += [link for link, as_planned in zip(links.values(), planned, strict=True) if not as_planned]
    v.program.charge([(literal, 1) for literal in changes], _PRICE_OF_A_CHANGE)
