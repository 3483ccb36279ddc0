from railsim.cli import changes as c
from railsim.cli import options as o
from railsim.cli.summary import conclude, start_worker


@c.with_changes
def command(
    scenario: o.ScenarioName,
    strategy: o.StrategyName = None,
    sets: o.Sets = None,
    seed: o.Seed = 0,
    time_limit: o.TimeLimit = None,
    iterations: o.Iterations = None,
    threads: o.Threads = None,
    replan_every: o.ReplanEvery = None,
    horizon: o.Horizon = None,
    latency: o.Latency = None,
    noise: o.Noise = 0.0,
    replan_delay: o.ReplanDelay = None,
    changes: c.Changes = c.NO_CHANGES,
    plugins: o.Plugins = None,
    in_process: o.InProcess = False,
    out: o.Out = None,
    pictures: o.Pictures = True,
    path: o.DiagramPath = None,
    period: o.DiagramPeriod = None,
    as_json: o.AsJson = False,
) -> None:
    """Run the closed loop: disruptions happen, the strategy is asked for plans, and the trains run on."""
    start_worker(in_process)
    from railsim import api, saving

    loaded = changes.load(scenario)
    saving.ensure_room(out, loaded, "run", pictures=pictures, path=path, period=period)
    result = api.run(
        loaded,
        strategy or api.DEFAULT_STRATEGY,
        parameters=o.parse_sets(sets),
        seed=seed,
        time_limit=time_limit,
        iterations=iterations,
        threads=threads,
        replan_every=replan_every,
        horizon=horizon,
        latency=latency,
        noise=noise,
        replan_delay=replan_delay,
        plugins=plugins or (),
        in_process=in_process,
    )
    files = [] if out is None else saving.save(result, out, pictures=pictures, path=path, period=period)
    conclude(result, files, as_json)
