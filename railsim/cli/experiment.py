from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from railsim.cli import options as o
from railsim.cli import sweeps as s
from railsim.errors import InputError

_SHOWN = ["gap_to_best", "gap_to_bound", "regret", "solve_seconds"]
Spec = Annotated[
    str,
    Argument(
        metavar="SPEC",
        help="A spec file, a name from `railsim examples` such as `wang-2022`, or a stored folder to report on again.",
    ),
]
Full = Annotated[bool, Option("--full", help="For a paper's study: do as many runs as the paper did.")]
Out = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="Store the runs and the report here.", show_default="SPEC-results"),
]


def command(
    spec: Spec,
    plugins: o.Plugins = None,
    workers: s.Workers = None,
    scheduler: s.Scheduler = None,
    in_process: s.InProcess = False,
    out: Out = None,
    as_json: o.AsJson = False,
    full: Full = False,
) -> None:
    """Sweep scenarios, strategies, settings and seeds. The same command goes on where it was stopped."""
    from railsim.experiments.commands import carry_out, designed, is_stored, opened
    from railsim.experiments.sweep import Execution

    execution = Execution(workers, scheduler, in_process)
    if is_stored(spec):
        if full:
            raise InputError.at("--full", f"needs the study's name; write `--out {spec}` to go on in this folder")
        if out is not None and out.resolve() != Path(spec).resolve():
            raise InputError.at("--out", "a stored experiment is reported on in its own folder")
        study = opened(Path(spec))
    else:
        study = carry_out(
            designed(spec, plugins or (), full=full), out or Path(f"{Path(spec).stem}-results"), execution
        )
    s.conclude(study, _SHOWN, as_json)
