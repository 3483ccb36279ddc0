"""One compiled call for each step: it carries out the action, finds the next decision, and observes it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from railsim.gym.observing import NEIGHBOUR, observe
from railsim.model.form import NONE, Array, Table
from railsim.problem.costs import train_cost
from railsim.problem.dispatch.turns import Turns, let_go, let_wait, make_turns, next_conflict, start_turns
from railsim.problem.instance import Instance, make_instance
from railsim.problem.jit import inner, kernel
from railsim.problem.problem import Problem

GO, WAIT = 0, 1
START, NOTHING = 2, 3
"""What else `advance` can do first: begin an episode, or nothing, where there was no decision."""


class Ledger(NamedTuple):
    """The objective as it would be if every event still to be made were on time."""

    times: Array
    """For each event."""
    costs: Array
    """For each train."""
    counted: Array
    """For each train, its first event that `times` still takes to be on time."""


class View(NamedTuple):
    observation: Array
    limits: Array
    nearby: Table
    positions: Array
    """For each train, how many events it has made."""


def make_view(limits: Array, nearby: int, trains: int) -> View:
    """Room for an observation with these upper limits, and for the positions of so many trains."""
    return View(np.zeros_like(limits), limits, np.zeros(nearby, NEIGHBOUR), np.zeros(trains, np.int32))


def make_workspace(problem: Problem, wait_step: int) -> tuple[Instance, Turns, Ledger]:
    """The first arguments of `advance`, which serve for any number of episodes."""
    model, instance = problem.model, problem.instance
    if len(model.deadlines):
        # Kernels charge a missed deadline so much that it would drown the objective.
        instance = make_instance(replace(model, deadlines=model.deadlines[:0]), problem.state)
    trains = len(model.trains)
    ledger = Ledger(np.zeros(len(model.events), np.int64), np.zeros(trains), np.zeros(trains, np.int32))
    return instance, make_turns(problem.board(), wait_step), ledger


@inner
def _update(instance: Instance, turns: Turns, ledger: Ledger, afresh: bool) -> float:
    """Bring the ledger up to the board, and return its total. Unless `afresh`, only trains that moved are costed."""
    board, total = turns.board, 0.0
    for train in range(len(ledger.costs)):
        row, upcoming = instance.trains[train], board.upcoming[train]
        for event in range(row.first if afresh else ledger.counted[train], row.last + 1 if afresh else upcoming):
            on_time = min(instance.events[event].planned, instance.events[event].due)
            ledger.times[event] = board.steps[event].time if event < upcoming else on_time
    for train in range(len(ledger.costs)):
        if afresh or ledger.counted[train] != board.upcoming[train]:
            ledger.counted[train] = board.upcoming[train]
            # The head of a train that is cut bears the cost of its tail.
            head: Any = np.int64(instance.trains[train].head)
            for part in (train, head):
                ledger.costs[part] = train_cost(instance, part, ledger.times, board.steps.slow)
    for cost in ledger.costs:
        total += cost
    return total


@kernel
def advance(instance: Instance, turns: Turns, ledger: Ledger, view: View, action: int) -> tuple[int, int, bool, float]:
    """Act, and go on to the next decision.

    Returns its step and its rival's event, both NONE at the end; whether it may wait; and the ledger's total.
    """
    if action == START:
        start_turns(instance, turns)
    elif action == WAIT:
        let_wait(instance, turns)
    elif action == GO:
        let_go(instance, turns, 0)
    asking, values, turn = next_conflict(instance, turns), view.observation, turns.turn[0]
    cost = _update(instance, turns, ledger, action == START)
    for train in range(len(view.positions)):
        known = train < len(instance.trains)
        view.positions[train] = turns.board.upcoming[train] - instance.trains[train].first if known else NONE
    values[:] = 0
    if not asking:
        return NONE, NONE, False, cost
    observe(instance, turns, view.nearby, values)
    for index in range(len(values)):
        values[index] = min(max(values[index], 0), view.limits[index])
    return turn.step, turn.rival, turn.may_wait, cost
