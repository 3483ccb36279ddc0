"""Eases interpolated passing times apart, so that interpolation alone never makes a headway short.

Each pair of times that should keep a distance is a spring. No time moves by more than half of the slack to its
neighbour in one round, so the order of trains and the limits on running times hold throughout.
"""

from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np

from railsim.importing.inference.legs import Leg
from railsim.importing.inference.tracks import Track

_ROUNDS = 40
_RUN_STIFFNESS = 0.1
_OVERSHOOT = 1.2
"""Springs settle short of their aim."""


def spread(legs: list[Leg], tracks: list[Track], headway: int, set_limits: Callable[[Leg], None]) -> None:
    """Changes the times of the paths that come closer than the headway to another."""
    sizes, aim = [len(leg.even) for leg in legs], int(_OVERSHOOT * headway)
    offsets = [*accumulate(sizes, initial=0)]
    times = np.array([time for leg in legs if leg.path for time in leg.path.times], dtype=np.int64)
    owner = np.repeat(np.arange(len(legs)), sizes)
    free = np.ones(len(times), bool)
    free[offsets[:-1]] = free[np.array(offsets[1:]) - 1] = False
    pairs = _headways(tracks, offsets)
    gaps = times[pairs[1]] - times[pairs[0]]
    close = pairs[:, gaps < aim].ravel()
    numbers = np.unique(owner[close[free[close]]])
    crowded = [legs[number] for number in numbers.tolist()]
    if not crowded:
        return
    for leg in crowded:
        set_limits(leg)
    free &= np.isin(owner, numbers)
    # No time strays further than `aim`, so pairs that are three times as far apart never matter.
    pairs = pairs[:, (gaps <= 3 * aim) & free[pairs].any(axis=0)]
    runs = _runs(crowded, offsets)
    used, places = np.unique(np.concatenate([*pairs, runs[0], runs[0] + 1]), return_inverse=True)
    runs[0] = np.searchsorted(used, runs[0])
    times[used] = _relaxed(times[used], free[used], places[: pairs.size].reshape(2, -1), runs, aim)
    for leg in crowded:
        assert leg.path is not None
        leg.path.times = times[offsets[leg.number] : offsets[leg.number + 1]].tolist()


def _headways(tracks: list[Track], offsets: list[int]) -> np.ndarray:
    """Rows of earlier and later times that follow each other on a track."""
    entries = np.array([offsets[run.leg] + run.step for track in tracks for run in track], dtype=np.int64)
    forward = np.array([run.forward for track in tracks for run in track], dtype=bool)
    owner = np.repeat(np.arange(len(tracks)), [len(track) for track in tracks])
    lead, follow = entries[:-1], entries[1:]
    same_track = owner[:-1] == owner[1:]
    following = same_track & (forward[:-1] == forward[1:])
    opposing = same_track & ~following
    earlier = np.concatenate([lead[following], lead[following] + 1, lead[opposing] + 1])
    later = np.concatenate([follow[following], follow[following] + 1, follow[opposing]])
    return np.array([earlier, later])


def _runs(legs: list[Leg], offsets: list[int]) -> np.ndarray:
    """Rows of the entry, and the even, shortest and longest run, of each segment."""
    return np.array(
        [
            [offsets[leg.number] + step for leg in legs for step in range(len(leg.segments))],
            [b - a for leg in legs for a, b in pairwise(leg.even)],
            [time for leg in legs for time in leg.shortest],
            [time for leg in legs for time in leg.longest],
        ]
    )


def _relaxed(times: np.ndarray, free: np.ndarray, headways: np.ndarray, runs: np.ndarray, aim: int) -> np.ndarray:
    earlier, later = headways
    entry, even, shortest, longest = runs
    exit_, size = entry + 1, len(times)
    lowest, highest = times - aim * free, times + aim * free
    for _ in range(_ROUNDS):
        gap, run = times[later] - times[earlier], times[exit_] - times[entry]
        push = np.maximum(aim - gap, 0)
        force = np.zeros(size)
        force += np.bincount(later, push, size) - np.bincount(earlier, push, size)
        force[exit_] += _RUN_STIFFNESS * (even - run)
        force[entry] -= _RUN_STIFFNESS * (even - run)
        up, down = highest - times, times - lowest
        np.minimum.at(up, earlier, (gap - 1) // 2)
        np.minimum.at(down, later, (gap - 1) // 2)
        quicker, slower = (run - shortest) // 2, (longest - run) // 2
        up[entry], down[entry] = np.minimum(up[entry], quicker), np.minimum(down[entry], slower)
        up[exit_], down[exit_] = np.minimum(up[exit_], slower), np.minimum(down[exit_], quicker)
        move = np.clip(np.rint(0.4 * force).astype(np.int64), -down, up)
        if not move.any():
            break
        times += move
    return times
