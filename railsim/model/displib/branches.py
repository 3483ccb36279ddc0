"""Compiles any problem to routes. An operation is a step on the open line, and its resources are holds."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import Any

from railsim.errors import InputError
from railsim.model.displib.data import Component, Operation, ProblemData, Start
from railsim.model.form import (
    ARC,
    CALL,
    CHARGE,
    DEADLINE,
    EVENT,
    HOLD,
    NONE,
    OPEN_LINE,
    PERIOD,
    RELEASE,
    RESOURCE,
    SITE,
    TRAIN,
    UNLIMITED,
    Model,
    Place,
    table,
    table_of,
)
from railsim.model.plan import Plan
from railsim.model.routes import first_ways, project
from railsim.model.units import LONGEST

LATEST_START = 1 << 33
"""No train may need longer than this on its own. It leaves room for times counted from 1970."""
END_OF_TIME = 1 << 35
"""An exit never ends. Its resources are given up by a further event at this time, which no other may reach."""


class Branches:
    def __init__(self, data: ProblemData, source: str) -> None:
        self._source = source
        usages = (usage for train in data.trains for operation in train for usage in operation.resources)
        self._names = list(dict.fromkeys(usage.resource for usage in usages))
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._costs: dict[tuple[int, int], list[Component]] = defaultdict(list)
        for part in data.objective:
            self._costs[part.train, part.operation].append(part)
        self._some_never_leave = any(train[-1].resources for train in data.trains)
        self._operations: list[int] = []
        self._events: list[dict[str, Any]] = []
        self._trains: list[dict[str, Any]] = []
        self._arcs: list[tuple[int, int]] = []
        self._holds: list[tuple[int, int, int]] = []
        self._charges: list[tuple[int, int, int, int]] = []
        self._deadlines: list[tuple[int, int]] = []
        for train, operations in enumerate(data.trains):
            self._add_train(train, operations)
        routes = self._routes()
        self.model = project(routes, first_ways(routes))

    def starts(self, model: Model, plan: Plan) -> list[Start]:
        assert model.steps is not None
        events = plan.sequence()
        events = events[model.events.role[events] == CALL]
        rows = zip(plan.times[events].tolist(), model.steps[events].tolist(), strict=True)
        return [
            Start(time=time, train=self._events[row]["train"], operation=self._operations[row]) for time, row in rows
        ]

    def _earliest(self, train: int, operations: Sequence[Operation]) -> list[int]:
        earliest = [0] + [END_OF_TIME] * (len(operations) - 1)
        for index, operation in enumerate(operations):
            earliest[index] = max(earliest[index], operation.start_lb)
            end = earliest[index] + operation.min_duration * bool(operation.successors)
            if end > LATEST_START:
                raise self._past_limit(train, index, f"cannot end before {end:,} s", LATEST_START)
            for successor in operation.successors:
                earliest[successor] = min(earliest[successor], end)
        return earliest

    def _past_limit(self, train: int, operation: int, what: str, limit: int) -> InputError:
        return InputError.at(
            self._source, f"train {train}, operation {operation}", f"{what}, past the limit of {limit:,}"
        )

    def _add_train(self, train: int, operations: Sequence[Operation]) -> None:
        entry, first, earliest = operations[0], len(self._events), self._earliest(train, operations)
        on_time = entry.start_ub is None or entry.start_ub >= entry.start_lb
        # An entry that holds nothing and costs nothing only says when its train may begin.
        skipped = bool(entry.successors and not entry.resources and (train, 0) not in self._costs and on_time)
        offset = first - skipped
        self._arcs += [(NONE, offset + index) for index in (set(entry.successors) if skipped else (0,))]
        for index in range(skipped, len(operations)):
            self._add_operation(train, index, operations[index], earliest[index])
            self._arcs += [(offset + index, offset + successor) for successor in set(operations[index].successors)]
        if operations[-1].resources:
            self._arcs.append((len(self._events) - 1, len(self._events)))
            times = dict.fromkeys(("planned", "earliest", "due"), END_OF_TIME)
            self._events.append(self._events[-1] | times | {"rate": 0, "role": RELEASE})
            self._operations.append(NONE)
        self._events[-1]["resource"] = NONE
        self._trains.append({"first": first, "last": len(self._events) - 1, "weight": 1, "cancel_cost": inf})

    def _add_operation(self, train: int, index: int, operation: Operation, earliest: int) -> None:
        event, open_line, releases = len(self._events), len(self._names), defaultdict[int, int](int)
        for usage in operation.resources:
            if usage.release_time > LONGEST:
                raise self._past_limit(train, index, f"has a release time of {usage.release_time:,} s", LONGEST)
            number = self._numbers[usage.resource]
            releases[number] = max(releases[number], usage.release_time)
        self._holds += [(event, resource, release) for resource, release in releases.items()]
        parts = self._costs.get((train, index), [])
        due, rate = (parts[0].threshold, parts[0].coeff) if parts else (earliest, 0)
        charges = [(event, part.threshold, part.coeff * (n > 0), part.increment) for n, part in enumerate(parts)]
        self._charges += [charge for charge in charges if any(charge[2:])]
        exits, latest = not operation.successors, END_OF_TIME if operation.start_ub is None else operation.start_ub
        if latest < END_OF_TIME or (exits and self._some_never_leave):
            self._deadlines.append((event, min(latest, END_OF_TIME - 1)))
        place = {"resource": open_line, "station": next(iter(releases), open_line), "site": NONE, "arrival": exits}
        timing = {
            "planned": earliest,
            "earliest": earliest,
            "due": due,
            "duration": operation.min_duration * (not exits),
        }
        self._events.append({"train": train, "rate": rate} | place | timing)
        self._operations.append(index)

    def _given(self) -> set[int]:
        """Entries that must happen at time 0, on resources that no other train can have been through by then."""
        events = self._events
        given = {event for event, latest in self._deadlines if latest == 0 == self._operations[event]}
        given = {event for event in given if events[event]["earliest"] == 0 and events[event]["resource"] != NONE}
        early: dict[int, set[int]] = defaultdict(set)
        for event, resource, release in self._holds:
            if event in given or events[event]["earliest"] + events[event]["duration"] + release == 0:
                early[resource].add(events[event]["train"])
        return given - {event for event, resource, _ in self._holds if len(early[resource]) > 1}

    def _routes(self) -> Model:
        names, given = (*self._names, OPEN_LINE), self._given()
        resources = table(RESOURCE, len(names))
        resources.capacity = [1] * len(self._names) + [UNLIMITED]
        resources.opposite = resources.slow_headway = NONE
        longest = {resource: release for _, resource, release in sorted(self._holds, key=lambda hold: hold[2])}
        resources.clearance[list(longest)] = list(longest.values())
        return Model(
            events=table_of(EVENT, self._events),
            resources=resources,
            periods=table(PERIOD, 0),
            sites=table(SITE, 0),
            trains=table_of(TRAIN, self._trains),
            measures=False,
            train_names=tuple(map(str, range(len(self._trains)))),
            station_names=names,
            places=tuple(map(Place, names)),
            holds=table(HOLD, self._holds),
            charges=table(CHARGE, self._charges),
            deadlines=table(DEADLINE, [(event, latest, event in given) for event, latest in self._deadlines]),
            arcs=table(ARC, sorted(self._arcs, key=lambda arc: arc[::-1])),
        )
