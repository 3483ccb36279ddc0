"""Plans, and the state of the railway that they start from."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from railsim.model.form import NONE, Array, Model


@dataclass(frozen=True, eq=False)
class Plan:
    """Times and choices for every train of a model. A pass whose two times differ has become a stop."""

    times: Array
    """Seconds, for each event; -1 for those of a cancelled train."""
    slow: Array
    """For each event: the step that it starts is run slow."""
    cancelled: Array
    """For each train."""
    rank: Array | None = None
    """For each event: orders those that share a second. Left out, railsim works out an order."""

    @classmethod
    def as_planned(cls, model: Model) -> Plan:
        return cls(np.array(model.events.planned), np.zeros(len(model.events), bool), np.zeros(len(model.trains), bool))

    def only(self, model: Model, trains: Array) -> Plan:
        """The part that belongs to `model.only(trains)`."""
        events = trains[model.events.train]
        rank = None if self.rank is None else self.rank[events]
        return Plan(self.times[events], self.slow[events], self.cancelled[trains], rank)

    def sequence(self) -> Array:
        """The events that have a time, in the order that they happen."""
        order = np.lexsort((np.arange(len(self.times)) if self.rank is None else self.rank, self.times))
        return order[self.times[order] != NONE]

    def stops(self, model: Model) -> Array:
        """For each event: the step that it starts is a planned pass, made a stop."""
        return model.events.passing & (self.times != np.roll(self.times, -1))


@dataclass(frozen=True, eq=False)
class State:
    """The railway just before the trains move in the second `now`."""

    now: int
    past: Plan
    """What has happened. Other events have time -1, and only cancellations that are final count."""

    @classmethod
    def following(cls, model: Model, plan: Plan, now: int) -> State:
        """Where the trains are at `now`, if they have kept to the plan."""
        done = (plan.times != NONE) & (plan.times < now)
        gone = plan.cancelled & (model.events.planned[model.trains.first] < now)
        return cls(now, replace(plan, times=np.where(done, plan.times, NONE), slow=plan.slow & done, cancelled=gone))

    @property
    def happened(self) -> Array:
        return self.past.times != NONE

    def next_events(self, model: Model) -> Array:
        """For each train, its first event still to come; one past its last if it has arrived or is cancelled."""
        trains = model.trains
        done = np.bincount(model.events.train[self.happened], minlength=len(trains))
        return np.where(self.past.cancelled, trains.last + 1, trains.first + done).astype(np.int32)

    def finished(self, model: Model) -> bool:
        return bool((self.next_events(model) > model.trains.last).all())


def tidy(model: Model, plan: object) -> Plan:
    """A private copy of whatever a strategy returned, with exact types. Raises ValueError if it is no plan."""
    if not isinstance(plan, Plan):
        raise ValueError(f"expected a Plan or a Solution, not {type(plan).__name__}")
    size = len(model.events)
    cancelled = _column(plan.cancelled, "cancelled", len(model.trains)).astype(bool)
    runs = ~cancelled[model.events.train]
    times = np.where(runs, _column(plan.times, "times", size), NONE)
    if ((times[runs] < 0) | (times[runs] >= 1 << 36)).any():
        raise ValueError("the plan's times must lie within the service day, for every train that runs")
    rank = None if plan.rank is None else _column(plan.rank, "rank", size)
    return Plan(times, _column(plan.slow, "slow", size).astype(bool) & runs, cancelled, rank)


def _column(values: object, name: str, size: int) -> Array:
    array = np.asarray(values)
    if array.shape != (size,) or array.dtype.kind not in "biuf":
        raise ValueError(f"the plan's `{name}` must be {size} numbers")
    if array.dtype.kind == "f" and not (np.isfinite(array) & (array == np.floor(array))).all():
        raise ValueError(f"the plan's `{name}` must be whole numbers")
    return array.astype(np.int64)
