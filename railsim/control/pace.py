"""How many decisions a run will take, and how far it has come."""

import logging
from time import monotonic

from railsim.control.misses import Traffic
from railsim.control.settings import Settings
from railsim.errors import InputError
from railsim.model.beliefs import EXTENSION
from railsim.model.displib import Displib
from railsim.model.scenario import Scenario
from railsim.model.schema import Delay, SpeedLimit, Timed, TrainFailure
from railsim.model.units import format_clock, format_duration
from railsim.strategy.observed import Decision

MAX_DECISIONS = 10_000
_MANY = 500
_QUIET_SECONDS = 10
log = logging.getLogger("railsim")


def expected_decisions(scenario: Scenario | Displib, settings: Settings) -> int:
    """About how many decisions can be foreseen. Raises `InputError` if they are past the limit."""
    if isinstance(scenario, Displib) or not scenario.disruptions:
        return 1
    news = len({scenario.announcement(disruption) for disruption in scenario.disruptions})
    news += sum(_revisions(disruption) for disruption in scenario.disruptions if isinstance(disruption, Timed))
    limit = f"past the limit of {MAX_DECISIONS:,}"
    if news > MAX_DECISIONS:
        cause = f"its disruptions and their `estimates` call for {news:,} decisions, {limit}"
        raise InputError.at(
            scenario.name, f"{cause}; an estimate that runs out is extended {EXTENSION // 60} min at a time"
        )
    if settings.replan_every is None:
        return news
    span = max(0, _last_movement(scenario) - scenario.first_announcement)
    if (regular := span // settings.replan_every) > MAX_DECISIONS:
        every, least = format_duration(settings.replan_every), format_duration(-(-span // MAX_DECISIONS))
        raise InputError.at("replan every", f"{every} makes about {regular:,} decisions, {limit}; take {least} or more")
    return max(news, regular)


def _revisions(disruption: Timed) -> int:
    """How often the belief about its end changes."""
    untils = [*(estimate.at for estimate in disruption.estimates[1:]), disruption.end]
    overruns = (min(until, disruption.end) - own.end for own, until in zip(disruption.estimates, untils, strict=False))
    return sum(1 + max(0, overrun) // EXTENSION for overrun in overruns)


def _last_movement(scenario: Scenario) -> int:
    """Trains run at least until then."""
    traffic, times = Traffic(scenario), [int(scenario.model.events.planned.max())]
    for disruption in scenario.disruptions:
        if isinstance(disruption, Delay):
            times.append((scenario.delayed_departure(disruption) or 0) + disruption.amount)
        elif isinstance(disruption, TrainFailure) or (
            not isinstance(disruption, SpeedLimit) and traffic.met(disruption)
        ):
            times.append(disruption.end)
    return max(times)


class Progress:
    """Watches a run's decisions. It speaks only if there will be very many, or when the run has been quiet for long."""

    def __init__(self, scenario: Scenario | Displib, settings: Settings) -> None:
        self._expected, self._done = expected_decisions(scenario, settings), 0
        self._spoke: float | None = None
        if self._expected >= _MANY:
            each = "" if settings.time_limit is None else f", of up to {settings.time_limit:g} s each"
            log.warning("This run takes about %s decisions or more%s.", f"{self._expected:,}", each)

    def __call__(self, decision: Decision) -> None:
        self._done += 1
        # The clock starts after the first decision, which may have had to compile.
        self._spoke = self._spoke or monotonic()
        if monotonic() - self._spoke >= _QUIET_SECONDS:
            self._spoke = monotonic()
            total = f" of about {self._expected:,}" if self._done < self._expected else ""
            log.warning("Decision %s%s, at %s.", f"{self._done:,}", total, format_clock(decision.time, short=True))
