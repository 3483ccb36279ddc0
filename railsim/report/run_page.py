"""`report.html` for a run or a solve."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from railsim.control.choices import tally
from railsim.control.journeys import Journeys
from railsim.control.results import Result
from railsim.control.waits import waits_of
from railsim.model.cost import lateness
from railsim.model.form import CALL
from railsim.model.inline import first_few
from railsim.model.rows import never_leaves
from railsim.model.scenario import Scenario
from railsim.model.schema import describe
from railsim.model.units import format_clock
from railsim.report.day import Day
from railsim.report.occupation import occupation_data
from railsim.report.page import render
from railsim.report.run_data import diagram_data
from railsim.report.view import View
from railsim.report.wording import headline
from railsim.sim.records import Wait

_MAIN_CAUSES = 2
_CHANGES = {"wrong_track": "other track", "parallel_track": "other track", "diversion": "diverted", "cut": "cut"}


class _LateTrain(NamedTuple):
    number: int
    name: str
    cancelled: bool
    largest: int
    final: int
    """Seconds late at its destination."""
    causes: list[tuple[str, int]]
    """What it waited for longest, with the seconds."""
    changes: list[str]
    """How it left its planned way."""


def run_page(result: Result, view: View) -> str:
    scenario, waits = result.scenario, defaultdict(list)
    for wait in waits_of(result):
        waits[wait.train].append(wait)
    diagram, occupation, units = None, None, []
    if isinstance(scenario, Scenario):
        day = Day(scenario, scenario.disruptions, result.plan, result.settings.noise)
        diagram, units = diagram_data(result, day, view), _units(day.journeys)
    elif result.plan is not None:
        occupation = occupation_data(scenario, result.plan)
    late = sorted(_late_trains(result, waits), key=lambda train: (not train.cancelled, -train.largest))
    return render(
        "run.html",
        title=headline(result),
        result=result,
        failure=_failure(result),
        facts=list(_facts(result)),
        disruptions=list(map(describe, scenario.disruptions)),
        diagram=diagram,
        occupation=occupation if occupation and occupation["resources"] else None,
        units=units,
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
        for noun, count in tally(day).items():
            yield f"{noun.capitalize()}s", str(count)
        yield "Delay at destinations", f"{day.total_delay:,.0f} min"
        yield "Of that, knock-on", f"{day.knock_on_delay:,.0f} min"
        yield "Largest delay", f"{day.largest_delay:,.0f} min"
        yield "Within 5 min", f"{day.punctuality:.0%}"
        yield "Recovery time", f"{day.recovery_time:,.0f} min"
    yield "Solve time", f"{result.solve_seconds:,.2f} s"


def _units(journeys: Journeys) -> list[dict[str, Any]]:
    """Each unit that works several trains, under the first of them, whose origin it starts from in any plan."""
    trains = [[int(journeys.train[first]) for first, _ in unit] for unit in journeys.units()]
    return [{"train": own[0], "text": ", ".join(first_few([journeys.names[n] for n in own], 6))} for own in trains]


def _late_trains(result: Result, waits: dict[str, list[Wait]]) -> Iterator[_LateTrain]:
    if result.plan is None:
        return
    scenario, model, late = result.scenario, result.model, lateness(result.model, result.plan)
    names = scenario.train_named if isinstance(scenario, Scenario) else scenario.model.train_names
    numbers = {name: number for number, name in enumerate(names)}
    owners = np.array([numbers[name] for name in model.train_names])
    largest, final, gone = np.zeros(len(numbers), int), np.zeros(len(numbers), int), np.zeros(len(numbers), bool)
    np.maximum.at(largest, owners, np.maximum.reduceat(late, model.trains.first))
    gone[owners] = never_leaves(model, result.plan)
    arrivals = model.trains.last - (model.events.role[model.trains.last] != CALL)
    # Of a train in two parts, the tail is written last.
    for parts in (~model.trains.tail, model.trains.tail):
        final[owners[parts]] = late[arrivals[parts]]
    changes: dict[str, dict[str, None]] = defaultdict(dict)
    for choice in result.choices:
        for name in choice.trains if choice.kind in _CHANGES else ():
            changes[name][_CHANGES[choice.kind]] = None
    for name, number in numbers.items():
        if (cancelled := bool(gone[number])) or largest[number]:
            causes: Counter[str] = Counter()
            for wait in () if cancelled else waits[name]:
                causes[wait.reason] += wait.end - wait.start
            main = causes.most_common(_MAIN_CAUSES)
            yield _LateTrain(number, name, cancelled, largest[number], final[number], main, list(changes[name]))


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
