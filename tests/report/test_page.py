import json

import numpy as np
import plotly.graph_objects as go

from railsim.report import page

AWKWARD = "</script><script>alert(1)</script><!-- <b>&amp; %{x} \"京'"


def test_embedded_json_is_strict_and_cannot_end_its_element():
    text = page.embedded_json({"name": AWKWARD, "values": np.array([1.5, np.nan, np.inf]), "count": np.int64(3)})
    assert "<" not in text
    assert json.loads(text) == {"name": AWKWARD, "values": [1.5, None, None], "count": 3}


def test_users_text_stays_text_in_the_page_and_its_charts(open_page, tmp_path):
    name = page.label(AWKWARD)
    figure = go.Figure(go.Bar(x=[name], y=np.array([2.0]), name=name, showlegend=True, hovertemplate=name))
    source = '{% extends "page.html" %}{% block content %}{{ figure("bars", bars) }}{% endblock %}'
    path = tmp_path / "report.html"
    path.write_text(page._environment().from_string(source).render(title=AWKWARD, bars=figure), encoding="utf-8")

    shown = open_page(path)
    shown.evaluate("Plotly.Fx.hover('bars', [{curveNumber: 0, pointNumber: 0}])")
    for selector in ("h1", "#bars .legendtext", "#bars .xtick text", "#bars .hovertext .nums"):
        assert shown.text_content(selector) == AWKWARD
