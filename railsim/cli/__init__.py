"""The command line: one thin module a command. Each imports what it needs only when it runs."""

import sys
from collections.abc import Callable

import typer

from railsim.cli import check, compare, examples, experiment, importing, run, solve, strategies
from railsim.cli.console import guarded, refuse_in_json, reserve_stdout
from railsim.cli.disruptions import GroupingCommand

app = typer.Typer(
    help="Simulate disrupted railways, and compare rescheduling strategies on equal terms.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
COMMANDS: dict[str, Callable[..., None]] = {
    "run": run.command,
    "solve": solve.command,
    "check": check.command,
    "compare": compare.command,
    "experiment": experiment.command,
    "strategies": strategies.command,
    "examples": examples.command,
    "import": importing.command,
}
for name, command in COMMANDS.items():
    app.command(name, cls=GroupingCommand)(guarded(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"railsim {version('railsim')}")
        raise typer.Exit


@app.callback()
def _common(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def main() -> None:
    if "--json" in sys.argv:
        reserve_stdout()
    try:
        app(prog_name="railsim")
    except SystemExit as stop:
        if stop.code == 2 and "--json" in sys.argv:
            refuse_in_json("bad usage; the reason is on standard error")
        raise
