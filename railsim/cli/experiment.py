from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from railsim.cli import options as o
from railsim.cli import sweeps as s
from railsim.errors import InputError

_SHOWN = ["gap_to_best", "gap_to_bound", "regret", "solve_seconds"]
Spec = Annotated[
    str,
    Argument(metavar="SPEC", help="A spec file, the bundled `replanning`, or a stored folder to report on again."),
]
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
) -> None:
    """Sweep scenarios, strategies, settings and seeds. The same command goes on where it was stopped."""
    from railsim.experiments.commands import carry_out, designed
    from railsim.experiments.spec import bundled_experiments
    from railsim.experiments.store import INDEX
    from railsim.experiments.study import Study
    from railsim.experiments.sweep import Execution

    execution = Execution(workers, scheduler, in_process)
    if Path(spec, INDEX).is_file() and spec not in bundled_experiments():
        if out is not None and out.resolve() != Path(spec).resolve():
            raise InputError.at("--out", "a stored experiment is reported on in its own folder")
        study = Study.open(Path(spec))
    else:
        study = carry_out(designed(spec, plugins or ()), out or Path(f"{Path(spec).stem}-results"), execution)
    s.conclude(study, _SHOWN, as_json)
