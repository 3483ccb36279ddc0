"""Tables as LaTeX, in which users' text stays text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

from railsim.report.charts import Exhibit
from railsim.report.findings import Table

DOCUMENT = "all-tables.tex"
_ROWS_ON_A_PAGE = 36
_ESCAPES = {char: "\\" + char for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$",
    # At the start of a row, the `\\` before them would take these for its own arguments.
    "[": "{[}",
    "*": "{*}",
}


def escaped(text: str) -> str:
    plain = (" " if unicodedata.category(char)[0] in "CZ" else _ESCAPES.get(char, char) for char in text)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", "".join(plain))  # Two of a kind would join into another sign.


def _is_chinese(texts: Iterable[str]) -> bool:
    return any(unicodedata.east_asian_width(char) in "WF" for text in texts if not text.isascii() for char in text)


def _row(cells: Sequence[str], table: Table) -> str:
    shown = (
        re.sub(r"^-(?=\d)", "$-$", escaped(cell)) if title in table.numbers else escaped(cell)
        for title, cell in zip(table.header, cells, strict=True)
    )
    return " & ".join(shown) + r" \\"


def _is_long(table: Table) -> bool:
    return len(table.rows) > _ROWS_ON_A_PAGE


def tabular(table: Table) -> str:
    """For `\\input`. Its first line says what it needs."""
    kind, columns = (
        "longtable" if _is_long(table) else "tabular",
        "".join("lr"[h in table.numbers] for h in table.header),
    )
    body = [r"\toprule", _row(table.header, table), r"\midrule" + r"\endhead" * _is_long(table)]
    body += [*(_row(row, table) for row in table.rows), r"\bottomrule"]
    needs = "booktabs" + ", longtable" * _is_long(table) + ", ctex (with xelatex)" * _is_chinese(body)
    return "\n".join([f"% Needs: {needs}", rf"\begin{{{kind}}}{{{columns}}}", *body, rf"\end{{{kind}}}%", ""])


def latex_files(exhibits: Iterable[Exhibit]) -> dict[str, str]:
    """`NAME.tex` for each table, and a document that shows them all."""
    files, body = {}, []
    for name, title, table, _ in exhibits:
        if isinstance(table, Table):
            files[f"{name}.tex"] = tabular(table)
            fitted = r"{\tiny\input{%s}}" if _is_long(table) else r"\fitted{\input{%s}}"
            body += [rf"\subsection*{{{escaped(title)}}}", fitted % name]
    chinese = _is_chinese([*body, *files.values()])
    preamble = [
        f"% Compile with {'xelatex' if chinese else 'pdflatex or xelatex'}.",
        r"\documentclass{article}",
        r"\usepackage[UTF8,scheme=plain]{ctex}" if chinese else r"\usepackage[T1]{fontenc}\usepackage{lmodern}",
        r"\usepackage[landscape,margin=15mm]{geometry}",
        r"\usepackage{booktabs,graphicx,longtable}",
        r"\newcommand{\fitted}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{\small#1}}",
    ]
    return files | {DOCUMENT: "\n".join([*preamble, r"\begin{document}", *body, r"\end{document}", ""])}
