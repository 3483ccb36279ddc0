"""Keeps together the parts of a *through train*: one train for its passengers, which a timetable splits in several.

The parts are linked by `forms`. A fleet of their own keeps any swap from parting them.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from railsim.model.timetable import Train

_LONGEST_STOP = 15 * 60
_MARK = re.compile(r" ?\(through train .*\)$")


def runs_on(came: Sequence[str], goes: Sequence[str], wait: int) -> bool:
    """Whether a unit that came through these stations goes on, after a mere stop, to others that it has not seen."""
    return wait <= _LONGEST_STOP and set(came).isdisjoint(goes[1:])


def is_marked(train: Train, formed: Train) -> bool:
    return train.fleet == formed.fleet and bool(_MARK.search(train.fleet))


def through_trains(trains: Iterable[Train], joined: Callable[[Train, Train], bool]) -> Iterator[list[Train]]:
    """The parts of each, in order. `joined` tells whether a train and the one that it forms are such parts."""
    named = {train.name: train for train in trains}
    onward = {name: own.forms for name, own in named.items() if own.forms and joined(own, named[own.forms])}
    later = set(onward.values())
    for name in (name for name in onward if name not in later):
        parts = [named[name]]
        while parts[-1].name in onward:
            parts.append(named[onward[parts[-1].name]])
        yield parts


def marked(parts: list[Train]) -> dict[str, Train]:
    """The parts by name, in a fleet of their own."""
    fleet = f"{_MARK.sub('', parts[0].fleet)} (through train {parts[0].name})".strip()
    return {part.name: replace(part, fleet=fleet) for part in parts}


def unmarked(parts: list[Train]) -> dict[str, Train]:
    return {part.name: replace(part, fleet=_MARK.sub("", part.fleet)) for part in parts}
