"""Plans and problems by the names of trains and places."""

from collections.abc import Iterable
from dataclasses import replace
from html import escape

import numpy as np

from railsim.checker.reading import PlanReader
from railsim.errors import suggest
from railsim.model.form import CALL, NONE, Model
from railsim.model.plan import Plan, State
from railsim.model.routes import along, carried
from railsim.model.rows import Row, by_train
from railsim.problem.trains import TrainInfo

_MOST_SHOWN = 12


def has_timetable(model: Model) -> bool:
    return any(place.source for place in model.places)


def plan_from_rows(model: Model, state: State, rows: Iterable[Row], others: Iterable[Row]) -> Plan:
    """Trains that `rows` leaves out have their rows in `others`. Raises ValueError if the rows state no ways."""
    reader = PlanReader(model, 0)
    plan = reader.plan(row for own in (by_train(others) | by_train(rows)).values() for row in own)
    if plan is None:
        raise ValueError(reader.violations[0].message)
    # Rows do not say when a train takes its origin's track.
    chain = along(model, plan)
    past, unlisted = carried(state.past.times, model, chain, NONE), (chain.events.role != CALL) & (plan.times != NONE)
    known = np.where(past != NONE, past, np.maximum(plan.times, state.now))
    return replace(plan, times=np.where(unlisted, known, plan.times))


def resources_named(model: Model, place: int | str) -> list[int]:
    """A station with tracks for each direction has several rows."""
    if not isinstance(place, str):
        return [place]
    names = [own.name for own in model.places]
    if place not in names:
        raise ValueError(f"this problem has no place {place!r}{suggest(place, names)}")
    return [row for row, name in enumerate(names) if name == place]


def trains_as_html(caption: str, notes: Iterable[str], trains: Iterable[TrainInfo]) -> str:
    """The latest of the trains, for a notebook."""
    trains = sorted(trains, key=lambda train: -train.delay)
    rows = [(train.name, train.position, f"{train.delay} s", str(len(train.calls))) for train in trains[:_MOST_SHOWN]]
    head = "".join(f"<th>{title}</th>" for title in ("Train", "Position", "Delay", "Calls to come"))
    body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows)
    more = f"<p>and {len(trains) - len(rows)} more</p>" if len(trains) > len(rows) else ""
    text = "".join(f"<br>{escape(note)}" for note in notes)
    return f"<p><b>{escape(caption)}</b>{text}</p><table><tr>{head}</tr>{body}</table>{more}"
