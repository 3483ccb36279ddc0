"""Standard output belongs to the command's answer. Everything else, a plugin's prints too, goes to standard error."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, TextIO

import typer

from railsim.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table


@dataclass
class _Answer:
    stream: TextIO = field(default_factory=lambda: sys.stdout)
    given: bool = False


_answer = _Answer()


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so that a train named `[red]` stays text."""
    from rich.console import Console

    stream = sys.stderr if stderr else _answer.stream
    width = None if stream.isatty() else 120
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def plain_table(*columns: str, right: tuple[str, ...] = ()) -> Table:
    from rich.table import Table

    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in columns:
        table.add_column(column, justify="right" if column in right else "left", overflow="fold")
    return table


def emit_json(data: dict[str, Any]) -> None:
    utf8 = "utf" in (_answer.stream.encoding or "utf").lower()
    print(json.dumps(data, ensure_ascii=not utf8), file=_answer.stream, flush=True)
    _answer.given = True


def refuse_in_json(message: str) -> None:
    if not _answer.given:
        emit_json({"error": message})


def reserve_stdout() -> None:
    """For the rest of the process, send what C libraries and child processes print to standard error."""
    encoding = sys.stdout.encoding
    if sys.stdout is sys.__stdout__:
        sys.stdout = _answer.stream = os.fdopen(os.dup(1), "w", encoding=encoding)
        os.dup2(2, 1)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn bad input and Ctrl-C into one line and an exit status."""

    @wraps(command)
    def run(**options: Any) -> None:
        _answer.stream, _answer.given = sys.stdout, False
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")
        try:
            with redirect_stdout(sys.stderr):
                return command(**options)
        except InputError as error:
            message, status = str(error), 2
        except KeyboardInterrupt as interrupt:
            message, status = str(interrupt) or "interrupted; nothing was written", 130
        print(f"railsim: {message}", file=sys.stderr)
        if options.get("as_json"):
            refuse_in_json(message)
        raise typer.Exit(status)

    return run
