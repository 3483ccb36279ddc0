"""A timetable as a pandas DataFrame. Import this only when one is asked for, since pandas is slow to load."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from railsim.model.form import Array
from railsim.model.timetable import Train


def spans(seconds: Iterable[int | None]) -> Array:
    """A column of durations, or of times since the start of the service day, which may pass 24 hours."""
    return np.array(list(seconds), "timedelta64[s]")


def timetable_frame(trains: Sequence[Train]) -> pd.DataFrame:
    """The columns of a timetable file. As there, the optional ones appear only where some call needs them."""
    owners = [train for train in trains for _ in train.calls]
    calls = [call for train in trains for call in train.calls]
    last = np.cumsum([len(train.calls) for train in trains]) - 1
    first = np.append(0, last[:-1] + 1)
    arrival, departure = spans(call.arrival for call in calls), spans(call.departure for call in calls)
    arrival[first] = departure[last] = np.timedelta64("NaT")
    forms = np.full(len(calls), "", object)
    forms[last] = [train.forms for train in trains]
    names = {"train": [train.name for train in owners], "station": [call.station for call in calls]}
    frame = pd.DataFrame(names | {"arrival": arrival, "departure": departure})
    optional = {
        "stop": ([bool(call.stop) and call.arrival == call.departure for call in calls], False),
        "weight": ([train.weight for train in owners], 1),
        "min_run": ([call.min_run for call in calls], None),
        "min_dwell": ([call.min_dwell for call in calls], None),
        "track": ([call.track for call in calls], 1),
        "forms": (forms.tolist(), ""),
        "fleet": ([train.fleet for train in owners], ""),
    }
    for name, (values, blank) in optional.items():
        if any(value != blank for value in values):
            frame[name] = spans(values) if blank is None else values
    return frame
