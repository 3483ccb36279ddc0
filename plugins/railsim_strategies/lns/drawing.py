"""What is drawn anew for each move, so that one set of defaults suits every railway."""

from typing import NamedTuple

from railsim.kernels import SHIFT, Array, Instance, Squeeze, Timeline, kernel
from railsim_strategies.lns.chance import spread, uniform

_WHOLE = 0.3
_LEAST_PACE = 0.6
_SQUEEZE_AND_PUSH = 0.65


class Draw(NamedTuple):
    window: int
    max_push: int
    push_price: float
    squeeze: Squeeze
    whole: bool
    """Trains are taken out from their next event on, and not from shortly before the place of the move."""
    ceiling: float
    """The cost at which the move's last retiming gives up."""


@kernel(inner=True)
def draw_move(instance: Instance, timeline: Timeline, seed: Array, train: int, squeezes: bool, ceiling: float) -> Draw:
    end, window = max(timeline.trips[train].end, instance.trains[train].first), spread(seed, 600.0, 3600.0)
    delay = (timeline.nodes[end].key >> SHIFT) - instance.events[end].planned
    if delay > window:
        window = spread(seed, window, 1.5 * delay)
    whole, push, price = uniform(seed) < _WHOLE, int(spread(seed, 30.0, 900.0)), spread(seed, 0.2, 3.0)
    gaps = pace = 1.0
    if squeezes:
        gaps, pace = min(1.0, 1.2 * uniform(seed)), 1 - (1 - _LEAST_PACE) * max(0.0, 2 * uniform(seed) - 1)
        push, price = int(spread(seed, 200.0, 1500.0)) * (uniform(seed) < _SQUEEZE_AND_PUSH), spread(seed, 0.05, 2.0)
    return Draw(int(window), push, price, Squeeze(gaps, pace, 0.0, 0), whole, ceiling)


@kernel(inner=True, inline=True)
def unsqueezed(draw: Draw) -> Draw:
    return Draw(draw.window, draw.max_push, draw.push_price, Squeeze(1.0, 1.0, 0.0, 0), draw.whole, draw.ceiling)
