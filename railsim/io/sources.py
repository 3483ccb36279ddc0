"""Finds a scenario by its path, or by the name of a bundled one."""

from pathlib import Path

from railsim.errors import InputError, suggest


def bundled_folder() -> Path:
    package = Path(__file__).parents[1]
    # A wheel holds them inside the package, and a checkout beside it.
    return package / "scenarios" if (package / "scenarios").is_dir() else package.parent / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.toml"))}


def find_scenario(source: str | Path) -> Path:
    path, bundled = Path(source), bundled_scenarios()
    if path.is_file():
        return path
    if (path / "scenario.toml").is_file():
        return path / "scenario.toml"
    if str(source) in bundled:
        return bundled[str(source)]
    if path.is_dir():
        raise InputError.at(path, "is a folder with no scenario.toml")
    if path.suffix or len(path.parts) > 1:
        raise InputError.at(path, "there is no such file")
    raise InputError.at(path, f"is neither a file nor a bundled scenario{suggest(str(source), bundled)}")
