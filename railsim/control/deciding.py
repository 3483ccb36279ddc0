"""One decision: ask the strategy, replay its plan, and record the outcome."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.control.asking import Question
from railsim.control.horizon import completed, within
from railsim.control.hosts import Host
from railsim.control.results import Decision
from railsim.control.settings import Settings
from railsim.model.cost import objective
from railsim.model.form import Model
from railsim.model.plan import Plan, State
from railsim.model.schema import Disruption
from railsim.sim.replay import replay
from railsim.strategy.interface import TracePoint

STRATEGY_STREAM, NOISE_STREAM = 0, 1
"""Random streams of one seed. They are apart so that every strategy meets the same noise."""


class Occasion(NamedTuple):
    number: int
    time: int
    reason: str
    believed: tuple[Disruption, ...]


def decide(host: Host, settings: Settings, occasion: Occasion, model: Model, state: State, in_force: Plan) -> Decision:
    """`model` carries the disruptions as believed, and `state` is the one that the plan starts from."""
    chosen = None if settings.horizon is None else within(model, state, settings.horizon)
    if chosen is not None and chosen.all():
        chosen = None
    seed = settings.seed, STRATEGY_STREAM, occasion.number
    question = Question(model, state, in_force, settings.seconds, settings.iterations, settings.threads, seed)
    if chosen is not None:
        part = State(state.now, state.past.only(model, chosen))
        question = question._replace(model=model.only(chosen), state=part, in_force=in_force.only(model, chosen))
    answer = host.ask(question)
    decision = Decision(
        occasion.time, occasion.reason, answer.status, answer.seconds, occasion.believed, answer.message
    )
    if (solution := answer.solution) is None:
        return replace(decision, traceback=answer.traceback)
    decision = replace(decision, trace=tuple(map(TracePoint._make, solution.trace)), info=solution.info)
    plan, fault = replay(question.model, question.state, solution.plan)
    if plan is not None and chosen is not None:
        plan, fault = replay(model, state, completed(model, state, in_force, chosen, plan))
    if plan is None:
        return replace(decision, status="rejected", message=fault)
    if chosen is None:
        decision = replace(decision, bound=solution.bound, optimal=solution.optimal)
    moved = np.logical_or.reduceat(np.abs(plan.times - in_force.times) * ~state.happened >= 60, model.trains.first)
    return replace(
        decision, status="accepted", plan=plan, objective=objective(model, plan), changed_trains=int(moved.sum())
    )
