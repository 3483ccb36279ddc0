"""The trains of a problem, as a dispatcher sees them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from railsim.model.form import CALL, NONE, NOT_DUE, OPEN_LINE, RELEASE, TAKE, Model, records
from railsim.model.plan import State
from railsim.model.timetable import Call


@dataclass(frozen=True)
class TrainInfo:
    """A train as it stands at the decision point. Times are seconds.

    A train that is cut in the middle is listed twice, once for each part.
    """

    number: int
    """Its row in `problem.model.trains`. A train can stand wherever that number is expected."""
    name: str
    weight: float
    departure: int
    """Planned, from its origin."""
    arrival: int
    """Planned, at its destination."""
    started: bool
    finished: bool
    """It has arrived, or is cancelled for good."""
    cancellable: bool

    def __index__(self) -> int:
        return self.number

    @property
    def position(self) -> str:
        """The station where it is, such as `Brook`, or the segment, such as `Brook>Colby`."""
        return self._progress.position(self.number)

    @property
    def delay(self) -> int:
        """How late its next arrival or departure will be at the least, blockages and other trains aside.

        An announced `delay` of that departure counts. Once the train has arrived, this is how late it was.
        """
        return self._progress.delay(self.number)

    @property
    def calls(self) -> tuple[Call, ...]:
        """Those still to come on its way in force, with their planned times. A call counts until the train leaves."""
        return self._progress.calls(self.number)

    @property
    def _progress(self) -> "_Progress":
        # It is no field, so that trains compare, print and convert by their plain values.
        return vars(self)["progress"]


class _Offer(NamedTuple):
    train: TrainInfo
    """As it stood at the decision point."""
    ready: int
    """Since when it could go, if it were alone."""
    earliest: int
    """When it will go, if it is chosen."""


class Candidate(_Offer):
    """A train that could take a contested resource next. It unpacks as `train, ready, earliest`."""

    delay: int = 0
    """How late this move will be, if it is chosen."""
    place: str = ""
    """The station or track that it is to enter."""


def candidate(train: TrainInfo, event: int, ready: int, earliest: int, stop: bool) -> Candidate:
    """For a train whose next move begins with `event`."""
    made = Candidate(train, ready, earliest)
    made.place, planned = vars(train)["progress"].move(event, stop)
    made.delay = max(0, earliest - planned)
    return made


def train_infos(model: Model, state: State) -> tuple[TrainInfo, ...]:
    rows, planned, progress = model.trains, model.events.planned, _Progress(model, state)
    started, finished = state.happened[rows.first], progress.upcoming > rows.last
    cancellable = ~started & ~finished & np.isfinite(rows.cancel_cost)
    leaves = rows.first + (model.events.role[rows.first] == TAKE)
    arrives = rows.last - (model.events.role[rows.last] == RELEASE)
    columns = rows.weight, planned[leaves], planned[arrives], started, finished, cancellable
    values = zip(model.train_names, *(column.tolist() for column in columns), strict=True)
    trains = tuple(TrainInfo(number, *row) for number, row in enumerate(values))
    for train in trains:
        vars(train)["progress"] = progress
    return trains


class _Progress:
    """Works out how far a train has come, when it is asked."""

    def __init__(self, model: Model, state: State) -> None:
        self._model, self._now, self._times = model, state.now, state.past.times
        self.upcoming = np.where(model.trains.formed & ~model.fed, model.trains.last + 1, state.next_events(model))

    @cached_property
    def _events(self) -> list[Any]:
        return records(self._model.events)

    def _done_and_to_come(self, train: int) -> tuple[list[int], list[int]]:
        own = [event for event in self._model.events_of(train) if self._events[event].role == CALL]
        return [e for e in own if self._times[e] != NONE], [e for e in own if e >= self.upcoming[train]]

    def move(self, event: int, stop: bool) -> tuple[str, int]:
        """The place that a move enters, and when it was planned. A pass enters the segment beyond."""
        event += self._events[event].passing and not stop
        row = self._events[event]
        name = self._model.station_name(event) if row.resource == NONE else self._model.places[row.resource].name
        return self._model.station_name(event) if name == OPEN_LINE else name, row.planned

    def position(self, train: int) -> str:
        model, (done, _) = self._model, self._done_and_to_come(train)
        event = done[-1] if done else model.trains[train].first
        place = model.places[self._events[event].resource]
        moving = done and not self._events[event].arrival and place.source
        return f"{place.source}>{place.target}" if moving else model.station_name(event)

    def delay(self, train: int) -> int:
        events, (done, to_come) = self._events, self._done_and_to_come(train)
        if not to_come:
            return max(0, int(self._times[done[-1]]) - events[done[-1]].planned) if done else 0
        ready = max(self._now, events[to_come[0]].earliest)
        if done:
            ready = max(ready, int(self._times[done[-1]]) + events[done[-1]].duration * (not events[done[-1]].passing))
        return max(0, ready - events[to_come[0]].planned)

    def calls(self, train: int) -> tuple[Call, ...]:
        events, (done, to_come) = self._events, self._done_and_to_come(train)
        visits: list[list[int]] = [done[-1:]] if done and to_come and events[done[-1]].arrival else []
        for event in to_come:
            if visits and not events[event].arrival and events[visits[-1][-1]].arrival:
                visits[-1].append(event)
            else:
                visits.append([event])
        return tuple(map(self._call, visits))

    def _call(self, visit: list[int]) -> Call:
        """The inner stations of a diversion have no planned times."""
        rows = [self._events[event] for event in visit]
        times = {row.arrival: row.planned for row in rows if row.due != NOT_DUE}
        stop = len(rows) == 1 or not rows[0].passing
        return Call(self._model.station_name(visit[0]), times.get(True), times.get(False), stop)
