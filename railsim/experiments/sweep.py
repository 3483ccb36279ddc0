"""Carries out what is missing of a design."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from railsim.control.settings import Settings
from railsim.errors import InputError
from railsim.experiments.design import Design, with_perfect_knowledge
from railsim.experiments.executors import Executor, InProcess, LocalProcesses
from railsim.experiments.jobs import Job
from railsim.experiments.progress import Meter
from railsim.experiments.store import Index, Store

log = logging.getLogger("railsim")


@dataclass(frozen=True)
class Execution:
    """How the runs are carried out. None of it changes their results."""

    workers: int | None = None
    scheduler: str | None = None
    in_process: bool = False
    progress: bool = True

    def __post_init__(self) -> None:
        if self.workers is not None and (type(self.workers) is not int or self.workers < 1):
            raise InputError.at("workers", f"must be a whole number from 1, not {self.workers!r}")
        if self.workers is not None and self.workers > (most := max(64, 4 * Settings.checked().threads)):
            raise InputError.at("workers", f"is past the limit of {most:,} on this machine, since each is a process")
        if (self.workers is not None) + (self.scheduler is not None) + self.in_process > 1:
            raise InputError("choose one of a number of workers, a scheduler, and running in process")

    def executor(self, jobs: Sequence[Job]) -> Executor:
        threads, cores = max(job.settings.threads for job in jobs), Settings.checked().threads
        if self.in_process:
            return InProcess()
        if self.scheduler is not None:
            from railsim.experiments.cluster import Cluster

            return Cluster(self.scheduler, threads)
        workers = min(self.workers or max(1, cores // threads), len(jobs))
        if workers * threads > cores:
            log.warning(
                "%d threads will share %d cores, so time limits buy less than they should.", workers * threads, cores
            )
        return LocalProcesses(workers, threads)


def sweep(design: Design, store: Store, execution: Execution) -> Index:
    index = Index(design.title, design.command, design.rows, design.questions, design.charts)
    store.ensure_room()
    solves = len(design.jobs) - len({row["key"] for row in design.rows})
    _complete(index, design.jobs, store, execution, f"({solves:,} to measure regret)" if solves else "")
    if design.seeks_bounds and (jobs := _bounding_jobs(design, store)):
        _complete(index, jobs, store, execution, "for a bound")
    return index


def _complete(index: Index, jobs: dict[str, Job], store: Store, execution: Execution, purpose: str = "") -> None:
    missing = [job for key, job in jobs.items() if not store.is_done(key)]
    meter = Meter(len(jobs), len(jobs) - len(missing), purpose, shown=execution.progress)
    try:
        with ExitStack() as stack:
            executor = stack.enter_context(closing(execution.executor(missing))) if missing else InProcess()
            store.begin(index)
            stack.enter_context(meter)
            for job, outcome in executor.results(missing):
                store.put(job, outcome)
                meter.advance(failed=outcome["status"] == "failed")
    except KeyboardInterrupt:
        if store.folder is None:
            raise
        kept = f"{meter.done:,} of {len(jobs):,} runs are stored in {store.folder}"
        raise KeyboardInterrupt(f"interrupted; {kept}, and the same command does the rest") from None


def _bounding_jobs(design: Design, store: Store) -> dict[str, Job]:
    """A bound from one of several decisions says nothing of the day. One solve that knows everything gives one."""
    jobs, asked = {}, set()
    for row in design.rows:
        outcome, job = store.get(row["key"]) or {}, design.jobs[row["key"]]
        if outcome.get("gives_bounds") and outcome["bound"] is None and not job.settings.noise:
            if row["strategy"] not in asked:
                row["bounding"] = (solve := with_perfect_knowledge(job)).key
                jobs[solve.key] = solve
            asked.add(row["strategy"])
    return jobs
