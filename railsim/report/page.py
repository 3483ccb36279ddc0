"""The shell of every HTML report: one file that works offline, in which users' text stays text."""

import html
import json
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

_TEMPLATES = Path(__file__).with_name("templates")


def render(template: str, *, title: str, **context: Any) -> str:
    """A page from a template in `templates/` that extends `page.html`, which lists its blocks and macros."""
    return _environment().get_template(template).render(title=title, **context)


def label(text: object) -> str:
    """A user's text for a Plotly title, name, tick or hover, where `<b>` and `%{x}` would be read as markup."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def embedded_json(data: Any) -> Markup:
    """JSON that cannot end the `<script>` element it stands in. NaN and infinities become null."""
    loose = json.dumps(data, default=_plain)
    text = json.dumps(json.loads(loose, parse_constant=lambda _: None), ensure_ascii=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if hasattr(value, "to_plotly_json"):
        return value.to_plotly_json()
    raise TypeError(f"a page cannot hold a {type(value).__name__}")


def _asset(name: str) -> Markup:
    return Markup((_TEMPLATES / name).read_text(encoding="utf-8"))


def _plotly_script() -> Markup:
    from plotly.offline import get_plotlyjs

    return Markup(get_plotlyjs())


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["json"] = embedded_json
    environment.globals.update(asset=_asset, plotly_script=_plotly_script, version=version("railsim"))
    return environment
