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
from railsim.experiments.spec import bundled_experiments, checked_spec, read_spec
from railsim.experiments.store import INDEX, Store
from railsim.experiments.study import Study
from railsim.experiments.sweep import Execution, sweep
from railsim.io.schemas import validated
from railsim.io.sources import as_path, find_file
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
    """Run each strategy, or all that are installed, with each seed on one scenario. Gives one row a run.

    `seeds` is a count or a list. A parameter `"tries"` goes to every strategy that has it, and `"mine.tries"` to one.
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
) -> pd.DataFrame:
    """Run a sweep from a spec file, the name of a bundled one, or a dict with the same keys. Gives one row a run.

    With `out`, each run is stored there as it ends, and runs that are already stored are not done again.
    """
    execution = Execution(workers, scheduler, in_process, progress)
    return _published(carry_out(designed(spec, plugins), out, execution))


def read_results(path: Folder) -> pd.DataFrame:
    """The rows of a stored experiment or comparison, finished or not, from its folder or its `results.csv`."""
    from railsim.experiments.table import read_csv

    path = as_path("path", path)
    return Study.open(path).results if path.is_dir() else read_csv(path)


def random_disruptions(scenario: Source, seed: int, *recipes: Mapping[str, Any]) -> tuple[Disruption, ...]:
    """What an experiment draws for this seed, given these `[[random_disruptions]]` tables; by default one blockage."""
    loaded, seed = load(scenario), Settings.checked(seed=seed).seed
    if not isinstance(loaded, Scenario):
        raise InputError.at(loaded.source, "a DISPLIB problem takes no disruptions")
    lotteries = (Lottery(loaded, validated(Recipe, dict(keys), None), n) for n, keys in enumerate(recipes or [{}]))
    return tuple(disruption for lottery in lotteries for disruption in lottery.draw(seed))


def designed(source: Folder | Mapping[str, Any], plugins: Iterable[object]) -> Design:
    if isinstance(source, Mapping):
        path, spec = None, checked_spec(source)
    elif (as_path("spec", source) / INDEX).is_file() and source not in bundled_experiments():
        raise InputError.at(source, "is a stored experiment, not a spec; open it with `railsim.read_results`")
    else:
        spec = read_spec(path := find_file(os.fspath(source), bundled_experiments(), "experiment", INDEX))
    added = (Path(plugin).absolute() if isinstance(plugin, str | os.PathLike) else plugin for plugin in plugins)
    spec = spec.model_copy(update={"plugins": (*spec.plugins, *added)})
    with blaming(path):
        return Designer(spec, Path() if path is None else path.parent).design()


def carry_out(design: Design, out: Folder | None, execution: Execution) -> Study:
    store = Store(None if out is None else as_path("out", out))
    return Study(sweep(design, store, execution), store)


def _published(study: Study) -> pd.DataFrame:
    from railsim.experiments.answer import caveats

    study.publish()
    for caveat in caveats(study.results):
        logging.getLogger("railsim").warning("%s The column `message` says why.", caveat)
    return study.results
