"""A sweep that has been run or opened: its table, what it shows, and its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from railsim.experiments.store import PRODUCTS, Index, Store, read_index
from railsim.io.output import write_files

if TYPE_CHECKING:
    import pandas as pd

    from railsim.report.findings import Findings


@dataclass(frozen=True)
class Study:
    index: Index
    store: Store

    @classmethod
    def open(cls, folder: Path) -> Study:
        return cls(read_index(folder), Store(folder))

    @cached_property
    def results(self) -> pd.DataFrame:
        from railsim.experiments.table import results_frame

        return results_frame(self.index, self.store)

    @cached_property
    def findings(self) -> Findings:
        from railsim.experiments.findings import findings

        return findings(self.index, self.results, self.store)

    def publish(self) -> list[Path]:
        """Write the tables and the report into the folder, if there is one. Returns their paths."""
        if (folder := self.store.folder) is None:
            return []
        from railsim.experiments.findings import summary
        from railsim.experiments.table import to_csv
        from railsim.report.sweep_page import sweep_page

        texts = to_csv(self.results), to_csv(summary(self.results)), sweep_page(self.findings)
        write_files(folder, dict(zip(PRODUCTS, texts, strict=True)))
        return [folder / name for name in PRODUCTS]
