"""`report.html` for a run or a solve."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from railsim.control.results import Result
from railsim.model.cost import lateness
from railsim.model.form import CALL
from railsim.model.plan import State
from railsim.model.rows import never_leaves
from railsim.model.scenario import Scenario
from railsim.model.schema import describe
from railsim.model.units import format_clock
from railsim.report.page import render
from railsim.report.run_data import diagram_data
from railsim.report.view import NO_DIAGRAM, View
from railsim.report.wording import headline
from railsim.sim.records import Wait, merged
from railsim.sim.simulator import Simulator

_MAIN_CAUSES = 2


class _LateTrain(NamedTuple):
    number: int
    name: str
    cancelled: bool
    largest: int
    final: int
    """Seconds late at its destination."""
    causes: list[tuple[str, int]]
    """What it waited for longest, with the seconds."""


def run_page(result: Result, view: View) -> str:
    scenario, waits = result.scenario, _waits_by_train(result)
    late = sorted(_late_trains(result, waits), key=lambda train: (not train.cancelled, -train.largest))
    return render(
        "run.html",
        title=headline(result),
        result=result,
        failure=_failure(result),
        facts=list(_facts(result)),
        disruptions=list(map(describe, scenario.disruptions)),
        diagram=diagram_data(result, scenario, view) if isinstance(scenario, Scenario) else None,
        no_diagram=NO_DIAGRAM,
        late=late,
        waits=_packed({train.number: waits[train.name] for train in late}),
        clock=lambda seconds: format_clock(seconds, short=True),
    )


def _failure(result: Result) -> str:
    if result.verdict is None:
        return f"No valid plan: {result.deadlock or result.decisions[-1].message}"
    return "; ".join(violation.message for violation in result.verdict.violations[:5])


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    if (day := result.measures) is not None and result.objective is not None:
        yield "Objective, proven optimal" if result.optimal else "Objective", f"{result.objective:,.2f}"
        if result.bound is not None and not result.optimal:
            yield "Lower bound", f"{result.bound:,.2f}"
        yield "Late trains", f"{day.late_trains} of {day.trains}"
        for name, count in (("Slowed", day.slowed_trains), ("Cancelled", day.cancelled_trains)):
            if count:
                yield name, str(count)
        yield "Delay at destinations", f"{day.total_delay:,.0f} min"
        yield "Of that, knock-on", f"{day.knock_on_delay:,.0f} min"
        yield "Largest delay", f"{day.largest_delay:,.0f} min"
        yield "Within 5 min", f"{day.punctuality:.0%}"
        yield "Recovery time", f"{day.recovery_time:,.0f} min"
    yield "Solve time", f"{result.solve_seconds:,.2f} s"


def _waits_by_train(result: Result) -> dict[str, list[Wait]]:
    """A solve records none, so its plan is run to find them."""
    waits, model, plan = list(result.waits), result.model, result.plan
    if result.command == "solve" and plan is not None:
        waits = merged(Simulator(model, State.following(model, plan, result.decisions[0].time), plan).run().waits)
    trains = defaultdict(list)
    for wait in waits:
        if wait.end > wait.start:
            trains[wait.train].append(wait)
    return trains


def _train_numbers(result: Result) -> dict[str, int]:
    scenario = result.scenario
    names = scenario.train_named if isinstance(scenario, Scenario) else scenario.model.train_names
    return {name: number for number, name in enumerate(names)}


def _late_trains(result: Result, waits: dict[str, list[Wait]]) -> Iterator[_LateTrain]:
    if result.plan is None:
        return
    model, late = result.model, lateness(result.model, result.plan)
    numbers = _train_numbers(result)
    owners = np.array([numbers[name] for name in model.train_names])
    largest, final, gone = np.zeros(len(numbers), int), np.zeros(len(numbers), int), np.zeros(len(numbers), bool)
    np.maximum.at(largest, owners, np.maximum.reduceat(late, model.trains.first))
    gone[owners] = never_leaves(model, result.plan)
    # Of a train in two parts, the tail is written last.
    parts, last = np.argsort(model.trains.tail, kind="stable"), model.trains.last
    for part in parts.tolist():
        final[owners[part]] = late[last[part] - (model.events.role[last[part]] != CALL)]
    for name, number in numbers.items():
        if not (cancelled := bool(gone[number])) and not largest[number]:
            continue
        causes: Counter[str] = Counter()
        for wait in () if cancelled else waits[name]:
            causes[wait.reason] += wait.end - wait.start
        yield _LateTrain(number, name, cancelled, largest[number], final[number], causes.most_common(_MAIN_CAUSES))


def _packed(waits: dict[int, list[Wait]]) -> dict[str, Any]:
    """Each wait as its start, its length, and the numbers of its station and its reason in `words`."""
    words: dict[str, int] = {}
    trains = {
        number: [
            [wait.start, wait.end - wait.start, *(words.setdefault(w, len(words)) for w in (wait.station, wait.reason))]
            for wait in own
        ]
        for number, own in waits.items()
    }
    return {"trains": trains, "words": list(words)}
