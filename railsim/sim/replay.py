"""Judges a plan by running it."""

from typing import NamedTuple

import numpy as np

from railsim.model.cost import missed_deadlines
from railsim.model.form import NONE, Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried_state
from railsim.model.units import format_clock
from railsim.sim.simulator import Leg, Simulator


class Replay(NamedTuple):
    plan: Plan | None
    """If every event happened at its stated time: the plan, ranked as it ran."""
    fault: str = ""


def replay(model: Model, state: State, plan: Plan) -> Replay:
    """Run a plan in a fresh simulator, from a state of `model`. The plan may take other ways than that."""
    try:
        in_force, model = model, along(model, plan)
        state = carried_state(state, in_force, model)
    except ValueError as error:
        return Replay(None, str(error))
    barred = plan.cancelled & (state.happened[model.trains.first] | np.isinf(model.trains.cancel_cost))
    if barred.any():
        return Replay(None, f"{model.train_names[barred.argmax()]} cannot be cancelled")
    if (revived := state.past.cancelled & ~plan.cancelled).any():
        return Replay(None, f"{model.train_names[revived.argmax()]} is already cancelled")
    leg = Simulator(model, state, plan).run()
    ran = leg.state.past
    if leg.deadlock is not None:
        return Replay(None, str(leg.deadlock))
    if len(astray := np.flatnonzero(ran.times != plan.times)):
        return Replay(None, _astray(model, plan, leg, int(astray[plan.times[astray].argmin()])))
    if len(unheeded := np.flatnonzero(ran.slow != plan.slow)):
        event = int(unheeded[0])
        return Replay(None, f"{model.train_name(event)} cannot change its speed from {model.station_name(event)}")
    for event, latest, _ in missed_deadlines(model, ran).tolist():
        times = f"at {format_clock(ran.times[event])}, but must by {format_clock(latest)}"
        return Replay(None, f"{model.train_name(event)} reaches {model.station_name(event)} {times}")
    return Replay(ran)


def _astray(model: Model, plan: Plan, leg: Leg, event: int) -> str:
    train, station = model.train_name(event), model.station_name(event)
    stated, actual = int(plan.times[event]), int(leg.state.past.times[event])
    verb = "reaches" if model.events[event].arrival else "leaves"
    text = f"{train} {verb} {station} at {format_clock(actual)}"
    if stated != NONE:
        text += f", not at {format_clock(stated)} as stated"
    causes = (
        wait for wait in leg.waits if (wait.train, wait.station) == (train, station) and stated < wait.end <= actual
    )
    return f"{text}: it waits for {wait.reason}" if (wait := next(causes, None)) else text
