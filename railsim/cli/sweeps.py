"""What `compare` and `experiment` share: their options, and what they print."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from railsim.cli.console import console, emit_json, plain_table

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console

    from railsim.experiments.papers.rerun import Rerun
    from railsim.experiments.study import Study
    from railsim.report.findings import Findings, Table

_WHERE = "Where the runs go"
_ROWS_SHOWN, _NOTES_SHOWN = 40, 8

Workers = Annotated[
    int | None,
    Option("--workers", help="How many runs go at once.", show_default="as the cores allow", rich_help_panel=_WHERE),
]
Scheduler = Annotated[
    str | None,
    Option("--scheduler", metavar="ADDRESS", help="Send the runs to a Dask cluster.", rich_help_panel=_WHERE),
]
InProcess = Annotated[
    bool, Option("--in-process", help="Do every run in this process, for a debugger.", rich_help_panel=_WHERE)
]


def conclude(study: Study, measures: list[str], as_json: bool) -> None:
    """Write the files, print the findings, and exit with 1 only if every run failed."""
    from railsim.experiments.papers.rerun import Rerun
    from railsim.experiments.store import FIGURES, TABLES

    try:
        files = study.publish()
    except KeyboardInterrupt:
        if study.store.folder is None:
            raise
        raise KeyboardInterrupt(f"interrupted; the runs are stored in {study.store.folder}") from None
    folders = {name: str(files[0].with_name(name)) if files else None for name in (FIGURES, TABLES)}
    if as_json:
        about = {"format": 1, "title": study.index.title, "command": study.index.command}
        about |= {"files": list(map(str, files)), **folders, "runs": _records(study.results)}
        emit_json(about | (_paper_json(study) if isinstance(study, Rerun) else _sweep_json(study.findings)))
    else:
        out = console()
        notes = _print_paper(out, study) if isinstance(study, Rerun) else _print_sweep(out, study.findings, measures)
        if notes:
            out.print("", *notes, sep="\n", style="yellow", soft_wrap=True)
        if files:
            out.print(f"\nWrote {', '.join(map(str, files))}", soft_wrap=True)
            out.print(f"For print: {folders[FIGURES]} (PDF, SVG), {folders[TABLES]} (LaTeX)", soft_wrap=True)
    raise typer.Exit(int((study.results["status"] == "failed").all()))


def _sweep_json(findings: Findings) -> dict[str, Any]:
    tables = {"summary": findings.overview, "ranking": findings.ranking, "pairs": findings.pairs}
    questions = [reply._asdict() | {"rows": _records(reply.rows)} for reply in findings.replies]
    return {"answer": findings.answer._asdict(), "questions": questions} | {
        name: _records(table) for name, table in tables.items()
    }


def _paper_json(study: Rerun) -> dict[str, Any]:
    tables = [{"name": e.name, "title": e.title, "note": e.note, **table._asdict()} for e, table in study.tables()]
    return {"exhibits": tables, "notes": study.notes()}


def _print_sweep(out: Console, findings: Findings, measures: list[str]) -> list[str]:
    """Returns the notes that are to follow."""
    out.print(findings.answer.text, soft_wrap=True)
    for reply in findings.replies:
        out.print(f"\n{reply.question}", style="bold", soft_wrap=True)
        _print(out, findings.reply_table(reply))
        out.print(reply.detail, soft_wrap=True)
    out.print(f"\n{findings.title}", style="bold")
    _print(out, findings.overview_table(measures, _ROWS_SHOWN))
    if (hidden := len(findings.overview) - _ROWS_SHOWN) > 0:
        out.print(f"... and {hidden:,} more rows")
    if findings.regrets_compare and (note := findings.regret_note()):
        out.print(note, soft_wrap=True)
    if findings.ranking is not None and findings.ranking["wins"].any() and (ranking := findings.ranking_table()):
        out.print("\nWilcoxon rank-sum tests of the objective, at 0.05 for all together", style="bold")
        _print(out, ranking)
    return findings.notes(_NOTES_SHOWN)


def _print_paper(out: Console, study: Rerun) -> list[str]:
    """Returns the notes that are to follow."""
    out.print(study.index.title, style="bold", soft_wrap=True)
    out.print(*study.introduction(), sep="\n", soft_wrap=True)
    for exhibit, table in study.tables():
        out.print(f"\n{exhibit.title}", style="bold", soft_wrap=True)
        _print(out, table)
        out.print(exhibit.note, soft_wrap=True)
    return study.notes()


def _records(table: pd.DataFrame | None) -> list[dict[str, Any]]:
    return [] if table is None else json.loads(table.to_json(orient="records"))


def _print(out: Console, table: Table) -> None:
    from rich.cells import cell_len

    # Headings of two lines keep the table within a narrow terminal.
    narrow = {title: "\n".join(title.rsplit(" ", 1)) for title in table.header}
    shown = plain_table(*narrow.values(), right=tuple(narrow[title] for title in table.numbers))
    for row in table.rows:
        shown.add_row(*row)
    # In a terminal that is too narrow all the same, lines run over, rather than numbers being broken in two.
    for column in shown.columns:
        column.min_width = max(
            cell_len(word) for text in (column.header, *column.cells) for word in f"{text} -".split()
        )
    out.print(shown, crop=False)
