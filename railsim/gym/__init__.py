"""A Gymnasium environment over the go-or-wait decisions of a problem. See docs/gymnasium.md."""

import gymnasium

from railsim.gym.environment import DispatchEnv
from railsim.gym.features import FEATURES
from railsim.gym.stepping import GO, WAIT

__all__ = ["FEATURES", "GO", "WAIT", "DispatchEnv"]

gymnasium.register("railsim/Dispatch-v0", entry_point="railsim.gym:DispatchEnv")
