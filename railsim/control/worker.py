"""The process that hosts a strategy, so that a hang or a crash cannot take the run down."""

import os
import pickle
import sys
from contextlib import suppress
from typing import Any

from railsim.control.pipes import connect, send

OUTDATED = "outdated"
"""A warm worker's reply to a new strategy, if code that it has loaded was edited since."""


def serve() -> None:
    """The child's main loop."""
    requests, replies = connect()

    import railsim.problem.problem  # noqa: F401  (while the parent is still reading its files)
    from railsim.control import asking
    from railsim.strategy import freshness
    from railsim.strategy.registry import load_file

    strategy: Any = None

    def answer(pickled: bytes | None, surroundings: Any, question: asking.Question) -> object:
        nonlocal strategy
        if pickled is None:
            return asking.ask(strategy, question)
        if freshness.edited():
            return OUTDATED
        try:
            folder, environment, sys.path[:], freshness.folders[:], files = surroundings
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(environment)
            for file in files:
                load_file(file)
            strategy = pickle.loads(pickled)
        except Exception as error:
            return asking.failure(0.0, error, "cannot be loaded in its own process: ")
        return asking.prepare(strategy, question)

    with suppress(EOFError, BrokenPipeError):
        while True:
            request = pickle.load(requests)
            with freshness.watching():
                reply = answer(*request)
            send(replies, reply)
