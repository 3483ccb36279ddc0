"""Finds what would make a valid result mislead: a failed strategy, an impossible queue, trains never planned."""

import logging
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from railsim.control.misses import missed_disruptions
from railsim.control.results import Result
from railsim.model.form import NONE, UNLIMITED, Array, Model
from railsim.model.plan import Plan
from railsim.model.scenario import Scenario
from railsim.model.units import format_clock, format_duration

TRAIN_KM = 0.4
"""The length of line that a standing train is taken to need."""
_MOST_OF_A_KIND = 5
log = logging.getLogger("railsim")


def with_warnings(result: Result) -> Result:
    """The result with its `warnings`. All are logged here but that of a failure, which a sweep reports by itself."""
    kinds: dict[str, Iterable[str]] = {}
    if isinstance(result.scenario, Scenario):
        kinds["disruptions"] = missed_disruptions(result.scenario, result.plan)
    if result.plan is not None:
        kinds["segments"] = _crowded_segments(result.model, result.plan)
        kinds["horizons"] = _beyond_the_horizon(result, result.plan)
    said = [sentence for kind, own in kinds.items() for sentence in warn(result.scenario.name, kind, own)]
    return replace(result, warnings=(*failure_warnings(result), *said))


def warn(scenario: str, kind: str, sentences: Iterable[str]) -> list[str]:
    """Log the first few and a count of the rest, and return what was logged."""
    said = list(sentences)
    if len(said) > _MOST_OF_A_KIND:
        said[_MOST_OF_A_KIND:] = [f"Such a warning holds for {len(said) - _MOST_OF_A_KIND:,} more of the {kind}."]
    for index, sentence in enumerate(said):
        # A sweep says each subject once, though the figures differ from run to run.
        log.warning("%s: %s", scenario, sentence, extra={"subject": (scenario, kind, index)})
    return said


def failure_warnings(result: Result) -> Iterator[str]:
    if not result.failures:
        return
    first, statuses = result.failures[0], Counter(decision.status for decision in result.failures)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
    if result.command == "solve":
        effect = "There is no result."
    elif any(decision.status == "accepted" for decision in result.decisions):
        effect = "The trains kept the plan in force then, so the result is only partly the strategy's."
    else:
        effect = "The trains kept their planned order, so the result is not the strategy's."
    yield (
        f"{result.strategy} gave no valid plan at {len(result.failures)} of {len(result.decisions)} decisions "
        f"({counts}). {effect} At {format_clock(first.time, short=True)}: {first.message}"
    )


def _most_inside(model: Model, times: Array) -> Array:
    """For each resource, the most trains that are in it at once."""
    steps = np.flatnonzero((model.events.resource != NONE) & (times != NONE))
    resources = np.tile(model.events.resource[steps], 2)
    changes = np.repeat([1, -1], len(steps))
    # Each resource's changes add up to 0, so one running sum serves them all.
    order = np.lexsort((changes, np.concatenate([times[steps], times[steps + 1]]), resources))
    most = np.zeros(len(model.resources), np.int64)
    np.maximum.at(most, resources[order], np.cumsum(changes[order]))
    return most


def _crowded_segments(model: Model, plan: Plan) -> Iterator[str]:
    most, planned = _most_inside(model, plan.times), _most_inside(model, model.events.planned)
    unlimited = np.flatnonzero((model.resources.capacity >= UNLIMITED) & (most > planned))
    for index in unlimited[np.argsort(-most[unlimited], kind="stable")]:
        place = model.places[index]
        if place.source and most[index] > max(2, place.km / TRAIN_KM):
            yield (
                f"{most[index]} trains are in {place.name} at once, which is {float(place.km):g} km long. "
                "The rules allow it, since the segment has no `capacity`; give it one."
            )


def _beyond_the_horizon(result: Result, plan: Plan) -> Iterator[str]:
    horizon, every = result.settings.horizon, result.settings.replan_every
    if horizon is None or not result.decisions:
        return
    first = result.model.trains.first
    left, due = plan.times[first], result.model.events.earliest[first]
    decided = np.array([decision.time for decision in result.decisions])
    latest = np.searchsorted(decided, left, "right") - 1
    latency = result.settings.latency
    reach = decided[latest] + horizon + (np.ceil(result.settings.seconds) if latency == "measured" else latency)
    if unplanned := int(((latest >= 0) & (due >= reach)).sum()):
        advice = "Add --replan-every" if every is None else "Make --replan-every no longer than the horizon"
        yield (
            f"{unplanned} of {len(first)} trains were never planned by the strategy before they left, since they "
            f"lay beyond the horizon of {format_duration(horizon)} at every decision. {advice}."
        )
