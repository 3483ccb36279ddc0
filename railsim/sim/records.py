"""What the simulator reports."""

from dataclasses import dataclass
from typing import NamedTuple

from railsim.model.units import format_clock

_CAUSES = {
    "delay": "its own delay at {place}",
    "noise": "a slow run or dwell at {place}",
    "blockage": "the blockage of {place}",
    "failure": "the end of its failure at {place}",
    "unit": "its unit, which comes as {other}",
    "speed_limit": "the speed limit on {place}",
    "slow_running": "its order to run slow on {place}",
    "behind": "{other}, ahead of it on {place}",
    "order": "{other}, which the plan lets use {place} first",
    "capacity": "{other} to make room on {place}",
    "opposing": "{other}, coming the other way on {place}",
    "headway": "its headway to {other} on {place}",
    "station_gap": "the station gap to {other} at {place}",
    "plan": "its time in the plan at {place}",
}


class Wait(NamedTuple):
    """A time in which a train could have made its next move, but for `cause`."""

    train: str
    station: str
    """Where that move happens."""
    start: int
    end: int
    cause: str
    place: str
    other: str | None

    @property
    def reason(self) -> str:
        """What completes "It waited for ..."."""
        return _CAUSES[self.cause].format(place=self.place, other=self.other)


@dataclass(frozen=True)
class Deadlock:
    time: int
    cycle: tuple[Wait, ...]
    """Each train waits for the next, and the last for the first."""

    def __str__(self) -> str:
        links = "; ".join(f"{wait.train} waits for {wait.reason}" for wait in self.cycle)
        return f"deadlock at {format_clock(self.time)}: {links}"


def merged(waits: list[Wait]) -> list[Wait]:
    """In time order, with those joined that continue each other."""
    result: list[Wait] = []
    for wait in sorted(waits, key=lambda wait: (wait.train, wait.start)):
        if result and result[-1]._replace(start=result[-1].end, end=wait.end) == wait:
            result[-1] = result[-1]._replace(end=wait.end)
        else:
            result.append(wait)
    return sorted(result, key=lambda wait: wait.start)
