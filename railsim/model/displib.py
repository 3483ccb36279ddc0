"""Problems and solutions of the DISPLIB benchmark, and the compilation of those without route choice."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from heapq import heappop, heappush
from math import inf
from typing import Annotated, Any, Literal

from pydantic import Field

from railsim.errors import InputError
from railsim.model.form import EVENT, NONE, PERIOD, RESOURCE, SITE, TRAIN, Model, Place, table, table_of
from railsim.model.plan import Plan
from railsim.model.ranking import ranked
from railsim.model.schema import Part
from railsim.model.units import LONGEST

Whole = Annotated[int, Field(ge=0, le=2**53, strict=True)]
Group = tuple[int, ...]
"""Operations that are interchangeable: a step, on one of several tracks."""


class Usage(Part):
    resource: str
    release_time: Whole = 0


class Operation(Part):
    min_duration: Whole = 0
    successors: tuple[Whole, ...]
    start_lb: Whole = 0
    start_ub: Whole | None = None
    resources: tuple[Usage, ...] = ()


class Component(Part):
    type: Literal["op_delay"]
    train: Whole
    operation: Whole
    threshold: Whole = 0
    coeff: Whole = 0
    increment: Whole = 0


class ProblemData(Part):
    trains: Annotated[tuple[Annotated[tuple[Operation, ...], Field(min_length=1)], ...], Field(min_length=1)]
    objective: tuple[Component, ...]


class Start(Part):
    time: Annotated[int, Field(strict=True)]
    train: Whole
    operation: Whole


class SolutionData(Part):
    objective_value: float | None = None
    events: tuple[Start, ...]


@dataclass(frozen=True)
class Displib:
    """A benchmark problem. It stands in for a scenario with one decision, at time 0."""

    data: ProblemData
    name: str
    source: str
    disruptions: tuple[()] = ()

    def __post_init__(self) -> None:
        trains = self.data.trains
        for train, operations in enumerate(trains):
            reached = {successor for operation in operations for successor in operation.successors}
            for index, operation in enumerate(operations):
                place = f"train {train}, operation {index}"
                if not all(index < successor < len(operations) for successor in operation.successors):
                    raise InputError.at(self.source, place, "successors must be later operations of the same train")
                if (index > 0 and index not in reached) or (index < len(operations) - 1 and not operation.successors):
                    raise InputError.at(self.source, place, "a train must have one entry and one exit")
        for index, part in enumerate(self.data.objective):
            if part.train >= len(trains) or part.operation >= len(trains[part.train]):
                raise InputError.at(self.source, f"objective[{index + 1}]", "names an operation that does not exist")

    @cached_property
    def fingerprint(self) -> str:
        return sha256(self.data.model_dump_json().encode()).hexdigest()

    def _refusal(self, train: int, operation: int, cause: str) -> InputError:
        advice = "railsim cannot solve such a problem yet, but `railsim check` judges its solutions"
        return InputError.at(self.source, f"train {train}, operation {operation}", f"{cause}; {advice}")

    @cached_property
    def routes(self) -> list[list[Group]]:
        """Each train's groups, from its entry to its exit."""
        routes = []
        for train, operations in enumerate(self.data.trains):
            route: list[Group] = [(0,)]
            while group := tuple(sorted(set(operations[route[-1][0]].successors))):
                alike = {
                    (o.min_duration, o.start_lb, o.start_ub, frozenset(o.successors), len(o.resources))
                    for o in (operations[index] for index in group)
                }
                if len(alike) > 1:
                    raise self._refusal(train, route[-1][0], "needs real route choice, as its successors differ")
                route.append(group)
            routes.append(route)
        return routes

    def _tracks(self, train: int, group: Group) -> tuple[tuple[str, ...], int]:
        """The names of a step's tracks, and their release time."""
        operations = [self.data.trains[train][index] for index in group]
        if any(len(operation.resources) != 1 or operation.start_ub is not None for operation in operations):
            raise self._refusal(train, group[0], "does not hold exactly one resource, or has a latest start")
        usages = [operation.resources[0] for operation in operations]
        if len({usage.release_time for usage in usages}) > 1:
            raise self._refusal(train, group[0], "needs real route choice, as its tracks differ in release time")
        if usages[0].release_time > LONGEST:
            raise self._refusal(train, group[0], f"has a release time past {LONGEST} s")
        return tuple(sorted({usage.resource for usage in usages})), usages[0].release_time

    def _costs(self) -> dict[tuple[int, int], tuple[int, int]]:
        costs: dict[tuple[int, int], tuple[int, int]] = {}
        for part in self.data.objective:
            if part.increment or (part.train, part.operation) in costs or part.operation == 0:
                raise self._refusal(part.train, part.operation, "has a cost other than a single rate for lateness")
            costs[part.train, part.operation] = part.threshold, part.coeff
        return costs

    @cached_property
    def model(self) -> Model:
        """The planned times are the earliest unhindered starts."""
        routes, costs = self.routes, self._costs()
        groups: dict[tuple[tuple[str, ...], int], int] = {}
        owner: dict[str, int] = {}
        events: list[dict[str, Any]] = []
        trains = []
        for train, (operations, route) in enumerate(zip(self.data.trains, routes, strict=True)):
            entry, last = operations[0], operations[-1]
            if entry.resources or last.resources or last.start_ub is not None or len(route) < 3:
                raise self._refusal(train, 0, "must enter, use a resource and leave, holding none at either end")
            trains.append({"first": len(events), "last": len(events) + len(route) - 2, "weight": 1, "cancel_cost": inf})
            time, resource = entry.start_lb + entry.min_duration, NONE
            for group in route[1:]:
                operation, leaves = operations[group[0]], group is route[-1]
                if not leaves:
                    tracks, held = self._tracks(train, group), resource
                    resource = groups.setdefault(tracks, len(groups))
                    if resource == held or any(owner.setdefault(name, resource) != resource for name in tracks[0]):
                        raise self._refusal(train, group[0], "needs real route choice, as its tracks overlap others")
                if len({costs.get((train, index)) for index in group}) > 1:
                    raise self._refusal(train, group[0], "needs real route choice, as its tracks differ in cost")
                time = max(time, operation.start_lb)
                if time > LONGEST:
                    raise self._refusal(train, group[0], f"starts later than {LONGEST} s")
                due, rate = costs.get((train, group[0]), (time, 0))
                place = {"resource": NONE if leaves else resource, "station": resource, "site": NONE, "arrival": leaves}
                timing = {"planned": time, "earliest": time, "due": due, "duration": operation.min_duration}
                events.append({"train": train, "rate": rate} | place | timing)
                time += operation.min_duration
        rows = [
            {"capacity": len(tracks), "clearance": wait, "opposite": NONE, "slow_headway": NONE}
            for tracks, wait in groups
        ]
        names = tuple(tracks[0] if len(tracks) == 1 else f"{tracks[0]} (+{len(tracks) - 1})" for tracks, _ in groups)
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

    def starts(self, plan: Plan) -> list[Start]:
        """A valid plan as the benchmark's events. Each step takes the track that has been free longest."""
        model, trains = self.model, self.data.trains
        starts = [
            Start(time=operations[0].start_lb, train=train, operation=0) for train, operations in enumerate(trains)
        ]
        free: dict[int, list[tuple[int, str]]] = {}
        held: dict[int, tuple[int, Usage]] = {}
        for event in ranked(model, plan).sequence().tolist():
            train, resource = int(model.events[event].train), int(model.events[event].resource)
            time, group = int(plan.times[event]), self.routes[train][event - model.trains[train].first + 1]
            if train in held:
                left, usage = held.pop(train)
                heappush(free[left], (time + usage.release_time, usage.resource))
            operation = group[0]
            if resource != NONE:
                on_track = {trains[train][index].resources[0].resource: index for index in group}
                operation = on_track[heappop(free.setdefault(resource, [(0, name) for name in sorted(on_track)]))[1]]
                held[train] = resource, trains[train][operation].resources[0]
            starts.append(Start(time=time, train=train, operation=operation))
        return sorted(starts, key=lambda start: start.time)
