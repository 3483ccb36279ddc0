"""The chart that answers one of a spec's questions."""

import numpy as np

from railsim.report.charts import Chart, Line, Panel, Scale
from railsim.report.findings import MEASURES, OVERALL, Reply

_LOG_FROM = 30
"""Where the highest mean is this many times the lowest, a linear scale would hide where the lines cross."""


def reply_chart(reply: Reply) -> Chart:
    """The mean objectives, and beside them the differences from the baseline on the same draws."""
    rows = reply.rows[reply.rows["level"] != OVERALL]
    series = list(rows.groupby("series", sort=False))
    first = series[0][1]
    means = [Line(reply.baseline, first["level"], first["baseline"], "marked")]
    means += [Line(name, own["level"], own["mean"], "marked") for name, own in series]
    changes = [Line(reply.baseline, first["level"], np.zeros(len(first)), "dashed")]
    changes += [
        Line(name, own["level"], own["difference"], "marked", own["high"] - own["difference"]) for name, own in series
    ]
    values = rows[["mean", "baseline"]]
    wide = values.max(axis=None) > _LOG_FROM * values.min(axis=None) > 0
    over, numbers = Scale(reply.over.capitalize(), "names"), MEASURES["objective"].format
    objective = Scale("Objective (log scale)", "log", numbers) if wide else Scale("Objective", format=numbers)
    return Chart(
        [
            Panel("Mean objective", over, objective, means),
            Panel(f"Against {reply.baseline}", over, Scale("Difference (95% interval)", format=numbers), changes),
        ]
    )
