"""The closed loop."""

from __future__ import annotations

from dataclasses import replace
from math import ceil

import numpy as np

from railsim.control.deciding import NOISE_STREAM, Occasion, decide
from railsim.control.hosts import Host
from railsim.control.opening import Opening
from railsim.control.settings import Settings
from railsim.model.beliefs import all_news, believed
from railsim.model.displib import Displib
from railsim.model.disrupt import disrupt
from railsim.model.form import CALL, NONE, UNLIMITED, Array, Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried_state
from railsim.model.scenario import Scenario
from railsim.sim.records import Deadlock, Wait
from railsim.sim.simulator import Simulator
from railsim.strategy.observed import Decision, TrainEvent
from railsim.strategy.registry import Registry


def draw_noise(model: Model, settings: Settings) -> Array | None:
    """Seconds added to each run and planned dwell: exponential, with a mean of `noise` times its minimum."""
    if not settings.noise:
        return None
    events, size = model.events, len((model.routes or model).events)
    draws = np.random.default_rng((settings.seed, NOISE_STREAM)).exponential(settings.noise, size)
    noisy = ~events.passing & (events.role == CALL) & (np.roll(events.role, -1) == CALL)
    return np.rint((draws if model.steps is None else draws[model.steps]) * events.duration * noisy).astype(np.int64)


def can_take_over(model: Model, state: State, plan: Plan) -> bool:
    """Whether what has really happened lies on the plan's ways, and at the front of its order on every resource."""
    try:
        in_force, model = model, along(model, plan)
        state = carried_state(state, in_force, model)
    except ValueError:
        return False
    events, happened = model.events, state.happened
    if (plan.cancelled & happened[model.trains.first]).any() or (state.past.cancelled & ~plan.cancelled).any():
        return False
    if (happened & ~np.roll(happened, -1) & events.passing & ~plan.stops(model)).any():
        return False
    ordered = np.append(model.resources.fifo | (model.resources.capacity < UNLIMITED), False)
    steps = np.flatnonzero(ordered[events.resource] & (plan.times != NONE))
    queues = np.append(model.queues[events.resource[steps]], model.holds.resource)
    steps = np.append(steps, model.holds.event)
    assert plan.rank is not None
    by_queue = np.lexsort((plan.rank[steps], plan.times[steps], queues))
    steps, queues = steps[by_queue], queues[by_queue]
    assert state.past.rank is not None
    turn = np.where(happened[steps], state.past.rank[steps], len(events))
    return not ((np.diff(queues) == 0) & (np.diff(turn) < 0)).any()


class ClosedLoop:
    """Only this class holds the truth. A strategy is handed the past, and the disruptions as believed."""

    def __init__(
        self, scenario: Scenario | Displib, opening: Opening, host: Host, settings: Settings, registry: Registry
    ) -> None:
        self._undisturbed, self._truth = opening.model, disrupt(opening.model, scenario.disruptions)
        self._host, self._settings, self._registry = host, settings, registry
        self._news = all_news(scenario) if isinstance(scenario, Scenario) else []
        self._noise = draw_noise(self._truth, settings)
        self._in_force = self._expected = opening.in_force
        self._reasons, self._spent = [], opening.seconds
        if opening.needs_decision:
            self._reasons.append("conflicts in the timetable" if opening.conflicts else "start of the day")
        self._heard = -1
        self._next_replan = self._news[0].time if self._news and settings.replan_every else None
        self.state = State.following(self._truth, self._in_force, 0)
        self.decisions: list[Decision] = []
        self.waits: list[Wait] = []
        self.deadlock: Deadlock | None = None

    def run(self) -> None:
        while self.deadlock is None and not self.state.finished(self._truth):
            if reason := self._reason_to_decide():
                self._decide(reason)
            else:
                coming = [item.time for item in self._news if item.time > self._heard]
                if self._next_replan is not None:
                    coming.append(self._next_replan)
                self._advance(min(coming, default=None), watching=True)

    @property
    def heard_everything(self) -> bool:
        return all(item.time <= self._heard for item in self._news)

    def _reason_to_decide(self) -> str:
        now, every = self.state.now, self._settings.replan_every
        reasons = self._reasons + [item.headline for item in self._news if self._heard < item.time <= now]
        self._reasons, self._heard = [], now
        if every and self._next_replan is not None and self._next_replan <= now:
            self._next_replan += ((now - self._next_replan) // every + 1) * every
            reasons = reasons or ["regular replan"]
        return "; ".join(reasons)

    def _advance(self, until: int | None, *, watching: bool) -> None:
        delay, alarms = self._settings.replan_delay, None
        if watching and delay is not None:
            alarms = self._expected.times + delay
        leg = Simulator(self._truth, self.state, self._in_force, noise=self._noise, alarms=alarms).run(until)
        if self._registry.observes("railsim_train_event"):
            self._report_events(leg.state)
        self.state, self.deadlock = leg.state, leg.deadlock
        self.waits += leg.waits
        if leg.alarmed:
            self._reasons.append("a train is running late")

    def _report_events(self, state: State) -> None:
        model, sequence = self._truth, state.past.sequence()
        for event in sequence[~self.state.happened[sequence] & (model.events.role[sequence] == CALL)].tolist():
            row, time = model.events[event], int(state.past.times[event])
            names = model.train_name(event), model.station_name(event)
            seen = TrainEvent(*names, "arrival" if row.arrival else "departure", time, int(row.planned))
            self._registry.notify("railsim_train_event", event=seen)

    def _decide(self, reason: str) -> None:
        now, latency = self.state.now, self._settings.latency
        beliefs = believed(self._news, now)
        model, start = disrupt(self._undisturbed, beliefs), self.state
        frozen = ceil(self._settings.seconds) if latency == "measured" else latency
        if frozen:
            start = Simulator(model, self.state, self._in_force).run(now + frozen).state
        occasion, self._spent = Occasion(len(self.decisions), now, reason, beliefs, self._spent), 0.0
        decision = decide(self._host, self._settings, occasion, model, start, self._in_force)
        if frozen:
            self._advance(now + (max(1, ceil(decision.seconds)) if latency == "measured" else frozen), watching=False)
            if decision.plan is not None and not can_take_over(model, self.state, decision.plan):
                message = "the trains left the plan's order while it was being made"
                decision = replace(
                    decision, status="superseded", message=message, plan=None, objective=None, changed_trains=0
                )
                self._reasons.append("the last plan was superseded")
        if decision.plan is not None:
            self._adopt(decision.plan)
        elif self._settings.replan_delay is not None:
            self._expected = Simulator(model, self.state, self._in_force).run().state.past
        self.decisions.append(decision)
        self._registry.notify("railsim_decision", decision=decision)

    def _adopt(self, plan: Plan) -> None:
        """Put a plan in force, and the railway on its ways."""
        self._in_force = self._expected = plan
        before, self._truth = self._truth, along(self._truth, plan)
        if self._truth is not before:
            self.state, self._undisturbed = (
                carried_state(self.state, before, self._truth),
                along(self._undisturbed, plan),
            )
            self._noise = draw_noise(self._truth, self._settings)
