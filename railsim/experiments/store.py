"""An experiment's folder: the list of its runs, and one file for each finished run, named by its key.

Every later release must open these. A field may be added, but none may change its meaning without a new format.
"""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from railsim.errors import InputError
from railsim.experiments.jobs import Job, release
from railsim.experiments.outcomes import Outcome
from railsim.experiments.questions import Question
from railsim.io.output import ensure_writable, write_atomically, write_files
from railsim.io.text import read_bytes

log = logging.getLogger("railsim")
FORMAT = 1
INDEX, RUNS = "experiment.json", "runs"
PRODUCTS = ("results.csv", "summary.csv", "report.html")
FIGURES, TABLES = "figures", "tables"
"""The folders of the report's charts and tables, for print."""
_KEY = re.compile("[0-9a-f]{32}")
_ROW = {"key": str, "instance": str, "scenario": str, "strategy": str, "method": str, "seed": int, "threads": int}


class Index(NamedTuple):
    title: str
    command: str
    rows: list[dict[str, Any]]
    questions: tuple[Question, ...] = ()
    charts: tuple[str, ...] = ()
    """The measures to chart besides the objective. Left empty, all."""


class Store:
    """With no folder, outcomes are held in memory."""

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self._held: dict[str, Outcome] = {}

    def ensure_room(self) -> None:
        if self.folder is not None:
            ensure_writable(self.folder, [INDEX, *PRODUCTS])
            for name in (RUNS, FIGURES, TABLES):
                ensure_writable(self.folder / name, [])

    def begin(self, index: Index) -> None:
        """List the runs, and remove the tables and the report of any other list."""
        if self.folder is None:
            return
        listed = index._asdict() | {"questions": [question.model_dump() for question in index.questions]}
        text = json.dumps({"format": FORMAT, "railsim": release(), **listed}).encode()
        if not (self.folder / INDEX).is_file() or (self.folder / INDEX).read_bytes() != text:
            _warn_of_other_release(self.folder)
            write_files(self.folder, {INDEX: text}, outdated=PRODUCTS)
            for name in (FIGURES, TABLES):
                if (self.folder / name).is_dir():
                    replace_files(self.folder / name, {})

    def put(self, job: Job, outcome: Outcome) -> None:
        if self.folder is None:
            self._held[job.key] = outcome
            return
        record = {"format": FORMAT, "key": (key := job.key), "inputs": job.inputs, "outcome": outcome}
        try:
            (self.folder / RUNS).mkdir(exist_ok=True)
            write_atomically(self.folder / RUNS / f"{key}.json", json.dumps(record))
        except OSError as error:
            raise InputError.at(self.folder / RUNS, f"cannot be written to: {error.strerror}") from None

    def get(self, key: str | None) -> Outcome | None:
        """A damaged file counts as a run that is still to do."""
        if self.folder is None or key is None:
            return self._held.get(key or "")
        return self._record(key).get("outcome")

    def strategy_of(self, key: str) -> str:
        """The name of the strategy that made a stored run; empty if there is none."""
        inputs = self._record(key).get("inputs")
        return str(inputs.get("strategy", "")) if isinstance(inputs, dict) else ""

    def _record(self, key: str) -> dict[str, Any]:
        if self.folder is None or not _KEY.fullmatch(key):
            return {}
        try:
            record = json.loads((self.folder / RUNS / f"{key}.json").read_bytes())
            sound = record["format"] <= FORMAT and record["key"] == key and record["outcome"]["status"]
        except (OSError, ValueError, LookupError, TypeError):
            return {}
        return record if sound else {}

    def is_done(self, key: str) -> bool:
        return (outcome := self.get(key)) is not None and not outcome.get("retry")


def replace_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write these, and remove any others that railsim wrote there."""
    write_files(folder, files, outdated=[path.name for path in folder.glob("*")])


def _warn_of_other_release(folder: Path) -> None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (earlier := json.loads((folder / INDEX).read_bytes())["railsim"]) != release():
            log.warning(
                "%s was begun with railsim %s, and this is %s. Its runs are done again, so that one table never mixes "
                "the two. The earlier ones stay in %s.",
                *(folder, earlier, release(), folder / RUNS),
            )


def read_index(folder: Path) -> Index:
    path = folder / INDEX
    if not path.is_file():
        raise InputError.at(folder, f"holds no experiment: there is no {INDEX}")
    text, damaged = read_bytes(path), InputError.at(path, "is damaged; remove it, and run the experiment again")
    try:
        data = json.loads(text)
        newer = data["format"] > FORMAT
        index = None if newer else Index(str(data["title"]), data["command"], data["rows"])
        named = index and all(isinstance(row[key], kind) for row in index.rows for key, kind in _ROW.items())
        if index is not None:
            questions = (Question(**keys).checked(index.rows) for keys in data.get("questions", ()))
            index = index._replace(questions=tuple(questions), charts=tuple(data.get("charts", ())))
    except (ValueError, LookupError, TypeError, InputError):
        raise damaged from None
    if index is None:
        raise InputError.at(path, "format", f"{data['format']} is newer than this railsim reads ({FORMAT})")
    if not named or not index.rows:
        raise damaged
    return index
