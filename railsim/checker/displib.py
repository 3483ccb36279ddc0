"""Judges any DISPLIB solution, straight from the benchmark's rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from railsim.checker.verdict import Verdict, Violation
from railsim.model.displib import Displib, SolutionData, Start


def _broken(rule: str, start: Start, message: str, *others: int, place: str = "") -> Violation:
    trains = tuple(map(str, (*others, start.train)))
    return Violation(
        rule, trains, place or f"operation {start.operation}", start.time, f"train {start.train} {message}"
    )


def _routes(problem: Displib, starts: Sequence[Start]) -> Iterator[Violation]:
    trains, taken = problem.data.trains, defaultdict(list)
    for start in starts:
        if start.train >= len(trains) or start.operation >= len(trains[start.train]):
            yield _broken("route", start, f"has no operation {start.operation}")
        else:
            taken[start.train].append(start)
    for train, operations in enumerate(trains):
        own = taken[train]
        if not own or own[0].operation != 0 or own[-1].operation != len(operations) - 1:
            yield Violation("route", (str(train),), "", None, f"train {train} does not run from its entry to its exit")
        for start, after in pairwise(own):
            if after.operation not in operations[start.operation].successors:
                yield _broken("route", after, f"cannot go from operation {start.operation} to {after.operation}")


def _times(problem: Displib, starts: Sequence[Start]) -> Iterator[Violation]:
    for start, after in pairwise(starts):
        if after.time < start.time:
            yield _broken("event_order", after, f"starts at {after.time}, but is listed after an event at {start.time}")
    current: dict[int, Start] = {}
    for start in starts:
        operations = problem.data.trains[start.train]
        operation, before = operations[start.operation], current.get(start.train)
        if start.time < operation.start_lb:
            yield _broken("start_lb", start, f"starts at {start.time}, before {operation.start_lb}")
        if operation.start_ub is not None and start.time > operation.start_ub:
            yield _broken("start_ub", start, f"starts at {start.time}, after {operation.start_ub}")
        if before is not None and start.time - before.time < (least := operations[before.operation].min_duration):
            yield _broken("min_duration", before, f"takes {start.time - before.time}s, but needs {least}s")
        current[start.train] = start


def _resources(problem: Displib, starts: Sequence[Start]) -> Iterator[Violation]:
    holders: dict[str, set[int]] = defaultdict(set)
    free_from: dict[str, dict[int, int]] = defaultdict(dict)
    current: dict[int, int] = {}
    for start in starts:
        operations = problem.data.trains[start.train]
        for usage in operations[current[start.train]].resources if start.train in current else ():
            holders[usage.resource].discard(start.train)
            releases = free_from[usage.resource]
            releases[start.train] = max(releases.get(start.train, 0), start.time + usage.release_time)
        for name in (usage.resource for usage in operations[start.operation].resources):
            free_from[name] = {train: time for train, time in free_from[name].items() if time > start.time}
            for other in sorted((holders[name] | free_from[name].keys()) - {start.train}):
                yield _broken(
                    "resource", start, f"takes {name} before train {other} has released it", other, place=name
                )
            holders[name].add(start.train)
        current[start.train] = start.operation


def _cost(problem: Displib, starts: Sequence[Start]) -> int:
    times = {(start.train, start.operation): start.time for start in starts}
    used = ((part, times.get((part.train, part.operation))) for part in problem.data.objective)
    return sum(
        part.coeff * (time - part.threshold) + part.increment
        for part, time in used
        if time is not None and time >= part.threshold
    )


def judge_solution(problem: Displib, solution: SolutionData) -> Verdict:
    starts = solution.events
    if wrong := tuple(_routes(problem, starts)):
        return Verdict(None, wrong)
    cost, violations = _cost(problem, starts), [*_times(problem, starts), *_resources(problem, starts)]
    if solution.objective_value not in (None, cost):
        message = f"the solution states a cost of {solution.objective_value:.0f}, but costs {cost}"
        violations.append(Violation("objective_value", (), "", None, message))
    return Verdict(cost, tuple(violations))
