"""One run of a sweep: all that it needs, the key that covers all of that, and how it is carried out."""

from __future__ import annotations

import json
import pickle
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import Any, Literal

from railsim.control.commands import run_scenario, solve_scenario
from railsim.control.hosts import Host, WorkerHost
from railsim.control.results import Result
from railsim.control.settings import Settings
from railsim.errors import InputError
from railsim.experiments.cargo import Parcel, code_digest
from railsim.experiments.outcomes import Outcome, failure, outcome_of
from railsim.model.displib import Displib
from railsim.model.scenario import Scenario
from railsim.model.schema import Disruption
from railsim.strategy.parameters import configured
from railsim.strategy.registry import Registry, brief


@cache
def release() -> str:
    """The version, and a hash of the source, which tells checkouts of one version apart."""
    return f"{version('railsim')}+{(code_digest('railsim') or '')[:12]}"


@dataclass(frozen=True)
class Case:
    """A scenario, packed to travel, with the disruptions that were drawn for it."""

    fingerprint: str
    packed: bytes = field(repr=False, compare=False)
    drawn: tuple[Disruption, ...] = ()

    @classmethod
    def of(cls, scenario: Scenario | Displib) -> Case:
        return cls(scenario.fingerprint, zlib.compress(pickle.dumps(scenario), 1))

    @property
    def identity(self) -> dict[str, Any]:
        return {"scenario": self.fingerprint, "drawn": [d.model_dump(mode="json") for d in self.drawn]}


@lru_cache(maxsize=4)
def _unpacked(case: Case) -> Any:
    if case.drawn:
        return _unpacked(replace(case, drawn=())).with_disruptions(*case.drawn)
    return pickle.loads(zlib.decompress(case.packed))


@dataclass(frozen=True)
class Entrant:
    """A strategy with its parameters set. It is unpickled for each run, so that no run learns from another."""

    identity: dict[str, Any]
    pickled: bytes
    files: dict[str, Parcel]
    """The files that its parameters name."""


@dataclass(frozen=True)
class Plugins:
    files: tuple[Parcel, ...]
    objects: bytes
    """Pickled."""

    @property
    def digest(self) -> str:
        return sha256(repr([parcel.digest for parcel in self.files]).encode()).hexdigest()


@dataclass(frozen=True)
class Job:
    command: Literal["run", "solve"]
    case: Case
    entrant: Entrant
    settings: Settings
    plugins: Plugins
    release: str = field(default_factory=release)
    probe: Callable[[Result], dict[str, Any]] | None = None
    """Picks further JSON values from the result, which are kept as the outcome's `details`."""

    @property
    def inputs(self) -> dict[str, Any]:
        return {
            "railsim": self.release,
            "command": self.command,
            **self.case.identity,
            **self.entrant.identity,
            "settings": self.settings.to_dict(),
            **({} if self.probe is None else {"probe": self.probe.__module__}),
        }

    @property
    def key(self) -> str:
        return hashed(self.inputs)


def hashed(data: object) -> str:
    return sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]


class Performer:
    """Carries out jobs, one at a time."""

    def __init__(self, scratch: Path, *, in_process: bool = False) -> None:
        self._scratch, self._in_process = scratch, in_process
        self._registry, self._code_digest = lru_cache(1)(self._new_registry), cache(code_digest)

    def __call__(self, job: Job) -> Outcome:
        try:
            result, seconds = self._timed(job)
            return outcome_of(result, seconds) | ({} if job.probe is None else {"details": job.probe(result)})
        except Exception as error:
            return failure(str(error) if isinstance(error, InputError) else brief(error))

    @staticmethod
    def _new_registry(files: tuple[Path, ...], objects: bytes) -> Registry:
        return Registry([*files, *pickle.loads(objects)])

    def _timed(self, job: Job) -> tuple[Result, float]:
        if job.release != release():
            raise InputError(f"the worker has railsim {release()}, not {job.release}")
        registry = self._registry(
            tuple(parcel.path(self._scratch) for parcel in job.plugins.files), job.plugins.objects
        )
        strategy = self._strategy(job.entrant)
        host = Host(strategy) if self._in_process else WorkerHost(strategy, registry.files)
        command, started = run_scenario if job.command == "run" else solve_scenario, perf_counter()
        try:
            return command(_unpacked(job.case), host, job.settings, registry), perf_counter() - started
        finally:
            host.close()

    def _strategy(self, entrant: Entrant) -> Any:
        strategy = pickle.loads(entrant.pickled)
        here, there = self._code_digest(type(strategy).__module__), entrant.identity["code"]
        if here and there and here != there:
            raise InputError(f"the worker has another version of the code of {strategy.name}")
        return configured(strategy, {name: str(parcel.path(self._scratch)) for name, parcel in entrant.files.items()})
