"""Cuts a problem down to a horizon, and completes the plan for it.

The horizon chooses trains, never parts of them. Each is planned to its destination, so however short the horizon,
it cannot lead trains into a deadlock beyond it.
"""

from dataclasses import replace

import numpy as np

from railsim.model.form import NONE, Array, Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried_state, project


def within(model: Model, state: State, horizon: int) -> Array:
    """A mask of the trains that have left or could leave within the horizon. It holds at least the next one.

    With a train come the others of its unit, and the other part of one that is cut.
    """
    earliest = model.events.earliest[model.trains.first]
    chosen = state.happened[model.trains.first] | (earliest < max(state.now + horizon, earliest.min() + 1))
    units = np.cumsum(~model.fed)
    while True:
        joined = np.isin(units, units[chosen]) | np.isin(model.heads, model.heads[chosen])
        if (joined == chosen).all():
            return chosen
        chosen = joined


def completed(model: Model, state: State, in_force: Plan, chosen: Array, part: Plan) -> Plan:
    """The valid, ranked plan `part` for the chosen trains, with the others fitted between them as they fall due."""
    from railsim.problem.instance import make_instance
    from railsim.problem.timeline.builder import build_order, make_builder
    from railsim.problem.timeline.loading import make_timeline, timeline_plan

    chain, plan, later = _beside_the_rest(model, in_force, chosen, part)
    state = carried_state(state, model, chain)
    rest = np.flatnonzero(later & ~state.past.cancelled)
    rest = rest[np.argsort(chain.events.earliest[chain.trains.first[rest]], kind="stable")].astype(np.int32)
    instance = make_instance(chain, state)
    builder = make_builder(chain, instance, make_timeline(chain, instance, plan), rest)
    if build_order(instance, builder, rest, np.zeros(len(later), bool)) == np.inf:
        raise ValueError("the trains beyond the horizon find no path between those within it")
    return replace(timeline_plan(instance, builder.timeline.nodes), steps=chain.steps)


def _beside_the_rest(model: Model, in_force: Plan, chosen: Array, part: Plan) -> tuple[Model, Plan, Array]:
    """The chain of all trains, a plan in which only those of `part` run, and a mask of the others that are to."""
    assert part.rank is not None
    routes, small = model.routes or model, model.only(chosen)
    rows = np.arange(len(model.events)) if model.steps is None else model.steps
    own_rows = routes.events_named(small.train_names)[slice(None) if part.steps is None else part.steps]
    steps = np.append(own_rows, rows[~chosen[model.events.train]])
    small = along(small, part)
    cancelled, fed = np.append(part.cancelled, in_force.cancelled[~chosen]), np.append(small.fed, model.fed[~chosen])
    firsts = np.flatnonzero(np.diff(routes.events.train[steps], prepend=NONE))
    # Units stand in the order of their first trains.
    unit_starts = steps[firsts[~fed]][np.cumsum(~fed) - 1]
    trains = np.argsort(unit_starts, kind="stable")
    events = np.argsort(np.repeat(unit_starts, np.diff(firsts, append=len(steps))), kind="stable")
    chain = model if model.routes is None else project(routes, steps[events], cancelled[trains])

    def padded(values: Array, blank: int) -> Array:
        return np.append(values, np.full(len(steps) - len(values), blank, values.dtype))[events]

    beyond = trains >= len(part.cancelled)
    plan = Plan(padded(part.times, NONE), padded(part.slow, 0), cancelled[trains] | beyond, padded(part.rank, 0))
    return chain, plan, beyond & ~cancelled[trains]
