"""What the two back ends have in common."""

from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from threading import Thread
from typing import Any, NamedTuple, Protocol, Self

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
    """Solvers run in threads, which leaves the main one free to hear Ctrl-C. Leaving the block stops them all."""

    def __init__(self) -> None:
        self._running: dict[Future[Outcome], tuple[Job, Any]] = {}

    def __len__(self) -> int:
        return len(self._running)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # A solver that is only just beginning misses the request, so it is repeated.
        while busy := [future for future in self._running if not (future.cancel() or future.done())]:
            for future in busy:
                self._running[future][0].stop()
            wait(busy, timeout=0.02)

    def start(self, job: Job, label: Any = None) -> None:
        # Listed before its thread exists, so that no moment of Ctrl-C leaves a solver running unseen.
        future: Future[Outcome] = Future()
        self._running[future] = job, label
        Thread(target=_carry_out, args=(job, future), name="minlp").start()

    def next_done(self) -> tuple[Outcome, Any]:
        while not (done := wait(self._running, timeout=0.2, return_when=FIRST_COMPLETED).done):
            pass
        future = done.pop()
        return future.result(), self._running.pop(future)[1]


def _carry_out(job: Job, future: Future[Outcome]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(job.run())
        except BaseException as error:
            future.set_exception(error)


def run(job: Job) -> Outcome:
    with Jobs() as jobs:
        jobs.start(job)
        return jobs.next_done()[0]
