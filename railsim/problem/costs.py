"""The objective, as kernels."""

from railsim.model.form import CALL, NONE, Array
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner, kernel


@inlined
def slowed_allowance(instance: Instance, step: int, end: int, slow: bool) -> int:
    """The longest that a step, ended by the event `end`, may take if its train is to count as only slowed."""
    planned = instance.events[end].planned - instance.events[step].planned
    return max(planned, instance.events[step].slow_duration) if slow else planned


@inlined
def charged(instance: Instance, event: int, time: int) -> float:
    """What an event costs besides its own rate of lateness."""
    total = 0.0
    for row in range(instance.events[event].first_charge, instance.events[event].end_charge):
        charge = instance.charges[row]
        if time >= charge.threshold:
            total += charge.lump + charge.rate * (time - charge.threshold)
    return total


@inlined
def _only_slowed(instance: Instance, train: int, times: Array, slow: Array, shift: int) -> bool:
    step, events = NONE, instance.events
    for event in range(instance.trains[train].first, instance.trains[train].last + 1):
        if times[event] < 0 or (step != NONE and events[event].role != CALL):
            continue
        latest = events[event].planned
        if step != NONE:
            latest = (times[step] >> shift) + slowed_allowance(instance, step, event, slow[step])
        if events[event].off_course or times[event] >> shift > latest:
            return False
        step = event
    return True


@inner
def scaled_train_cost(instance: Instance, train: int, times: Array, slow: Array, shift: int) -> float:
    """The cost of a train with its tail, if it has one. Times are shifted left by some bits, and negative if unused."""
    row, late, extra, whole = instance.trains[train], 0.0, 0.0, True
    part = train
    while part != NONE:
        last = NONE
        for event in range(instance.trains[part].first, instance.trains[part].last + 1):
            if times[event] >= 0:
                time, last = times[event] >> shift, event
                own = max(0, time - instance.events[event].due) * instance.events[event].rate
                late = max(late, own) if instance.measures else late + own
                extra += charged(instance, event, time)
        if last == NONE and part == train:
            extra, whole = extra + row.headless_cost, False
        elif last != NONE and instance.joints[last].handover != NONE:
            end = instance.handovers[instance.joints[last].handover]
            own = max(0, (times[last] >> shift) - instance.events[last].due) * end.rate
            late = max(late, own) if instance.measures else late + own
            extra, whole = extra + end.lump, whole and not end.short
        part = instance.trains[part].rest
    if instance.measures:
        late *= row.slow_rate if whole and _only_slowed(instance, train, times, slow, shift) else row.hold_rate
    return late + extra


@kernel
def train_cost(instance: Instance, train: int, times: Array, slow: Array) -> float:
    """One train's share of the objective. `times` and `slow` are as in a `Plan`. A missed deadline costs hugely."""
    row = instance.trains[train]
    if times[row.first] == NONE:
        return row.cancel_cost
    return scaled_train_cost(instance, train, times, slow, 0) if row.head == train else 0.0
