"""Expands a spec into its runs. Whatever is wrong with a spec is found here, before the first run."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from glob import iglob
from itertools import islice, product
from pathlib import Path
from typing import Any

from railsim.api import load
from railsim.control.pace import expected_decisions
from railsim.control.settings import Settings
from railsim.errors import InputError, suggest
from railsim.experiments.disruptions import Lottery, Recipe
from railsim.experiments.entrants import Competitor, Field
from railsim.experiments.jobs import Case, Job, hashed
from railsim.experiments.limits import limit_size, variants_of
from railsim.experiments.questions import Question
from railsim.experiments.spec import BUDGET, CLOSED_LOOP, DURATIONS, MAX_RUNS, SETTINGS, Spec
from railsim.experiments.variations import Variations
from railsim.io.sources import bundled_scenarios
from railsim.model.displib import Displib
from railsim.model.scenario import Scenario
from railsim.model.schema import Disruption, Timed, describe
from railsim.model.units import format_clock, format_duration

Row = dict[str, Any]
"""A run's labels, with its `key`, the `instance` that it meets, and perhaps the key of its `perfect` solve."""


@dataclass
class Design:
    title: str
    command: str
    rows: list[Row] = field(default_factory=list)
    jobs: dict[str, Job] = field(default_factory=dict)
    """By key. Rows with the same inputs share one."""
    seeks_bounds: bool = False
    questions: tuple[Question, ...] = ()
    charts: tuple[str, ...] = ()

    def add(self, job: Job) -> str:
        self.jobs.setdefault(key := job.key, job)
        return key


def with_perfect_knowledge(job: Job) -> Job:
    budget = {key: getattr(job.settings, key) for key in BUDGET}
    return replace(job, command="solve", settings=Settings.checked(seed=job.settings.seed, **budget))


