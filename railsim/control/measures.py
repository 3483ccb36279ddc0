"""How a day went, in a planner's terms."""

from typing import NamedTuple

import numpy as np

from railsim.model.cost import lateness
from railsim.model.form import CALL, NONE, Array, Model, records
from railsim.model.plan import Plan
from railsim.model.routes import changed_links, first_ways
from railsim.model.rows import never_leaves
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
    """Summed over the trains' last arrivals."""
    knock_on_delay: float
    """The part of that which a train alone on the railway, with its unit at hand, would not have had."""
    largest_delay: float
    """At any call."""
    punctuality: float
    """The share of trains that reach their destination at most five minutes late."""
    recovery_time: float
    """From when the first late event was due until the last late event happens."""
    wrong_track_runs: int = 0
    diverted_trains: int = 0
    cut_trains: int = 0
    """That leave out a stretch of their way."""
    missed_stops: int = 0
    """Planned stops, ends included, that a cancelled, diverted or cut train does not make."""
    changed_links: int = 0
    """Turns of a unit that the timetable does not have: swaps and short turns."""


def measure(model: Model, plan: Plan) -> Measures:
    """`model` is the plan's chain. The two parts of a cut train count as one train."""
    events, trains, late = model.events, model.trains, lateness(model, plan)
    timetabled = model.heads == np.arange(len(trains))

    def in_any_part(mask: Array) -> Array:
        return np.bincount(model.heads, np.logical_or.reduceat(mask, trains.first), len(trains)) > 0

    gone, is_late, slowed = never_leaves(model, plan), in_any_part(late > 0), in_any_part(plan.slow)
    arrivals = np.maximum(trains.first, trains.last - (events.role[trains.last] != CALL))
    closing = ~np.isin(np.arange(len(trains)), model.heads[~timetabled])
    final, ends_short = late[arrivals] * closing, events.off_course[arrivals] & ~trains.tail
    delayed: list[int] = np.flatnonzero(final).tolist()
    alone = np.minimum(final[delayed], [_lone_delay(model, train, arrivals[train]) for train in delayed]).sum()
    recovery = plan.times[late > 0].max() - events.due[late > 0].min() if is_late.any() else 0
    runs = (plan.times != NONE) & (events.resource != NONE)
    return Measures(
        trains=int(timetabled.sum()),
        late_trains=int(is_late.sum()),
        cancelled_trains=int(gone.sum()),
        slowed_trains=int(slowed.sum()),
        held_trains=int((is_late & ~slowed).sum()),
        total_delay=_minutes(final.sum()),
        knock_on_delay=_minutes(final.sum() - alone),
        largest_delay=_minutes(late.max()),
        punctuality=round(float(((final <= PUNCTUAL_WITHIN) & ~gone & ~ends_short)[closing].mean()), 4),
        recovery_time=_minutes(recovery),
        wrong_track_runs=int(np.array([place.wrong_track for place in model.places])[events.resource[runs]].sum()),
        diverted_trains=int(
            (np.logical_or.reduceat(events.off_course, trains.first) & ~trains.tail & ~ends_short).sum()
        ),
        cut_trains=len(np.unique(model.heads[trains.tail | ends_short])),
        missed_stops=_missed_stops(model, plan),
        changed_links=int(changed_links(model).sum()),
    )


def _missed_stops(model: Model, plan: Plan) -> int:
    routes = model.routes or model
    rows = np.arange(len(model.events)) if model.steps is None else model.steps
    planned = routes.events if model.routes is None else routes.events[first_ways(routes)]
    planned = planned[(planned.role == CALL) & ~planned.passing & (planned.arrival | (planned.call == 0))]
    made = routes.events[rows[(plan.times != NONE) & (model.events.role == CALL)]]
    stops, visits = (routes.heads[e.train].astype(np.int64) << 32 | e.call for e in (planned, made))
    return len(np.setdiff1d(stops, visits))


def _minutes(seconds: float) -> float:
    return round(float(seconds) / 60, 4)


def _lone_delay(model: Model, train: int, arrival: int) -> int:
    """At its last arrival, if no other train ran."""
    own = slice(model.trains[train].first, arrival + 1)
    time, events = 0, records(model.events[own])
    for event, first, end in zip(events, *(bounds[own].tolist() for bounds in model.period_ranges), strict=True):
        time, periods = max(time, event.earliest), records(model.periods[first:end]) if first < end else []
        for period in periods:
            if period.closed and period.start <= time < period.end:
                time = period.end
        if event is not events[-1] and not event.passing:
            time = run_end(periods, event.duration, time, event.duration + event.supplement)[0]
    return max(0, time - events[-1].due)
