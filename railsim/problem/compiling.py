"""What goes on around a compilation: processes share the work, and the user sees progress."""

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

QUIET = "RAILSIM_COMPILE_QUIETLY"
"""Set in the environment of a process that only helps another to compile."""
_SECONDS_BETWEEN_REPORTS = 5
_watchers: list[Callable[[], None]] = []


def share_the_work(dispatcher: Any, folder: Path, name: str) -> None:
    """While one process compiles a kernel, another that needs it waits, and then finds it in the cache."""
    try:
        import fcntl

        from numba.core.compiler_lock import global_compiler_lock

        compile_or_load = dispatcher.compile
    except (ImportError, AttributeError):
        return

    def compile_alone(signature: Any) -> Any:
        # Locks are taken from caller to callee, and by one thread at a time, so none waits in a circle.
        with global_compiler_lock, _without_collecting(), ExitStack() as held:
            with suppress(OSError):
                folder.mkdir(exist_ok=True)
                fcntl.flock(held.enter_context((folder / f"{name}.lock").open("a")), fcntl.LOCK_EX)
            return compile_or_load(signature)

    dispatcher.compile = compile_alone


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes millions of objects that live until a kernel is done, so looking for garbage is wasted."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextmanager
def when_compiling(watcher: Callable[[], None]) -> Iterator[None]:
    """In this block, call `watcher` for each kernel that is not in the cache."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def report_progress() -> None:
    """Say on standard error that kernels are being compiled, and every few seconds how far that has come."""
    from numba.core import event

    class Reporter(event.Listener):
        done, began, spoke = 0, 0.0, 0.0

        def on_start(self, event: Any) -> None:
            if not hasattr(event.data.get("dispatcher"), "is_kernel"):
                return
            if not self.began:
                self.began = time.monotonic()
                self._say("Compiling railsim's kernels. This takes up to a minute, once.")
            for watcher in _watchers:
                watcher()

        def on_end(self, event: Any) -> None:
            if hasattr(event.data.get("dispatcher"), "is_kernel"):
                self.done += 1
                if time.monotonic() - self.spoke > _SECONDS_BETWEEN_REPORTS:
                    self._say(f"  {self.done} compiled after {time.monotonic() - self.began:.0f} s")

        def _say(self, text: str) -> None:
            self.spoke = time.monotonic()
            if QUIET not in os.environ:
                print(text, file=sys.stderr, flush=True)

    event.register("numba:compile", Reporter())
