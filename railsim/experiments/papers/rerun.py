"""A paper's study is one sweep, put together from *parts*, with the paper's tables and figures for its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

from railsim.control.results import Result
from railsim.experiments.design import Design, Designer
from railsim.experiments.papers import PAPERS
from railsim.experiments.spec import checked_spec
from railsim.experiments.study import Study

if TYPE_CHECKING:
    import pandas as pd

    from railsim.report.charts import Exhibit
    from railsim.report.findings import Table

Parts = dict[str, dict[str, Any]]
"""By name, the keys of an experiment's spec. `command` is `solve` unless one says otherwise."""
_NOTES_SHOWN = 10


class Paper(Protocol):
    ABOUT: str
    """The source, and what the study runs."""

    def parts(self, full: bool) -> Parts:
        """With `full`, as many runs as the paper did."""

    def details(self, result: Result) -> dict[str, Any]:
        """What the exhibits need of a run besides the usual columns, as JSON values. The run may have failed."""

    def exhibits(self, runs: pd.DataFrame) -> Iterator[Exhibit]:
        """From the results of all parts, with a column for `part` and one for each of the details."""


def paper(name: str) -> Paper:
    return cast(Paper, import_module(f"{__package__}.{name.partition('-')[0]}"))


def paper_design(name: str, full: bool) -> Design:
    """A run that several parts list is done once."""
    study, whole = paper(name), Design(PAPERS[name], "solve")
    for part, keys in study.parts(full).items():
        design = Designer(checked_spec({"command": "solve", "regret": False} | keys), Path()).design()
        for row in design.rows:
            key = whole.add(replace(design.jobs[row["key"]], probe=study.details))
            whole.rows.append(row | {"key": key, "paper": name, "part": part, "full": full})
    return whole


class Rerun(Study):
    @cached_property
    def _paper(self) -> Paper:
        return paper(self.index.rows[0]["paper"])

    @cached_property
    def results(self) -> pd.DataFrame:
        from railsim.experiments.table import results_frame

        results = results_frame(self.index, self.store)
        results.insert(0, "part", [str(row.get("part")) for row in self.index.rows])
        return results

    @cached_property
    def _unfinished(self) -> int:
        """Runs that are still to do, or that could not be carried out."""
        return sum(not self.store.is_done(key) for key in self.results["key"].unique())

    @cached_property
    def exhibits(self) -> list[Exhibit]:
        import pandas as pd

        if self._unfinished:
            return []
        details = pd.DataFrame((self.store.get(key) or {}).get("details", {}) for key in self.results["key"])
        return list(self._paper.exhibits(self.results.join(details)))

    def tables(self) -> list[tuple[Exhibit, Table]]:
        from railsim.report.findings import Table

        return [(exhibit, exhibit.content) for exhibit in self.exhibits if isinstance(exhibit.content, Table)]

    def introduction(self) -> list[str]:
        full = self.index.rows[0].get("full")
        size = "with at least the paper's seeds and time" if full else "with fewer seeds or less time than --full gives"
        return [
            " ".join(self._paper.ABOUT.split()),
            "The paper's timetable is unpublished, and this one is generated. So rankings, gaps and trends can be "
            f"compared, and objective values cannot. There are {self.results['key'].nunique():,} runs, {size}.",
        ]

    def notes(self) -> list[str]:
        """What is missing, failed or fell back. Runs of one strategy that end alike share a note."""
        told = self.results[self.results["message"] != ""].drop_duplicates("key")
        kinds = [told["strategy"], told["message"].str.partition(":")[0] if len(told) else told["message"]]
        counts, examples = Counter(zip(*kinds, strict=True)), told.groupby(kinds)["message"].first()
        notes = [f"{kind[0]}, {n:,} of its runs, such as: {examples[kind]}" for kind, n in counts.most_common()]
        if len(notes) > _NOTES_SHOWN:
            notes[_NOTES_SHOWN:] = [f"And {len(notes) - _NOTES_SHOWN:,} more messages, which are in the results."]
        waiting = f"{self._unfinished:,} of the runs are still to do, and the tables and figures need them all."
        return [waiting] * bool(self._unfinished) + notes

    def _summary(self) -> pd.DataFrame:
        import pandas as pd

        from railsim.experiments.findings import summary

        parts = {part: summary(runs) for part, runs in self.results.groupby("part", sort=False)}
        return pd.concat(parts, names=["part"]).reset_index("part")

    def _report(self) -> tuple[str, list[Exhibit]]:
        from railsim.report.chart_page import page_figures
        from railsim.report.charts import Chart
        from railsim.report.page import render

        figures = {name: page_figures(chart) for name, _, chart, _ in self.exhibits if isinstance(chart, Chart)}
        texts = {"title": self.index.title, "introduction": self.introduction(), "notes": self.notes()}
        return render("paper.html", exhibits=self.exhibits, figures=figures, **texts), self.exhibits  # type: ignore[arg-type]
