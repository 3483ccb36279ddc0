"""What the dispatcher believes about the disruptions, and when that changes."""

from collections.abc import Iterator
from typing import NamedTuple

from railsim.model.scenario import Scenario
from railsim.model.schema import Delay, Disruption, Timed, describe
from railsim.model.units import format_clock

EXTENSION = 15 * 60
"""An estimate that expires while its disruption lasts is extended by this much."""


class News(NamedTuple):
    """From `time` on, the scenario's disruption number `subject` is believed to be `belief`."""

    time: int
    subject: int
    belief: Disruption
    headline: str


def all_news(scenario: Scenario) -> list[News]:
    news = []
    for index, truth in enumerate(scenario.disruptions):
        if isinstance(truth, Delay):
            news.append(News(scenario.announcement(truth), index, truth, describe(truth)))
            continue
        for time, end, change in _believed_ends(truth):
            belief = truth.model_copy(update={"end": end, "estimates": (), "announced": truth.known_from})
            news.append(News(time, index, belief, describe(belief) + change))
    return sorted(news, key=lambda item: item.time)


def _believed_ends(truth: Timed) -> Iterator[tuple[int, int, str]]:
    if not truth.estimates:
        yield truth.known_from, truth.end, ""
        return
    estimates, end = [estimate for estimate in truth.estimates if estimate.at < truth.end], truth.end
    for index, estimate in enumerate(estimates):
        end = estimate.end
        yield estimate.at, end, " (revised)" if index else " (estimated)"
        while end < (estimates[index + 1].at if index + 1 < len(estimates) else truth.end):
            yield end, end + EXTENSION, " (extended)"
            end += EXTENSION
    if end != truth.end:
        yield truth.end, truth.end, f" (over, not at {format_clock(end, short=True)})"


def believed(news: list[News], now: int) -> tuple[Disruption, ...]:
    return tuple({item.subject: item.belief for item in news if item.time <= now}.values())
