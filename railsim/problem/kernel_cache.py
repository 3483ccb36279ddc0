"""Keeps compiled kernels on disk, in folders named after all that went into them.

Numba itself looks only at a kernel's own file. It misses a change to a callee or a constant in another.
"""

import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from platformdirs import user_cache_path

_OWN_SOURCES = Path(__file__).parent
_OWN_MARKS = b"jit import", b"numba.njit", b"numba.core.compiler import", b"= record("
_PLUGIN_MARKS = b"kernel", b"@in"
_STALE_AFTER = 30 * 24 * 3600


def enable_cache(dispatcher: Any, function: Any) -> Path | None:
    """Returns the folder. Where there is nowhere to write, or no source file, the kernel is compiled each time."""
    config: Any = numba.config
    chosen, source = getattr(config, "CACHE_DIR", None), Path(function.__code__.co_filename)
    if chosen is None:
        return None
    try:
        root = Path(chosen, "railsim") if chosen else user_cache_path("railsim") / "kernels"
        if source.is_relative_to(_OWN_SOURCES):
            config.CACHE_DIR = str(_folder(root, ""))
        else:
            neighbours = _sources_digest(source.parent.glob("*.py"), _PLUGIN_MARKS)
            dispatcher.railsim_digest = _digest([neighbours, *_frozen_values(function)])
            config.CACHE_DIR = str(_folder(root, neighbours) / dispatcher.railsim_digest)
        dispatcher.enable_caching()
        return Path(config.CACHE_DIR)
    except (OSError, RuntimeError, AttributeError):
        return None
    finally:
        config.CACHE_DIR = chosen


def _digest(parts: Iterable[object]) -> str:
    return sha256(repr(list(parts)).encode()).hexdigest()[:16]


def _sources_digest(paths: Iterable[Path], marks: tuple[bytes, ...]) -> str:
    """Of those files that show, by one of the marks, that they go into kernels."""
    stats = ((path, path.stat()) for path in sorted(paths) if path.is_file())
    return _digest(filter(None, (_file_digest(path, marks, stat.st_mtime_ns, stat.st_size) for path, stat in stats)))


@cache
def _file_digest(path: Path, marks: tuple[bytes, ...], *stamp: int) -> str:
    source = path.read_bytes()
    return sha256(source).hexdigest() if any(mark in source for mark in marks) else ""


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _frozen_values(function: Any) -> Iterator[object]:
    """A function's code, and the global constants and kernels that it names, which Numba compiles into it."""
    codes = list(_with_nested(function.__code__))
    for code in codes:
        yield code.co_code, code.co_names, [value for value in code.co_consts if not isinstance(value, CodeType)]
    names = sorted({name for code in codes for name in code.co_names})
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    for value in values + [module[name] for module in modules for name in names if name in module]:
        if isinstance(value, np.ndarray):
            yield value.shape, str(value.dtype), sha256(value.tobytes()).hexdigest()
        elif isinstance(value, int | float | str | tuple | np.generic):
            yield value
        elif not isinstance(value, ModuleType) and hasattr(value, "railsim_digest"):
            yield value.railsim_digest


@cache
def _folder(root: Path, neighbours: str) -> Path:
    folder = root / _digest([_own_digest(), neighbours])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "used").touch()
    for mark in root.glob("*/used"):
        with suppress(OSError):
            if time.time() - mark.stat().st_mtime > _STALE_AFTER:
                shutil.rmtree(mark.parent)
    return folder


@cache
def _own_digest() -> str:
    return _sources_digest(_OWN_SOURCES.glob("**/*.py"), _OWN_MARKS)
