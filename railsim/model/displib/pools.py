"""Compiles a problem whose only choices are between interchangeable tracks. Each such pool becomes one resource."""

from collections.abc import Sequence
from heapq import heappop, heappush
from math import inf
from typing import Any, NamedTuple

from railsim.model.displib.data import Operation, ProblemData, Start, Usage
from railsim.model.form import EVENT, NONE, PERIOD, RESOURCE, SITE, TRAIN, Model, Place, table, table_of
from railsim.model.plan import Plan
from railsim.model.units import LONGEST

Group = tuple[int, ...]
"""Operations that are interchangeable: a step, on one of several tracks."""
Pool = tuple[tuple[str, ...], int]
"""The names of some tracks, and their release time."""


class Pools(NamedTuple):
    data: ProblemData
    groups: list[list[Group]]
    """For each train, one for each of its events."""
    model: Model

    def starts(self, model: Model, plan: Plan) -> list[Start]:
        """Each step takes the track that has been free longest."""
        trains, starts = self.data.trains, []
        free: dict[int, list[tuple[int, str]]] = {}
        held: dict[int, tuple[int, Usage]] = {}
        for event in plan.sequence().tolist():
            train, resource = int(model.events[event].train), int(model.events[event].resource)
            time, group = int(plan.times[event]), self.groups[train][event - model.trains[train].first]
            if train in held:
                left, usage = held.pop(train)
                heappush(free[left], (time + usage.release_time, usage.resource))
            operation = group[0]
            if resource != NONE:
                on_track = {trains[train][index].resources[0].resource: index for index in group}
                operation = on_track[heappop(free.setdefault(resource, [(0, name) for name in sorted(on_track)]))[1]]
                held[train] = resource, trains[train][operation].resources[0]
            starts.append(Start(time=time, train=train, operation=operation))
        return starts


class _NoPools(Exception):
    """The problem has more to it than pools can express."""


def _require(condition: object) -> None:
    if not condition:
        raise _NoPools


def pooled(data: ProblemData) -> Pools | None:
    """None unless every train is a fixed sequence of pools that do not overlap, with plain costs and no deadline."""
    try:
        groups = list(map(_groups, data.trains))
        return Pools(data, groups, _model(data, groups))
    except _NoPools:
        return None


def _groups(operations: Sequence[Operation]) -> list[Group]:
    entry, last = operations[0], operations[-1]
    _require(
        not entry.resources and not last.resources and (entry.start_ub is None or entry.start_ub >= entry.start_lb)
    )
    groups: list[Group] = [(0,)]
    while group := tuple(sorted(set(operations[groups[-1][0]].successors))):
        members = [operations[index] for index in group]
        _require(len({(o.min_duration, o.start_lb, frozenset(o.successors)) for o in members}) == 1)
        _require(all(operation.start_ub is None for operation in members))
        groups.append(group)
    _require(len(groups) >= 3)
    return groups[1:]


def _pool(operations: Sequence[Operation]) -> Pool:
    _require(all(len(operation.resources) == 1 for operation in operations))
    usages = [operation.resources[0] for operation in operations]
    _require(len({usage.release_time for usage in usages}) == 1 and usages[0].release_time <= LONGEST)
    return tuple(sorted({usage.resource for usage in usages})), usages[0].release_time


def _model(data: ProblemData, routes: list[list[Group]]) -> Model:
    costs = {(part.train, part.operation): (part.threshold, part.coeff) for part in data.objective}
    _require(len(costs) == len(data.objective) and all(p.operation and not p.increment for p in data.objective))
    pools: dict[Pool, int] = {}
    owner: dict[str, int] = {}
    events: list[dict[str, Any]] = []
    trains = []
    for train, (operations, groups) in enumerate(zip(data.trains, routes, strict=True)):
        trains.append({"first": len(events), "last": len(events) + len(groups) - 1, "weight": 1, "cancel_cost": inf})
        time, resource, used = operations[0].start_lb + operations[0].min_duration, NONE, set()
        for group in groups:
            operation, leaves = operations[group[0]], group is groups[-1]
            if not leaves:
                (tracks, release), held = _pool([operations[index] for index in group]), resource
                resource = pools.setdefault((tracks, release), len(pools))
                _require(all(owner.setdefault(name, resource) == resource for name in tracks))
                # A pool would make a train wait for its own release.
                _require(resource != held and not (release and resource in used))
                used.add(resource)
            time = max(time, operation.start_lb)
            _require(time <= LONGEST and len({costs.get((train, index)) for index in group}) == 1)
            due, rate = costs.get((train, group[0]), (time, 0))
            place = {"resource": NONE if leaves else resource, "station": resource, "site": NONE, "arrival": leaves}
            timing = {"planned": time, "earliest": time, "due": due, "duration": operation.min_duration}
            events.append({"train": train, "rate": rate} | place | timing)
            time += operation.min_duration
    rows = [
        {"capacity": len(tracks), "clearance": wait, "opposite": NONE, "slow_headway": NONE} for tracks, wait in pools
    ]
    names = tuple(tracks[0] if len(tracks) == 1 else f"{tracks[0]} (+{len(tracks) - 1})" for tracks, _ in pools)
    return Model(
        events=table_of(EVENT, events),
        resources=table_of(RESOURCE, rows),
        periods=table(PERIOD, 0),
        sites=table(SITE, 0),
        trains=table_of(TRAIN, trains),
        measures=False,
        train_names=tuple(map(str, range(len(trains)))),
        station_names=names,
        places=tuple(map(Place, names)),
    )
