"""One decision: ask the strategy, replay its plan, and record the outcome."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.control.asking import Question
from railsim.control.horizon import completed, within
from railsim.control.hosts import Host
from railsim.control.settings import Settings
from railsim.model.cost import objective
from railsim.model.form import NONE, Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried
from railsim.model.schema import Disruption
from railsim.sim.replay import replay
from railsim.strategy.interface import TracePoint
from railsim.strategy.observed import Decision

STRATEGY_STREAM, NOISE_STREAM = 0, 1
"""Random streams of one seed. They are apart so that every strategy meets the same noise."""


class Occasion(NamedTuple):
    number: int
    time: int
    reason: str
    believed: tuple[Disruption, ...]
    spent: float = 0.0
    """Seconds of the time limit that have gone into finding a first plan."""


def decide(host: Host, settings: Settings, occasion: Occasion, model: Model, state: State, in_force: Plan) -> Decision:
    """`model` carries the disruptions as believed, and `state` is the one that the plan starts from."""
    chosen = None if settings.horizon is None else within(model, state, settings.horizon)
    if chosen is not None and chosen.all():
        chosen = None
    seed = settings.seed, STRATEGY_STREAM, occasion.number
    question = Question(
        model,
        state,
        in_force,
        settings.seconds - occasion.spent,
        settings.iterations,
        settings.threads,
        seed,
        occasion.believed,
    )
    if chosen is not None:
        part = State(state.now, state.past.only(model, chosen))
        question = question._replace(model=model.only(chosen), state=part, in_force=in_force.only(model, chosen))
    answer = host.ask(question)
    decision = Decision(
        occasion.time,
        occasion.reason,
        answer.status,
        occasion.spent + answer.seconds,
        occasion.believed,
        answer.message,
    )
    if (solution := answer.solution) is None:
        return replace(decision, traceback=answer.traceback)
    decision = replace(decision, trace=tuple(map(TracePoint._make, solution.trace)), info=solution.info)
    plan, fault = replay(question.model, question.state, solution.plan)
    if plan is not None and chosen is not None:
        try:
            plan, fault = replay(model, state, completed(model, state, in_force, chosen, plan))
        except ValueError as error:
            plan, fault = None, str(error)
    if plan is None:
        return replace(decision, status="rejected", message=fault)
    if chosen is None:
        decision = replace(decision, bound=solution.bound, optimal=solution.optimal)
    chain = along(model, plan)
    changed = _moved(model, in_force, chain, plan, state.now) | _moved(chain, plan, model, in_force, state.now)
    return replace(
        decision, status="accepted", plan=plan, objective=objective(chain, plan), changed_trains=len(changed)
    )


def _moved(model: Model, plan: Plan, other_model: Model, other: Plan, now: int) -> set[str]:
    """The trains with an event to come that the other plan lacks, or has a minute or more away."""
    times = carried(other.times, other_model, model, NONE)
    moved = (plan.times >= now) & ((times == NONE) | (np.abs(plan.times - times) >= 60))
    return {model.train_names[train] for train in np.unique(model.events.train[moved])}
