"""What the two back ends have in common."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from railsim import StrategyError
from railsim_strategies.minlp.program import Program


class LicenceError(StrategyError):
    """Gurobi will not start, or will not take a model. The message says why."""


class Limits(NamedTuple):
    seconds: float
    work: float
    """In the solver's own repeatable units, each about a second."""
    threads: int = 1
    gap: float = 0.0
    """In units of the objective."""
    seed: int = 0
    quick: bool = False
    """One of many short searches, which cannot afford a long presolve."""


class Outcome(NamedTuple):
    values: list[int] | None
    bound: float
    """Infinite if the program has no solution."""
    finished: bool
    work: float
    found: tuple[tuple[float, float], ...] = ()
    """The clock reading and the cost of each solution on the way."""


class Job(NamedTuple):
    run: Callable[[], Outcome]
    stop: Callable[[], None]


class Backend(Protocol):
    name: str
    concurrent: bool
    """Several of its jobs may run at once."""

    def fits(self, program: Program) -> bool: ...

    def job(self, program: Program, limits: Limits) -> Job: ...


class Solver(NamedTuple):
    backend: Backend
    nonlinear: bool
    threads: int


class Jobs:
    """Solvers run in threads, which leaves the main one free to hear Ctrl-C."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool
        self._running: dict[Future[Outcome], tuple[Job, Any]] = {}

    def __len__(self) -> int:
        return len(self._running)

    def start(self, job: Job, label: Any = None) -> None:
        self._running[self._pool.submit(job.run)] = job, label

    def next_done(self) -> tuple[Outcome, Any]:
        while not (done := wait(self._running, timeout=0.2, return_when=FIRST_COMPLETED).done):
            pass
        future = done.pop()
        return future.result(), self._running.pop(future)[1]

    def stop(self) -> None:
        # A solver that has not yet begun misses the request, so it is repeated.
        while wait(self._running, timeout=0.02).not_done:
            for job, _ in self._running.values():
                job.stop()


@contextmanager
def running_jobs(threads: int) -> Iterator[Jobs]:
    with ThreadPoolExecutor(threads) as pool:
        jobs = Jobs(pool)
        try:
            yield jobs
        finally:
            jobs.stop()


def run(job: Job) -> Outcome:
    with running_jobs(1) as jobs:
        jobs.start(job)
        return jobs.next_done()[0]
