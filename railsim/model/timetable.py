"""Trains as planned."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Call:
    """A train at one station. The first call's arrival and the last call's departure are ignored."""

    station: str
    arrival: int | None
    departure: int | None
    stop: bool = False
    """Marks a stop with no dwell. Different times always mean a stop."""
    min_run: int | None = None
    min_dwell: int | None = None
    track: int = 1
    """Which of the next segment's parallel tracks the train takes."""
    line: int | None = field(default=None, compare=False)
    """Where the call stands in its file, for messages."""

    @property
    def stops(self) -> bool:
        return self.stop or self.arrival != self.departure


@dataclass(frozen=True, slots=True)
class Train:
    name: str
    calls: tuple[Call, ...]
    weight: float = 1.0
