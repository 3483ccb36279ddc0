"""Shows on standard error how far a sweep has come, and how long it has left."""

from __future__ import annotations

import sys
from time import monotonic

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

_LINE_EVERY = 10


def _span(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes // 60} h {minutes % 60} min"
        if minutes >= 60
        else f"{minutes} min {rest} s"
        if minutes
        else f"{rest} s"
    )


class Meter:
    """A bar in a terminal, and elsewhere a line now and then."""

    def __init__(self, total: int, stored: int, purpose: str, *, shown: bool) -> None:
        self._total, self._stored, self._purpose, self._shown = total, stored, purpose, shown
        self.done, self._failed = stored, 0
        self._started = self._said = monotonic()
        self._quarters = {stored + (total - stored) * part // 4 for part in (1, 2, 3, 4)}
        self._first: float | None = None
        console = Console(file=sys.stderr, markup=False)
        live = shown and console.is_terminal
        self._bar = (
            Progress(BarColumn(), TextColumn("{task.description}"), console=console, transient=True) if live else None
        )

    def __enter__(self) -> Meter:
        if self._shown:
            stored = f", {self._stored:,} of them already stored" if self._stored else ""
            runs = f"{self._total:,} run{'s' * (self._total != 1)} {self._purpose}".strip()
            print(runs + stored, file=sys.stderr, flush=True)
        if self._bar is not None:
            self._task = self._bar.add_task("starting", total=self._total, completed=self.done)
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def advance(self, *, failed: bool) -> None:
        now, self.done, self._failed = monotonic(), self.done + 1, self._failed + failed
        self._first = self._first or now
        if self._bar is not None:
            self._bar.update(self._task, completed=self.done, description=self._state(now))
        elif self._shown and (now - self._said >= _LINE_EVERY or self.done in self._quarters):
            self._said = now
            print(self._state(now), file=sys.stderr, flush=True)

    def _state(self, now: float) -> str:
        state = f"{self.done:,} of {self._total:,} done" + f", {self._failed:,} failed" * bool(self._failed)
        if self.done == self._total:
            return f"{state}, in {_span(now - self._started)}"
        # The first run also waits for start-up, so it sets the pace only until there are a few more.
        fresh = self.done - self._stored
        if fresh == 1:
            return state
        pace = (now - self._first) / (fresh - 1) if fresh > 4 and self._first else (now - self._started) / fresh
        return f"{state}, about {_span(pace * (self._total - self.done))} left"
