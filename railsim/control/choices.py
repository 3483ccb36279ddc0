"""What a plan chooses, in words: other tracks, diversions, cuts, and the turns of units that the timetable lacks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from railsim.control.journeys import Journeys
from railsim.control.measures import Measures
from railsim.model.scenario import Scenario
from railsim.model.units import format_clock

_PAUSE = 3600
"""Seconds. Trains that do the same thing share a sentence, unless this long passes between them."""
_PREDICATES = {
    "wrong_track": ("uses the other track from {0} to {1}", "use the other track from {0} to {1}"),
    "parallel_track": ("changes to track {how} from {0} to {1}", "change to track {how} from {0} to {1}"),
    "diversion": ("is diverted from {0} to {1}{how}", "are diverted from {0} to {1}{how}"),
    "cut": ("does not run from {0} to {1}", "do not run from {0} to {1}"),
    "short_turn": ("turns short at {0} and forms {formed}", "turn short at {0} and form {formed}"),
    "swap": ("swaps to {formed} at {0}{instead}", "swap to {formed} at {0}"),
    "cancellation": ("is cancelled", "are cancelled"),
}
"""For each kind, of one train and of several."""


class Choice(NamedTuple):
    """Some trains that depart from the timetable in the same way. What does not run has its planned times."""

    kind: str
    trains: tuple[str, ...]
    stations: tuple[str, ...]
    start: int
    end: int
    text: str

    def to_dict(self) -> dict[str, Any]:
        lists = {"trains": list(self.trains), "stations": list(self.stations)}
        return self._asdict() | lists | {"start": format_clock(self.start), "end": format_clock(self.end)}


class _Case(NamedTuple):
    start: int
    end: int
    train: str
    formed: str = ""


_Sort = tuple[str, tuple[str, ...], str]
"""A kind, its stations, and anything else that the cases of one sentence share."""


def choices_of(scenario: Scenario, journeys: Journeys) -> list[Choice]:
    """In the order of their starts."""
    batches: dict[_Sort, list[list[_Case]]] = defaultdict(list)
    for sort, case in sorted(_cases(scenario, journeys), key=lambda found: found[1]):
        own = batches[sort]
        if not own or case.start > max(earlier.end for earlier in own[-1]) + _PAUSE:
            own.append([])
        own[-1].append(case)
    choices = [_worded(scenario, sort, batch) for sort, own in batches.items() for batch in own]
    return sorted(choices, key=lambda choice: choice.start)


def foremost(choices: Sequence[Choice], limit: int) -> list[str]:
    """At most `limit` lines: the choices with the most trains, in time order, and a count of any others."""
    if len(choices) <= limit:
        return [choice.text for choice in choices]
    kept = sorted(sorted(range(len(choices)), key=lambda index: -len(choices[index].trains))[: limit - 1])
    return [*(choices[index].text for index in kept), f"and {len(choices) - len(kept)} more, which the report lists"]


def tally(day: Measures) -> dict[str, int]:
    """How often each change to the timetable was made, under a noun in the singular. Those never made are left out."""
    counts = {
        "wrong-track run": day.wrong_track_runs,
        "diverted train": day.diverted_trains,
        "cut train": day.cut_trains,
        "changed link": day.changed_links,
        "missed stop": day.missed_stops,
    }
    return {noun: count for noun, count in counts.items() if count}


def _cases(scenario: Scenario, journeys: Journeys) -> Iterator[tuple[_Sort, _Case]]:
    stations = np.array(scenario.model.station_names, object)[journeys.station]
    times, trains = journeys.times.tolist(), np.array(journeys.names, object)[journeys.train]

    def stretch(kind: str, first: int, last: int, how: str = "") -> tuple[_Sort, _Case]:
        return (kind, (stations[first], stations[last]), how), _Case(times[first], times[last], trains[first])

    for ends in journeys.stretches(journeys.wrong_track):
        yield stretch("wrong_track", *ends)
    for track in np.unique(journeys.changed_track[journeys.changed_track > 0]).tolist():
        for ends in journeys.stretches(journeys.changed_track == track):
            yield stretch("parallel_track", *ends, str(track))
    for first, last in journeys.diversions():
        via = ", ".join(stations[first + 1 : last : 2])
        yield stretch("diversion", first, last, f" via {via}" if via else ", on the direct line")
    for ends in journeys.stretches(journeys.cut & ~journeys.arrival):
        yield stretch("cut", *ends)
    for arrival, departure, changed in journeys.turns:
        if changed:
            kind = "swap" if arrival == journeys.last[journeys.train[arrival]] else "short_turn"
            case = _Case(times[arrival], times[departure], trains[arrival], trains[departure])
            yield (kind, (stations[arrival],), ""), case
    for first, last in zip(journeys.first[journeys.cancelled], journeys.last[journeys.cancelled], strict=True):
        yield ("cancellation", (), ""), _Case(times[first], times[last], trains[first])


def _worded(scenario: Scenario, sort: _Sort, cases: list[_Case]) -> Choice:
    (kind, stations, how), trains = sort, tuple(dict.fromkeys(case.train for case in cases))
    start, end, several = cases[0].start, max(case.end for case in cases), len(trains) > 1
    usual = scenario.train_named[trains[0]].forms
    predicate = _PREDICATES[kind][several].format(
        *stations,
        how=how,
        formed=_listed([case.formed for case in cases]),
        instead=f", in place of {usual}" if usual else "",
    )
    subject = f"The unit{'s' * several} of " * (kind == "swap") + _listed(trains)
    period = " to ".join(format_clock(time - time % 60, short=True) for time in (start, end))
    return Choice(kind, trains, stations, start, end, f"{subject} {predicate}, {period}")


def _listed(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more"
