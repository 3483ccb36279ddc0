"""Where the jobs of a sweep go: to this process, or to other processes on this machine."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any, Protocol

from railsim.experiments.jobs import Job, Performer
from railsim.experiments.outcomes import Outcome
from railsim.experiments.runners import Runners


class Executor(Protocol):
    def results(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Each job with its outcome, as they finish."""

    def close(self) -> None:
        """Stop whatever is still running."""


class InProcess:
    """For debuggers. A strategy that hangs cannot be stopped."""

    def results(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        with TemporaryDirectory(prefix="railsim-") as scratch:
            perform = Performer(Path(scratch), in_process=True)
            yield from ((job, perform(job)) for job in jobs)

    def close(self) -> None:
        pass


class Pooled:
    """Hands out only a few jobs more than can run, so that memory does not grow with the sweep."""

    def _capacity(self) -> int:
        raise NotImplementedError

    def _submit(self, job: Job) -> Any:
        """Returns a future."""
        raise NotImplementedError

    def _outcome(self, future: Any) -> Outcome:
        return future.result()

    def results(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        waiting, finished = iter(jobs), SimpleQueue[Any]()
        running: dict[Any, Job] = {}
        while True:
            room = 2 * self._capacity() + 1
            while len(running) < room and (job := next(waiting, None)):
                running[future := self._submit(job)] = job
                future.add_done_callback(finished.put)
            if not running:
                return
            with suppress(Empty):
                future = finished.get(timeout=1)
                yield running.pop(future), self._outcome(future)


class LocalProcesses(Pooled):
    def __init__(self, workers: int, threads: int) -> None:
        self._workers, self._runners, self._waiters = workers, Runners(workers, threads), ThreadPoolExecutor(workers)

    def _capacity(self) -> int:
        return self._workers

    def _submit(self, job: Job) -> Any:
        return self._waiters.submit(self._runners.perform, job)

    def close(self) -> None:
        self._runners.close()
        self._waiters.shutdown(cancel_futures=True)
