"""Has a second core compile railsim's builders, while a strategy's own kernels are compiled on the first."""

from __future__ import annotations

import os
import pickle
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from railsim.control.pipes import Worker, WorkerLost, connect, send

if TYPE_CHECKING:
    from railsim.problem.problem import Problem

_PATIENCE = 600


@contextmanager
def helped(problem: Problem, threads: int) -> Iterator[None]:
    """If a kernel has to be compiled in this block, a helper process starts. It ends with the block."""
    from railsim.problem.compiling import QUIET, when_compiling

    helpers: list[Worker] = []

    def ask(helper: Worker, pickled: bytes) -> None:
        with suppress(TimeoutError, WorkerLost, ValueError):
            helper.call(_PATIENCE, pickled)

    def start() -> None:
        if threads > 1 and not helpers:
            helpers.append(Worker(__name__, os.environ | {QUIET: "1"}))
            threading.Thread(target=ask, args=(helpers[0], pickle.dumps(problem)), daemon=True).start()

    try:
        with when_compiling(start):
            yield
    finally:
        for helper in helpers:
            helper.kill()


def serve() -> None:
    """The helper's side. The two meet in the kernel cache."""
    requests, replies = connect()
    with suppress(Exception):
        problem: Any = pickle.loads(pickle.load(requests)[0])
        problem.schedule([])
    send(replies, None)
