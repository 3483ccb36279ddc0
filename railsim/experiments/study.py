"""A sweep that has been run or opened: its table, what it shows, and its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from railsim.experiments.store import FIGURES, PRODUCTS, TABLES, Index, Store, replace_files
from railsim.io.output import write_files

if TYPE_CHECKING:
    import pandas as pd

    from railsim.report.charts import Exhibit
    from railsim.report.findings import Findings


@dataclass(frozen=True)
class Study:
    index: Index
    store: Store

    @cached_property
    def results(self) -> pd.DataFrame:
        from railsim.experiments.table import results_frame

        return results_frame(self.index, self.store)

    @cached_property
    def findings(self) -> Findings:
        from railsim.experiments.findings import findings

        return findings(self.index, self.results, self.store)

    def _summary(self) -> pd.DataFrame:
        from railsim.experiments.findings import summary

        return summary(self.results)

    def _report(self) -> tuple[str, list[Exhibit]]:
        """The page, and the charts and tables on it."""
        from railsim.report.sweep_page import SweepReport

        report = SweepReport(self.findings)
        return report.page(), list(report.exhibits())

    def publish(self) -> list[Path]:
        """Write the tables and the report into the folder, if there is one. Returns the paths of `PRODUCTS`."""
        if (folder := self.store.folder) is None:
            return []
        from railsim.experiments.table import to_csv
        from railsim.report.chart_print import print_files
        from railsim.report.charts import Chart
        from railsim.report.latex import latex_files

        page, exhibits = self._report()
        write_files(folder, dict(zip(PRODUCTS, (to_csv(self.results), to_csv(self._summary()), page), strict=True)))
        replace_files(folder / TABLES, latex_files(exhibits))
        charts = {name: chart for name, _, chart, _ in exhibits if isinstance(chart, Chart)}
        replace_files(folder / FIGURES, print_files(charts))
        return [folder / name for name in PRODUCTS]
