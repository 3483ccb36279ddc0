"""A child process that answers requests over pipes, and can be stopped whatever it is doing."""

from __future__ import annotations

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

_START = "import sys; sys.path[:] = sys.argv[1:]; from {} import serve; serve()"
_idle: list[Worker] = []


class WorkerLost(Exception):
    """The process has ended. The message says how."""


class Worker:
    def __init__(self, module: str = "railsim.control.worker", environment: dict[str, str] | None = None) -> None:
        """The child runs the function `serve` of `module`."""
        # In its own session, Ctrl-C reaches only the parent, and a kill takes its children too.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START.format(module), *(entry or str(Path.cwd()) for entry in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same, on Windows
            env=environment,
        )
        self._owner = os.getpid()
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @classmethod
    def take(cls) -> Worker:
        """A warm one left by an earlier run, or a new one."""
        with suppress(IndexError):
            while True:
                worker = _idle.pop()
                if worker._owner == os.getpid() and worker._process.poll() is None:
                    return worker
        return cls()

    def give_back(self) -> None:
        _idle.append(self)

    def _listen(self) -> None:
        assert self._process.stdout is not None
        with suppress(Exception), self._process.stdout as replies:
            while True:
                self._replies.put(pickle.load(replies))
        self._replies.put(WorkerLost())

    def call(self, patience: float, *request: object) -> Any:
        """Raises TimeoutError or WorkerLost, after which the worker is dead."""
        assert self._process.stdin is not None
        try:
            with suppress(OSError):
                send(self._process.stdin, request)
            reply = self._reply(time.monotonic() + patience)
        except BaseException:
            self.kill()
            raise
        if isinstance(reply, WorkerLost):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.kill()
            code = self._process.returncode
            raise WorkerLost(f"signal {signal.Signals(-code).name}" if code < 0 else f"exit status {code}")
        return reply

    def _reply(self, deadline: float) -> Any:
        while (left := deadline - time.monotonic()) > 0:
            with suppress(queue.Empty):
                return self._replies.get(timeout=min(left, 0.5))
            # A child of the strategy may still hold the pipe open.
            if self._process.poll() is not None:
                return WorkerLost()
        raise TimeoutError

    def kill(self) -> None:
        with suppress(OSError):
            if hasattr(os, "killpg"):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
        self._process.wait()
        with suppress(OSError):
            if self._process.stdin is not None:
                self._process.stdin.close()


@atexit.register
def _stop_idle() -> None:
    for worker in _idle:
        if worker._owner == os.getpid():
            worker.kill()


def send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _relay(source: int, target: IO[bytes]) -> None:
    """Pass requests on, and end the process when their pipe closes, however busy the strategy is."""
    with suppress(OSError):
        while data := os.read(source, 1 << 20):
            target.write(data)
            target.flush()
    os._exit(1)


def _die_with(parent: int) -> None:
    """A process forked from the parent keeps the pipe open. On Windows, this number never changes."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def connect() -> tuple[IO[bytes], IO[bytes]]:
    """The child's pipes for requests and replies. Whatever it prints from now on goes to standard error."""
    source, replies = os.dup(0), os.fdopen(os.dup(1), "wb")
    reading, writing = os.pipe()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    threading.Thread(target=_relay, args=(source, os.fdopen(writing, "wb")), daemon=True).start()
    return os.fdopen(reading, "rb"), replies
