"""What an observation holds: each value's name and upper limit, in the order that `observing` writes them."""

MOST_NEARBY = 100
MOST_TRACKS = 10
"""More free tracks than this, or no limit at all, count as so many."""
_MINUTES, _COUNT = 7 * 24 * 60, 10_000

_TRAIN = {"delay": _MINUTES, "weight": _COUNT, "events_left": _COUNT}
_DECISION = {
    "minute": _MINUTES,
    "hindrance": _MINUTES,
    "sacrifice": _MINUTES,
    "passing": 1,
    "opposing": 1,
    "trains_under_way": _COUNT,
    **_TRAIN,
    **{f"rival_{name}": limit for name, limit in _TRAIN.items()},
}
_PLACE = {"run": _MINUTES, "by_gap": 1, "free_here": MOST_TRACKS, "free_next": MOST_TRACKS, "free_beyond": MOST_TRACKS}
_NEIGHBOUR = {"present": 1, "is_rival": 1, "inside": 1, "opposing": 1, "minutes": _MINUTES, "run": _MINUTES, **_TRAIN}

FEATURES = tuple(_DECISION)
"""The names of an observation's values, in order. With `nearby`, more follow: see `DispatchEnv.features`."""
DECISION_SIZE, PLACE_SIZE, NEIGHBOUR_SIZE = len(_DECISION), len(_PLACE), len(_NEIGHBOUR)


def limits(nearby: int) -> dict[str, int]:
    """The values of an observation that shows so many trains nearby."""
    trains = {f"near{rank}_{name}": limit for rank in range(1, nearby + 1) for name, limit in _NEIGHBOUR.items()}
    return _DECISION | _PLACE | trains if nearby else _DECISION
