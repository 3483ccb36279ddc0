"""The bundled scenarios."""

import os
from pathlib import Path
from typing import NamedTuple

from railsim.errors import InputError, suggest
from railsim.io.output import write_files
from railsim.io.scenarios import read_scenario, scenario_files
from railsim.io.sources import as_path, bundled_scenarios
from railsim.model.refusals import expect


class Example(NamedTuple):
    name: str
    description: str
    stations: int
    trains: int


def examples() -> list[Example]:
    """The bundled scenarios. Each name can stand wherever a scenario's path can."""
    return [_example(path) for path in bundled_scenarios().values()]


def _example(path: Path) -> Example:
    scenario, first_line = read_scenario(path), path.read_text(encoding="utf-8").partition("\n")[0]
    return Example(path.stem, first_line.lstrip("# "), len(scenario.stations), len(scenario.trains))


def copy_example(name: str, out: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a bundled scenario into a folder, never over an edited file. Returns the paths, the scenario's first."""
    expect("name", name, str)
    bundled = bundled_scenarios()
    if name not in bundled:
        raise InputError(f"there is no bundled scenario {name!r}{suggest(name, bundled)}")
    files = {path.name: path.read_bytes() for path in scenario_files(bundled[name])}
    write_files(as_path("out", out), files)
    return [Path(out, file) for file in files]
