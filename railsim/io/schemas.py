"""Reads TOML files against a pydantic schema."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from railsim.errors import InputError
from railsim.io.text import decode, read_bytes
from railsim.model.refusals import explain
from railsim.model.schema import FROM_FILE

MAX_TOML_BYTES = 20 * 2**20
M = TypeVar("M", bound=BaseModel)


def read_toml_text(path: Path) -> str:
    return decode(read_bytes(path, MAX_TOML_BYTES), path)[0]


def read_toml(path: Path, text: str | None = None) -> dict[str, Any]:
    text = read_toml_text(path) if text is None else text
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
        raise InputError.at(source, *explain(schema, failure)) from None
