from dataclasses import replace
from pathlib import Path
from shlex import join
from typing import Annotated, Any

from typer import Argument, Option

from railsim.cli import changes as c
from railsim.cli import options as o
from railsim.cli.console import console, emit_json
from railsim.cli.disruptions import disrupted

_WHAT, _GTFS, _TABLE, _GRAPH, _GUESS = "What to import", "GTFS", "Tables", "Train graphs", "Overriding the guesses"


def _option(flag: str, metavar: str, text: str, panel: str) -> Any:
    return Option(flag, metavar=metavar, help=text, rich_help_panel=panel)


Text = str | None
Texts = list[str] | None


@c.with_changes
def command(
    source: Annotated[Path, Argument(help="A GTFS feed, a CSV, TSV or Excel table, or a qETRC or pyETRC train graph.")],
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Write the scenario here. Without it: only the summary.")
    ] = None,
    date: Annotated[Text, _option("--date", "YYYY-MM-DD", "The service day, if not the busiest.", _WHAT)] = None,
    origin: Annotated[Text, _option("--from", "STATION", "One end of a corridor to cut out.", _WHAT)] = None,
    destination: Annotated[Text, _option("--to", "STATION", "Its other end.", _WHAT)] = None,
    encoding: Annotated[Text, _option("--encoding", "NAME", "Such as cp1251 or shift_jis.", _WHAT)] = None,
    links: Annotated[
        Text,
        _option("--links", "read|guess|none", "Which train a unit works next: guess pairs them at termini.", _WHAT),
    ] = None,
    route: Annotated[Texts, _option("--route", "NAME", "Only this route, by id or name. Repeatable.", _GTFS)] = None,
    agency: Annotated[Texts, _option("--agency", "NAME", "Only this agency. Repeatable.", _GTFS)] = None,
    route_type: Annotated[
        list[int] | None, _option("--route-type", "N", "In place of rail. Repeatable.", _GTFS)
    ] = None,
    columns: Annotated[
        Texts, _option("--column", "ROLE=HEADER", "Such as train=Zug, or days=none. Repeatable.", _TABLE)
    ] = None,
    sheet: Annotated[Texts, _option("--sheet", "NAME", "Only this sheet. Repeatable.", _TABLE)] = None,
    layout: Annotated[Text, _option("--layout", "NAME", "calls, train-rows or train-columns.", _TABLE)] = None,
    times: Annotated[
        Text, _option("--times", "UNIT", "Of bare numbers: seconds, minutes, hours, days, hhmm, hhmmss, hh.mm.", _TABLE)
    ] = None,
    line: Annotated[Text, _option("--line", "NAME", "Only this line.", _GRAPH)] = None,
    ruler: Annotated[Text, _option("--ruler", "NAME", "This ruler for every train.", _GRAPH)] = None,
    railway: Annotated[
        Path | None, _option("--railway", "FILE.toml", "Keep this scenario's railway, rules and objective.", _GUESS)
    ] = None,
    headway: Annotated[Text, _option("--headway", "DURATION", "On every segment.", _GUESS)] = None,
    tracks: Annotated[int | None, _option("--tracks", "1|2", "Single or double track, never more.", _GUESS)] = None,
    station_tracks: Annotated[int | None, _option("--station-tracks", "N", "At least this many.", _GUESS)] = None,
    speed: Annotated[float | None, _option("--speed", "KM/H", "For distances from running times.", _GUESS)] = None,
    changes: c.Changes = c.NO_CHANGES,
    as_json: o.AsJson = False,
) -> None:
    """Make a scenario from your own timetable."""
    from railsim.importing.outcome import FILES
    from railsim.importing.pipeline import import_timetable
    from railsim.io.output import ensure_writable
    from railsim.model.units import format_clock

    if out:
        ensure_writable(out, FILES)
    imported = import_timetable(
        source,
        date=date,
        origin=origin,
        destination=destination,
        encoding=encoding,
        links=links,
        route=route,
        agency=agency,
        route_type=route_type,
        columns=o.parse_sets(columns, "--column", "ROLE=HEADER"),
        sheet=sheet,
        layout=layout,
        times=times,
        line=line,
        ruler=ruler,
        railway=railway,
        headway=headway,
        tracks=tracks,
        station_tracks=station_tracks,
        speed=speed,
        **changes.choices,
    )
    imported = replace(imported, scenario=disrupted(imported.scenario, changes.disruptions))
    if out:
        imported.write(out)
    files = [str(out / name) for name in FILES] if out else []
    if as_json:
        emit_json(imported.to_dict() | {"files": files})
        return
    ending = "Nothing was written. Add --out DIR to keep the scenario."
    if files:
        block = imported.example()
        span = (format_clock(time, short=True) for time in (block.start, block.end))
        blocked = [] if changes.disruptions else ["--block", f"{block.source}>{block.target}", *span]
        trial = join(["railsim", "run", files[0], *blocked])
        ending = f"Wrote {', '.join(files)}\nTry: {trial}"
    console().print(f"{imported.summary()}\n\n{ending}", soft_wrap=True)
