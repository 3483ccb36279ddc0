"""Rules that each train must keep on its own."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from railsim.checker.verdict import Violation
from railsim.checker.view import View
from railsim.model.form import AT_STATION, HALTED, NONE, OF_TRAIN, ON_SEGMENT
from railsim.model.units import format_clock, format_duration


def past(view: View) -> Iterator[Violation]:
    if view.state is None:
        return
    happened, now = view.state.past.times.tolist(), view.state.now
    for event in view.running:
        time, train, station = view.times[event], view.train(event), view.station(event)
        if happened[event] not in (NONE, time):
            message = f"{train} was at {station} at {format_clock(happened[event])}, which cannot be changed"
            yield view.broken("past", (event,), station, message)
        elif happened[event] == NONE and time < now:
            message = f"{train} moves at {station} before the decision at {format_clock(now)}"
            yield view.broken("past", (event,), station, message)


def cancellation(view: View) -> Iterator[Violation]:
    trains, state = view.model.trains, view.state
    for train in np.flatnonzero(view.plan.cancelled):
        first = int(trains[train].first)
        if trains[train].cancel_cost == np.inf:
            linked = view.model.turns[train] or view.model.fed[train]
            cause = "a unit links it to a train that runs" if linked else "the objective sets no cancel_penalty"
        elif state is not None and state.past.times[first] != NONE:
            cause = "it has already left"
        else:
            continue
        name = view.train(first)
        planned = view.events[first].planned
        yield Violation("cancellation", (name,), view.station(first), planned, f"{name} is cancelled, but {cause}")
    for train in np.flatnonzero(state.past.cancelled & ~view.plan.cancelled) if state is not None else ():
        first = int(trains[train].first)
        yield view.broken("past", (first,), view.station(first), f"{view.train(first)} was already cancelled")


def too_early(view: View) -> Iterator[Violation]:
    for index in view.running:
        event = view.events[index]
        if view.times[index] < event.earliest:
            rule, verb = ("early_arrival", "reaches") if event.arrival else ("early_departure", "leaves")
            message = f"{view.train(index)} {verb} {view.station(index)} before {format_clock(event.earliest)}"
            yield view.broken(rule, (index,), view.station(index), message)


def too_late(view: View) -> Iterator[Violation]:
    for event, latest, _ in view.model.deadlines.tolist():
        if view.times[event] > latest:
            message = f"{view.train(event)} reaches {view.station(event)} after {format_clock(latest)}"
            yield view.broken("start_ub", (event,), view.station(event), message)


def dwell(view: View) -> Iterator[Violation]:
    for step in view.steps:
        event, stay = view.events[step], view.times[step + 1] - view.times[step]
        if not view.resource(step).fifo and stay < event.duration and (stay != 0 or not event.passing):
            takes = f"{format_duration(stay)}, but needs {format_duration(event.duration)}"
            if view.events[step + 1].train == event.train:
                yield view.broken("dwell", (step,), view.place(step), f"{view.train(step)} stays {takes}")
            else:
                message = f"the unit of {view.train(step)} forms {view.train(step + 1)} in {takes}"
                yield view.broken("turnaround", (step, step + 1), view.station(step), message)


def running_time(view: View) -> Iterator[Violation]:
    for step in view.steps:
        if not view.resource(step).fifo:
            continue
        least, enter, leave = view.events[step].duration, view.times[step], view.times[step + 1]
        need = least + view.events[step].supplement
        need += view.events[step - 1].start_supplement * view.stops[step - 1]
        need += view.events[step + 1].stop_supplement * view.stops[step + 1]
        progress: Fraction | int = leave - enter
        for period in view.periods_of(step):
            if period.crossing > least:
                rate = 0 if period.crossing == HALTED else Fraction(least, period.crossing)
                progress -= (1 - rate) * max(0, min(leave, period.end) - max(enter, period.start))
        if progress < need:
            message = f"{view.train(step)} makes {int(progress)}s of progress, but needs {need}s"
            yield view.broken("running_time", (step,), view.place(step), message)


def closures(view: View) -> Iterator[Violation]:
    for event in view.running:
        for period in view.periods_of(event):
            if not period.start <= view.times[event] < period.end:
                continue
            train, station = view.train(event), view.station(event)
            if period.cause & (ON_SEGMENT | AT_STATION):
                yield view.broken(
                    "blockage", (event,), view.place(event), f"{train} leaves {station} while its way is blocked"
                )
            if period.cause & OF_TRAIN:
                yield view.broken(
                    "failure", (event,), station, f"{train} moves at {station} while it, or its unit, has failed"
                )


def slow_running(view: View) -> Iterator[Violation]:
    state = view.state
    for step in view.running:
        least, slow = view.events[step].slow_duration, view.slow[step]
        if state is not None and state.past.times[step] != NONE and slow != state.past.slow[step]:
            cause = "changes its speed order after the run has started"
        elif slow and least == 0:
            cause = "runs slow where no slow_speed allows it"
        elif slow and view.times[step + 1] - view.times[step] < least:
            cause = f"runs slow, which takes at least {format_duration(least)}"
        else:
            continue
        place = view.station(step) if view.events[step].resource == NONE else view.place(step)
        yield view.broken("slow_running", (step,), place, f"{view.train(step)} {cause}")
