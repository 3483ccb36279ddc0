"""The exact model of Zhang, Hu, Peng and Yang (2021), widened to all of railsim's rules."""

import railsim
from railsim_strategies.minlp.strategy import Minlp

__all__ = ["Minlp"]


@railsim.hookimpl
def railsim_strategies() -> list[type]:
    return [Minlp]
