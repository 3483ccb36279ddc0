"""Everything that an import assumed, moved or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from railsim.importing.source import Trip, Visit
from railsim.model.units import format_clock

Entry = dict[str, str]


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object], limit: int = 6) -> str:
    """A list short enough for a message."""
    listed = list(map(str, names))
    more = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more


@dataclass
class Ledger:
    date: str | None = None
    assumptions: list[str] = field(default_factory=list)
    moved_times: list[Entry] = field(default_factory=list)
    left_out: list[Entry] = field(default_factory=list)
    """Trains that were asked for but could not be kept."""
    shortened: list[Entry] = field(default_factory=list)
    not_selected: list[Entry] = field(default_factory=list)
    """Trains of other days, routes or lines."""

    def assume(self, text: str) -> None:
        if text not in self.assumptions:
            self.assumptions.append(text)

    def read_as(self, encoding: str | None) -> None:
        if encoding and not encoding.startswith("utf"):
            name = {"gb18030": "GBK", "cp950": "Big5", "cp1252": "Windows-1252"}.get(encoding, encoding)
            self.assume(f"The text is read as {name} (--encoding).")

    def leave_out(self, train: str, reason: str) -> None:
        self.left_out.append({"train": train, "reason": reason})

    def shorten(self, train: str, reason: str) -> None:
        self.shortened.append({"train": train, "reason": reason})

    def pass_over(self, train: str, reason: str) -> None:
        self.not_selected.append({"train": train, "reason": reason})

    def move(self, trip: Trip, visit: Visit, event: Literal["arrival", "departure"], time: int, reason: str) -> None:
        """The only way in which a published time changes."""
        published = getattr(visit, event)
        setattr(visit, event, time)
        unused = visit is trip.visits[0 if event == "arrival" else -1]
        if time != published and not unused:
            times = {"published": format_clock(published), "used": format_clock(time)}
            self.moved_times.append(
                {"train": trip.name, "station": visit.station, "event": event, **times, "reason": reason}
            )
