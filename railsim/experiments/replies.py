"""Answers a spec's questions, in figures and in words. Runs are compared on the same draws."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from railsim.experiments.answer import in_words
from railsim.experiments.questions import Question
from railsim.experiments.samples import Pairing, not_own, swept_settings
from railsim.experiments.significance import ALPHA, holm, signed_rank
from railsim.experiments.statistics import paired_difference
from railsim.report.findings import OVERALL, Reply, factor_text, level_text

_CLAUSES = {
    "lower": "saves {amounts}",
    "higher": "costs {amounts} more",
    "same": "changes nothing",
    "unclear": "makes no difference that the samples suffice to show",
    "missing": "has no runs to compare",
}


def _text(value: object) -> str:
    """As the spec wrote it, whatever type its column has taken."""
    return value if isinstance(value, str) else level_text(value)


def reply(question: Question, results: pd.DataFrame) -> Reply:
    for column, value in question.where.items():
        results = results[results[column].map(_text) == value]
    compared, over = results[question.compare].map(_text), factor_text(question.over)
    first, *others = values = list(compared.unique())
    prefix = "" if question.compare == "strategy" else f"{factor_text(question.compare)} "
    names = dict(zip(values, question.names or [prefix + value for value in values], strict=True))
    tables, leads, details = [], [], list[str]()
    for value in others:
        table = _differences(results[compared.isin([first, value])], question).assign(series=names[value])
        lead, rest = _lead(table, names[value], names[first], over)
        tables.append(table)
        leads.append(lead)
        details += _details(rest, names[value], over)
    details += _scope(question, results)
    rows = pd.concat(tables, ignore_index=True).drop(columns="same")
    return Reply(question.title, " ".join(leads), " ".join(details), over, names[first], rows)


def _differences(runs: pd.DataFrame, question: Question) -> pd.DataFrame:
    """The second value of `compare` less the first: a row for each value of `over`, and a last one for them all."""
    levels = runs.groupby(runs[question.over].map(_text), sort=False)
    table = pd.DataFrame(
        {"level": level} | _difference(own, question.compare) for level, own in [*levels, (OVERALL, runs)]
    )
    table["p"] = holm(table["p"])
    return table.assign(verdict=[_verdict(row) for row in table.itertuples()])


def _difference(runs: pd.DataFrame, between: str) -> dict[str, Any]:
    pairing = Pairing(runs, "objective", between)
    both = pairing.values.reindex(columns=[0, 1]).dropna()
    differences = pairing.differences(1, 0)[0] if len(both) else np.zeros(0)
    count, mean, low, high, _, p = paired_difference(differences)
    # Where the ranks point one way and the mean the other, the test is no evidence for the mean.
    if count > 1 and signed_rank(differences).lower != (mean < 0):
        p = 1.0
    found = {"n": count, "baseline": both[0].mean(), "mean": both[1].mean(), "difference": mean}
    return found | {"low": low, "high": high, "p": p, "same": not differences.any()}


def _verdict(row: Any) -> str:
    """One sample has no test, and is taken as it is."""
    if row.same:
        return "same" if row.n else "missing"
    if row.n > 1 and not row.p < ALPHA:
        return "unclear"
    return "lower" if row.difference < 0 else "higher"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"


def _certainty(row: Any) -> str:
    """For the size of a difference, whichever its sign."""
    if row.n == 1:
        return " (one sample)"
    if np.isnan(row.low):
        return f" (in all {row.n:,} samples)"
    low, high = sorted(np.sign(row.difference) * np.array([row.low, row.high]))
    return f" (95% interval {_amount(low)} to {_amount(high)})"


def _lead(table: pd.DataFrame, name: str, baseline: str, over: str) -> tuple[str, list[Any]]:
    """The sentence that answers, and the rows that it leaves untold."""
    *rows, whole = table.itertuples()
    paying = list(takewhile(lambda row: row.verdict == "lower", reversed(rows)))[::-1]
    against = f"Against {baseline}, {name}"
    if 0 < len(paying) < len(rows):
        first, last = paying[0], paying[-1]
        text = f"{against} pays from {over} {first.level} on: it saves {_amount(-first.difference)} there"
        further = f", and {_amount(-last.difference)} at {last.level}" if last is not first else ""
        return f"{text}{_certainty(first)}{further}.", rows[: -len(paying)]
    if whole.verdict in ("same", "missing"):
        return f"{against} {_CLAUSES[whole.verdict]}.", []
    amount = _amount(abs(whole.difference))
    share = f", or {abs(whole.difference) / whole.baseline:.0%}," if whole.baseline > 0 else ""
    change = f"saves {amount}{share}" if whole.difference < 0 else f"costs {amount} more{share}"
    doubt = f", but {whole.n:,} samples do not suffice to show that" if whole.verdict == "unclear" else ""
    return f"{against} {change} on average{_certainty(whole)}{doubt}.", rows


def _details(rows: list[Any], name: str, over: str) -> Iterator[str]:
    clauses = []
    for verdict, clause in _CLAUSES.items():
        if own := [row for row in rows if row.verdict == verdict]:
            least, most = (_amount(pick(abs(row.difference) for row in own)) for pick in (min, max))
            amounts = least if least == most else f"{least} to {most}"
            clauses.append(f"at {in_words([row.level for row in own])} it {clause.format(amounts=amounts)}")
    if clauses:
        yield f"For {name}, by {over}: {'; '.join(clauses)}."


def _scope(question: Question, runs: pd.DataFrame) -> Iterator[str]:
    """Which runs the figures rest on."""
    if question.where:
        fixed = [f"{factor_text(column)} {value}" for column, value in question.where.items()]
        yield f"These are the runs with {in_words(fixed)}."
    swept = [name for name in ("scenario", "strategy") if runs[name].nunique() > 1] + swept_settings(runs)
    if pooled := [factor_text(name) for name in swept if name not in (question.compare, question.over)]:
        yield f"The figures are means over all values of {in_words(pooled)}."
    if doubtful := int(not_own(runs).sum()):
        yield f"In {doubtful:,} of the {len(runs):,} runs a decision failed or fell back."
