"""The results as a table: one row a run."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from railsim.errors import InputError
from railsim.experiments.entrants import PARAMETER
from railsim.experiments.outcomes import DECISION_COUNTS
from railsim.experiments.spec import DURATIONS, SETTINGS
from railsim.experiments.store import Index, Store
from railsim.io.formulas import guarded
from railsim.io.text import read_bytes
from railsim.report.findings import CHOICE_MEASURES, VARIED

_LABELS = ("scenario", "strategy", "seed", "status")
_NUMBERS = (
    *("objective", "gap_to_best", "best_bound", "gap_to_bound", "bound", "perfect_objective", "regret"),
    *("total_delay", "knock_on_delay", "largest_delay", "punctuality", "recovery_time"),
    *("trains", "late_trains", "cancelled_trains", "slowed_trains", "held_trains", "plan_changes"),
    *CHOICE_MEASURES,
    *("solve_seconds", "run_seconds", "decisions", *DECISION_COUNTS, "rejected_share", "fallbacks"),
)
_NOTES = ("random_disruptions", "message", "instance", "plan_hash", "key", "regret_against", "warnings")
_TEXTS = ("scenario", "strategy", "status", "method", *DURATIONS, *_NOTES)
_ALSO_GUARDED = ("'", " ", "\n")
"""Format 1 drops any first apostrophe when it is read, and guards text that begins with a blank too."""
_TOLERANCE = 1e-6


def _cells(row: dict[str, Any], store: Store) -> dict[str, Any]:
    outcome, perfect = store.get(row["key"]) or {"status": "missing"}, store.get(row.get("perfect")) or {}
    solves = () if row.get("noise") else (perfect, store.get(row.get("bounding")) or {})
    bounds = [found["bound"] for found in (outcome, *solves) if found.get("bound") is not None]
    kept = {name: outcome.get(name) for name in (*_NUMBERS, "status", "message", "warnings", "plan_hash")}
    if perfect.get("message"):
        kept["message"] = "; ".join(filter(None, [kept["message"], f"in the solve for regret, {perfect['message']}"]))
    if perfect and "regret_against" not in row:  # The first release did not list it.
        kept["regret_against"] = store.strategy_of(row["perfect"])
    return row | kept | {"perfect_objective": perfect.get("objective"), "best_bound": max(bounds, default=None)}


def _gap(objective: pd.Series, reference: pd.Series) -> pd.Series:
    """As a share of the reference. Above a reference of 0 there is none."""
    excess = (objective - reference).clip(lower=0)
    return (excess / reference.where(reference > 0)).mask(excess == 0, 0.0).round(6)


def results_frame(index: Index, store: Store) -> pd.DataFrame:
    frame = pd.DataFrame(_cells(row, store) for row in index.rows)
    parameters, varied = ([column for column in frame if column.startswith(start)] for start in (PARAMETER, VARIED))
    frame = _typed(frame.reindex(columns=[*_LABELS, *_NUMBERS, "method", *parameters, *SETTINGS, *varied, *_NOTES]))
    best = frame.groupby("instance").objective.transform("min")
    # A bound above a plan that was found is wrong.
    believable = frame.best_bound.where(frame.best_bound <= best * (1 + _TOLERANCE) + _TOLERANCE)
    frame["best_bound"] = believable.groupby(frame.instance).transform("max")
    frame["gap_to_best"], frame["gap_to_bound"] = _gap(frame.objective, best), _gap(frame.objective, frame.best_bound)
    frame["regret"] = (frame.objective - frame.perfect_objective).round(4)
    return frame


def _typed(frame: pd.DataFrame) -> pd.DataFrame:
    """The same types, whether the rows came from runs or from a file."""
    for column in frame:
        if column in _TEXTS:
            frame[column] = frame[column].astype(object).where(frame[column].notna(), "").astype(str)
        elif column.startswith((PARAMETER, *VARIED)):
            frame[column] = pd.Series([_parameter(value) for value in frame[column]], dtype=object).infer_objects()
        elif column in (*_NUMBERS, "iterations", "noise"):
            frame[column] = frame[column].astype(object).where(frame[column] != "", None).astype(float)
        elif column in ("seed", "threads"):
            frame[column] = frame[column].astype(np.int64)
    return frame


def _parameter(value: Any) -> Any:
    """A number, if it is written as one would be. So `50` is, and `007` is not."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        try:
            if str(kind(value)) == value and np.isfinite(float(value)):
                return kind(value)
        except (ValueError, OverflowError):
            pass
    return value or np.nan


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if np.isnan(value) else repr(value).removesuffix(".0")
    if not isinstance(value, str):
        return str(value)
    return f"'{value}" if value.startswith(_ALSO_GUARDED) else guarded(value)


def to_csv(frame: pd.DataFrame) -> str:
    text = frame.astype(object).map(_cell).to_csv(index=False, lineterminator="\r\n")
    # Without a byte-order mark, Excel misreads names that are not ASCII.
    return text if text.isascii() else f"\ufeff{text}"


def read_csv(path: Path) -> pd.DataFrame:
    data = read_bytes(path)
    try:
        frame = pd.read_csv(io.BytesIO(data), dtype=object, keep_default_na=False, encoding="utf-8-sig")
        frame = _typed(frame.map(lambda text: text.removeprefix("'")).astype(object))
    except (ValueError, AttributeError) as error:
        raise InputError.at(path, f"is no table of results: {str(error).strip()}") from None
    if missing := [column for column in _LABELS if column not in frame]:
        raise InputError.at(path, f"is no table of results: it has no column {missing[0]!r}")
    return frame
