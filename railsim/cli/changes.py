"""The options that change a scenario before a command uses it: disruptions, and a dispatcher's choices."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from railsim.cli.disruptions import FLAGS, disrupted

if TYPE_CHECKING:
    from railsim.model.displib import Displib
    from railsim.model.scenario import Scenario


def _choice(kind: Any, flag: str, metavar: str | None, text: str) -> Any:
    return Annotated[kind, Option(flag, metavar=metavar, help=text, rich_help_panel="Choices for the dispatcher")]


_DISRUPTIONS = {
    name: Annotated[
        list[str] | None,
        Option(own.flag, metavar=own.values, help=own.help, rich_help_panel="Disruptions, on top of the scenario's"),
    ]
    for name, own in FLAGS.items()
}
_SWITCHES = {
    "other_track": _choice(bool, "--other-track", None, "Allow running on the other direction's track."),
    "track_choice": _choice(bool, "--track-choice", None, "Allow a choice among parallel tracks."),
    "cuts": _choice(bool, "--cuts", None, "Allow trains to end and start short, at the turning places."),
}
_SETTINGS = {
    "turn_at": _choice(list[str] | None, "--turn-at", "STATION", "A turning place, or `all`. Repeatable."),
    "min_turn": _choice(str | None, "--min-turn", "DURATION", "A unit's least time between two trains."),
    "wrong_track_speed": _choice(float | None, "--wrong-track-speed", "KM/H", "The limit on the other track."),
    "change_penalty": _choice(float | None, "--change-penalty", "MIN", "For each run off its planned track."),
    "skip_penalty": _choice(float | None, "--skip-penalty", "MIN", "For each stop that a diversion misses."),
    "cut_penalty": _choice(float | None, "--cut-penalty", "MIN", "For each segment cut from a train. Allows cuts."),
    "cancel_penalty": _choice(float | None, "--cancel-penalty", "MIN", "For a cancelled train. Allows cancelling."),
}


@dataclass(frozen=True)
class Changes:
    """A command's parameter `changes` stands for all of these options."""

    disruptions: dict[str, list[str]] = field(default_factory=dict)
    choices: dict[str, Any] = field(default_factory=dict)

    def load(self, source: str) -> Scenario | Displib:
        from railsim import api

        scenario = disrupted(api.load(source), self.disruptions)
        return api.allow(scenario, **self.choices) if self.choices else scenario


NO_CHANGES = Changes()


def with_changes(command: Callable[..., None]) -> Callable[..., None]:
    """Gives Typer the options in place of the command's parameter `changes`."""

    @wraps(command)
    def run(**options: Any) -> None:
        disruptions = {name: texts for name in _DISRUPTIONS if (texts := options.pop(name))}
        choices = {name: True for name in _SWITCHES if options.pop(name)}
        choices |= {name: value for name in _SETTINGS if (value := options.pop(name)) not in (None, [])}
        command(**options, changes=Changes(disruptions, choices))

    parameters = list(inspect.signature(command).parameters.values())
    place = [parameter.name for parameter in parameters].index("changes")
    parameters[place : place + 1] = (
        parameters[place].replace(name=name, annotation=annotation, default=False if name in _SWITCHES else None)
        for name, annotation in (_DISRUPTIONS | _SWITCHES | _SETTINGS).items()
    )
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return run
