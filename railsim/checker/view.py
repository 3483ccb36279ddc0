"""A plan and its model as plain Python values, for the rules to read."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from railsim.checker.verdict import Violation
from railsim.model.form import NONE, Model, records
from railsim.model.plan import Plan, State
from railsim.model.ranking import ranked


class View:
    def __init__(self, model: Model, plan: Plan, state: State | None) -> None:
        self.model, self.plan, self.state = model, plan, state
        self.events, self.resources = records(model.events), records(model.resources)
        self.periods, self.sites = records(model.periods), records(model.sites)
        self._first_period, self._end_period = (bounds.tolist() for bounds in model.period_ranges)
        self.times, self.slow, self.stops = plan.times.tolist(), plan.slow.tolist(), plan.stops(model).tolist()
        self.running = [e for e, event in enumerate(self.events) if not plan.cancelled[event.train]]
        self.steps = [e for e in self.running if self.events[e].resource != NONE]
        self.users: dict[int, list[int]] = defaultdict(list)
        for step in sorted(self.steps, key=lambda step: (self.times[step], self.times[step + 1], self.train(step))):
            self.users[self.events[step].resource].append(step)

    def train(self, event: int) -> str:
        return self.model.train_names[self.events[event].train]

    def station(self, event: int) -> str:
        return self.model.station_names[self.events[event].station]

    def place(self, step: int) -> str:
        return self.model.places[self.events[step].resource].name

    def resource(self, step: int) -> Any:
        return self.resources[self.events[step].resource]

    def periods_of(self, step: int) -> Iterator[Any]:
        return iter(self.periods[self._first_period[step] : self._end_period[step]])

    def ranks(self) -> list[int]:
        rank = ranked(self.model, self.plan).rank
        assert rank is not None
        return rank.tolist()

    def broken(self, rule: str, events: tuple[int, ...], place: str, message: str) -> Violation:
        """A violation at the time of the last of `events`."""
        time = self.times[events[-1]]
        return Violation(rule, tuple(map(self.train, events)), place, None if time == NONE else time, message)
