from pathlib import Path
from typing import Annotated

import typer

from railsim.cli import changes as c
from railsim.cli import options as o
from railsim.cli.console import console, emit_json
from railsim.cli.summary import violation_table
from railsim.model.inline import counted


@c.with_changes
def command(
    scenario: o.ScenarioName,
    plan: Annotated[Path | None, typer.Argument(help="A plan or DISPLIB solution. Without one: the timetable.")] = None,
    past: Annotated[bool, typer.Option(help="Test the rule `past`. Turn it off for a run with noise.")] = True,
    changes: c.Changes = c.NO_CHANGES,
    as_json: o.AsJson = False,
) -> None:
    """List every rule that a plan breaks, or that the planned timetable breaks undisturbed."""
    from railsim import api

    verdict = api.check(changes.load(scenario), plan, past=past)
    if as_json:
        emit_json(verdict.to_dict())
    else:
        out, subject = console(), "The timetable" if plan is None else "The plan"
        if verdict.feasible:
            out.print(f"{subject} keeps every rule.", style="green")
        else:
            out.print(f"{subject} has {counted(len(verdict.violations), 'violation')}.", style="bold red")
            out.print(violation_table(verdict))
        if plan is not None and verdict.objective is not None:
            out.print(f"Objective: {verdict.objective:,.2f}")
    raise typer.Exit(0 if verdict.feasible else 1)
