"""The problem that a strategy solves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from railsim.checker.judge import judge
from railsim.checker.verdict import Verdict
from railsim.model.cost import objective, standing_times
from railsim.model.form import NONE, Array, Model, Table, table
from railsim.model.plan import Plan, State, tidy
from railsim.model.ranking import ranked
from railsim.problem.dispatch.board import Board, board_plan, copy_board, make_board
from railsim.problem.dispatch.loop import OFFER, PASS, STOP, finish_board, first_ready_guide, next_contest, withdraw
from railsim.problem.dispatch.safety import move
from railsim.problem.instance import Instance, make_instance
from railsim.problem.timeline.builder import Builder, build_order, make_builder
from railsim.problem.timeline.lists import Timeline, make_timeline, timeline_plan


@dataclass(frozen=True)
class TrainInfo:
    """A train as it stands at the decision point. Times are seconds."""

    number: int
    """Its row in `problem.model.trains`. A train can stand wherever that number is expected."""
    name: str
    weight: float
    departure: int
    """Planned, from its origin."""
    arrival: int
    """Planned, at its destination."""
    started: bool
    finished: bool
    """It has arrived, or is cancelled for good."""
    cancellable: bool

    def __index__(self) -> int:
        return self.number


class Candidate(NamedTuple):
    """A train that could take a contested resource next."""

    train: TrainInfo
    ready: int
    """Since when it could go, if it were alone."""
    earliest: int
    """When it will go, if it is chosen."""


TrainRef = TrainInfo | int | str


class Problem:
    """The railway at a decision point, with the disruptions as the dispatcher believes them to be."""

    def __init__(self, model: Model, state: State, in_force: Plan) -> None:
        self.model = model
        self.state = state
        self._in_force = in_force

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.model, self.state, self._in_force)

    @property
    def now(self) -> int:
        """No event still to come can happen before this time."""
        return self.state.now

    @cached_property
    def instance(self) -> Instance:
        """The problem as flat arrays, for `railsim.kernels`."""
        return make_instance(self.model, self.state)

    @cached_property
    def trains(self) -> tuple[TrainInfo, ...]:
        rows, planned, upcoming = self.model.trains, self.model.events.planned, self.instance.upcoming
        started, finished = self.state.happened[rows.first], upcoming > rows.last
        cancellable = ~started & ~finished & np.isfinite(rows.cancel_cost)
        columns = rows.weight, planned[rows.first], planned[rows.last], started, finished, cancellable
        values = zip(self.model.train_names, *(column.tolist() for column in columns), strict=True)
        return tuple(TrainInfo(number, *row) for number, row in enumerate(values))

    @cached_property
    def incumbent(self) -> Plan:
        """The plan in force, with its orders and choices kept and its times moved to the earliest that are feasible."""
        return self.push(self._in_force)

    @cached_property
    def affected(self) -> tuple[TrainInfo, ...]:
        """The trains that the disruption can reach, in the order of their planned departures.

        They are those that the incumbent delays or cancels, and those that it lets go ahead of a delayed one.
        """
        events, plan = self.model.events, self.incumbent
        ahead = ~self.state.happened & (plan.times != NONE)
        late = ahead & (plan.times > events.planned)
        reached = plan.cancelled & ~self.state.past.cancelled
        reached[events.train[late]] = True
        queue = np.where(events.resource == NONE, NONE, self.model.queues[events.resource])
        for index in np.unique(queue[late & (queue != NONE)]):
            own = queue == index
            starts, ends = np.sort(events.planned[late & own]), np.sort(plan.times[late & own])
            times = plan.times[ahead & own]
            waiting = np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "left")
            reached[events.train[ahead & own][waiting > 0]] = True
        return tuple(sorted((self.trains[train] for train in np.flatnonzero(reached)), key=lambda t: t.departure))

    def cost(self, plan: Plan) -> float:
        """The objective, past delays included."""
        return objective(self.model, tidy(self.model, plan))

    def check(self, plan: Plan) -> Verdict:
        """Every rule that the plan breaks. The verdict is true if there is none."""
        return judge(self.model, tidy(self.model, plan), self.state)

    def schedule(self, order: Iterable[TrainRef], *, cancel: Iterable[TrainRef] = ()) -> Plan:
        """A feasible plan in which each affected train, in turn, takes its best path between those before it.

        The order is a priority, so a later train may still use an earlier gap. Trains left out come last.
        """
        cancelled = self._cancellations(cancel)
        builder = self._builder
        if (cancelled & ~builder.entries.movable).any():
            builder = self.builder(also=np.flatnonzero(cancelled))
        build_order(self.instance, builder, self._numbers(order), cancelled)
        return timeline_plan(self.instance, builder.timeline.nodes)

    def schedule_by_resource(self, orders: Mapping[int, Sequence[TrainRef]], *, like: Plan | None = None) -> Plan:
        """A feasible plan in which trains enter each resource in the given order, wherever that cannot deadlock.

        Keys are rows of `model.resources`; either direction of a single track stands for both. What the orders
        leave open, such as extra stops and slow runs, is as in the plan `like`, by default the incumbent.
        """
        like = self.incumbent if like is None else ranked(self.model, tidy(self.model, like))
        events, queues = self.model.events, self.model.queues
        guide = self._guide_like(like)
        for resource, trains in orders.items():
            visits: dict[int, list[int]] = {}
            steps = np.flatnonzero((events.resource != NONE) & (queues[events.resource] == queues[resource]))[::-1]
            for step, train in zip(steps.tolist(), events.train[steps].tolist(), strict=True):
                visits.setdefault(train, []).append(step)
            listed = [visits[train].pop() for train in self._numbers(trains).tolist() if visits.get(train)]
            for first, second in pairwise(step for step in listed if like.times[step] != NONE):
                guide.after[second] = first
        return self._finish(guide, like.cancelled)

    def orders(self, plan: Plan) -> dict[int, list[TrainInfo]]:
        """The order in which a plan's trains enter each resource, as `schedule_by_resource` takes it."""
        orders: dict[int, list[TrainInfo]] = {}
        steps = self.model.events[ranked(self.model, tidy(self.model, plan)).sequence()]
        steps = steps[steps.resource != NONE]
        for queue, train in zip(self.model.queues[steps.resource].tolist(), steps.train.tolist(), strict=True):
            orders.setdefault(queue, []).append(self.trains[train])
        return orders

    def dispatch(self, rule: Callable[[list[Candidate]], Candidate] | None = None) -> Plan:
        """A feasible plan made move by move. Where trains contest a resource, `rule` picks the next one.

        Candidates come with the first ready in front, which is also the choice without a rule.
        """
        if rule is None:
            return self._finish(first_ready_guide(self.model), self.state.past.cancelled)
        board, offers = self.board(), table(OFFER, len(self.trains) + 1)
        while count := next_contest(self.instance, board, offers):
            rows = offers[:count].tolist()
            candidates = [Candidate(self.trains[train], ready, earliest) for train, ready, earliest, _ in rows]
            train, _, time, stop = rows[candidates.index(rule(list(candidates)))]
            move(self.instance, board, train, stop, False, time)
        return board_plan(self.instance, board)

    def push(self, plan: Plan, *, keep_times: bool = False) -> Plan:
        """A feasible plan with the order of events and the choices of another, at the earliest times.

        With `keep_times`, nothing moves earlier. An order that cannot be followed is changed as far as needed.
        """
        plan = ranked(self.model, tidy(self.model, plan))
        guide = self._guide_like(plan)
        if keep_times:
            guide.not_before = plan.times
        return self._finish(guide, plan.cancelled)

    def board(self) -> Board:
        """A fresh board, on which compiled code can dispatch the trains move by move."""
        return copy_board(self._board)

    def builder(self, *, also: Iterable[TrainRef] = ()) -> Builder:
        """A fresh workspace for `build_order`, the kernel of `schedule`. It moves the affected trains, and `also`."""
        numbers = dict.fromkeys(self._numbers([*self.affected, *also]).tolist())
        movable = np.array([number for number in numbers if not self.trains[number].finished], np.int32)
        return make_builder(self.model, self.instance, self.incumbent, movable)

    def timeline(self, plan: Plan) -> Timeline:
        """A plan that this problem has built, in the form that compiled code can edit and retime."""
        return make_timeline(self.model, self.instance, ranked(self.model, plan))

    @cached_property
    def _board(self) -> Board:
        return make_board(self.model, self.instance, self.state, self._in_force)

    @cached_property
    def _builder(self) -> Builder:
        return self.builder()

    def _numbers(self, trains: Iterable[TrainRef]) -> Array:
        return np.array([self._number(train) for train in trains], np.int32)

    def _number(self, train: TrainRef) -> int:
        number = self._named.get(train, NONE) if isinstance(train, str) else train.__index__()
        if not 0 <= number < len(self.trains):
            raise ValueError(f"this problem has no train {train!r}")
        return number

    @cached_property
    def _named(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.model.train_names)}

    def _cancellations(self, trains: Iterable[TrainRef]) -> Array:
        cancelled = np.zeros(len(self.trains), bool)
        for number in self._numbers(trains):
            if not self.trains[number].cancellable and not self.state.past.cancelled[number]:
                raise ValueError(f"train {self.trains[number].name!r} cannot be cancelled")
            cancelled[number] = True
        return cancelled & ~self.state.past.cancelled

    def _guide_like(self, plan: Plan) -> Table:
        model, guide, sequence = self.model, first_ready_guide(self.model), plan.sequence()
        guide.priority = len(guide) + np.arange(len(guide))
        guide.priority[sequence] = np.arange(len(sequence))
        guide.at_pass = np.where(plan.stops(model), STOP, PASS)
        guide.slow = plan.slow & (model.events.slow_duration > 0)
        guide.not_before = standing_times(model, plan)
        return guide

    def _finish(self, guide: Table, cancelled: Array) -> Plan:
        """Most guides cannot deadlock, and are followed exactly; the guard is only for those that do."""
        cancelled = cancelled & np.array([train.cancellable for train in self.trains])
        for guarded in (False, True):
            board = self.board()
            withdraw(self.instance, board, cancelled)
            if finish_board(self.instance, board, guide, guarded):
                return board_plan(self.instance, board)
        raise AssertionError("a guarded board always finishes")
