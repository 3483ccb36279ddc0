"""How a day went, in a planner's terms."""

from typing import NamedTuple

import numpy as np

from railsim.model.cost import lateness
from railsim.model.form import NONE, Model, records
from railsim.model.plan import Plan
from railsim.sim.progress import run_end

PUNCTUAL_WITHIN = 300


class Measures(NamedTuple):
    """Delays and the recovery time are in minutes, and not weighted."""

    trains: int
    late_trains: int
    """Late at any call."""
    cancelled_trains: int
    slowed_trains: int
    """With an order to run slow."""
    held_trains: int
    """Late, with no such order."""
    total_delay: float
    """Summed over the trains' arrivals at their destinations."""
    knock_on_delay: float
    """The part of that which a train alone on the railway would not have had."""
    largest_delay: float
    """At any call."""
    punctuality: float
    """The share of trains that reach their destination at most five minutes late."""
    recovery_time: float
    """From when the first late event was due until the last late event happens."""


def measure(model: Model, plan: Plan) -> Measures:
    trains, late = model.trains, lateness(model, plan)
    final, is_late = late[trains.last], np.logical_or.reduceat(late > 0, trains.first)
    slowed = np.logical_or.reduceat(plan.slow, trains.first)
    alone = sum(min(final[train], _lone_delay(model, train)) for train in np.flatnonzero(final).tolist())
    recovery = plan.times[late > 0].max() - model.events.due[late > 0].min() if is_late.any() else 0
    return Measures(
        trains=len(trains),
        late_trains=int(is_late.sum()),
        cancelled_trains=int(plan.cancelled.sum()),
        slowed_trains=int(slowed.sum()),
        held_trains=int((is_late & ~slowed).sum()),
        total_delay=_minutes(final.sum()),
        knock_on_delay=_minutes(final.sum() - alone),
        largest_delay=_minutes(late.max()),
        punctuality=round(float(((final <= PUNCTUAL_WITHIN) & ~plan.cancelled).mean()), 4),
        recovery_time=_minutes(recovery),
    )


def _minutes(seconds: float) -> float:
    return round(float(seconds) / 60, 4)


def _lone_delay(model: Model, train: int) -> int:
    """At its destination, if no other train ran."""
    time, events = 0, records(model.events[model.trains[train].first : model.trains[train].last + 1])
    bounds = model.resources[["first_period", "end_period"]].tolist()
    for event in events:
        time = max(time, event.earliest)
        if event.resource != NONE and not event.passing:
            first, end = bounds[event.resource]
            periods = records(model.periods[first:end]) if first < end else []
            for period in periods:
                if period.closed and period.start <= time < period.end:
                    time = period.end
            time = run_end(periods, event.duration, time, event.duration)[0]
    return max(0, time - events[-1].due)
