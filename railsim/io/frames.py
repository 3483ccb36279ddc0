"""A pandas DataFrame as a sheet of text, so that it is read as any other table is."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railsim.errors import InputError
from railsim.io.call_table import OPTIONAL, REQUIRED
from railsim.io.sheet_xml import MAX_CELLS
from railsim.io.tables import Row, Sheet, filled
from railsim.io.workbooks import cell_text
from railsim.model.validation import MAX_CALLS

if TYPE_CHECKING:
    import pandas as pd

FRAME = Path("DataFrame")
"""Stands for the file in messages."""


def frame_sheet(frame: pd.DataFrame, watch: Callable[[Sheet], None]) -> Sheet:
    """An index counts as columns if it has a name or holds text. `watch` is as for `read_sheets`."""
    if frame.empty:
        raise InputError.at(FRAME, "is empty")
    if len(frame) > MAX_CALLS or frame.size > MAX_CELLS:
        raise InputError.at(FRAME, f"is past the limit of {MAX_CALLS:,} calls or {MAX_CELLS:,} cells")
    index, depth = frame.index, frame.columns.nlevels
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    levels = [own for own in levels if (own.name is not None or own.dtype.kind == "O") and not _is_in(own, frame)]
    text = lru_cache(maxsize=2**17, typed=True)(_text)
    heads = [
        Row(line, [text(own.name) * (line == depth) for own in levels] + [text(title) for title in titles])
        for line, titles in enumerate(map(frame.columns.get_level_values, range(depth)), 1)
    ]
    columns = [_texts(column, text) for column in (*levels, *(frame.iloc[:, c] for c in range(frame.shape[1])))]
    rows = (Row(line, list(cells)) for line, cells in enumerate(zip(*columns, strict=True), depth + 1) if any(cells))
    heads = [head for head in heads if any(head.cells)]
    sheet = Sheet(FRAME, heads, is_own_frame=_is_own(frame), row_name=lambda line: _row_name(index, line - depth - 1))
    if len(filled(sheet, rows, watch).rows) < 2:
        raise InputError.at(FRAME, "is empty")
    return sheet


def _is_in(level: pd.Index, frame: pd.DataFrame) -> bool:
    return level.name is not None and level.name in frame.columns


def _row_name(index: pd.Index, position: int) -> str:
    return "header" if position < 0 else f"row {index[position : position + 1].tolist()[0]!r}"


def _texts(column: Any, text: Callable[[object], str]) -> list[str]:
    """Each distinct value is worded once."""
    import pandas as pd

    try:
        codes, values = pd.factorize(column)
    except TypeError:
        raise InputError.at(FRAME, f"column {column.name!r}", "holds lists or the like, not single values") from None
    words = [*map(text, values), ""]
    return [words[code] for code in codes.tolist()]


def _text(value: object) -> str:
    import numpy as np
    import pandas as pd

    if value is None or value is pd.NA or value is pd.NaT or value != value:
        return ""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else pd.Timedelta(value)
    if isinstance(value, datetime.datetime | datetime.time):
        # A timetable is in local time.
        value = value.replace(tzinfo=None)
    if isinstance(value, pd.Timestamp):
        value = value.to_pydatetime(warn=False)
    return cell_text(value.item() if isinstance(value, np.generic) else value)


def _is_own(frame: pd.DataFrame) -> bool:
    """Whether it is as `Scenario.to_frame` gives it: its columns, time spans, and no arrival at a train's start."""
    if not frame.columns.is_unique or not set(REQUIRED) <= set(frame.columns) <= {*REQUIRED, *OPTIONAL}:
        return False
    starts = ~frame["train"].duplicated()
    return all(frame[time].dtype.kind == "m" for time in REQUIRED[2:]) and frame["arrival"][starts].isna().all()
