"""What `run` and `solve` print."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from railsim.cli.console import console, emit_json, plain_table

if TYPE_CHECKING:
    from rich.table import Table

    from railsim.checker.verdict import Verdict
    from railsim.control.results import Result
    from railsim.strategy.observed import Decision

_DECISIONS_SHOWN = _CHOICES_SHOWN = 8


def start_worker(in_process: bool) -> None:
    """Let the strategy's process import its libraries while this one does."""
    if not in_process:
        from railsim.control.worker import Worker

        Worker.take().give_back()


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def violation_table(verdict: Verdict) -> Table:
    table = plain_table("Time", "Rule", "Place", "What")
    for violation in verdict.violations:
        table.add_row(violation.to_dict()["time"] or "", violation.rule, violation.place, violation.message)
    return table


def conclude(result: Result, files: list[Path], as_json: bool) -> None:
    """Print the result, and exit with its status."""
    if as_json:
        emit_json(result.to_dict() | {"files": list(map(str, files))})
    else:
        out = console()
        out.print(f"{result.scenario.name}, with {result.strategy}", style="bold")
        if result.decisions:
            out.print(_decision_table(result.decisions))
        facts = plain_table("what", "value")
        facts.show_header = False
        for fact in _facts(result):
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


def _facts(result: Result) -> Iterator[tuple[str, str]]:
    from railsim.control.choices import foremost, tally

    statuses = ", ".join(f"{count} {status}" for status, count in Counter(d.status for d in result.decisions).items())
    yield "Decisions", f"{statuses}, in {result.solve_seconds:.2f} s" if statuses else "none needed"
    if (day := result.measures) is None or result.objective is None:
        yield "No valid plan", str(result.deadlock or result.decisions[-1].message)
        return
    bound = (
        "" if result.bound is None else " (proven optimal)" if result.optimal else f" (at least {result.bound:,.2f})"
    )
    caveat = f" ({result.strategy} failed at {counted(len(result.failures), 'decision')})" if result.failures else ""
    yield "Objective", f"{result.objective:,.2f}{bound}{caveat}"
    if result.conflicts:
        share = "" if result.conflict_cost is None else f", which cost {result.conflict_cost:,.2f} of that to resolve"
        yield "Timetable", f"{counted(result.conflicts, 'conflict')} of its own{share}"
    kinds = f" ({day.held_trains} held, {day.slowed_trains} slowed)" if day.slowed_trains else ""
    yield "Trains", f"{day.late_trains} of {day.trains} late{kinds}, {day.cancelled_trains} cancelled"
    if day.late_trains:
        yield "Delay", f"{day.total_delay:,.0f} min at destinations, {day.knock_on_delay:,.0f} of them knock-on"
        yield "Largest delay", f"{day.largest_delay:,.0f} min"
        yield "Punctuality", f"{day.punctuality:.0%} arrive within 5 min"
        yield "Recovery time", f"{day.recovery_time:,.0f} min from the first delay to the last"
    if counts := tally(day):
        yield "Changes", ", ".join(counted(count, noun) for noun, count in counts.items())
    for index, line in enumerate(foremost(result.choices, _CHOICES_SHOWN)):
        yield "" if index else "Decided", line
