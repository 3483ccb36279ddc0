"""Describes what railsim offers, as plain data. `python tests/helpers/public_interface.py` prints it."""

import dataclasses
import inspect
import json
from functools import cached_property
from importlib import import_module

import pydantic
import typer

import railsim
from railsim.cli import app

MODULES = ("railsim", "railsim.kernels", "railsim.testing", "railsim.gym")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
REQUIRED = "required"


def _default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    return repr(value) if value is None or isinstance(value, str | int | float) or repr(value) == "()" else "optional"


def arguments(function):
    """The arguments that may be given by position, in order, and the default of every named one."""
    listed = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    named = [each for each in listed if not each.kind.name.startswith("VAR_")]
    return {
        "positional": [each.name for each in named if each.kind.name in POSITIONAL],
        "defaults": {each.name: _default(each.default) for each in named},
    }


def _members(kind):
    members = {field.name: {} for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for owner in reversed(kind.__mro__):
        if owner.__module__.startswith("railsim"):
            for name, value in vars(owner).items():
                if isinstance(value, property | cached_property):
                    members[name] = {}
                elif inspect.isfunction(value) or isinstance(value, classmethod | staticmethod):
                    members[name] = arguments(getattr(kind, name))
    return {name: member for name, member in members.items() if not name.startswith(("_", "model_"))}


def _described(value):
    if isinstance(value, int):
        return {"value": value}
    if isinstance(value, tuple):
        return {"positional": list(value)}
    if not inspect.isclass(value):
        return arguments(value) if inspect.isfunction(getattr(value, "py_func", value)) else {}
    if not value.__module__.startswith("railsim") or issubclass(value, Exception):
        return {}
    if issubclass(value, pydantic.BaseModel):
        fields = value.model_fields.items()
        made = {"defaults": {name: REQUIRED if own.is_required() else _default(own.default) for name, own in fields}}
    else:
        made = arguments(value)
    return made | {"members": _members(value)}


def _flags(command):
    options = [each for each in command.params if each.param_type_name == "option"]
    return {flag: {} for option in options for flag in (*option.opts, *option.secondary_opts)}


def _columns(owner):
    tables = {name: getattr(owner, name) for name in ("events", "resources", "periods", "sites", "trains")}
    return {name: {column: rows.dtype[column].kind for column in rows.dtype.names} for name, rows in tables.items()}


def describe():
    names = {}
    for module in map(import_module, MODULES):
        names |= {f"{module.__name__}.{name}": _described(getattr(module, name)) for name in module.__all__}
    program = typer.main.get_command(app)
    problem = railsim.first_problem("tutorial")
    return {
        "names": names,
        "flags": {name: _flags(command) for name, command in {"railsim": program, **program.commands}.items()},
        "columns": {"model": _columns(problem.model), "instance": _columns(problem.instance)},
        "strategies": {
            name: {field.name: {} for field in dataclasses.fields(kind) if not field.name.startswith("_")}
            for name, kind in railsim.strategies().items()
        },
    }


def withdrawn(released, present, place="railsim"):
    """What a released description offers and the present one does not. Additions are allowed, if they are optional."""
    if isinstance(released, list):
        return [] if present[: len(released)] == released else [f"{place}: {released} became {present}"]
    if not isinstance(released, dict):
        return [] if released in (present, REQUIRED) else [f"{place}: {released} became {present}"]
    lost = [f"{place}: {key} is gone" for key in released if key not in present]
    if place.endswith("> defaults"):
        lost += [f"{place}: {key} is new and required" for key in present.keys() - released if present[key] == REQUIRED]
    for key in released.keys() & present:
        lost += withdrawn(released[key], present[key], f"{place} > {key}")
    return lost


if __name__ == "__main__":
    print(json.dumps(describe(), indent=1))
