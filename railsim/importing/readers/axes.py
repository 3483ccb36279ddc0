"""The labels above and beside the times, in a table with a row or a column for each train."""

import re
from dataclasses import dataclass
from functools import cached_property

from railsim.importing.readers.headers import Headers
from railsim.io.tables import Row


@dataclass(eq=False)
class Labels:
    """A row above the times or a column beside them: one label for each train, or for each station."""

    title: str
    role: str | None
    values: list[str]
    kind: str
    name: str
    """With `kind`, what `import.json` calls it."""
    cells: list[tuple[Row, int]]
    """Where in the sheet each value stands."""


@dataclass
class Axis:
    lines: list[Labels]
    headers: Headers

    def titled(self, role: str) -> Labels | None:
        return next((line for line in self.lines if line.role == role and any(line.values)), None)

    @cached_property
    def events(self) -> Labels | None:
        """The line that says `arr` and `dep`."""
        for line in self.lines if "event" not in self.headers.off else ():
            events = [self.headers.event(value) for value in line.values if value]
            if "departure" in events and events.count(None) < len(events) / 3:
                return line
        return None

    def names(self, role: str) -> Labels | None:
        plain = [
            line
            for line in self.lines
            if line.role in (None, "train", "station", "time") and line is not self.events and any(line.values)
        ]

        def fitness(line: Labels) -> tuple[bool, bool, int]:
            distinct = set(line.values) - {""}
            worded = role == "train" or not all(re.fullmatch(r"[\d.,]+", value) for value in distinct)
            return line.role == role and len(distinct) > 1, worded, len(distinct)

        return max(plain, key=fitness, default=None)

    def numbered(self) -> float:
        """The share of its names that have a digit, as trains' do."""
        line = self.names("station")
        names = [value for value in line.values if value] if line else []
        return sum(any(map(str.isdigit, name)) for name in names) / len(names) if names else 1
