"""Eases interpolated passing times apart, so that interpolation alone never makes a headway short.

Each pair of times that should keep a distance is a spring. No time moves by more than half of the slack to its
neighbour in one round, so the order of trains and the limits on running times hold throughout.
"""

from itertools import accumulate, pairwise

import numpy as np

from railsim.importing.inference.legs import Leg
from railsim.importing.inference.tracks import Track

_ROUNDS = 40
_RUN_STIFFNESS = 0.1
_OVERSHOOT = 1.2
"""Springs settle short of their aim."""


def spread(legs: list[Leg], tracks: list[Track], headway: int) -> list[list[int]]:
    """The times at every station of every leg."""
    offsets = [*accumulate((len(leg.even) for leg in legs), initial=0)]
    times = np.array([time for leg in legs if leg.path for time in leg.path.times], dtype=np.int64)
    free = np.ones(len(times), bool)
    free[offsets[:-1]] = free[np.array(offsets[1:]) - 1] = False
    if free.any():
        _relax(times, free, _headways(tracks, offsets, times, free), _runs(legs, offsets), int(_OVERSHOOT * headway))
    flat = times.tolist()
    return [flat[first:end] for first, end in pairwise(offsets)]


def _headways(tracks: list[Track], offsets: list[int], times: np.ndarray, free: np.ndarray) -> np.ndarray:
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
    return np.array([earlier, later])[:, free[earlier] | free[later]]


def _runs(legs: list[Leg], offsets: list[int]) -> np.ndarray:
    """Rows of the entry, and the even, shortest and longest run, of each segment with a free time."""
    flexible = [leg for leg in legs if len(leg.segments) > 1]
    return np.array(
        [
            [offsets[leg.number] + step for leg in flexible for step in range(len(leg.segments))],
            [b - a for leg in flexible for a, b in pairwise(leg.even)],
            [time for leg in flexible for time in leg.shortest],
            [time for leg in flexible for time in leg.longest],
        ]
    )


def _relax(times: np.ndarray, free: np.ndarray, headways: np.ndarray, runs: np.ndarray, aim: int) -> None:
    # No time strays further than `aim`, so pairs that are three times as far apart never matter.
    earlier, later = headways[:, times[headways[1]] - times[headways[0]] <= 3 * aim]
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
            return
        times += move
