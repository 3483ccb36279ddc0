"""The objective, and the delays behind it."""

import numpy as np

from railsim.model.form import CALL, Array, Model, Table
from railsim.model.plan import Plan


def lateness(model: Model, plan: Plan) -> Array:
    """Seconds late, for each event; 0 if it is early or cancelled."""
    return np.maximum(0, plan.times - model.events.due)


def only_slowed(model: Model, plan: Plan) -> Array:
    """For each train: it leaves on time, and loses time in slow runs alone."""
    events, first = model.events, model.trains.first
    allowed = np.maximum(np.roll(events.planned, -1) - events.planned, events.slow_duration * plan.slow)
    overlong = np.roll(plan.times, -1) - plan.times > allowed
    overlong[model.trains.last] = False
    held = (overlong & (np.roll(events.role, -1) == CALL)) | events.off_course
    return (plan.times[first] == events.planned[first]) & ~np.logical_or.reduceat(held, first)


def standing_times(model: Model, plan: Plan) -> Array:
    """For each event, the time before which there is nothing to gain by moving it.

    A train need not arrive earlier than planned, and one that is only slowed must not make up time between slow runs.
    """
    keeps_pace = (only_slowed(model, plan) & model.measures)[model.events.train]
    return np.where(keeps_pace, plan.times, np.minimum(plan.times, model.events.planned))


def missed_deadlines(model: Model, plan: Plan) -> Table:
    """The rows of `model.deadlines` whose events come too late."""
    return model.deadlines[plan.times[model.deadlines.event] > model.deadlines.latest]


def _charged(model: Model, plan: Plan) -> Array:
    charges = model.charges
    beyond = plan.times[charges.event] - charges.threshold
    owed = np.where(beyond >= 0, charges.lump + charges.rate * beyond, 0)
    return np.bincount(model.events.train[charges.event], owed, len(model.trains))


def train_costs(model: Model, plan: Plan) -> Array:
    """For each train. Of one that is cut in the middle, the head bears the whole cost."""
    trains, late = model.trains, lateness(model, plan) * model.events.rate
    if model.measures:
        rates = np.where(only_slowed(model, plan), trains.slow_rate, trains.hold_rate)
        largest = np.zeros(len(trains))
        np.maximum.at(largest, model.heads, np.maximum.reduceat(late, trains.first))
        running = largest * rates
    else:
        running = np.add.reduceat(late, trains.first)
    costs = np.where(plan.cancelled, trains.cancel_cost, running + _charged(model, plan))
    return np.bincount(model.heads, costs, len(trains))


def objective(model: Model, plan: Plan) -> float:
    return float(train_costs(model, plan).sum())
