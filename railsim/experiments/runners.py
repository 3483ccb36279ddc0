"""Warm processes that carry out jobs. Local sweeps and Dask workers both use them, so a run is the same on either."""

from __future__ import annotations

import logging
import os
import pickle
import shutil
import sys
import threading
from contextlib import suppress
from math import inf
from pathlib import Path
from tempfile import mkdtemp
from typing import TYPE_CHECKING

from railsim.control.pipes import Worker, WorkerLost, connect, send

if TYPE_CHECKING:
    from railsim.experiments.jobs import Job
    from railsim.experiments.outcomes import Outcome

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class Runners:
    """At most `size` jobs run at once, each with `threads` threads for its numerical libraries. Thread-safe."""

    def __init__(self, size: int, threads: int) -> None:
        self._places = threading.Semaphore(size)
        self._environment = os.environ | dict.fromkeys(_THREAD_LIMITS, str(threads))
        self._scratch = Path(mkdtemp(prefix="railsim-"))
        self._lock, self._closed = threading.Lock(), False
        self._all: list[Worker] = []
        self._idle: list[Worker] = []

    def perform(self, job: Job) -> Outcome:
        from railsim.experiments.outcomes import failure

        with self._places:
            with self._lock:
                if self._closed:
                    return failure("the sweep was stopped")
                if not self._idle:
                    self._all.append(Worker(__name__, self._environment))
                    self._idle.append(self._all[-1])
                runner = self._idle.pop()
            try:
                outcome = runner.call(inf, job, self._scratch)
            except WorkerLost as lost:
                return failure(f"the run's process ended with {lost}")
            self._idle.append(runner)
            return outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for runner in self._all:
            runner.kill()
        shutil.rmtree(self._scratch, ignore_errors=True)


class _Once(logging.Filter):
    """Every run of a scenario would repeat its warnings."""

    def __init__(self) -> None:
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        subject = str(getattr(record, "subject", record.getMessage()))
        is_new = subject not in self._said
        self._said.add(subject)
        return is_new


def serve() -> None:
    """A runner's main loop."""
    requests, replies = connect()
    Worker.take().give_back()  # The strategy's process imports its libraries while this one does.
    logging.getLogger("railsim").addFilter(_Once())
    from railsim.experiments.jobs import Performer

    perform = None
    with suppress(EOFError, BrokenPipeError):
        while True:
            job, scratch = pickle.load(requests)
            perform = perform or Performer(scratch / str(os.getpid()))
            outcome = perform(job)
            sys.stderr.flush()
            send(replies, outcome)
