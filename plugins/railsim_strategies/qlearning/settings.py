"""The parameters of `qlearning`."""

from dataclasses import dataclass
from typing import Literal

from railsim import parameter


@dataclass
class Settings:
    episodes: int = parameter(600, "of training at each decision; 0 only follows the loaded table", low=0)
    rate: float = parameter(0.2, "the learning rate", low=0, high=1)
    discount: float = parameter(0.9, "for each minute of railway time", low=0, high=1)
    epsilon: float = parameter(0.8, "the chance of a random action, before it decays", low=0, high=1)
    reward: float = parameter(6000.0, "K: an episode ends with K / objective", low=1e-6, high=1e12)
    dwell_limit: int = parameter(1800, "holding a train this long after it may go earns -1", low=0, duration=True)
    wait: Literal["minute", "rival"] = parameter("minute", "how long a wait lasts; `rival` is not in the paper")
    update: Literal["online", "backward"] = parameter("online", "`backward` learns faster, and is not in the paper")
    load: str | None = parameter(None, "a table to start from")
    save: str | None = parameter(None, "where to write the table after each decision")
    curve: bool = parameter(False, "note each episode's objective and reward in the decision's `info`")
