"""Compiles kernels with Numba."""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any, TypeVar, overload

import numba

from railsim.problem.compiling import report_progress, share_the_work
from railsim.problem.kernel_cache import enable_cache
from railsim.problem.linking import compile_once, private_options

F = TypeVar("F", bound=Callable[..., Any])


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
        options = private_options(inline=inline, inner=inner, allocates=allocates)
        result: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if result is not function:  # as it is with NUMBA_DISABLE_JIT
            compile_once(result)
            if folder := enable_cache(result, function):
                share_the_work(result, folder, f"{function.__module__}.{function.__qualname__}")
            result.is_kernel = True
            result.__reduce_ex__ = partial(_reduced, result, function, (inline, inner, allocates))
        return result

    return compiled if function is None else compiled(function)


inner = kernel(inner=True)
inlined = kernel(inner=True, inline=True)


def _reduced(dispatcher: Any, function: Any, flags: tuple[bool, ...], protocol: int) -> Any:
    """Numba's own pickle leaves out the cache, so a worker would compile the kernel and its callees on every run."""
    import cloudpickle

    home = function.__module__
    if home != "__main__" and getattr(sys.modules.get(home), function.__qualname__, None) is dispatcher:
        return function.__qualname__
    return _rebuilt, (cloudpickle.dumps(function), function.__code__.co_filename, *flags)


@cache
def _rebuilt(pickled: bytes, file: str, inline: bool, inner: bool, allocates: bool) -> Any:
    function = pickle.loads(pickled)
    function.__code__ = function.__code__.replace(co_filename=file)  # cloudpickle drops it, and the cache needs it
    return kernel(inline=inline, inner=inner, allocates=allocates)(function)


with suppress(ImportError, AttributeError, ValueError):
    report_progress()
