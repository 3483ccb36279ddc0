"""A strategy's dataclass fields as parameters that can be listed, set and checked."""

import dataclasses
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, TypeAdapter

from railsim.errors import InputError, suggest
from railsim.model.units import parse_duration

T = TypeVar("T")
_KINDS = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}


def parameter(
    default: T, doc: str = "", *, low: float | None = None, high: float | None = None, duration: bool = False
) -> T:
    """Declare a strategy's parameter, with a description and limits.

    Args:
        default: Its value unless it is set.
        doc: What `railsim strategies` says of it.
        low: The least value that is allowed.
        high: The greatest.
        duration: It is set as text such as `30min`, and held in seconds.

    Returns:
        A dataclass field.
    """
    return dataclasses.field(default=default, metadata={"doc": doc, "low": low, "high": high, "duration": duration})


class Parameter(NamedTuple):
    name: str
    type: Any
    value: Any
    doc: str = ""
    low: float | None = None
    high: float | None = None
    duration: bool = False

    @property
    def _options(self) -> tuple[Any, ...]:
        return get_args(self.type) if get_origin(self.type) in (Union, UnionType) else (self.type,)

    @property
    def valid(self) -> str:
        """The values that it takes, in words."""
        kind = self._options[0]
        if get_origin(kind) is Literal:
            text = " | ".join(map(str, get_args(kind)))
        else:
            text = "a duration such as 30min" if self.duration else _KINDS.get(kind, getattr(kind, "__name__", "any"))
        if self.low is not None:
            text += f" from {self.low:g}"
        if self.high is not None:
            text += f" {'up ' * (self.low is None)}to {self.high:g}"
        return text + ", or none" * (NoneType in self._options)

    def parse(self, value: Any) -> Any:
        if NoneType in self._options and (value is None or str(value).lower() == "none"):
            return None
        if self.duration and isinstance(value, str):
            value = parse_duration(value)
        adapter = TypeAdapter(self.type, config=ConfigDict(arbitrary_types_allowed=True))
        try:
            value = adapter.validate_python(value)
        except ValueError:
            if not isinstance(value, str):
                raise
            value = adapter.validate_json(value)
        if (self.low is not None and not value >= self.low) or (self.high is not None and not value <= self.high):
            raise ValueError(value)
        return value


def parameters_of(strategy: Any) -> list[Parameter]:
    """Those of a class with their defaults, or of an instance with their values."""
    if not dataclasses.is_dataclass(strategy):
        return []
    try:
        hints = get_type_hints(strategy if isinstance(strategy, type) else type(strategy), include_extras=True)
    except (NameError, TypeError):
        hints = {}
    found = []
    for field in dataclasses.fields(strategy):
        if field.init and field.name != "name" and not field.name.startswith("_"):
            value = getattr(strategy, field.name, None)
            limits = {key: field.metadata[key] for key in Parameter._field_defaults if key in field.metadata}
            found.append(
                Parameter(field.name, hints.get(field.name, Any if value is None else type(value)), value, **limits)
            )
    return found


def configured(strategy: Any, settings: Mapping[str, Any]) -> Any:
    """An instance with these settings. An instance that is given none is returned itself, once checked."""
    known, values = {parameter.name: parameter for parameter in parameters_of(strategy)}, {}
    is_class = isinstance(strategy, type)
    own = {} if is_class else {name: p.value for name, p in known.items() if (p.low, p.high) != (None, None)}
    for key, value in {**own, **settings}.items():
        if key not in known:
            listed = f"its parameters are {', '.join(known)}" if known else "it has none"
            raise InputError(
                f"{strategy.name}: unknown parameter {key!r} ({listed}){suggest(str(key), known, listed=0)}"
            )
        try:
            values[key] = known[key].parse(value)
        except (ValueError, TypeError):
            raise InputError(f"{strategy.name}: {key} cannot be {value!r}; it takes {known[key].valid}") from None
    try:
        if is_class:
            return strategy(**values)
        return dataclasses.replace(strategy, **values) if settings else strategy
    except Exception as error:
        raise InputError(f"{strategy.name}: {error}") from None
