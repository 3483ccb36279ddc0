"""Where a train is between two stations. A plan gives times only at stations, so this is the likeliest course.

A train runs at its planned pace, or as a blockage, a failure or a speed limit lets it. With time left over it stands
just short of the station, or behind the train ahead.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from railsim.model.form import CALL, HALTED, NONE, Array, Model, records
from railsim.model.plan import Plan

Bend = tuple[int, float]
"""A time, and the share of the segment that the train has behind it then."""
_SHORT_OF = 0.05
"""The share of a segment between a waiting train and the station, and at most between two trains of a queue."""
_LEAST_WAIT = 30
"""Seconds. Less than this is spread over the run."""
_NOISE_REACH = 3
"""Noise is exponential, so 95% of its draws are under this many means."""


class _Course(NamedTuple):
    times: Array
    shares: Array


def bends_of(model: Model, plan: Plan, noise: float = 0.0) -> dict[int, list[Bend]]:
    """By step, where a train changes its pace inside a segment. A loss that `noise` can explain is no wait."""
    events, times, bends = model.events, plan.times, {}
    runs, usual = ~events.arrival & (events.role == CALL) & (times != NONE), _usual_runs(model, plan)
    longest = usual + _NOISE_REACH * noise * events.duration + _LEAST_WAIT
    overlong = runs & (np.roll(times, -1) - times > longest)
    (first, end), all_periods = model.period_ranges, records(model.periods)
    steps = np.flatnonzero(runs & np.isin(events.resource, events.resource[overlong | (runs & (first < end))]))
    steps = steps[np.lexsort((times[steps + 1], times[steps], events.resource[steps]))]
    for queue in np.split(steps, np.flatnonzero(np.diff(events.resource[steps])) + 1) if len(steps) else ():
        inside = np.arange(1, len(queue) + 1) - np.searchsorted(np.sort(times[queue + 1]), times[queue], "right")
        gap, ahead = min(_SHORT_OF, 0.8 / max(1, inside.max())), None
        bent = overlong[queue]
        for low, high in set(zip(first[queue].tolist(), end[queue].tolist(), strict=True)):
            applies = (first[queue] == low) & (end[queue] == high)
            for period in all_periods[low:high]:
                bent |= applies & (times[queue] < period.end) & (times[queue + 1] > period.start)
        # The others run straight, and matter only as the train ahead.
        for step in queue[bent | np.roll(bent, -1)].tolist():
            periods = all_periods[first[step] : end[step]]
            moments, progress = _progress(periods, int(events.duration[step]), int(times[step]), int(times[step + 1]))
            if progress[-1] > longest[step]:
                course = _behind(_waiting(moments, progress, usual[step]), ahead, gap)
            elif progress[-1]:
                course = _Course(moments, progress / progress[-1])
            else:
                course = _Course(moments[[0, -1]], np.array([0.0, 1.0]))
            if len((ahead := course).times) > 2:
                bends[step] = _corners(course)
    return bends


def _usual_runs(model: Model, plan: Plan) -> Array:
    """Each run's seconds with nothing in the way: as planned, or longer for added stops or a slow order."""
    events, stops = model.events, plan.stops(model)
    supplements = np.roll(events.start_supplement * stops, 1) + np.roll(events.stop_supplement * stops, -1)
    supplements += events.supplement
    planned = np.roll(events.planned, -1) - events.planned
    return np.maximum.reduce([planned, events.duration + supplements, events.slow_duration * plan.slow]).clip(1)


def _progress(periods: list[Any], least: int, enter: int, leave: int) -> tuple[Array, Array]:
    """The moments at which the pace allowed changes, and the seconds of free running that fit in up to each."""
    slowing = [period for period in periods if period.crossing > least]
    changes = sorted({time for period in slowing for time in (period.start, period.end) if enter < time < leave})
    moments, progress = [enter, *changes, leave], [0.0]
    for start, end in pairwise(moments):
        crossing = next((period.crossing for period in slowing if period.start <= start < period.end), None)
        pace = 1 if crossing is None else least / crossing * (crossing != HALTED)
        progress.append(progress[-1] + (end - start) * pace)
    return np.array(moments, float), np.array(progress)


def _waiting(moments: Array, progress: Array, usual: int) -> _Course:
    """A run, a stand, and the last stretch into the station."""
    halts, starts = (1 - _SHORT_OF) * usual, progress[-1] - _SHORT_OF * usual
    times = np.union1d(moments, np.interp([halts, starts], progress, moments))
    possible = np.interp(times, moments, progress)
    return _Course(times, (np.minimum(possible, halts) + np.maximum(0, possible - starts)) / usual)


def _behind(own: _Course, ahead: _Course | None, gap: float) -> _Course:
    """The course, held back so that it never crosses that of the train ahead."""
    if ahead is None or not own.times[0] < ahead.times[-1] < own.times[-1]:
        return own
    times = np.union1d(own.times, ahead.times[ahead.times > own.times[0]])

    def room(times: Array) -> Array:
        """How far the train is short of the nearest that it may come; negative if it is nearer."""
        limit = np.where(times > ahead.times[-1], 1, np.maximum(0, np.interp(times, *ahead) - gap))
        return limit - np.interp(times, *own)

    free = room(times)
    meets = np.flatnonzero(free[:-1] * free[1:] < 0)
    times = np.union1d(times, times[meets] + np.diff(times)[meets] * free[meets] / (free[meets] - free[meets + 1]))
    return _without_straights(_Course(times, np.interp(times, *own) + np.minimum(0, room(times))))


def _without_straights(course: _Course) -> _Course:
    """Only the points where the pace changes, or each train of a queue would carry those of all before it."""
    times, shares = course
    apart = np.append(np.diff(times) > 1e-3, True)
    times, shares = times[apart], shares[apart]
    turns = np.concatenate([[True], np.abs(np.diff(np.diff(shares) / np.diff(times))) > 1e-7, [True]])
    return _Course(times[turns], shares[turns])


def _corners(course: _Course) -> list[Bend]:
    return [(round(time), round(share, 4)) for time, share in np.transpose(course)[1:-1].tolist()]
