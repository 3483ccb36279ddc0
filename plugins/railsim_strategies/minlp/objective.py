"""What a train costs. A cancelled train's times rest at their lower bounds, and the delay there is refunded."""

from railsim.kernels import NONE
from railsim_strategies.minlp.program import FALSE, ONE, TRUE, Term, holds
from railsim_strategies.minlp.variables import Variables

EXCESS_RATE = 1000.0
"""The cost of a second beyond `max_delay`, while windows search for a first plan that keeps it."""


def add_cost(v: Variables, train: int) -> None:
    row, runs = v.trains[train], v.runs[train]
    if runs != TRUE and v.scope.alone.cancellable[train]:
        v.program.charge([(~runs, 1)], row.cancel_cost)
    if runs == FALSE:
        return
    own = range(row.first, row.last + 1)
    counted = [event for event in own if v.events[event].rate]
    if v.scope.alone.model.measures:
        _charge_measure(v, train, _largest_delay(v, f"delay_{train}", counted))
    else:
        for event in counted:
            _charge_lateness(v, event)
    if (limit := v.scope.restrictions.max_delay) is not None:
        beyond = [event for event in own if v.free[event] and v.high[event] > v.events[event].due + limit]
        if beyond:
            v.program.charge([(_largest_delay(v, f"excess_{train}", beyond, limit), 1)], EXCESS_RATE)


def _charge_lateness(v: Variables, event: int) -> None:
    due, rate = v.events[event].due, v.events[event].rate
    if v.low[event] >= due:
        v.program.charge([v.time(event), (ONE, -due), (~v.running(event), due - v.low[event])], rate)
    elif v.high[event] > due:
        v.program.charge([(_largest_delay(v, f"late_{event}", [event]), 1)], rate)


def _largest_delay(v: Variables, name: str, events: list[int], allowed: int = 0) -> int:
    low, high, start = (
        max([0, *(times[event] - v.events[event].due - allowed for event in events)])
        for times in (v.low, v.high, v.start)
    )
    delay = v.program.integer(name, low, high, start)
    for event in events:
        v.program.require([(delay, 1), v.time(event, -1)], -v.events[event].due - allowed)
    return delay


def _charge_measure(v: Variables, train: int, delay: int) -> None:
    """The largest delay, times the rate of the train's one measure: held, slowed or cancelled."""
    program, row, runs = v.program, v.trains[train], v.runs[train]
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
    """The literal of a train that leaves on time, and loses time in slow runs alone."""
    program, row, alone = v.program, v.trains[train], v.scope.alone
    own = slice(row.first, row.last + 1)
    if alone.slowed_latest[row.first] == NONE or (v.scope.low[own] > alone.slowed_latest[own]).any():
        return FALSE
    limits: list[tuple[list[Term], int]] = [([v.time(row.first)], v.events[row.first].planned)]
    for step in range(row.first, row.last):
        planned = v.events[step + 1].planned - v.events[step].planned
        longer = max(0, v.events[step].slow_duration - planned)
        limits.append(([*v.between(step, step + 1), (v.slow[step], -longer)], planned))
    kept = [_at_start(v, terms) <= most for terms, most in limits]
    slowed = program.binary(f"slowed_{train}", all(kept) and program.holds_at_start(v.runs[train]))
    program.forbid(slowed, ~v.runs[train])
    for terms, most in limits:
        program.require([(factor, -weight) for factor, weight in terms], -most, [slowed])
    if row.slow_rate > row.hold_rate:
        # Being held is then the cheaper measure, so a train must earn it by passing a limit.
        passed = [program.binary(f"held_{train}_{index}", not within) for index, within in enumerate(kept)]
        for (terms, most), literal in zip(limits, passed, strict=True):
            program.require(terms, most + 1, [literal])
        program.forbid(~slowed, v.runs[train], *(~literal for literal in passed))
    return slowed


def _at_start(v: Variables, terms: list[Term]) -> int:
    start = v.program.start
    return sum(weight * (start[f] if f >= 0 else holds(f, start)) for f, weight in terms if isinstance(f, int))
