"""Compiled passes along arcs, which come in the graph's order and belong to whole trains."""

from math import inf

from railsim.kernels import (
    NEVER,
    NONE,
    Array,
    Instance,
    Table,
    charged,
    kernel,
    open_from,
    scaled_train_cost,
    step_end_by,
)


@kernel
def train_costs(instance: Instance, heads: Array, times: Array, slow: Array, costs: Array) -> None:
    for train in range(len(heads)):
        costs[train] = scaled_train_cost(instance, heads[train], times, slow, 0)


@kernel
def earliest_times(
    instance: Instance, arcs: Table, floor: Array, happened: Array, supplements: Array, slow: Array, times: Array
) -> None:
    """Lower `times` from NEVER to when each row can first be reached, which is no sooner than its `floor`."""
    for arc in arcs:
        source, target, time = arc.source, arc.target, 0
        if target == NONE or floor[target] >= NEVER or (source != NONE and times[source] >= NEVER):
            continue
        if arc.timed and instance.events[source].passing and not happened[source]:
            time = times[source]
        elif arc.timed:
            time = step_end_by(instance, source, target, times[source], supplements[source], False, slow[source])
        time = floor[target] if happened[target] else open_from(instance, target, max(time, floor[target]))
        times[target] = min(times[target], time)


@kernel
def cheapest_through(arcs: Table, prices: Array, largest: bool, before: Array, after: Array, through: Array) -> None:
    """For each arc, the least sum of prices on a path through it; or the least of the `largest` price on one.

    `before` and `after` come filled with infinity, and take the same for the paths up to and from each row.
    """
    for index in range(len(arcs)):
        arc, price = arcs[index], prices[index]
        so_far = 0.0 if arc.source == NONE else before[arc.source]
        through[index] = max(so_far, price) if largest else so_far + price
        if arc.target != NONE:
            before[arc.target] = min(before[arc.target], through[index])
    for index in range(len(arcs) - 1, -1, -1):
        arc, price = arcs[index], prices[index]
        rest = 0.0 if arc.target == NONE else after[arc.target]
        through[index] = max(through[index], rest) if largest else through[index] + rest
        if arc.source != NONE:
            after[arc.source] = min(after[arc.source], max(price, rest) if largest else price + rest)


@kernel(inner=True)
def _cost_from(instance: Instance, arcs: Table, earliest: Array, time: int, times: Array, costs: Array) -> float:
    """The least that a train pays from the source of the first arc on, if it is there at `time`."""
    for arc in arcs:
        times[arc.source], costs[arc.source] = NEVER, inf
    times[arcs[0].source], costs[arcs[0].source], least = time, 0.0, inf
    for arc in arcs:
        if costs[arc.source] == inf:
            continue
        event, time = instance.events[arc.source], max(times[arc.source], earliest[arc.source])
        cost = costs[arc.source] + arc.cost + charged(instance, arc.source, time)
        cost += (event.rate + arc.rate) * max(0, time - event.due)
        if arc.target == NONE:
            least = min(least, cost)
        else:
            costs[arc.target] = min(costs[arc.target], cost)
            times[arc.target] = min(times[arc.target], time + arc.least if arc.timed else 0)
    return least


@kernel
def lower_to_affordable(
    instance: Instance, arcs: Table, earliest: Array, spare: Array, high: Array, times: Array, costs: Array
) -> None:
    """Lower each row's `high` to the last time from which the rest of the way costs no more than its `spare`.

    A late event makes those after it late too. The last two arrays are workspace.
    """
    end = 0
    for index in range(len(arcs)):
        row = arcs[index].source
        if row == NONE or row == arcs[index - 1].source or spare[row] == inf:
            continue
        while end < len(arcs) and arcs[end].train <= arcs[index].train:
            end += 1
        rest, fits, stride = arcs[index:end], earliest[row], 256
        if _cost_from(instance, rest, earliest, high[row], times, costs) <= spare[row]:
            continue
        while high[row] - fits > 1:
            time = min(fits + stride, (fits + high[row]) // 2)
            if _cost_from(instance, rest, earliest, time, times, costs) <= spare[row]:
                fits, stride = time, 4 * stride
            else:
                high[row] = time
        high[row] = min(high[row], fits)


@kernel
def tighten(arcs: Table, low: Array, high: Array, new_low: Array, new_high: Array, kept: Array) -> None:
    """Carry time windows along the arcs, and mark in `kept` those that lie on a path within them.

    `new_low` comes filled with NEVER, and `new_high` with NONE. They stay so for a row that no such path uses.
    """
    for index in range(len(arcs)):
        arc = arcs[index]
        kept[index] = arc.source == NONE or new_low[arc.source] < NEVER
        if kept[index] and arc.target != NONE:
            time = max(low[arc.target], new_low[arc.source] + arc.least if arc.timed else 0)
            kept[index] = time <= high[arc.target] and time < NEVER
            if kept[index]:
                new_low[arc.target] = min(new_low[arc.target], time)
    for index in range(len(arcs) - 1, -1, -1):
        arc = arcs[index]
        kept[index] = kept[index] and (arc.target == NONE or new_high[arc.target] != NONE)
        if kept[index] and arc.source != NONE:
            time = min(high[arc.source], new_high[arc.target] - arc.least if arc.timed else NEVER)
            kept[index] = time >= new_low[arc.source]
            if kept[index]:
                new_high[arc.source] = max(new_high[arc.source], time)
