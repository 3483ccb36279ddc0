"""How a run or a solve is set up."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass
from datetime import timedelta
from math import inf, isfinite
from numbers import Integral, Real
from typing import Any, Literal

from railsim.errors import InputError
from railsim.model.units import LONGEST, parse_seconds

DEFAULT_TIME_LIMIT = 5.0
DEFAULT_REPLAN_DELAY = 300
MAX_THREADS = 1024
MAX_ITERATIONS = 10**15
Span = str | float | timedelta | None
"""A duration: text with its unit, or a number of seconds."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _seconds(name: str, value: Span, least: float) -> float | None:
    if value is None:
        return None
    if isinstance(value, timedelta):
        value = value.total_seconds()
    try:
        seconds = parse_seconds(value) if isinstance(value, str) else float(value)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError.at(name, error) from None
    if not least <= seconds <= LONGEST:
        raise InputError.at(name, f"must be from {least:g}s to {LONGEST // 3600}h, not {value}")
    return seconds


def _whole_seconds(name: str, value: Span, least: int) -> int | None:
    seconds = _seconds(name, value, least)
    return None if seconds is None else round(seconds)


def _count(name: str, value: object, least: int, most: int | None = None) -> int:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError.at(name, f"must be a whole number from {least}, not {value!r}")
    if most is not None and int(value) > most:
        raise InputError.at(name, f"is past the limit of {most:,}")
    return int(value)


@dataclass(frozen=True)
class Settings:
    """All in seconds. Make one with `checked`."""

    seed: int
    time_limit: float | None
    iterations: int | None
    threads: int
    replan_every: int | None
    horizon: int | None
    latency: int | Literal["measured"]
    noise: float
    replan_delay: int | None

    @classmethod
    def checked(
        cls,
        *,
        seed: int = 0,
        time_limit: Span = None,
        iterations: int | None = None,
        threads: int | None = None,
        replan_every: Span = None,
        horizon: Span = None,
        latency: Span = None,
        noise: float = 0.0,
        replan_delay: Span = None,
    ) -> Settings:
        """With an iteration budget alone there is no time limit, so that a run repeats exactly."""
        if time_limit is None and iterations is None:
            time_limit = DEFAULT_TIME_LIMIT
        if latency == "measured" and time_limit is None:
            raise InputError.at("latency", "`measured` needs a time limit")
        if not isinstance(noise, Real) or not (isfinite(noise) and 0 <= noise <= 1):
            raise InputError.at("noise", f"must be a share from 0 to 1, such as 0.03, not {noise!r}")
        if noise and replan_delay is None:
            replan_delay = DEFAULT_REPLAN_DELAY
        return cls(
            seed=_count("seed", seed, 0),
            time_limit=_seconds("time limit", time_limit, 0.001),
            iterations=None if iterations is None else _count("iterations", iterations, 1, MAX_ITERATIONS),
            threads=_cores() if threads is None else _count("threads", threads, 1, MAX_THREADS),
            replan_every=_whole_seconds("replan every", replan_every, 1),
            horizon=_whole_seconds("horizon", horizon, 1),
            latency="measured" if latency == "measured" else _whole_seconds("latency", latency, 0) or 0,
            noise=float(noise),
            replan_delay=_whole_seconds("replan delay", replan_delay, 1),
        )

    @property
    def seconds(self) -> float:
        return inf if self.time_limit is None else self.time_limit

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
