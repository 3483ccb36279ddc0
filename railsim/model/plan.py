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
    steps: Array | None = None
    """For each event, its row in `model.routes`. So a plan states its ways; left out, it keeps the model's."""
    fallback: str = ""
    """Why this is not the plan that was asked for, if it is not. The result of a decision shows it."""

    @classmethod
    def as_planned(cls, model: Model) -> Plan:
        """The planned times on the model's ways. A train that no unit comes for is cancelled."""
        cancelled = model.trains.formed & ~model.fed
        times = np.where(cancelled[model.events.train], NONE, model.events.planned)
        return cls(times, np.zeros(len(times), bool), cancelled, None, model.steps)

    def only(self, model: Model, trains: Array) -> Plan:
        """The part that belongs to `model.only(trains)`."""
        events = trains[model.events.train]
        rank = None if self.rank is None else self.rank[events]
        steps = None if self.steps is None else model.only(trains).steps
        return Plan(self.times[events], self.slow[events], self.cancelled[trains], rank, steps)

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
        done[model.deadlines.event[model.deadlines.given]] = True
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
