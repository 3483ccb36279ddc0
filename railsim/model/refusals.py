"""Words what is wrong with a value, whether a file or a Python call gave it."""

from collections.abc import Iterator
from numbers import Integral
from typing import TYPE_CHECKING, Any, get_args

from pydantic import BaseModel, ValidationError

from railsim.errors import InputError, suggest

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class Refusing(ModelMetaclass):
    """Makes a call of the class raise `InputError`. An `__init__` would act on files too, and lose the place."""

    def __call__(cls: Any, *positional: object, **keys: object) -> Any:
        if positional:
            raise InputError.at(cls.__name__, f"takes its values by name: {', '.join(cls.model_fields)}")
        try:
            return super().__call__(**{key: _builtin(value) for key, value in keys.items()})
        except ValidationError as failure:
            raise InputError.at(cls.__name__, *explain(cls, failure)) from None


def _builtin(value: object) -> object:
    """A whole number from NumPy or pandas is as good as Python's own."""
    return int(value) if isinstance(value, Integral) and not isinstance(value, int) else value


def expect(name: str, value: object, *kinds: type) -> None:
    """Raise `InputError` unless the value called `name` is of one of these kinds."""
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError.at(name, f"expected {wanted}, not {type(value).__name__}")


def tuple_of(name: str, values: Any, *kinds: type) -> tuple[Any, ...]:
    """The list called `name`, whose items must be of these kinds. Raises `InputError`."""
    if isinstance(values, (str, *kinds)) or not hasattr(values, "__iter__"):
        raise InputError.at(name, f"expected a list, not {type(values).__name__}")
    items = tuple(values)
    for index, item in enumerate(items):
        if not isinstance(item, kinds):
            expect(f"{name}[{index + 1}]", item, *kinds)
    return items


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


def explain(schema: type[BaseModel], failure: ValidationError) -> tuple[str, str]:
    """The place and the cause of the fault that matters most."""
    # A misspelt key also shows as a missing one, and the misspelling is the cause.
    error: Any = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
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
