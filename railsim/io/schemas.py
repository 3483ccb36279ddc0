"""Reads TOML files against a pydantic schema, and words what is wrong with them."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from railsim.errors import InputError, suggest
from railsim.io.text import read_text
from railsim.model.schema import FROM_FILE

M = TypeVar("M", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError.at(path, f"is not valid TOML: {error}") from None
    except RecursionError:
        raise InputError.at(path, "is nested too deeply") from None


def validated(schema: type[M], data: object, source: object) -> M:
    """The data as a `schema`, or one message that names `source`, the key and the cause."""
    try:
        return schema.model_validate(data, context=FROM_FILE)
    except ValidationError as failure:
        # A misspelt key also shows as a missing one, and the misspelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError.at(source, *_explain(schema, error)) from None


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys(model: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field for name, field in model.model_fields.items()}


def _locate(schema: type[BaseModel], location: tuple[int | str, ...]) -> tuple[str, list[str]]:
    """A place such as `disruptions[2].end`, counted from 1, and the keys that its last part could have been."""
    place, models, siblings = "", [schema], []
    for part in location:
        if isinstance(part, int):
            place += f"[{part + 1}]"
        elif len(models) > 1:
            models = [model for model in models if getattr(_keys(model).get("kind"), "default", None) == part]
        else:
            keys = _keys(models[0]) if models else {}
            place, siblings = f"{place}.{part}" if place else part, list(keys)
            models = list(_models_in(keys[part].annotation)) if part in keys else []
    return place, siblings


def _explain(schema: type[BaseModel], error: Any) -> tuple[str, str]:
    place, siblings = _locate(schema, error["loc"])
    match error["type"]:
        case "extra_forbidden":
            return place, f"unknown key{suggest(str(error['loc'][-1]), siblings, listed=20)}"
        case "missing":
            return place, "is missing"
        case "union_tag_not_found":
            return place, "needs a `kind`"
        case "union_tag_invalid":
            kinds = error["ctx"]["expected_tags"].replace("'", "").split(", ")
            return place, f"unknown kind {error['ctx']['tag']!r}{suggest(error['ctx']['tag'], kinds)}"
        case "value_error":
            return place, str(error["ctx"]["error"])
        case "tuple_type":
            return place, "should be a list"
        case "model_type" | "model_attributes_type":
            return place, "should be a table of keys and values"
    return place, f"{error['msg'].removeprefix('Input ')}, not {str(error['input'])[:60]!r}"
