"""Builds plans on the routes, where no plan in force may be there to fall back on."""

from collections.abc import Callable, Iterable
from math import inf
from time import perf_counter

import numpy as np

from railsim.model.form import NONE, RELEASE, Array, Model
from railsim.model.plan import Plan, State
from railsim.model.ranking import precedence
from railsim.problem.instance import BREACH, Instance, routes_instance
from railsim.problem.timeline.builder import Builder, build_order, make_builder, relinked
from railsim.problem.timeline.loading import make_timeline, timeline_plan
from railsim.problem.timeline.records import Timeline
from railsim.problem.turning import Rewiring, Timetable, Turn, turns_in
from railsim.problem.ways import Way

_PUSHES = (0, 600, 3600, 1 << 20)
"""How far trains may push each other, in one attempt after another."""
_ATTEMPTS_AT_DEADLINES = 200
_ATTEMPTS_AT_TURNS = 8
_ATTEMPTS_FOR_EACH_PAIR = 100


def route_numbers(chain: Model, trains: Array) -> Array:
    """The numbers that some trains of a chain have in its routes."""
    if chain.routes is None or chain.steps is None:
        return trains
    return chain.routes.events.train[chain.steps[chain.trains.first[trains]]]


def run_kinds(instance: Instance) -> tuple[Array, Array]:
    """For each row of the routes: the choice that it belongs to, and the option that it is there.

    A head and its tail share both, and so do the copies of a run that follow different diversions.
    """
    events = instance.events
    if len(instance.holds):
        return events.train, np.arange(len(events))
    choices = instance.trains.head[events.train].astype(np.int64) << 20 | events.call
    return choices, choices << 24 | events.resource + 1


def barred_steps(chain: Model, instance: Instance, ways: Iterable[Way], *, others_free: bool) -> Array:
    """A mask of the routes' rows that keeps trains to these ways, and the others to theirs unless they are free.

    Where a train is to run further than in force, it keeps to its planned way.
    """
    events, (choices, options) = instance.events, run_kinds(instance)
    runs = ~events.arrival & (events.role != RELEASE)
    barred = np.zeros(len(events), bool)
    given = [step for way in ways for step in way.steps]
    for rows in ([] if others_free else [np.flatnonzero(instance.joints.usual), chain.steps]) + [given]:
        rows = np.array(rows, np.int64)
        rows = rows[runs[rows]]
        settled = np.isin(choices, choices[rows])
        barred[settled] = (runs & ~np.isin(options, options[rows]))[settled]
    return barred


def rerouted(
    chain: Model,
    instance: Instance,
    timeline: Timeline,
    trains: Array,
    order: Array,
    cancel: Array,
    turns: Iterable[Turn] | None,
) -> Plan | None:
    """Place `trains` anew, by their numbers in the routes. With `turns`, the links change first; see `Rewiring`."""
    if turns is None:
        builder = make_builder(chain, instance, timeline, trains)
        cost = build_order(instance, builder, order, np.isin(np.arange(len(instance.trains)), cancel))
        return None if cost == inf else timeline_plan(instance, timeline.nodes)
    rewiring = Rewiring(Timetable(chain.routes or chain, instance), instance, timeline.trips)
    changed = rewiring.wish(turns, turns_in(chain), set(cancel.tolist()))
    trains = np.array(list(dict.fromkeys([*trains, *changed])), np.int32)
    builder = make_builder(chain, instance, timeline, trains)
    # A train that can be cancelled counts as such once it is taken out, and would not be put back.
    timeline.trips.dropped[trains] &= rewiring.wishes.dropped[trains]
    relinking = relinked(instance, builder, rewiring.wishes, changed)
    if relinking is None:
        raise ValueError("the turns cannot all be made: check each station, fleet, and how far the trains have come")
    nobody = np.zeros(len(instance.trains), bool)
    return search_orders(instance, relinking, order, nobody, lambda attempts, _: attempts < _ATTEMPTS_AT_TURNS)


def search_orders(
    instance: Instance, builder: Builder, order: Array, cancelled: Array, go_on: Callable[[int, float], bool]
) -> Plan | None:
    """The first plan that keeps all deadlines, from this order or else from random ones in which trains may push.

    `go_on` is asked after each miss, with the number of attempts and the least cost so far. If it says no, the result
    is the plan that came closest to the deadlines, or None.
    """
    rng, manner = np.random.default_rng(0), builder.manner[0]
    under_way = builder.timeline.trips.start != NONE
    best, least, attempt = None, inf, 0
    while True:
        manner.max_push = _PUSHES[attempt] if attempt < len(_PUSHES) else rng.choice(_PUSHES[1:])
        manner.whim, manner.seed = 0 if attempt < len(_PUSHES) else 10 ** rng.uniform(-1, 3), rng.integers(1 << 30)
        if (cost := build_order(instance, builder, order, cancelled)) < least:
            best, least = timeline_plan(instance, builder.timeline.nodes), cost
        attempt += 1
        if least < BREACH or not go_on(attempt, least):
            return best
        if attempt >= len(_PUSHES):
            order = rng.permutation(builder.fallback_order).astype(np.int32)
            order = order[np.argsort(~under_way[order], kind="stable")] if attempt % 2 else order


def first_plan(chain: Model, state: State, seconds: float) -> tuple[Plan | None, float]:
    """A plan for a day that has none, and the seconds that it took, compilation aside.

    It is None if no order free of deadlock was found in time. Missed deadlines are left for a strategy to mend.
    """
    instance, count = routes_instance(chain, state), len(chain.trains)
    planned = Plan.as_planned(chain)
    sketch = Plan(
        planned.times, planned.slow, planned.cancelled, precedence(chain) + len(chain.events) * ~state.happened
    )
    urgency = chain.events.planned[chain.trains.first]
    order = np.lexsort((urgency, ~state.happened[chain.trains.first])).astype(np.int32)
    builder = make_builder(chain, instance, make_timeline(chain, instance, sketch), order)
    builder.entries.may_pin = False
    nobody = np.zeros(count, bool)
    build_order(instance, builder._replace(order=order[:0], fallback_order=order[:0]), order[:0], nobody)
    started = perf_counter()

    def go_on(attempts: int, least: float) -> bool:
        spent = perf_counter() - started
        if least < inf:
            return attempts < _ATTEMPTS_AT_DEADLINES and spent < seconds / 3
        return attempts < _ATTEMPTS_FOR_EACH_PAIR * count**2 and spent + 2 * spent / attempts < seconds

    return search_orders(instance, builder, order, nobody, go_on), perf_counter() - started
