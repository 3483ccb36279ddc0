"""The problem that a strategy solves."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from railsim.checker.judge import judge
from railsim.checker.verdict import Verdict
from railsim.model.cost import missed_deadlines, objective, standing_times
from railsim.model.fitting import fitted, tidy
from railsim.model.form import NONE, Array, Model, Table, table
from railsim.model.plan import Plan, State
from railsim.model.ranking import ranked
from railsim.model.routes import along, carried_state
from railsim.model.rows import Row, plan_rows
from railsim.model.schema import Disruption, describe
from railsim.model.units import format_clock
from railsim.problem.dispatch.board import Board, board_plan, copy_board, make_board
from railsim.problem.dispatch.loop import OFFER, PASS, STOP, finish_board, first_ready_guide, next_contest, withdraw
from railsim.problem.dispatch.orders import entry_orders, impose_order
from railsim.problem.dispatch.safety import move
from railsim.problem.instance import Instance, make_instance, routes_instance
from railsim.problem.naming import has_timetable, plan_from_rows, resources_named, trains_as_html
from railsim.problem.rerouting import barred_steps, rerouted, route_numbers
from railsim.problem.timeline.builder import Builder, build_order, make_builder
from railsim.problem.timeline.loading import make_timeline, timeline_plan
from railsim.problem.timeline.records import Timeline
from railsim.problem.trains import Candidate, TrainInfo, candidate, train_infos
from railsim.problem.turning import PlannedCall, Timetable, Turn, turns_in
from railsim.problem.ways import Closure, Way, Ways, closures

TrainRef = TrainInfo | int | str


class Problem:
    """The railway at a decision point, with the disruptions as the dispatcher believes them to be.

    `model` has each train on its way in force. A plan that takes other ways states them, and has events of its own.
    """

    def __init__(self, model: Model, state: State, in_force: Plan, disruptions: Iterable[Disruption] = ()) -> None:
        self.model = model
        """The railway as tables, under the believed disruptions."""
        self.state = state
        """What has happened."""
        self.disruptions = tuple(disruptions)
        """Those that have been announced, each with the `end` that is now believed. Some may be over."""
        self._in_force = in_force

    def __reduce__(self) -> tuple[Any, ...]:
        return Problem, (self.model, self.state, self._in_force, self.disruptions)

    def __repr__(self) -> str:
        running = sum(train.started and not train.finished for train in self.trains)
        counts = f"{len(self.trains)} trains, {running} under way, disruptions: {len(self.disruptions)}"
        return f"<Problem at {format_clock(self.now, short=True)}: {counts}>"

    def _repr_html_(self) -> str:
        running = (train for train in self.trains if not train.finished and (train.started or train.delay))
        return trains_as_html(repr(self)[1:-1], map(describe, self.disruptions), running)

    @property
    def now(self) -> int:
        """No event still to come can happen before this time."""
        return self.state.now

    @cached_property
    def instance(self) -> Instance:
        """The problem as flat arrays, for `railsim.kernels`."""
        return make_instance(self.model, self.state)

    @cached_property
    def routes(self) -> Instance:
        """As `instance`, with every way of every train. Only the kernels of a timeline work on it."""
        return self.instance if self.model.routes is None else routes_instance(self.model, self.state)

    @cached_property
    def trains(self) -> tuple[TrainInfo, ...]:
        """Every train, with its position, delay and calls to come."""
        return train_infos(self.model, self.state)

    @cached_property
    def incumbent(self) -> Plan:
        """The plan in force, with its orders and choices kept and its times moved to the earliest that are feasible."""
        plan = ranked(self.model, tidy(self.model, self._in_force))
        return self._finish(self._guide_like(plan), plan.cancelled)

    @cached_property
    def affected(self) -> tuple[TrainInfo, ...]:
        """The trains that the disruption can reach, in the order of their planned departures.

        They are those that the incumbent delays or cancels, and those that it lets go ahead of a delayed one. Where
        steps have holds, one late train makes all affected.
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
        if len(self.model.holds):
            reached |= np.isin(np.arange(len(reached)), events.train[ahead]) & late.any()
        trains = (self.trains[train] for train in np.flatnonzero(reached))
        return tuple(sorted(trains, key=lambda train: (train.departure, train.name)))

    def cost(self, plan: Plan) -> float:
        """What a plan costs, whether or not it is feasible.

        Returns:
            Its objective in minutes, past delays included.

        Raises:
            ValueError: If the plan is not for this problem.
        """
        return objective(*fitted(self.model, plan))

    def check(self, plan: Plan) -> Verdict:
        """Find every rule that a plan breaks.

        Returns:
            The verdict, which is true if there is none.

        Raises:
            ValueError: If the plan is not for this problem.
        """
        return judge(self.model, tidy(self.model, plan), self.state)

    def rows(self, plan: Plan) -> list[Row]:
        """Read a plan by names.

        Returns:
            A named tuple for each call, as in a plan file: `train`, `station`, `arrival`, `departure`, `slow`,
            `cancelled`, `track`, `wrong_track` and `forms`. Times are seconds, or None.

        Raises:
            ValueError: For a DISPLIB problem, which has no calls.
        """
        self._need_timetable()
        return list(plan_rows(*fitted(self.model, plan)))

    def from_rows(self, rows: Iterable[Row]) -> Plan:
        """Build a plan by names. It may break rules: `check` tells, and `push(plan, keep_times=True)` mends it.

        Args:
            rows: As `rows` returns them, with all those of each train. Trains left out run as in the incumbent.

        Raises:
            ValueError: If the rows name a train, a way or a link that the problem does not have.
        """
        return plan_from_rows(self.model, self.state, rows, self.rows(self.incumbent))

    def ways(self, train: TrainRef, *, via: Sequence[str] = (), avoid: Sequence[str] = ()) -> Iterator[Way]:
        """The ways that are still open to a train, with the fewest changes first. There can be very many.

        Args:
            train: One of `trains`, or its name or number.
            via: Names of places that a way must use, in that order.
            avoid: Names of places that it must not use from now on.

        Raises:
            ValueError: If the problem has no such train or place.
        """
        return Ways(self.model, self.state, self._number(train)).listed(via, avoid)

    def timetable(self, train: TrainRef) -> tuple[PlannedCall, ...]:
        """A train's planned calls, whatever way or turn is in force.

        Args:
            train: One of `trains`, or its name or number.

        Returns:
            Each with `station`, `arrival`, `departure`, whether the train has `left` it, its `pool` and `forms`.

        Raises:
            ValueError: For an unknown train, or a DISPLIB problem, which has no calls.
        """
        self._need_timetable()
        name = train if isinstance(train, str) else self.trains[self._number(train)].name
        return self._timetable.calls(self._timetable.head(name))

    @cached_property
    def closures(self) -> tuple[Closure, ...]:
        """The tracks that are believed to be blocked, now or later."""
        return tuple(closures(self.model, self.now))

    @cached_property
    def turns(self) -> tuple[Turn, ...]:
        """The short turns and swaps of the plan in force."""
        return turns_in(self.model)

    def schedule(
        self,
        order: Iterable[TrainRef],
        *,
        cancel: Iterable[TrainRef] = (),
        ways: Iterable[Way] = (),
        reroute: bool = False,
        turns: Iterable[Turn] | None = None,
    ) -> Plan:
        """A feasible plan in which each affected train, in turn, takes its best path between those before it.

        Args:
            order: A priority, so a later train may still use an earlier gap. Trains left out come last.
            cancel: Trains that are not to run.
            ways: At most one for each train, from `ways`. The other trains keep theirs.
            reroute: Let the other trains choose their cheapest ways instead.
            turns: Replaces the turns in force, as far as those can still be undone. All other links are then as
                planned, linked trains may be cancelled too, and one that is left without a unit is.

        Returns:
            The plan. Its `fallback` says so if it departs from what was asked, to avoid a deadlock or keep a deadline.

        Raises:
            ValueError: For an unknown train, one that cannot be cancelled, or turns that cannot be made.
        """
        ways, turns = list(ways), None if turns is None else [Turn(*turn) for turn in turns]
        if self.model.routes is None and turns:
            raise ValueError("no train of this problem can form another")
        if self.model.routes is not None and (ways or reroute or turns is not None):
            return self._on_time(self._reroute(self._numbers(order), cancel, ways, reroute, turns))
        cancelled, builder = self._cancellations(cancel), self._builder
        if (cancelled & ~builder.entries.movable).any():
            builder = self.builder(also=np.flatnonzero(cancelled))
        if build_order(self.instance, builder, self._numbers(order), cancelled) == np.inf:
            return self._kept("no order lets every train through")
        return self._on_time(replace(timeline_plan(self.instance, builder.timeline.nodes), steps=self.model.steps))

    def _reroute(
        self, order: Array, cancel: Iterable[TrainRef], ways: list[Way], others_free: bool, turns: list[Turn] | None
    ) -> Plan:
        model, routes, timeline = self.model, self.routes, self.timeline(self.incumbent, routes=True)
        timeline.stages.barred[:-1] = barred_steps(model, routes, ways, others_free=others_free)
        cancelled = np.flatnonzero(self._cancellations(cancel)) if turns is None else self._numbers(cancel)
        owners = route_numbers(model, np.arange(len(self.trains)))
        named = np.flatnonzero(np.isin(owners, [routes.events.train[way.steps[0]] for way in ways]))
        trains = owners[self._movable([*named, *cancelled])]
        plan = rerouted(model, routes, timeline, trains, owners[order], routes.trains.head[owners[cancelled]], turns)
        if plan is None and turns is not None:
            raise ValueError("no order was found in which the trains can make these turns")
        if plan is None:
            return self._kept("no order lets every train through")
        taken = np.asarray(plan.steps)[plan.times != NONE]
        strays = np.unique(routes.events.train[taken[timeline.stages.barred[taken] & timeline.nodes.live[taken]]])
        names = ", ".join((model.routes or model).train_names[train] for train in strays)
        return replace(plan, fallback=names and f"kept to the way in force, for want of a path: {names}")

    def following(self, plan: Plan) -> Problem:
        """The same decision with a valid plan in force, so that `model` and every builder have that plan's ways."""
        model, plan = fitted(self.model, plan)
        return Problem(model, carried_state(self.state, self.model, model), ranked(model, plan), self.disruptions)

    def schedule_by_resource(self, orders: Mapping[Any, Sequence[TrainRef]], *, like: Plan | None = None) -> Plan:
        """A feasible plan in which trains enter each resource in the given order, wherever that cannot deadlock.

        Args:
            orders: Keys are names of places, such as `Brook>Colby`, or rows of `model.resources`. Either direction of
                a single track stands for both.
            like: Settles what the orders leave open, such as ways, extra stops and slow runs. By default the incumbent.

        Raises:
            ValueError: If the problem has no such train or place.
        """
        problem, like = self._on_ways_of(self.incumbent if like is None else like)
        guide, claims = problem._guide_like(like), problem._board.claims.copy()
        for place, trains in orders.items():
            names = [self.trains[train].name for train in self._numbers(trains).tolist()]
            for resource in resources_named(self.model, place):
                impose_order(problem.model, like, resource, names, guide, claims)
        return self._on_time(problem._finish(guide, like.cancelled, claims))

    def orders(self, plan: Plan) -> dict[int, list[TrainInfo]]:
        """The order in which a plan's trains enter each resource, as `schedule_by_resource` takes it."""
        model, plan = fitted(self.model, plan)
        own = self.trains if model is self.model else [self.trains[self._named[name]] for name in model.train_names]
        return {
            queue: [own[train] for train in trains]
            for queue, trains in entry_orders(model, ranked(model, plan)).items()
        }

    def dispatch(self, rule: Callable[[list[Candidate]], Candidate] | None = None) -> Plan:
        """Build a plan move by move.

        Args:
            rule: Where trains contest a resource, it picks one from a list of candidates. The first ready is in front,
                which is also the choice without a rule.

        Returns:
            A feasible plan.

        Raises:
            ValueError: If the rule returns something that is not one of its candidates.
        """
        if rule is None:
            return self._on_time(self._finish(first_ready_guide(self.model), self.state.past.cancelled))
        board, offers, ties = self.board(), table(OFFER, len(self.trains) + 1), self.instance.joints.precedence
        while count := next_contest(self.instance, board, offers):
            first, *others = offers[:count].tolist()
            rows = [first, *sorted(others, key=lambda row: (row[1], ties[board.upcoming[row[0]]]))]
            candidates = [candidate(self.trains[train], board.upcoming[train], *offer) for train, *offer in rows]
            train, _, time, stop = rows[candidates.index(rule(list(candidates)))]
            move(self.instance, board, train, stop, False, time)
        return self._on_time(replace(board_plan(self.instance, board), steps=self.model.steps))

    def push(self, plan: Plan, *, keep_times: bool = False) -> Plan:
        """Make a plan feasible, with its order of events and its choices, at the earliest times.

        Args:
            plan: Valid or not. An order that cannot be followed is changed as far as needed.
            keep_times: Move nothing earlier.

        Returns:
            A feasible plan.

        Raises:
            ValueError: If the plan is not for this problem, or takes ways of its own on which the trains deadlock.
        """
        problem, plan = self._on_ways_of(plan)
        guide = problem._guide_like(plan)
        if keep_times:
            guide.not_before = plan.times
        return self._on_time(problem._finish(guide, plan.cancelled))

    def board(self) -> Board:
        """A fresh board, on which compiled code can dispatch the trains move by move."""
        return copy_board(self._board)

    def builder(self, *, also: Iterable[TrainRef] = ()) -> Builder:
        """A fresh workspace for `build_order`, the kernel of `schedule`. It moves the affected trains, and `also`."""
        return make_builder(self.model, self.instance, self.timeline(self.incumbent), self._movable(also))

    def timeline(self, plan: Plan, *, routes: bool = False) -> Timeline:
        """A plan that this problem has built, in the form that compiled code can edit and retime.

        It goes with `instance`; or with `routes`, so that trains may change their ways.
        """
        model = along(self.model, plan)
        if model is not self.model and not routes:
            raise ValueError("the plan takes other ways than `instance` has; pass routes=True")
        return make_timeline(model, self.routes if routes else self.instance, ranked(model, plan))

    def _need_timetable(self) -> None:
        if not has_timetable(self.model):
            raise ValueError("a DISPLIB problem has operations, not calls")

    def _movable(self, also: Iterable[TrainRef]) -> Array:
        numbers = dict.fromkeys(self._numbers([*self.affected, *also]).tolist())
        return np.array([number for number in numbers if not self.trains[number].finished], np.int32)

    def _on_ways_of(self, plan: Plan) -> tuple[Problem, Plan]:
        model, plan = fitted(self.model, plan)
        plan = ranked(model, plan)
        return self if model is self.model else Problem(model, carried_state(self.state, self.model, model), plan), plan

    def _on_time(self, plan: Plan) -> Plan:
        """No builder can be sure to meet deadlines, but the plan in force does."""
        if len((self.model.routes or self.model).deadlines) and len(missed_deadlines(along(self.model, plan), plan)):
            return (
                plan if len(missed_deadlines(self.model, self.incumbent)) else self._kept("a deadline would be missed")
            )
        return plan

    def _kept(self, cause: str) -> Plan:
        return replace(self.incumbent, fallback=f"{cause}, so the plan in force is kept")

    @cached_property
    def _timetable(self) -> Timetable:
        return Timetable(self.model.routes or self.model, self.routes)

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

    def _finish(self, guide: Table, cancelled: Array, claims: Table | None = None) -> Plan:
        """Most guides cannot deadlock, and are followed exactly; the guard is only for those that do."""
        cancelled = cancelled & np.array([train.cancellable for train in self.trains])
        for guarded in (False, True):
            board = self.board() if claims is None else self.board()._replace(claims=claims)
            withdraw(self.instance, board, cancelled)
            if finish_board(self.instance, board, guide, guarded):
                return replace(board_plan(self.instance, board), steps=self.model.steps)
        raise ValueError("the trains deadlock on these ways; only a valid plan can bring ways of its own")
