from typing import Annotated, Any

import typer

from railsim.cli import options as o
from railsim.cli.console import console, emit_json, plain_table
from railsim.errors import InputError, suggest


def command(
    name: Annotated[str | None, typer.Argument(help="Show only this strategy.")] = None,
    plugins: o.Plugins = None,
    as_json: o.AsJson = False,
) -> None:
    """List the strategies and their parameters."""
    from railsim.strategy.registry import Registry

    registry = Registry(plugins or ())
    if name is not None and name not in registry.strategies:
        raise InputError(f"unknown strategy {name!r}{suggest(name, registry.strategies, listed=30)}")
    listed = [_describe(strategy) for own, strategy in sorted(registry.strategies.items()) if name in (None, own)]
    if as_json:
        emit_json({"strategies": listed, "broken_plugins": registry.broken})
        return
    from rich.padding import Padding
    from rich.text import Text

    out = console()
    for strategy in listed:
        out.print(Text.assemble((strategy["name"], "bold"), "  ", strategy["summary"]))
        table = plain_table("setting", "meaning")
        table.show_header = False
        for row in strategy["parameters"]:
            default = str(row["default"]).lower() if isinstance(row["default"], bool | None) else row["default"]
            table.add_row(f"{row['name']}={default}", f"{row['doc']} ({row['valid']})".lstrip())
        if table.rows:
            out.print(Padding(table, (0, 0, 0, 4), expand=False))


def _describe(strategy: Any) -> dict[str, Any]:
    from railsim.control.asking import plain_json
    from railsim.strategy.parameters import parameters_of

    rows = [{"name": p.name, "default": p.value, "valid": p.valid, "doc": p.doc} for p in parameters_of(strategy)]
    summary = (strategy.__doc__ or "").strip().partition("\n")[0]
    return {"name": strategy.name, "summary": summary, "parameters": plain_json(rows)}
