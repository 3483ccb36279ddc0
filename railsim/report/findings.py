"""What a sweep found, and its tables in words, for the terminal and the page alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd


class Measure(NamedTuple):
    title: str
    format: str
    """Python and Plotly both read it."""


MEASURES = {
    "objective": Measure("Objective", ",.1f"),
    "gap_to_best": Measure("Gap to best", ".1%"),
    "gap_to_bound": Measure("Gap to bound", ".1%"),
    "regret": Measure("Regret", ",.1f"),
    "late_trains": Measure("Late trains", ",.1f"),
    "cancelled_trains": Measure("Cancelled", ",.1f"),
    "wrong_track_runs": Measure("Wrong-track runs", ",.1f"),
    "diverted_trains": Measure("Diverted", ",.1f"),
    "cut_trains": Measure("Cut", ",.1f"),
    "missed_stops": Measure("Missed stops", ",.1f"),
    "changed_links": Measure("Changed links", ",.1f"),
    "total_delay": Measure("Total delay (min)", ",.1f"),
    "knock_on_delay": Measure("Knock-on delay (min)", ",.1f"),
    "largest_delay": Measure("Largest delay (min)", ",.1f"),
    "punctuality": Measure("Punctuality", ".1%"),
    "recovery_time": Measure("Recovery time (min)", ",.1f"),
    "plan_changes": Measure("Plan changes", ",.1f"),
    "rejected_share": Measure("Plans rejected", ".1%"),
    "solve_seconds": Measure("Seconds", ",.2f"),
}
CHOICE_MEASURES = ("wrong_track_runs", "diverted_trains", "cut_trains", "missed_stops", "changed_links")
"""Most railways allow none of this, so each is shown only where some run has any."""
VARIED = ("rules.", "objective.", "disruptions.")
"""These begin the names of the columns for what a spec changes in its scenarios."""
OVERALL = "all together"
"""The `level` of a reply's row for all values of `over`."""


class Effect(NamedTuple):
    """For each measure, tables of `series`, `level`, `mean`, `low` and `high`."""

    factor: str
    means: dict[str, pd.DataFrame]
    changes: dict[str, pd.DataFrame]


class Curve(NamedTuple):
    strategy: str
    seed: int
    points: list[list[float]]


class Answer(NamedTuple):
    """Which strategy is best. The fields are the keys of `answer` in the JSON, and `docs/compare.md` explains them."""

    text: str
    best: tuple[str, ...] = ()
    runner_up: str | None = None
    difference: float | None = None
    share: float | None = None
    samples: int = 0
    p: float | None = None
    significant: bool = False


class Reply(NamedTuple):
    """To one of a spec's questions."""

    question: str
    text: str
    detail: str
    over: str
    baseline: str
    rows: pd.DataFrame
    """For each `series` and each `level` of `over`: its `mean` objective, the `baseline`'s, and their `difference`."""


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    numbers: list[str]
    """The columns to align right."""


_INTERVAL = {"From": "low", "To": "high"}
Column = tuple[str, Callable[[Any], str]]


def _number(value: float, spec: str) -> str:
    return "-" if pd.isna(value) else format(value, spec)


def _measure(name: str, source: str | None = None) -> Callable[[Any], str]:
    return lambda row: _number(row[source or name], MEASURES[name].format)


def level_text(value: object) -> str:
    return "none" if pd.isna(value) else str(value).removesuffix(".0")


def factor_text(column: str) -> str:
    """`objective.cut_penalty` is "cut penalty"."""
    return column.rpartition(".")[2].replace("_", " ")


def _text(name: str) -> Callable[[Any], str]:
    return lambda row: str(row[name]) if isinstance(row[name], str) else level_text(row[name])


def _decisions(row: Any) -> str:
    counts = {key.removeprefix("decisions_"): count for key, count in row.items() if key.startswith("decisions_")}
    parts = [f"{count:,.0f} {status}" for status, count in counts.items() if count]
    parts += [f"{row['fallbacks']:,.0f} by fallback"] * bool(row["fallbacks"])
    return ", ".join(parts) or ("none" if row["failed"] or not row["runs"] else "none needed")


def _runs(row: Any) -> str:
    return f"{row['runs']}" + f" ({row['failed']} failed)" * bool(row["failed"])


def _table(frame: pd.DataFrame, before: list[Column], numbers: list[Column], after: list[Column]) -> Table:
    columns = before + numbers + after
    rows = [[cell(row) for _, cell in columns] for row in frame.to_dict("records")]
    return Table([title for title, _ in columns], rows, [title for title, _ in numbers])


def _p(name: str) -> Callable[[Any], str]:
    return lambda row: "< 0.001" if row[name] < 0.001 else _number(row[name], ".3f")


