"""Turns the strategies of a spec into entrants: one for each combination of parameters, with a name to go by."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from railsim.control.asking import plain_json
from railsim.errors import InputError
from railsim.experiments.cargo import Parcel, code_digest, object_digest
from railsim.experiments.jobs import Entrant, Plugins
from railsim.experiments.spec import Entry
from railsim.strategy.parameters import parameters_of
from railsim.strategy.registry import Registry

PARAMETER = "parameter."
"""Begins the name of a parameter's column."""


class Competitor(NamedTuple):
    labels: dict[str, Any]
    entrant: Entrant
    budget: dict[str, Any]
    """The settings that it has for itself."""


def _pickled(thing: object, name: str) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(f"{name} cannot be copied for each run: {error}") from None


def _shown(value: Any) -> Any:
    """As a cell of the results."""
    value = plain_json(value)
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return value if isinstance(value, int | float | str) else str(value)


def _not_default(strategy: Any) -> dict[str, Any]:
    defaults = {parameter.name: _shown(parameter.value) for parameter in parameters_of(type(strategy))}
    return {p.name: p.value for p in parameters_of(strategy) if _shown(p.value) != defaults.get(p.name)}


class Field:
    """The strategies on offer. Relative paths start from `folder`."""

    def __init__(self, plugins: Iterable[object], folder: Path) -> None:
        given = [folder / plugin if isinstance(plugin, str | os.PathLike) else plugin for plugin in plugins]
        self.registry, self._folder = Registry(given), folder
        self._installed = set(Registry().strategies if given else self.registry.strategies)
        objects = [plugin for plugin in given if not isinstance(plugin, Path)]
        self.plugins = Plugins(tuple(map(Parcel.of, self.registry.files)), _pickled(objects, "a plugin"))

    def competitors(self, entry: Entry) -> Iterator[Competitor]:
        budget = {key: value for key in ("iterations", "time_limit") if (value := getattr(entry, key)) is not None}
        for values in product(*entry.parameters.values()):
            given = dict(zip(entry.parameters, values, strict=True))
            strategy = self.registry.create(entry.name, {k: self._file(v) or v for k, v in given.items()})
            if not isinstance(entry.name, str | type):
                given = _not_default(entry.name) | given
            told = [key for key in given if entry.label is None or len(entry.parameters.get(key, ())) > 1]
            label = " ".join([entry.label or strategy.name, *(f"{key}={_shown(given[key])}" for key in told)])
            labels = {"strategy": label, "method": strategy.name} | {PARAMETER + k: _shown(v) for k, v in given.items()}
            yield Competitor(labels, self._entrant(entry.name, strategy), budget)

    def _file(self, value: object) -> str | None:
        """The file that a parameter's value names, if any. A bare word is never taken for one."""
        if isinstance(value, os.PathLike) or (isinstance(value, str) and ("." in value or os.sep in value)):
            path = self._folder / value
            return str(path.resolve()) if os.path.isfile(path) else None  # noqa: PTH113  (it never raises)
        return None

    def _entrant(self, chosen: object, strategy: Any) -> Entrant:
        values: Mapping[str, Any] = {parameter.name: parameter.value for parameter in parameters_of(strategy)}
        files = {name: Parcel.of(Path(path)) for name, value in values.items() if (path := self._file(value))}
        pickled = _pickled(strategy, strategy.name)
        identity = {
            "strategy": strategy.name,
            "parameters": plain_json({**values, **{name: {"file": file.digest} for name, file in files.items()}}),
            "code": code_digest(type(strategy).__module__),
        }
        is_named = isinstance(chosen, str) and chosen not in self.registry.from_objects
        # Editing a plugin file leaves the stored runs of the installed strategies good.
        if not (is_named and chosen in self._installed):
            identity["plugins"] = self.plugins.digest
        if not is_named:
            identity["object"] = object_digest(pickled)
        return Entrant(identity, pickled, files)
