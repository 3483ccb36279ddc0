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
    """List the bundled scenarios. Each name can stand wherever a scenario's path can.

    Returns:
        For each, its `name`, its `description`, and its numbers of `stations` and `trains`.
    """
    return [_example(path) for path in bundled_scenarios().values()]


def _example(path: Path) -> Example:
    scenario, first_line = read_scenario(path), path.read_text(encoding="utf-8").partition("\n")[0]
    return Example(path.stem, first_line.lstrip("# "), len(scenario.stations), len(scenario.trains))


def copy_example(name: str, out: str | os.PathLike[str] = ".") -> list[Path]:
    """Copy a bundled scenario into a folder, to edit it.

    Args:
        name: One that `examples` lists.
        out: The folder. It is made if need be.

    Returns:
        The paths of the files, the scenario's first.

    Raises:
        InputError: For an unknown name, an edited file in the way, or a folder that cannot be written to.
    """
    expect("name", name, str)
    bundled = bundled_scenarios()
    if name not in bundled:
        raise InputError(f"there is no bundled scenario {name!r}{suggest(name, bundled)}")
    files = {path.name: path.read_bytes() for path in scenario_files(bundled[name])}
    write_files(as_path("out", out), files)
    return [Path(out, file) for file in files]
