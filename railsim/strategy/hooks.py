"""The hooks that a plugin can implement."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from railsim.strategy.interface import Strategy
    from railsim.strategy.observed import Decision, TrainEvent

hookimpl = pluggy.HookimplMarker("railsim")
"""A decorator that marks a plugin's `railsim_strategies`, `railsim_decision` or `railsim_train_event`."""
hookspec = pluggy.HookspecMarker("railsim")


@hookspec
def railsim_strategies() -> Iterable[type[Strategy]]:  # type: ignore[empty-body]
    """The strategy classes that this plugin offers."""


@hookspec
def railsim_decision(decision: Decision) -> None:
    """A decision has been accepted, or has come to nothing."""


@hookspec
def railsim_train_event(event: TrainEvent) -> None:
    """A train has arrived or left. Events come in the order that they happen."""
