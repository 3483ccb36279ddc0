"""Everything that an import used, assumed, moved or left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from railsim.importing.source import Link, Trip, Visit
from railsim.model.units import format_clock

Entry = dict[str, str]


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def some(names: Iterable[object], limit: int = 6) -> str:
    """A list short enough for a message."""
    listed = list(map(str, names))
    more = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + more


@dataclass(frozen=True)
class Piece:
    """A file, sheet, column, row or other part of a source, with what it is used as or why it is not."""

    kind: str
    name: str
    within: str
    """The sheet or file that holds it, if the source has several."""
    note: str
    matters: bool = False
    """It may hold trains or times, so the summary gives it a line of its own."""

    def __str__(self) -> str:
        return f"{self.kind} {self.name}" + (f" of {self.within}" if self.within else "")

    def entry(self, note: str) -> Entry:
        return {"kind": self.kind, "name": self.name} | ({"in": self.within} if self.within else {}) | {note: self.note}


@dataclass
class Ledger:
    date: str | None = None
    in_source: dict[str, int] = field(default_factory=dict)
    """How many trains and calls the source lists, before any is chosen or dropped."""
    assumptions: list[str] = field(default_factory=list)
    moved_times: list[Entry] = field(default_factory=list)
    left_out: list[Entry] = field(default_factory=list)
    """Trains that were asked for but could not be kept."""
    shortened: list[Entry] = field(default_factory=list)
    not_selected: list[Entry] = field(default_factory=list)
    """Trains of other days, routes or lines."""
    links: list[dict[str, object]] = field(default_factory=list)
    not_linked: list[Entry] = field(default_factory=list)
    """Links that the source gives, but that cannot be kept."""
    used: dict[Piece, None] = field(default_factory=dict)
    unused: dict[Piece, None] = field(default_factory=dict)
    """Both are ordered sets."""

    def use(self, kind: str, name: str, role: str, within: str = "") -> None:
        """Records a part of the source, such as `use("column", "Zug", "train")`."""
        self.used[Piece(kind, name, within, role)] = None

    def ignore(self, kind: str, name: str, reason: str, within: str = "", *, matters: bool = False) -> None:
        """Records a part of the source that is not used."""
        self.unused[Piece(kind, name, within, reason, matters)] = None

    def add(self, other: "Ledger") -> None:
        """Takes over what was noted while a part of the source was read on trial."""
        for text in other.assumptions:
            self.assume(text)
        self.shortened += other.shortened
        self.not_linked += other.not_linked
        self.used |= other.used
        self.unused |= other.unused

    def to_dict(self) -> dict[str, object]:
        return vars(self) | {
            "used": [piece.entry("as") for piece in self.used],
            "unused": [piece.entry("reason") for piece in self.unused],
        }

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

    def link(self, link: Link) -> None:
        entry = {"train": link.former.name, "forms": link.formed.name, "station": link.formed.visits[0].station}
        self.links.append({**entry, "by": link.by, "through": bool(link.through)})

    def unlink(self, link: Link, reason: str) -> None:
        self.unlink_names(link.former.name, link.formed.name, link.by, reason)

    def unlink_names(self, train: str, forms: str, by: str, reason: str) -> None:
        self.not_linked.append({"train": train, "forms": forms, "by": by, "reason": reason})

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