@dataclass(frozen=True)
class Findings:
    answer: Answer
    title: str
    command: str
    results: pd.DataFrame
    settings: list[str]
    """Those that are swept."""
    measures: list[str]
    """Those that have values."""
    charted: list[str]
    """Those of them that the spec wants charts of."""
    overview: pd.DataFrame
    ranking: pd.DataFrame | None
    pairs: pd.DataFrame | None
    effects: list[Effect]
    curves: dict[str, list[Curve]]
    replies: list[Reply]

    def overview_table(self, measures: list[str], limit: int) -> Table:
        numbers: list[Column] = [("Runs", _runs), ("Objective", _measure("objective"))]
        if self.overview["margin"].notna().any():
            numbers.append(("±", _measure("objective", "margin")))
            if self.results.groupby("scenario")["instance"].nunique().max() == 1:
                numbers.append(("Best run", _measure("objective", "best")))
        numbers += self._columns([name for name in measures if name != "regret" or self.regrets_compare])
        return _table(self.overview.head(limit), self._labels(), numbers, [("Decisions", _decisions)])

    def measures_table(self, measures: list[str], limit: int) -> Table:
        against = [("Regret against", _text("regret_against"))] * ("regret" in measures and "regret" in self.measures)
        return _table(self.overview.head(limit), self._labels(), self._columns(measures), against)

    @property
    def regrets_compare(self) -> bool:
        """Whether all runs of a draw have their regret measured from the same objective."""
        draw = ["scenario", "seed", *(name for name in self.settings if name.startswith(VARIED))]
        return self.results.groupby(draw, sort=False)["perfect_objective"].nunique().max() <= 1

    def regret_note(self) -> str:
        """What regret is measured against. Empty if there is none."""
        if "regret" not in self.measures:
            return ""
        solvers = self.results["regret_against"][self.results["regret"].notna()].unique()
        solver = solvers[0] if len(solvers) == 1 else "the run's own strategy"
        note = f"Regret is the objective less that of one solve by {solver} that knows every disruption."
        if self.regrets_compare:
            return note
        return (
            f"{note} Those solves differ, so a worse strategy or budget can have the lower regret: compare them by the "
            "objective, or set regret_against in the spec."
        )

    def _labels(self) -> list[Column]:
        names = ["scenario"] * (self.results["scenario"].nunique() > 1) + ["strategy", *self.settings]
        return [(factor_text(name).capitalize(), _text(name)) for name in names]

    def _columns(self, measures: list[str]) -> list[Column]:
        return [(MEASURES[name].title, _measure(name)) for name in measures if name in self.measures]

    def ranking_table(self) -> Table | None:
        if self.ranking is None:
            return None
        numbers = [(name.capitalize(), _text(name)) for name in ("wins", "ties", "losses", "score")]
        return _table(self.ranking, [("Rank", _text("rank")), ("Strategy", _text("strategy"))], numbers, [])

    def pairs_table(self) -> Table | None:
        if self.pairs is None:
            return None
        amounts = {"Difference": "difference"} | _INTERVAL
        tests = {"p, t test": "p_t", "p, Wilcoxon": "p_wilcoxon", "p, Holm": "p_holm"}
        numbers = [("Samples", _text("n")), *((title, _measure("objective", name)) for title, name in amounts.items())]
        numbers += [(title, _p(name)) for title, name in tests.items()]
        numbers += [("Runs that failed or fell back", _text("not_own"))] * bool(self.pairs["not_own"].any())
        return _table(self.pairs, [("First", _text("first")), ("Second", _text("second"))], numbers, [])

    def reply_table(self, reply: Reply) -> Table:
        amounts = {"Objective": "mean", f"With {reply.baseline}": "baseline", "Difference": "difference"}
        numbers = [(title, _measure("objective", name)) for title, name in (amounts | _INTERVAL).items()]
        numbers += [("Samples", _text("n")), ("p, Holm", _p("p"))]
        return _table(reply.rows, [("With", _text("series")), (reply.over.capitalize(), _text("level"))], numbers, [])

    def notes(self, limit: int) -> list[str]:
        """What went wrong or fell back, the most frequent first, and then what the runs warned of."""
        results = self.results
        told = Counter(zip(*(results[results["message"] != ""][key] for key in ("strategy", "message")), strict=True))
        notes = [
            f"{strategy}, {count:,} run{'s' * (count != 1)}: {text}"
            for (strategy, text), count in told.most_common(limit)
        ]
        if len(told) > limit:
            notes.append(f"And {len(told) - limit:,} more messages, which are in the results.")
        warned = results[results["warnings"] != ""].groupby("scenario", sort=False)["warnings"].agg(["size", "first"])
        for scenario, (count, text) in warned.head(limit).iterrows():
            notes.append(f"{scenario}, warnings in {count:,} run{'s' * (count != 1)}, such as: {text}")
        if len(warned) > limit:
            notes.append(f"And warnings on {len(warned) - limit:,} more scenarios, which are in the results.")
        if missing := (results["status"] == "missing").sum():
            notes.insert(0, f"{missing:,} of {len(results):,} runs are still to do.")
        return notes
