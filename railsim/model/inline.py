"""How objects describe themselves in a few lines, at a prompt or in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def first_few(lines: Sequence[str], limit: int) -> list[str]:
    """At most `limit` lines, the last of which counts any that are left out."""
    return list(lines) if len(lines) <= limit else [*lines[: limit - 1], f"and {len(lines) - limit + 1} more"]


def under(heading: str, lines: Iterable[str]) -> list[tuple[str, str]]:
    """Lines as facts, of which only the first has the heading."""
    return [("" if index else heading, line) for index, line in enumerate(lines)]


def facts_html(title: str, facts: Iterable[tuple[str, str]]) -> str:
    """A table of names and values, in which users' text stays text."""
    left = 'style="text-align: left"'
    rows = "".join(f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(value)}</td></tr>" for name, value in facts)
    # The classes keep MathJax, in its two versions, from reading the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(title)}</b><table>{rows}</table></div>'
