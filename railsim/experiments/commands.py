"""`compare` and `experiment`, as Python functions."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from railsim.api import Source, load
from railsim.control.settings import Settings, Span
from railsim.errors import InputError
from railsim.experiments.comparison import comparison
from railsim.experiments.design import Design, Designer, blaming
from railsim.experiments.disruptions import Lottery, Recipe
from railsim.experiments.papers import PAPERS
from railsim.experiments.papers.rerun import Rerun, paper_design
from railsim.experiments.spec import bundled_experiments, checked_spec, read_spec
from railsim.experiments.store import INDEX, Index, Store, read_index
from railsim.experiments.study import Study
from railsim.experiments.sweep import Execution, sweep
from railsim.io.schemas import validated
from railsim.io.sources import as_path, find_file, is_file
from railsim.model.scenario import Scenario
from railsim.model.schema import Disruption

if TYPE_CHECKING:
    import pandas as pd

Folder = str | os.PathLike[str]


def compare(
    scenario: Source,
    strategies: Sequence[object] | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    seeds: int | Sequence[int] = 1,
    command: Literal["run", "solve"] = "run",
    time_limit: Span = None,
    iterations: int | None = None,
    threads: int = 1,
    replan_every: Span = None,
    horizon: Span = None,
    latency: Span = None,
    noise: float = 0.0,
    replan_delay: Span = None,
    plugins: Iterable[object] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    in_process: bool = False,
    progress: bool = True,
    out: Folder | None = None,
) -> pd.DataFrame:
    """Run each strategy with each seed on one scenario.

    Args:
        scenario: A scenario, its file or the name of a bundled one.
        strategies: Names or objects; by default all that are installed.
        parameters: `"tries"` goes to every strategy that has it, and `"mine.tries"` to one.
        seeds: A count or a list.
        command: `"run"` for the closed loop, or `"solve"` for one decision that knows every disruption.
        time_limit: As for `run`.
        iterations: As for `run`.
        threads: As for `run`, but 1 by default.
        replan_every: As for `run`.
        horizon: As for `run`.
        latency: As for `run`.
        noise: As for `run`.
        replan_delay: As for `run`.
        plugins: As for `experiment`.
        workers: As for `experiment`.
        scheduler: As for `experiment`.
        in_process: As for `experiment`.
        progress: As for `experiment`.
        out: As for `experiment`.

    Returns:
        One row a run.

    Raises:
        InputError: If an argument is wrong, or the folder `out` cannot be written to.
    """
    settings = {
        "time_limit": time_limit,
        "iterations": iterations,
        "threads": threads,
        "replan_every": replan_every,
        "horizon": horizon,
        "latency": latency,
        "noise": noise,
        "replan_delay": replan_delay,
    }
    execution = Execution(workers, scheduler, in_process, progress)
    design = comparison(scenario, strategies, parameters or {}, seeds, command, settings, plugins)
    return _published(carry_out(design, out, execution))


def experiment(
    spec: Folder | Mapping[str, Any],
    *,
    plugins: Iterable[object] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    in_process: bool = False,
    progress: bool = True,
    out: Folder | None = None,
    full: bool = False,
) -> pd.DataFrame:
    """Run a sweep of scenarios, strategies, settings and seeds.

    Args:
        spec: A spec file, a dict with the same keys, or the name of a bundled experiment or of a paper's study.
        plugins: Further strategies, as files or objects.
        workers: How many runs go at once; by default as the cores allow.
        scheduler: The address of a Dask cluster to send the runs to.
        in_process: Do every run in this process, for a debugger.
        progress: Show how many runs are done.
        out: A folder for the report. Each run is stored there as it ends, and stored runs are not done again.
        full: For a paper's study, do as many runs as the paper did.

    Returns:
        One row a run.

    Raises:
        InputError: If the spec is wrong, or the folder cannot be written to.
    """
    execution = Execution(workers, scheduler, in_process, progress)
    return _published(carry_out(designed(spec, plugins, full=full), out, execution))


def read_results(path: Folder) -> pd.DataFrame:
    """Open a stored experiment or comparison, finished or not.

    Args:
        path: Its folder, or its `results.csv`.

    Returns:
        One row a run.

    Raises:
        InputError: If the path holds no results.
    """
    from railsim.experiments.table import read_csv

    path = as_path("path", path)
    return opened(path).results if path.is_dir() else read_csv(path)


def random_disruptions(scenario: Source, seed: int, *recipes: Mapping[str, Any]) -> tuple[Disruption, ...]:
    """Draw disruptions as an experiment does.

    Args:
        scenario: A scenario, its file or the name of a bundled one.
        seed: The run's seed.
        *recipes: The keys of `[[random_disruptions]]` tables; by default one blockage.

    Returns:
        The disruptions that a run with this seed meets.

    Raises:
        InputError: If a recipe does not fit the scenario.
    """
    loaded, seed = load(scenario), Settings.checked(seed=seed).seed
    if not isinstance(loaded, Scenario):
        raise InputError.at(loaded.source, "a DISPLIB problem takes no disruptions")
    lotteries = (Lottery(loaded, validated(Recipe, dict(keys), None), n) for n, keys in enumerate(recipes or [{}]))
    return tuple(disruption for lottery in lotteries for disruption in lottery.draw(seed))


def is_stored(source: Folder) -> bool:
    """Whether this names a folder of results. The name of a bundled experiment never does."""
    return is_file(as_path("spec", source) / INDEX) and source not in (*bundled_experiments(), *PAPERS)


def opened(folder: Path) -> Study:
    return _study(read_index(folder), Store(folder))


def _study(index: Index, store: Store) -> Study:
    return (Rerun if str(index.rows[0].get("paper")) in PAPERS else Study)(index, store)


def designed(source: Folder | Mapping[str, Any], plugins: Iterable[object], *, full: bool = False) -> Design:
    if isinstance(source, str) and source in PAPERS and not is_file(Path(source)):
        if tuple(plugins):
            raise InputError.at(source, "a paper's study has its own strategies, and takes no plugins")
        return paper_design(source, full)
    if full:
        raise InputError(f"`full` is for the studies of papers: {', '.join(PAPERS)}")
    if isinstance(source, Mapping):
        path, spec = None, checked_spec(source)
    elif is_stored(source):
        raise InputError.at(source, "is a stored experiment, not a spec; open it with `railsim.read_results`")
    else:
        # Papers are listed only so that a misspelt one is suggested.
        known = dict.fromkeys(PAPERS, Path()) | bundled_experiments()
        spec = read_spec(path := find_file(os.fspath(source), known, "experiment", INDEX))
    added = (Path(plugin).absolute() if isinstance(plugin, str | os.PathLike) else plugin for plugin in plugins)
    spec = spec.model_copy(update={"plugins": (*spec.plugins, *added)})
    with blaming(path):
        return Designer(spec, Path() if path is None else path.parent).design()


def carry_out(design: Design, out: Folder | None, execution: Execution) -> Study:
    store = Store(None if out is None else as_path("out", out))
    return _study(sweep(design, store, execution), store)


def _published(study: Study) -> pd.DataFrame:
    from railsim.experiments.answer import caveats

    study.publish()
    for caveat in caveats(study.results):
        logging.getLogger("railsim").warning("%s The column `message` says why.", caveat)
    return study.results
