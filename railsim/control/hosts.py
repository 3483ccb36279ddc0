"""Where a strategy runs: in this process, or in a worker."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter

from railsim.control.asking import Answer, Question, ask, prepare
from railsim.control.pipes import Worker, WorkerLost
from railsim.control.worker import OUTDATED
from railsim.errors import InputError
from railsim.strategy import freshness
from railsim.strategy.interface import Strategy

PREPARE_PATIENCE = 600


class Host:
    """In this process: breakpoints work and the instance can be inspected, but a hang cannot be stopped."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        self._prepared = False

    def ask(self, question: Question) -> Answer:
        with freshness.watching():
            if not self._prepared and (failure := prepare(self.strategy, question)):
                return failure
            self._prepared = True
            return ask(self.strategy, question)

    def close(self) -> None:
        pass


class WorkerHost(Host):
    """The worker keeps the strategy between decisions. After a hang or a crash, a new one starts it afresh."""

    def __init__(self, strategy: Strategy, plugin_files: Sequence[Path]) -> None:
        import cloudpickle

        super().__init__(strategy)
        try:
            self._pickled = cloudpickle.dumps(strategy)
        except Exception as error:
            raise InputError(f"{strategy.name} cannot be sent to a worker ({error}); run it in process") from None
        self._surroundings = Path.cwd(), dict(os.environ), list(sys.path), list(freshness.folders), list(plugin_files)
        self._worker: Worker | None = None
        self._hangs_in_prepare = False

    def ask(self, question: Question) -> Answer:
        if self._hangs_in_prepare:
            return Answer(0.0, status="timeout", message="is not asked again, since its `prepare` did not return")
        worker, self._worker = self._worker or Worker.take(), None
        started, answer = perf_counter(), None
        try:
            if not self._prepared:
                introduction = self._pickled, self._surroundings, question
                while (answer := worker.call(PREPARE_PATIENCE, *introduction)) == OUTDATED:
                    worker.kill()
                    worker = Worker.take()
                self._prepared, started = answer is None, perf_counter()
            answer = answer or worker.call(question.patience, None, None, question)
        except TimeoutError:
            self._hangs_in_prepare = not self._prepared
            self._prepared, seconds = False, perf_counter() - started
            return Answer(seconds, status="timeout", message=f"was stopped after {seconds:.1f} s without an answer")
        except WorkerLost as lost:
            self._prepared = False
            return Answer(perf_counter() - started, message=f"its process ended with {lost}")
        self._worker = worker
        return answer

    def close(self) -> None:
        if self._worker is not None:
            self._worker.give_back()
            self._worker = None
