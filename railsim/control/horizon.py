"""Cuts a problem down to a horizon, and completes the plan for it.

The horizon chooses trains, never parts of them. Each is planned to its destination, so however short the horizon,
it cannot lead trains into a deadlock beyond it.
"""

from dataclasses import replace

import numpy as np

from railsim.model.form import NONE, Array, Model
from railsim.model.plan import Plan, State


def within(model: Model, state: State, horizon: int) -> Array:
    """A mask of the trains that have left or could leave within the horizon. It holds at least the next one."""
    earliest = model.events.earliest[model.trains.first]
    return state.happened[model.trains.first] | (earliest < max(state.now + horizon, earliest.min() + 1))


def completed(model: Model, state: State, in_force: Plan, chosen: Array, part: Plan) -> Plan:
    """The valid, ranked plan `part` for the chosen trains, with the others fitted between them as they fall due."""
    from railsim.problem.instance import make_instance
    from railsim.problem.problem import Problem
    from railsim.problem.timeline.builder import build_order, make_builder
    from railsim.problem.timeline.lists import timeline_plan

    assert part.rank is not None
    events, size = chosen[model.events.train], len(model.events)
    plan = Plan(np.full(size, NONE), np.zeros(size, bool), ~chosen, np.zeros(size, np.int64))
    for whole, own in ((plan.times, part.times), (plan.slow, part.slow), (plan.rank, part.rank)):
        np.place(whole, events, own)  # type: ignore[arg-type]
    plan.cancelled[chosen] = part.cancelled
    rest = np.flatnonzero(~chosen & ~in_force.cancelled & ~state.past.cancelled)
    rest = rest[np.argsort(model.events.earliest[model.trains.first[rest]], kind="stable")].astype(np.int32)
    instance = make_instance(model, state)
    builder = make_builder(model, instance, plan, rest)
    build_order(instance, builder, rest, np.zeros(len(chosen), bool))
    plan = timeline_plan(instance, builder.timeline.nodes)
    # The builder leaves out a train that can get in its own way. It joins in where the plan in force has it.
    left_out = np.zeros(len(chosen), bool)
    left_out[rest] = plan.cancelled[rest]
    if not left_out.any():
        return plan
    theirs = left_out[model.events.train]
    wish = replace(plan, times=np.where(theirs, in_force.times, plan.times), cancelled=plan.cancelled & ~left_out)
    return Problem(model, state, in_force).push(wish, keep_times=True)
