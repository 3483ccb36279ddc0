"""Keeps a name such as `=1+1` from running as a formula when a spreadsheet opens the CSV file that holds it."""

import re

_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def guarded(name: str) -> str:
    """With an apostrophe in front, if it needs one. All other names, `'s-Hertogenbosch` too, stay as they are."""
    return f"'{name}" if _FORMULA.match(name) else name


def unguarded(cell: str) -> str:
    """The inverse of `guarded`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
