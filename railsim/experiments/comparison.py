"""A comparison is an experiment with one scenario and one value for each setting."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from railsim.api import Source, load
from railsim.control.settings import Settings
from railsim.errors import InputError, suggest
from railsim.experiments.design import Design, Designer
from railsim.experiments.disruptions import listed
from railsim.experiments.spec import DURATIONS, Entry, as_entry, checked_spec
from railsim.io.schemas import validated
from railsim.strategy.parameters import parameters_of
from railsim.strategy.registry import Registry


def comparison(
    scenario: Source,
    strategies: object,
    parameters: Mapping[str, Any],
    seeds: object,
    command: str,
    settings: Mapping[str, Any],
    plugins: Iterable[object],
) -> Design:
    loaded, plugins = load(scenario), list(plugins)
    Settings.checked(**settings)  # So that a fault is worded as `run` words it.
    registry = Registry(plugins)
    chosen = sorted(registry.strategies) if strategies is None else listed(strategies)
    entries = [validated(Entry, as_entry(strategy), "strategy") for strategy in chosen]
    spec = {
        "title": loaded.name,
        "scenarios": [loaded],
        "strategies": _with_parameters(entries, parameters, registry),
        "plugins": plugins,
        "seeds": seeds,
        "command": command,
        "settings": {key: [_with_unit(value) if key in DURATIONS else value] for key, value in settings.items()},
        "regret": False,
    }
    return replace(Designer(checked_spec(spec), Path(), keyed=False).design(), seeks_bounds=True)


def _with_unit(duration: object) -> object:
    return duration if duration is None or isinstance(duration, str) else f"{duration:f}s"


def _with_parameters(entries: list[Entry], parameters: Mapping[str, Any], registry: Registry) -> list[dict[str, Any]]:
    """`population` goes to every strategy that has such a parameter, and `ga.population` to one."""
    offered, tables = set(), []
    for entry in entries:
        strategy = registry.find(entry.name)
        own: dict[str, list[Any]] = {}
        for name in (parameter.name for parameter in parameters_of(strategy)):
            offered |= {name, full := f"{strategy.name}.{name}"}
            if full in parameters or name in parameters:
                own[name] = [parameters[full if full in parameters else name]]
        tables.append(dict(entry) | {"parameters": own | entry.parameters})
    for key in sorted(parameters.keys() - offered):
        known = sorted(name for name in offered if "." in name)
        listing = f"; theirs are {', '.join(known)}" if known else "; they have none"
        raise InputError(f"none of these strategies has a parameter {key!r}{listing}{suggest(key, offered, listed=0)}")
    return tables
