from typing import Annotated

from typer import Option

from railsim.cli import changes as c
from railsim.cli import options as o
from railsim.cli import sweeps as s
from railsim.errors import InputError

_SHOWN = ["gap_to_best", "gap_to_bound", "late_trains"]
Strategies = Annotated[
    list[str] | None,
    Option(
        "--strategy",
        "--strategies",
        metavar="NAME[:KEY=VALUE]",
        help="Repeat it, or put commas between: fcfs,ga,ga:init=random.",
        show_default="all",
    ),
]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="[NAME.]KEY=VALUE", help="Set a parameter of one strategy, or of all that have it."),
]


@c.with_changes
def command(
    scenario: o.ScenarioName,
    strategies: Strategies = None,
    sets: Sets = None,
    seeds: Annotated[int, Option("--seeds", min=1, help="How many seeds each strategy gets.")] = 1,
    seed: Annotated[int, Option("--seed", min=0, help="The first seed.")] = 0,
    solve: Annotated[bool, Option("--solve", help="Compare one decision that knows every disruption.")] = False,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    threads: Annotated[int, Option("--threads", help="How many each run's strategy may use.")] = 1,
    replan_every: o.ReplanEvery = None,
    horizon: o.Horizon = None,
    latency: o.Latency = None,
    noise: o.Noise = 0.0,
    replan_delay: o.ReplanDelay = None,
    changes: c.Changes = c.NO_CHANGES,
    plugins: o.Plugins = None,
    workers: s.Workers = None,
    scheduler: s.Scheduler = None,
    in_process: s.InProcess = False,
    out: o.Out = None,
    as_json: o.AsJson = False,
) -> None:
    """Run several strategies on one scenario, on equal terms, and show them side by side."""
    from railsim.experiments.commands import carry_out
    from railsim.experiments.comparison import comparison
    from railsim.experiments.spec import MAX_RUNS
    from railsim.experiments.sweep import Execution
    from railsim.report.findings import CHOICE_MEASURES

    if seeds > MAX_RUNS:
        raise InputError.at("--seeds", f"is past the limit of {MAX_RUNS:,} runs")
    execution = Execution(workers, scheduler, in_process)
    settings = {"time_limit": time_limit, "iterations": iterations, "threads": threads, "noise": noise}
    settings |= {"replan_every": replan_every, "horizon": horizon, "latency": latency, "replan_delay": replan_delay}
    design = comparison(
        changes.load(scenario),
        _split(strategies) if strategies else None,
        o.parse_sets(sets),
        range(seed, seed + seeds),
        "solve" if solve else "run",
        settings,
        plugins or (),
    )
    s.conclude(carry_out(design, out, execution), [*_SHOWN, *CHOICE_MEASURES, "solve_seconds"], as_json)


def _split(texts: list[str]) -> list[str]:
    """At the commas, except those between one strategy's parameters."""
    strategies: list[str] = []
    for part in filter(None, map(str.strip, ",".join(texts).split(","))):
        if "=" in part.partition(":")[0] and strategies and ":" in strategies[-1]:
            strategies[-1] += f",{part}"
        else:
            strategies.append(part)
    return strategies
