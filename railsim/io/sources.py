"""Finds a scenario by its path, or by the name of a bundled one."""

import os
from pathlib import Path

from railsim.errors import InputError, suggest
from railsim.model.refusals import expect


def as_path(name: str, value: object) -> Path:
    """The argument called `name`, which must be a path. Raises `InputError`."""
    expect(name, value, str, os.PathLike)
    path = Path(value)  # type: ignore[arg-type]
    if "\0" in str(path) or any(len(part) > 255 for part in path.parts):
        raise InputError.at(name, f"{str(path)[:40]!r}... is no name of a file")
    return path


def is_file(path: Path) -> bool:
    """False too for a name that is too long, or lies in a folder that cannot be entered."""
    return os.path.isfile(path)  # noqa: PTH113


def bundled_folder() -> Path:
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, and a checkout beside it.
    return package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}


def find_scenario(source: str | Path) -> Path:
    inside = Path(source, "scenario.toml")
    return inside if is_file(inside) else find_file(source, bundled_scenarios(), "scenario", inside.name)


def find_file(source: str | Path, bundled: dict[str, Path], kind: str, sign: str) -> Path:
    """The file, or else the bundled one of that name. `sign` is what a folder of this kind would have held."""
    path = Path(source)
    if is_file(path):
        return path
    if str(source) in bundled:
        return bundled[str(source)]
    if os.path.isdir(path):  # noqa: PTH112
        raise InputError.at(path, f"is a folder with no {sign}")
    if path.suffix or len(path.parts) > 1:
        raise InputError.at(path, "there is no such file")
    raise InputError.at(path, f"is neither a file nor a bundled {kind}{suggest(str(source), bundled)}")