@contextmanager
def blaming(*place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError.at(*place, error) from None


def _level(key: str, value: Any) -> Any:
    """A setting's value, checked alone."""
    if value is None or (isinstance(value, str) and value == "none" and key not in ("threads", "noise")):
        return None
    if isinstance(value, bool) or (key in DURATIONS and not isinstance(value, str) and value != 0):
        raise InputError(f"cannot be {value!r}" + "; write a duration with its unit, such as 90s" * (key in DURATIONS))
    try:
        Settings.checked(**{key: value})
    except InputError as error:
        raise InputError(str(error).partition(": ")[2]) from None
    return value


def _text(value: float | str | None) -> str:
    if isinstance(value, float) and not value.is_integer():
        return f"{value:g}s"
    return "none" if value is None else value if isinstance(value, str) else format_duration(int(value))


def _setting_labels(settings: Settings) -> dict[str, Any]:
    values = {key: getattr(settings, key) for key in SETTINGS}
    return values | {key: _text(values[key]) for key in DURATIONS}


def _story(disruption: Disruption) -> str:
    if isinstance(disruption, Timed) and disruption.estimates:
        return (
            f"{describe(disruption)}, first thought to end at {format_clock(disruption.estimates[0].end, short=True)}"
        )
    return describe(disruption)


class Designer:
    """Relative paths start from `folder`. With `keyed`, a message begins with the spec's key that is at fault."""

    def __init__(self, spec: Spec, folder: Path, *, keyed: bool = True) -> None:
        self._spec, self._folder, self._keyed = spec, folder, keyed
        with self._at("plugins"):
            self._field = Field(spec.plugins, folder)

    def _at(self, key: str) -> Any:
        return blaming(key if self._keyed else None)

    def design(self) -> Design:
        spec, design = self._spec, Design(self._spec.title or "experiment", self._spec.command)
        design.charts, variations = self._charts(), Variations(spec)
        limit_size(spec, variations, len(spec.scenarios))  # Each stands for one at least, and finding them takes time.
        sources = self._sources()
        limit_size(spec, variations, len(sources))
        grid = self._grid()
        competitors, reference, scenarios = list(self._competitors()), self._reference(), self._scenarios(sources)
        cases = [case for item in scenarios.items() for case in self._cases(*item, variations, grid["replan_every"])]
        entrants = [(c, settings) for key, c in competitors for settings in self._settings(key, c, grid)]
        for met, case in cases:
            seed = met["seed"]
            for competitor, settings in entrants:
                job = Job(spec.command, case, competitor.entrant, replace(settings, seed=seed), self._field.plugins)
                row = met | competitor.labels | _setting_labels(settings) | {"key": design.add(job)}
                row["instance"] = hashed([case.identity, settings.noise and (settings.noise, seed)])[:16]
                if reference is not None:
                    job = replace(job, entrant=reference[0].entrant, settings=replace(reference[1], seed=seed))
                if reference is not None or (spec.regret and spec.command == "run"):
                    row["perfect"] = design.add(with_perfect_knowledge(job))
                    row["regret_against"] = (competitor if reference is None else reference[0]).labels["strategy"]
                design.rows.append(row)
        for number, question in enumerate(spec.questions, 1):
            with self._at(f"questions[{number}]"):
                design.questions += (question.checked(design.rows),)
        return design

    def _charts(self) -> tuple[str, ...]:
        for name in self._spec.charts:
            from railsim.report.findings import MEASURES

            if name not in MEASURES:
                raise InputError.at("charts", f"{name!r} is no measure{suggest(name, MEASURES, listed=30)}")
        return self._spec.charts

    def _cases(
        self, name: str, scenario: Scenario | Displib, variations: Variations, every: list[Any]
    ) -> Iterator[tuple[Row, Case]]:
        """The scenario in each variation and with each seed's draws, with the labels that say which."""
        draws = [(labels, self._lotteries(scenario, recipes)) for labels, recipes in variations.draws]
        for rules, varied in variations.of(scenario):
            whole = Case.of(varied)
            for labels, lotteries in draws:
                self._ensure_runnable(varied, lotteries, every)
                for seed in self._spec.seeds:
                    case = replace(whole, drawn=tuple(d for lottery in lotteries for d in lottery.draw(seed)))
                    met = {"scenario": name, "seed": seed, "random_disruptions": "; ".join(map(_story, case.drawn))}
                    yield met | rules | labels, case

    def _ensure_runnable(self, scenario: Scenario | Displib, lotteries: list[Lottery], every: list[Any]) -> None:
        """What a run would refuse is refused here, as far as the first seed shows it."""
        if isinstance(scenario, Displib):
            return
        if drawn := [d for lottery in lotteries for d in lottery.draw(self._spec.seeds[0])]:
            with self._at("random_disruptions"):
                scenario = scenario.with_disruptions(*drawn)
        for value in every if self._spec.command == "run" else ():
            with blaming(scenario.name if self._keyed else None):
                expected_decisions(scenario, Settings.checked(replan_every=value))

    def _grid(self) -> dict[str, list[Any]]:
        grid = {}
        for key, levels in self._spec.settings:
            with self._at(f"settings.{key}"):
                grid[key] = [_level(key, value) for value in levels]
                if len({getattr(Settings.checked(**{key: value}), key) for value in grid[key]}) < len(levels):
                    raise InputError("lists the same value twice")
                if self._spec.command == "solve" and key in CLOSED_LOOP and any(grid[key]):
                    raise InputError(f"`{key}` belongs to the closed loop, and a solve is one decision")
        return grid

    def _settings(self, place: str, competitor: Competitor, grid: dict[str, list[Any]]) -> list[Settings]:
        for key, value in competitor.budget.items():
            with self._at(f"{place}.{key}"):
                if len(grid[key]) > 1:
                    raise InputError("is swept under [settings], so a strategy cannot have its own")
                grid = grid | {key: [_level(key, value)]}
        with self._at("settings"):
            return [Settings.checked(**dict(zip(grid, values, strict=True))) for values in product(*grid.values())]

    def _competitors(self) -> Iterator[tuple[str, Competitor]]:
        seen = set()
        for number, entry in enumerate(self._spec.strategies, 1):
            with self._at(place := f"strategies[{number}]"):
                competitors = list(self._field.competitors(entry))
                for label in (competitor.labels["strategy"] for competitor in competitors):
                    if label in seen:
                        raise InputError(f"{label!r} is listed twice" + "; give one a `label`" * self._keyed)
                    seen.add(label)
            yield from ((place, competitor) for competitor in competitors)

    def _reference(self) -> tuple[Competitor, Settings] | None:
        """The strategy that regret is measured against, where that is not each run's own."""
        if (entry := self._spec.regret_against) is None:
            return None
        with self._at("regret_against"):
            if not self._spec.regret:
                raise InputError("has no use with `regret = false`")
            competitor = next(self._field.competitors(entry))
            budget = {
                key: (competitor.budget[key],) if key in competitor.budget else getattr(self._spec.settings, key)
                for key in BUDGET
            }
            if variants_of(entry) > 1 or any(len(budget[key]) > 1 for key in ("iterations", "time_limit")):
                raise InputError("needs one value for each parameter, for `iterations` and for `time_limit`")
            values = {}
            for key, levels in budget.items():
                with blaming(key):
                    values[key] = _level(key, levels[0])
            return competitor, Settings.checked(**values)

    def _sources(self) -> list[tuple[str, Any]]:
        """Each scenario's key in the spec, and where it comes from."""
        sources: list[tuple[str, Any]] = []
        for number, source in enumerate(self._spec.scenarios, 1):
            with self._at(place := f"scenarios[{number}]"):
                sources += [(place, found) for found in self._found(source)]
        return sources

    def _found(self, source: object) -> list[Any]:
        if isinstance(source, Scenario | Displib):
            return [source]
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"should be a file, a pattern or the name of a bundled scenario, not {source!r}")
        text, path = os.fspath(source), self._folder / source
        if path.is_file() or (path / "scenario.toml").is_file():
            return [path]
        if set(text) & set("*?["):
            found = iglob(text, root_dir=self._folder, recursive=True)  # noqa: PTH207
            if not (matches := sorted(islice(found, MAX_RUNS + 1))):
                raise InputError(f"no file matches {text!r}")
            return [self._folder / match for match in matches]
        return [bundled_scenarios().get(text, path)]

    def _scenarios(self, sources: list[tuple[str, Any]]) -> dict[str, Scenario | Displib]:
        loaded = []
        for place, source in sources:
            with self._at(place):
                scenario = load(source)
                scenario.model  # noqa: B018  (a faulty DISPLIB problem is refused here)
            if isinstance(scenario, Scenario) and not self._spec.keep_disruptions:
                scenario = replace(scenario, disruptions=())
            loaded.append(scenario)
        uses, named = Counter(scenario.name for scenario in loaded), {}
        for (place, source), scenario in zip(sources, loaded, strict=True):
            by_path = uses[scenario.name] > 1 and isinstance(source, Path)
            name = Path(os.path.relpath(source, self._folder)).as_posix() if by_path else scenario.name
            if name in named:
                raise InputError.at(place, f"a scenario named {name!r} is listed twice")
            named[name] = scenario
        return named

    def _lotteries(self, scenario: Scenario | Displib, recipes: tuple[Recipe, ...]) -> list[Lottery]:
        lotteries = []
        for number, recipe in enumerate(recipes):
            with self._at(f"random_disruptions[{number + 1}]"):
                if isinstance(scenario, Displib):
                    raise InputError(f"{scenario.name} is a DISPLIB problem, which takes no disruptions")
                lotteries.append(Lottery(scenario, recipe, number))
        return lotteries
