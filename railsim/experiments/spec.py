"""An experiment's spec, as it is written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, StrictBool

from railsim.errors import InputError
from railsim.experiments.disruptions import MAX_RUNS, listed
from railsim.experiments.questions import Question
from railsim.io.schemas import read_toml, validated
from railsim.io.sources import bundled_folder
from railsim.io.text import decode, read_bytes
from railsim.model.schema import Name, Part

FORMAT = 1
MAX_SPEC_BYTES = 5 * 2**20
"""Enough to list the seeds of the largest sweep, and quick to parse."""


def _filled(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("is an empty list")
    return values


Levels = Annotated[tuple[Any, ...], BeforeValidator(listed), AfterValidator(_filled)]
"""One value, or a list of them to sweep."""


class Entry(Part):
    """A strategy, with a budget of its own if it needs one."""

    name: Any
    label: Name | None = None
    parameters: dict[str, Levels] = Field(default_factory=dict)
    iterations: Any = None
    time_limit: Any = None


def as_entry(value: Any) -> Any:
    """The table for a strategy given as an object, as a name, or as `ga:population=50,init=random`."""
    if isinstance(value, Mapping):
        return dict(value)
    if not isinstance(value, str):
        return {"name": value}
    name, _, rest = value.partition(":")
    pairs = [text.partition("=") for text in rest.split(",") if rest]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"{value!r}: write a strategy with its parameters as NAME:KEY=VALUE,KEY=VALUE")
    if len(parameters := {key.strip(): text.strip() for key, _, text in pairs}) < len(pairs):
        raise InputError(f"{value!r} sets a parameter twice; to try several values, list the strategy once for each")
    return {"name": name.strip(), "parameters": parameters}


class Grid(Part):
    """The settings of `railsim run`. Those that set another's default come before it."""

    iterations: Levels = (None,)
    time_limit: Levels = (None,)
    threads: Levels = (1,)
    replan_every: Levels = (None,)
    horizon: Levels = (None,)
    latency: Levels = (None,)
    noise: Levels = (0.0,)
    replan_delay: Levels = (None,)


SETTINGS = tuple(Grid.model_fields)
BUDGET, CLOSED_LOOP = SETTINGS[:3], SETTINGS[3:]
DURATIONS = ("time_limit", "replan_every", "horizon", "latency", "replan_delay")


def _seeds(value: Any) -> Any:
    if type(value) is int:
        if not 1 <= value <= MAX_RUNS:
            raise ValueError(f"should be a count from 1 to {MAX_RUNS:,}, or a list of seeds such as [0, 7]")
        return tuple(range(value))
    return tuple(seed.item() if hasattr(seed, "item") else seed for seed in listed(value))


def _distinct(seeds: tuple[int, ...]) -> tuple[int, ...]:
    seed, count = Counter(_filled(seeds)).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{seed} is listed twice")
    return seeds


Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]


class Draws(Part):
    """A `[[random_disruptions]]` table. Its other keys are a `Recipe`'s, once the swept values are put in."""

    model_config = ConfigDict(extra="allow")
    sweep: dict[str, Levels] = Field(default_factory=dict)


class Spec(Part):
    format: Annotated[int, Field(ge=1, strict=True)] = FORMAT
    title: Name | None = None
    scenarios: Levels
    strategies: Annotated[
        tuple[Annotated[Entry, BeforeValidator(as_entry)], ...], BeforeValidator(listed), AfterValidator(_filled)
    ]
    plugins: Annotated[tuple[Any, ...], BeforeValidator(listed)] = ()
    seeds: Annotated[tuple[Seed, ...], BeforeValidator(_seeds), AfterValidator(_distinct)] = (0,)
    command: Literal["run", "solve"] = "run"
    settings: Grid = Grid()
    rules: dict[str, Levels] = Field(default_factory=dict)
    objective: dict[str, Levels] = Field(default_factory=dict)
    random_disruptions: tuple[Draws, ...] = ()
    questions: Annotated[tuple[Question, ...], Field(max_length=20)] = ()
    charts: Annotated[tuple[Name, ...], BeforeValidator(listed)] = ()
    keep_disruptions: StrictBool = True
    regret: StrictBool = True
    regret_against: Annotated[Entry, BeforeValidator(as_entry)] | None = None


def checked_spec(data: Mapping[str, Any], source: object = None) -> Spec:
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError.at(source, "format", f"{data['format']} is newer than this railsim reads ({FORMAT})")
    return validated(Spec, dict(data), source)


def bundled_experiments() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled_folder() / "experiments").glob("*.toml"))}


def read_spec(path: Path) -> Spec:
    return checked_spec({"title": path.stem} | read_toml(path, decode(read_bytes(path, MAX_SPEC_BYTES), path)[0]), path)
