"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from railsim.errors import InputError

_LOOP = "Closed loop"
_PICTURES = "Pictures, with --out"

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A scenario file, the name of a bundled one, or a DISPLIB problem.")
]
StrategyName = Annotated[
    str | None, Option("--strategy", metavar="NAME", help="See `railsim strategies`.", show_default="lns")
]
Sets = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="Set a parameter of the strategy.")]
Seed = Annotated[int, Option("--seed", help="Seeds every random draw.")]
TimeLimit = Annotated[
    str | None,
    Option("--time-limit", metavar="DURATION", help="For each decision.", show_default="5s; none with --iterations"),
]
Iterations = Annotated[int | None, Option("--iterations", help="For each decision. It makes a result repeatable.")]
Threads = Annotated[int | None, Option("--threads", help="How many a strategy may use.", show_default="all cores")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE.py", help="Load a plugin from a file.")]
InProcess = Annotated[
    bool, Option("--in-process", help="Run the strategy in this process, for a debugger. A hang cannot be stopped.")
]
Out = Annotated[Path | None, Option("--out", metavar="DIR", help="Write the results into this folder.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Pictures = Annotated[bool, Option(help="Write the diagram and report.html.", rich_help_panel=_PICTURES)]
DiagramPath = Annotated[
    str | None,
    Option(
        "--path",
        metavar='"A>B>C"',
        help="Draw the way through these stations.",
        show_default="through the disruption",
        rich_help_panel=_PICTURES,
    ),
]
DiagramPeriod = Annotated[
    str | None,
    Option(
        "--period",
        metavar="HH:MM-HH:MM",
        help="Draw this period.",
        show_default="the affected one",
        rich_help_panel=_PICTURES,
    ),
]
ReplanEvery = Annotated[
    str | None,
    Option("--replan-every", metavar="DURATION", help="Also decide this often.", rich_help_panel=_LOOP),
]
Horizon = Annotated[
    str | None,
    Option("--horizon", metavar="DURATION", help="Plan only the trains due to leave by then.", rich_help_panel=_LOOP),
]
Latency = Annotated[
    str | None,
    Option("--latency", metavar="DURATION|measured", help="How long a plan takes to come.", rich_help_panel=_LOOP),
]
Noise = Annotated[
    float,
    Option(
        "--noise", metavar="SHARE", help="Lengthen runs and dwells by this share on average.", rich_help_panel=_LOOP
    ),
]
ReplanDelay = Annotated[
    str | None,
    Option(
        "--replan-delay",
        metavar="DURATION",
        help="Also decide when a train falls this far behind the plan.",
        show_default="5min with --noise",
        rich_help_panel=_LOOP,
    ),
]


def parse_sets(sets: list[str] | None, flag: str = "--set", form: str = "KEY=VALUE") -> dict[str, str]:
    parameters = {}
    for text in sets or ():
        key, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write {form}")
        parameters[key.strip()] = value.strip()
    return parameters
