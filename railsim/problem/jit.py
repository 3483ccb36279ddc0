"""Compiles kernels with Numba, and keeps their cache sound."""

import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar, overload

import numba
from numba.core import event, types
from platformdirs import user_cache_path

from railsim.problem.linking import WholeProgram

F = TypeVar("F", bound=Callable[..., Any])
_OWN_SOURCES = Path(__file__).parent
_STALE_AFTER = 30 * 24 * 3600


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, inline: bool = False, inner: bool = False, allocates: bool = False) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, inline: bool = False, inner: bool = False, allocates: bool = False) -> Any:
    """Compile a function on its first call, without the GIL, and cache it on disk.

    A kernel cannot create arrays unless `allocates` is set; in return it pays for no reference counting.
    `inline` suits small helpers of inner loops, whose many array arguments make a real call costly.
    An `inner` kernel compiles much faster, but must never be called from Python.
    """

    def compiled(function: F) -> F:
        options: Any = {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True, "_nrt": allocates}
        options["pipeline_class"] = WholeProgram
        result: Any = numba.njit(nogil=True, error_model="numpy", forceinline=inline, **options)(function)
        if result is not function:  # as it is with NUMBA_DISABLE_JIT
            _compile_once(result)
            _enable_cache(result, Path(function.__code__.co_filename))
        return result

    return compiled if function is None else compiled(function)


inner = kernel(inner=True)
inlined = kernel(inner=True, inline=True)


def _compile_once(dispatcher: Any) -> None:
    """Numba would compile a callee anew for each constant, and each width of integer, that it is passed."""
    template = dispatcher.get_call_template

    def widened(kind: Any) -> Any:
        kind = types.unliteral(kind)
        if kind in types.signed_domain:
            return types.int64
        return types.Tuple([widened(part) for part in kind]) if type(kind) in (types.Tuple, types.UniTuple) else kind

    dispatcher.get_call_template = lambda args, kws: template(tuple(map(widened, args)), kws)


@cache
def _digest(folder: Path, pattern: str) -> str:
    """A hash of the files that define kernels. Numba itself misses a change to a callee in another file."""
    sources = (path.read_bytes() for path in sorted(folder.glob(pattern)) if path.is_file())
    return sha256(b"".join(source for source in sources if b"kernel" in source or b"@in" in source)).hexdigest()


@cache
def _cache_folder(root: Path, source: Path) -> Path:
    neighbours = "" if source.is_relative_to(_OWN_SOURCES) else _digest(source, "*.py")
    folder = root / sha256(f"{_digest(_OWN_SOURCES, '**/*.py')}{neighbours}".encode()).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "used").touch()
    for mark in root.glob("*/used"):
        with suppress(OSError):
            if time.time() - mark.stat().st_mtime > _STALE_AFTER:
                shutil.rmtree(mark.parent)
    return folder


def _enable_cache(dispatcher: Any, source: Path) -> None:
    config: Any = numba.config
    chosen = config.CACHE_DIR
    try:
        root = Path(chosen, "railsim") if chosen else user_cache_path("railsim") / "kernels"
        config.CACHE_DIR = str(_cache_folder(root, source.parent))
        dispatcher.enable_caching()
    except (OSError, RuntimeError):
        pass  # Nowhere to write, or no source file: compile each time instead.
    finally:
        config.CACHE_DIR = chosen


class _Notice(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].targetoptions.get("_nrt") is False:
            self.said = True
            print("Compiling railsim's kernels. This takes up to a minute, once.", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Notice())
