"""A question that a spec asks of its runs: how do the values of one swept column compare, over those of another?"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from railsim.errors import InputError, suggest
from railsim.model.schema import Name, Part

MAX_CELLS = 400
"""Values of `compare` times values of `over`. Each takes a test, and a point in the chart."""
_NOT_SWEPT = {"seed", "random_disruptions", "method", "key", "instance", "perfect", "bounding", "regret_against"}


def written(value: Any) -> str:
    """A spec's value as it stands in the results."""
    if isinstance(value, list | tuple):
        inner = any(isinstance(item, list | tuple) for item in value)
        return ("; " if inner else " - ").join(map(written, value))
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


class Question(Part):
    title: Name
    compare: Name
    """A column. Its first value is the baseline, and each other is compared with that."""
    over: Name
    names: tuple[Name, ...] = ()
    """What to call the values of `compare`."""
    where: dict[str, Annotated[str, BeforeValidator(written)]] = Field(default_factory=dict)
    """Only the runs with these values count."""

    def checked(self, rows: Sequence[Mapping[str, Any]]) -> Self:
        """Raises `InputError` unless these runs can answer it."""
        columns = [name for name in rows[0] if name not in _NOT_SWEPT and not name.startswith("parameter.")]
        for key, column in (("compare", self.compare), ("over", self.over), *(("where", c) for c in self.where)):
            if column not in columns:
                swept = [name for name in columns if len(_values(rows, name)) > 1]
                raise InputError.at(key, f"{column!r} is not swept{suggest(column, swept)}")
        if self.compare in (self.over, "scenario"):
            raise InputError.at("compare", "must be neither `over` nor `scenario`, since runs are paired on those")
        for column, value in self.where.items():
            if value not in (values := _values(rows, column)):
                raise InputError.at("where", f"{column} is never {value!r}{suggest(value, values)}")
            rows = [row for row in rows if written(row[column]) == value]
        compared, over = len(_values(rows, self.compare)), len(_values(rows, self.over))
        if min(compared, over) < 2:
            key, column = ("compare", self.compare) if compared < 2 else ("over", self.over)
            raise InputError.at(key, f"{column} has only one value in these runs")
        if compared * over > MAX_CELLS:
            raise InputError(f"`compare` and `over` are past the limit of {MAX_CELLS} combinations")
        if self.names and not len(self.names) == len(set(self.names)) == compared:
            raise InputError.at("names", f"must give each of the {compared} values of {self.compare} a name of its own")
        return self


def _values(rows: Sequence[Mapping[str, Any]], column: str) -> list[str]:
    return list(dict.fromkeys(written(row[column]) for row in rows))
