"""Accounts for the keys of a train graph, as others do for the columns of a table."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from railsim.importing.ledger import Ledger

_WEIGHTY = {
    "circuits": "is turned off by --links",
    "forbid": "maintenance windows are not read",
    "forbid2": "maintenance windows are not read",
}


def _keys(data: dict[str, Any], record: BaseModel, within: str) -> Iterator[tuple[str, str, str | None]]:
    """Each key that has a value, with its place, and the field that it is read into, if any."""
    fields = {field.alias or name: name for name, field in type(record).model_fields.items()}
    for key, value in data.items():
        if value in (None, "", [], {}) or (isinstance(value, dict) and value.get("nodes") == []):
            continue
        read = getattr(record, fields[key]) if key in fields else None
        pairs = zip(value, read, strict=True) if isinstance(read, list) else [(value, read)]
        inner = [(raw, child) for raw, child in pairs if isinstance(child, BaseModel)]
        for raw, child in inner:
            yield from _keys(raw, child, f"{within}{key}.")
        if not inner:
            yield within, key, fields.get(key)


def account_for_keys(data: dict[str, Any], graph: BaseModel, ledger: Ledger) -> None:
    """`graph` is what was read of `data`."""
    for within, key, field in dict.fromkeys(_keys(data, graph, "")):
        if field:
            ledger.use("key", within + key, field.replace("_", " "))
        else:
            ledger.ignore("key", within + key, _WEIGHTY.get(key, "is not read"), matters=key in _WEIGHTY)
