import shlex
from pathlib import Path
from typing import Annotated

import typer

from railsim.cli import options as o
from railsim.cli.console import console, emit_json, plain_table
from railsim.errors import InputError


def command(
    name: Annotated[str | None, typer.Argument(help="Copy this one out, to edit it.")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Where to copy it.", show_default="this folder")
    ] = None,
    as_json: o.AsJson = False,
) -> None:
    """List the bundled scenarios, which run by name, or copy one out."""
    if name is not None:
        _copy(name, out or Path(), as_json)
    elif out is not None:
        raise InputError("--out: name the example to copy; `railsim examples` lists them")
    else:
        _list(as_json)


def _copy(name: str, out: Path, as_json: bool) -> None:
    from railsim.io.examples import copy_example

    files = list(map(str, copy_example(name, out)))
    if as_json:
        emit_json({"name": name, "files": files})
    else:
        console().print(f"Wrote {', '.join(files)}\nTry: railsim run {shlex.quote(files[0])} --out out", soft_wrap=True)


def _list(as_json: bool) -> None:
    from railsim.experiments.papers import PAPERS
    from railsim.io.examples import examples
    from railsim.io.sources import bundled_folder

    specs = {path.stem: path.read_text("utf-8") for path in sorted(bundled_folder().glob("experiments/*.toml"))}
    studies = {name: text.partition("\n")[0].lstrip("# ") for name, text in specs.items()} | PAPERS
    if as_json:
        listed = [{"name": name, "description": text} for name, text in studies.items()]
        emit_json({"examples": [example._asdict() for example in examples()], "experiments": listed})
        return
    table = plain_table("Name", "Stations", "Trains", "Description", right=("Stations", "Trains"))
    table.columns[0].no_wrap = True
    for example in examples():
        table.add_row(example.name, str(example.stations), str(example.trains), example.description)
    out = console()
    out.print(table)
    out.print("\nRun one with `railsim run NAME --out out`, or copy it with `railsim examples NAME`.\n")
    table = plain_table("Experiment", "Description")
    table.columns[0].no_wrap = True
    for name, text in studies.items():
        table.add_row(name, text)
    out.print(table)
    out.print("\nRun one with `railsim experiment NAME`.")
