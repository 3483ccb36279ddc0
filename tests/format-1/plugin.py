"""Strategies written against the first release. Each uses one of its ways to make a plan."""

from math import inf

import numpy as np

import railsim
from railsim import kernels as k


class _Released:
    def prepare(self, problem):
        pass


class OnTheBoard(_Released):
    """Moves whichever train is ready first."""

    name = "board"

    def solve(self, problem, budget, rng):
        instance, board = problem.instance, problem.board()
        k.restore_board(board, problem.board())
        k.withdraw(instance, board, np.zeros(len(problem.trains), bool))
        rows = problem.model.trains
        while running := [train for train in range(len(rows)) if board.upcoming[train] <= rows[train].last]:
            running.sort(key=lambda train: k.ready_time(instance, board, train, False))
            train = next(train for train in running if k.natural_move(instance, board, train, True) != k.NONE)
            stop = k.natural_move(instance, board, train, True) == k.STOP
            k.move(instance, board, train, stop, False, k.earliest_time(instance, board, train, stop, False, 0))
        return railsim.Solution(k.board_plan(instance, board), info={"cost": k.board_cost(instance, board)})


class ByTurns(_Released):
    """A train waits if it loses less by that than its rival would."""

    name = "turns"

    def solve(self, problem, budget, rng):
        instance, turns = problem.instance, k.make_turns(problem.board(), 0)
        k.start_turns(instance, turns)
        while k.next_turn(instance, turns):
            turn = turns.turn[0]
            if turn.rival != k.NONE and turn.may_wait and turn.sacrifice < turn.hindrance:
                k.let_wait(instance, turns)
            else:
                k.let_go(instance, turns, 0)
        plan = k.board_plan(instance, turns.board)
        return railsim.Solution(plan, info={"cost": k.board_cost(instance, turns.board)})


class InOrder(_Released):
    """The heaviest trains take their paths first."""

    name = "order"

    def solve(self, problem, budget, rng):
        builder = problem.builder()
        order = np.array([train.number for train in sorted(problem.affected, key=lambda t: -t.weight)], np.int32)
        cost = k.build_order(problem.instance, builder, order, np.zeros(len(problem.trains), bool))
        return railsim.Solution(k.timeline_plan(problem.instance, builder.timeline.nodes), info={"cost": cost})


@k.kernel
def reinsert(instance, timeline, trains):
    for train in trains:
        before, cut, last = timeline.ledger[0].cost, instance.upcoming[train], instance.trains[train].last
        k.wake_around(instance, timeline, cut, last)
        k.take_out(instance, timeline, train, cut)
        found = k.put_back(instance, timeline, train, k.Terms(3600, 0, 900, 0.5, 0, k.NONE, 0))
        if found:
            k.wake_around(instance, timeline, cut, last)
        if found and k.retime(instance, timeline, inf) and timeline.ledger[0].cost < before:
            k.commit(timeline)
            k.shorten_spans(instance, timeline)
        else:
            k.undo(timeline)
    return timeline.ledger[0].cost


class OnTheTimeline(_Released):
    """Gives each affected train a new path, and keeps it if that is cheaper."""

    name = "timeline"

    def solve(self, problem, budget, rng):
        timeline = problem.timeline(problem.incumbent)
        trains = np.array([train.number for train in problem.affected if not train.finished], np.int32)
        cost = reinsert(problem.instance, timeline, trains)
        return railsim.Solution(k.timeline_plan(problem.instance, timeline.nodes), info={"cost": cost})


class ByHand(_Released):
    """The incumbent, with the last arrival of the day a minute later."""

    name = "by-hand"

    def solve(self, problem, budget, rng):
        model, times = problem.model, problem.incumbent.times.copy()
        times[times.argmax()] += 60
        plan = railsim.Plan(times, np.zeros(len(model.events), bool), np.zeros(len(model.trains), bool))
        cost = (np.maximum(0, times - model.events.due) * model.events.rate).sum()
        return railsim.Solution(plan, info={"cost": cost})


@railsim.hookimpl
def railsim_strategies():
    return [OnTheBoard, ByTurns, InOrder, OnTheTimeline, ByHand]
