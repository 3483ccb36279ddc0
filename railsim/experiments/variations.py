"""What a spec changes in its scenarios: rules, the objective, and those keys of random disruptions that it sweeps."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from math import prod
from typing import Any, TypeVar

from pydantic import ValidationError

from railsim.errors import InputError
from railsim.experiments.disruptions import Recipe
from railsim.experiments.questions import written
from railsim.experiments.spec import Spec
from railsim.model.displib import Displib
from railsim.model.refusals import explain
from railsim.model.scenario import Scenario
from railsim.model.schema import FROM_FILE, Objective, Part, Rules

MAX_VARIATIONS = 1000
"""Each is checked, and compiled for each scenario, before the first run."""
_PARTS: dict[str, type[Part]] = {"rules": Rules, "objective": Objective}
Labels = dict[str, str]
"""By column, such as `rules.min_turn`, the value as the spec writes it."""
P = TypeVar("P", bound=Part)


def _checked(schema: type[P], data: Mapping[str, Any], table: str) -> P:
    try:
        return schema.model_validate(data, context=FROM_FILE)
    except ValidationError as failure:
        key, cause = explain(schema, failure)
        raise InputError.at(f"{table}.{key}" if key else table, cause) from None


def _is_none(value: Any) -> bool:
    return value is None or (isinstance(value, str) and value == "none")


def _combinations(levels: Mapping[str, tuple[Any, ...]]) -> list[dict[str, Any]]:
    return [dict(zip(levels, values, strict=True)) for values in product(*levels.values())]


def _labels(values: Mapping[str, Any], prefix: str = "") -> Labels:
    return {prefix + key: written(value) for key, value in values.items()}


class Variations:
    """Every combination of the swept values. A spec that sweeps nothing has one, with no labels."""

    def __init__(self, spec: Spec) -> None:
        self._levels = {f"{part}.{key}": own for part in _PARTS for key, own in getattr(spec, part).items()}
        lists = [*self._levels.values(), *(own for table in spec.random_disruptions for own in table.sweep.values())]
        if prod(map(len, lists)) > MAX_VARIATIONS:
            raise InputError(
                f"rules, objective and random_disruptions are swept past the limit of {MAX_VARIATIONS:,} combinations"
            )
        for column, levels in self._levels.items():
            if len({self._value(column, level) for level in levels}) < len(levels):
                raise InputError.at(column, "lists the same value twice")
        self.railways = _combinations(self._levels)
        """Of rules and objective."""
        self.draws = _draws(spec)

    @staticmethod
    def _value(column: str, level: Any) -> Any:
        part, _, key = column.partition(".")
        schema = _PARTS[part]
        can_be_unset = key in schema.model_fields and schema.model_fields[key].default is None
        return getattr(_checked(schema, {key: None if can_be_unset and _is_none(level) else level}, part), key)

    def of(self, scenario: Scenario | Displib) -> list[tuple[Labels, Scenario | Displib]]:
        """The scenario under each combination of rules and objective."""
        if not self._levels:
            return [({}, scenario)]
        if isinstance(scenario, Displib):
            raise InputError.at(
                next(iter(self._levels)), f"{scenario.name} is a DISPLIB problem, which has no such key"
            )
        varied = [(_labels(levels), self._changed(scenario, levels)) for levels in self.railways]
        for column, levels in self._levels.items():
            others = {(*(labels | {column: ""}).values(), own.fingerprint) for labels, own in varied}
            if len(levels) > 1 and len(others) * len(levels) == len(varied):
                cause = "nothing there uses it, or each place has a value of its own"
                logging.getLogger("railsim").warning(
                    "Sweeping %s changes nothing in %s: %s.", column, scenario.name, cause
                )
        return list(varied)

    def _changed(self, scenario: Scenario, levels: Mapping[str, Any]) -> Scenario:
        parts = {part: getattr(scenario, part) for part in _PARTS}
        for column, level in levels.items():
            part, _, key = column.partition(".")
            parts[part] = parts[part].model_copy(update={key: self._value(column, level)})
        try:
            return replace(scenario, **parts)
        except InputError as error:
            values = ", ".join(f"{column} = {label}" for column, label in _labels(levels).items())
            raise InputError.at(f"{scenario.name} with {values}", error) from None


def _draws(spec: Spec) -> list[tuple[Labels, tuple[Recipe, ...]]]:
    """For each combination of the swept keys, a recipe for each table."""
    tables, swept = [], set[str]()
    for number, table in enumerate(spec.random_disruptions, 1):
        place, fixed = f"random_disruptions[{number}]", table.model_extra or {}
        for key in table.sweep:
            if key in fixed or key in swept:
                cause = "is set outside `sweep` too" if key in fixed else "is swept in an earlier table too"
                raise InputError.at(f"{place}.sweep.{key}", cause)
            swept.add(key)
        recipes = []
        for values in _combinations(table.sweep):
            given = {
                key: value for key, value in values.items() if not (_is_none(value) and key in Recipe.model_fields)
            }
            recipes.append((_labels(values, "disruptions."), _checked(Recipe, fixed | given, place)))
        if len({recipe for _, recipe in recipes}) < len(recipes):
            raise InputError.at(f"{place}.sweep", "lists the same value twice")
        tables.append(recipes)
    return [
        ({column: label for labels, _ in chosen for column, label in labels.items()}, tuple(own for _, own in chosen))
        for chosen in product(*tables)
    ]
