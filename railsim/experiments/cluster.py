"""Sends the jobs of a sweep to a Dask cluster. Each job carries its scenario and plugins, so no disk is shared."""

from __future__ import annotations

import logging
import pickle
import threading
from concurrent.futures import CancelledError
from contextlib import suppress
from time import monotonic
from typing import Any
from uuid import uuid4

from railsim.errors import InputError
from railsim.experiments.executors import Pooled
from railsim.experiments.jobs import Job, release
from railsim.experiments.outcomes import Outcome, failure
from railsim.experiments.runners import Runners

log = logging.getLogger("railsim")
CONNECT_PATIENCE = 10
_RECOUNT_EVERY = 2
_IDLE_PATIENCE = 60


class _Sweeps:
    """On a Dask worker: each sweep's runners. They are never shared, since they keep its plugins loaded."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runners: dict[str, Runners] = {}
        self._busy: dict[str, int] = {}
        self._timers: dict[str, threading.Timer] = {}
        self._ended: set[str] = set()

    def perform(self, sweep: str, size: int, threads: int, job: Job) -> Outcome:
        with self._lock:
            if sweep in self._ended:
                return failure("the sweep was stopped")
            if sweep not in self._runners:
                self._runners[sweep] = Runners(size, threads)
            if timer := self._timers.pop(sweep, None):
                timer.cancel()
            runners, self._busy[sweep] = self._runners[sweep], self._busy.get(sweep, 0) + 1
        try:
            return runners.perform(job)
        finally:
            with self._lock:
                self._busy[sweep] -= 1
                # A driver that was killed never says that its sweep is over.
                if not self._busy[sweep]:
                    timer = self._timers[sweep] = threading.Timer(_IDLE_PATIENCE, self.close, [sweep, True])
                    timer.daemon = True
                    timer.start()

    def close(self, sweep: str, only_if_idle: bool = False) -> None:
        with self._lock:
            if not only_if_idle:
                self._ended.add(sweep)
            runners = None if only_if_idle and self._busy.get(sweep) else self._runners.pop(sweep, None)
        if runners is not None:
            runners.close()


_sweeps = _Sweeps()


def _perform(sweep: str, threads: int, job: bytes) -> Outcome:
    """The job comes pickled, or Dask would search it for futures."""
    from distributed import get_worker

    own = get_worker().state.nthreads
    if own < threads:
        return failure(f"a run needs {threads} threads, and its worker has {own}")
    return _sweeps.perform(sweep, own // threads, threads, pickle.loads(job))


def _close(sweep: str) -> None:
    _sweeps.close(sweep)


def _release() -> str:
    return release()


class Cluster(Pooled):
    def __init__(self, address: str, threads: int) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a scheduler needs Dask; install it with: pip install "dask[distributed]"') from None
        self._address, self._threads, self._sweep = address, threads, uuid4().hex
        self._slots, self._counted = -1, -float("inf")
        try:
            self._client = Client(address, timeout=CONNECT_PATIENCE, set_as_default=False)
        except (OSError, ValueError, AssertionError) as error:
            raise self._fault(f"cannot be reached ({error}); start one with `dask scheduler`") from None
        try:
            self._check_workers()
        except BaseException:
            self._client.close()
            raise

    def _fault(self, cause: str) -> InputError:
        return InputError.at(f"scheduler {self._address}", cause)

    def _check_workers(self) -> None:
        for worker, threads in self._client.nthreads().items():
            if threads < self._threads:
                raise self._fault(f"a run needs {self._threads} threads, and the worker {worker} has {threads}")
        for worker, theirs in self._client.run(_release, on_error="return").items():
            if theirs != release():
                found = f"railsim {theirs}" if isinstance(theirs, str) else f"no railsim that works ({theirs})"
                raise self._fault(f"the worker {worker} has {found}; install railsim {release()} there")

    def _lost(self) -> InputError:
        return self._fault("the connection was lost; the same command goes on from the runs that are stored")

    def _capacity(self) -> int:
        """Workers may come and go."""
        if monotonic() - self._counted > _RECOUNT_EVERY:
            try:
                slots = sum(self._client.nthreads().values())
            except Exception:
                raise self._lost() from None
            if not slots and self._slots:
                log.warning("The scheduler has no workers. Waiting for one: dask worker %s", self._address)
            self._slots, self._counted = slots, monotonic()
        return self._slots

    def _submit(self, job: Job) -> Any:
        if self._client.status != "running":
            raise self._lost()
        return self._client.submit(_perform, self._sweep, self._threads, pickle.dumps(job), pure=False)

    def _outcome(self, future: Any) -> Outcome:
        try:
            return future.result()
        except CancelledError:
            raise self._lost() from None
        except Exception as error:
            return failure(f"{type(error).__name__}: {error}")

    def close(self) -> None:
        with suppress(Exception):
            if self._client.status == "running":
                self._client.run(_close, self._sweep, on_error="ignore")
        # A client that is closed while it tries to reconnect logs a traceback.
        theirs = logging.getLogger("distributed.client")
        was_disabled, theirs.disabled = theirs.disabled, True
        with suppress(Exception):
            self._client.close(timeout=CONNECT_PATIENCE)
        theirs.disabled = was_disabled
