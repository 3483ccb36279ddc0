"""What `run` and `solve` print."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import typer

from railsim.cli.console import console, emit_json, plain_table

if TYPE_CHECKING:
    from rich.table import Table

    from railsim.checker.verdict import Verdict
    from railsim.control.results import Result
    from railsim.strategy.observed import Decision

_DECISIONS_SHOWN = 8


def start_worker(in_process: bool) -> None:
    """Let the strategy's process import its libraries while this one does."""
    if not in_process:
        from railsim.control.pipes import Worker

        Worker.take().give_back()


def violation_table(verdict: Verdict) -> Table:
    table = plain_table("Time", "Rule", "Place", "What")
    for violation in verdict.violations:
        table.add_row(violation.to_dict()["time"] or "", violation.rule, violation.place, violation.message)
    return table


def conclude(result: Result, files: list[Path], as_json: bool) -> None:
    """Print the result, and exit with its status."""
    from railsim.control.facts import facts_of

    if as_json:
        emit_json(result.to_dict() | {"files": list(map(str, files))})
    else:
        out = console()
        out.print(f"{result.scenario.name}, with {result.strategy}", style="bold")
        if result.decisions:
            out.print(_decision_table(result.decisions))
        facts = plain_table("what", "value")
        facts.show_header = False
        for fact in facts_of(result):
            facts.add_row(*fact)
        out.print()
        out.print(facts)
        if result.verdict is not None and not result.verdict.feasible:
            out.print(violation_table(result.verdict))
        if files:
            out.print(f"\nWrote {', '.join(map(str, files))}", soft_wrap=True)
    raise typer.Exit(0 if result.feasible else 1)


def _decision_table(decisions: tuple[Decision, ...]) -> Table:
    from railsim.model.units import format_clock

    # Those that went wrong, and those that news brought about, matter most.
    by_interest = sorted(decisions, key=lambda d: (d.status == "accepted", d.reason == "regular replan"))
    table = plain_table("Time", "Why", "Plan", "Seconds", "Note", right=("Seconds",))
    for d in sorted(by_interest[:_DECISIONS_SHOWN], key=lambda d: d.time):
        notes = [d.message, *(f"{key}: {d.info[key]}" for key in ("backend", "fallback") if d.info.get(key))]
        table.add_row(
            format_clock(d.time, short=True), d.reason, d.status, f"{d.seconds:.2f}", "; ".join(filter(None, notes))
        )
    if len(decisions) > _DECISIONS_SHOWN:
        table.add_row("...", f"and {len(decisions) - _DECISIONS_SHOWN} more")
    return table
