"""Notices edits to the modules that plugins import, since Python itself loads each only once."""

import importlib
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import cache_from_source
from pathlib import Path

PLUGIN_PREFIX = "railsim_plugin_"
"""Begins the name of a plugin file's module. The rest is a hash of its contents."""
folders: list[str] = []
"""Those that were added to `sys.path` for plugin files."""
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_NEVER_RELOADED = {"railsim", "railsim_strategies"}
_watched: dict[str, tuple[Path, tuple[int, int] | None]] = {}


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_mtime_ns, stat.st_size


@contextmanager
def watching() -> Iterator[None]:
    """Remember the state of each source file that is first imported in this block, other than installed libraries."""
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in set(sys.modules) - before - _watched.keys():
            file = getattr(getattr(sys.modules.get(name), "__spec__", None), "origin", None)
            if isinstance(file, str) and file.endswith(".py") and not name.startswith(PLUGIN_PREFIX):
                installed = file.startswith(_STANDARD_LIBRARY) or {"site-packages", "dist-packages"} & {
                    *Path(file).parts
                }
                if not installed:
                    _watched[name] = Path(file), _stamp(Path(file))


def edited() -> list[str]:
    """The watched modules whose files have changed since they were loaded."""
    names = [name for name, (path, stamp) in _watched.items() if _stamp(path) != stamp]
    for name in names:
        # Python trusts its bytecode after an edit that keeps the size and falls within the same second.
        with suppress(OSError):
            Path(cache_from_source(str(_watched[name][0]))).unlink()
    return names


def _home(name: str) -> str:
    """The entry of `sys.path` that a watched module came from."""
    path = _watched[name][0]
    return str(path.parents[name.count(".") + (path.name == "__init__.py")])


def _package(name: str) -> str:
    return name.partition(".")[0]


def make_ready(folder: Path) -> None:
    """Let a plugin file import its neighbours as they are now, and not those of the same name beside another."""
    if str(folder) in folders or str(folder) not in sys.path:
        folders[:] = dict.fromkeys([str(folder), *folders])
        sys.path[:] = [entry for entry in sys.path if entry not in folders] + folders
    neighbours = [name for name in _watched if _home(name) in (*folders, str(folder))]
    shadowing = [
        name
        for name in neighbours
        if _home(name) != str(folder)
        and any((folder / f"{_package(name)}{end}").exists() for end in (".py", "/__init__.py"))
    ]
    if outdated := [name for name in (*edited(), *shadowing) if _package(name) not in _NEVER_RELOADED]:
        # Any neighbour may hold on to something from an outdated module, so all of them are loaded again.
        packages = {_package(name) for name in (*outdated, *neighbours)} - _NEVER_RELOADED
        for name in list(sys.modules):
            if _package(name) in packages or name.startswith(PLUGIN_PREFIX):
                del sys.modules[name]
        for name in [name for name in _watched if _package(name) in packages]:
            del _watched[name]
    importlib.invalidate_caches()
