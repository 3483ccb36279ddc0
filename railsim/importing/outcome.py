"""The result of an import, and its three files."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any

from railsim.checker.verdict import Violation
from railsim.importing.ledger import Ledger, Piece, count, some
from railsim.io.output import write_files
from railsim.io.scenarios import disruption_toml, scenario_texts
from railsim.model.scenario import Scenario
from railsim.model.schema import SegmentBlockage, describe

FILES = ("scenario.toml", "timetable.csv", "import.json")
FORMAT = 1
_HALF_HOUR = 1800
_SHOWN = 5
_LONGEST_LINE = 240


@dataclass(frozen=True)
class Imported:
    """A scenario, and the account of how it was made."""

    scenario: Scenario
    _source: Path
    _kind: str
    _ledger: Ledger
    _conflicts: tuple[Violation, ...]

    def example(self) -> SegmentBlockage:
        """A blockage of the busiest segment, in its busiest half hour."""
        calls = [(a, b) for train in self.scenario.trains for a, b in pairwise(train.calls)]
        source, target = Counter([(a.station, b.station) for a, b in calls]).most_common(1)[0][0]
        times = [a.departure or 0 for a, b in calls if a.station == source and b.station == target]
        halves = Counter(time // _HALF_HOUR for time in times)
        start = halves.most_common(1)[0][0] * _HALF_HOUR
        return SegmentBlockage.model_validate({"from": source, "to": target, "start": start, "end": start + _HALF_HOUR})

    def to_dict(self) -> dict[str, Any]:
        """What `import.json` holds."""
        scenario = self.scenario
        return {
            "format": FORMAT,
            "source": self._source.name,
            "kind": self._kind,
            "trains": len(scenario.trains),
            "stations": len(scenario.stations),
            "segments": len(scenario.segment_between) // 2,
            **self._ledger.to_dict(),
            "disruptions": list(map(describe, scenario.disruptions)),
            "conflicts": [conflict.to_dict() for conflict in self._conflicts],
        }

    def summary(self) -> str:
        account, ledger = self.to_dict(), self._ledger
        sizes = [count(account[f"{noun}s"], noun) for noun in ("train", "station", "segment")]
        lines = [
            f"{self._source.name} ({self._kind}): {', '.join(sizes)}" + (f" on {ledger.date}" if ledger.date else "")
        ]
        lines += [
            "",
            "Assumed (change it with the option or key in brackets):",
            *(f"  {a}" for a in ledger.assumptions),
        ]
        moves = [
            "{train} at {station}: {event} {published} is now {used}, since {reason}".format(**move)
            for move in ledger.moved_times
        ]
        lines += ["", *_section("Published times moved", moves)]
        lines += _section("Trains left out", ["{train}: {reason}".format(**entry) for entry in ledger.left_out])
        for title, entries in (("Trains shortened", ledger.shortened), ("Trains not selected", ledger.not_selected)):
            if entries:
                lines += _section(title, ["{train}: {reason}".format(**entry) for entry in entries], 1)
        if ledger.not_linked:
            refused = ["{train} to {forms} ({by}): {reason}".format(**entry) for entry in ledger.not_linked]
            lines += _section("Links not kept", refused, 3)
        if account["disruptions"]:
            lines += _section("Disruptions added", account["disruptions"])
        if ledger.unused:
            lines += _unused(list(ledger.unused))
        if self._conflicts:
            title = "Conflicts of the timetable with the railway that you stated"
            lines += _section(title, [conflict.message for conflict in self._conflicts])
        return "\n".join(lines)

    def write(self, folder: str | PathLike[str]) -> None:
        """Writes `scenario.toml`, `timetable.csv` and `import.json`, or none of them."""
        files = scenario_texts(self.scenario)
        origin = " ".join(json.dumps(self._source.name, ensure_ascii=False).split()).encode(errors="replace").decode()
        example = "".join(f"# {line}\n" for line in disruption_toml(self.example()).split("\n"))
        files["scenario.toml"] = (
            f"# Imported from {origin}. import.json lists what was assumed.\n{files['scenario.toml']}\n"
            f"# An example disruption, at the busiest place. Remove the marks to use it.\n{example}"
        )
        files["import.json"] = _json(self.to_dict())
        write_files(Path(folder), files)


def _section(title: str, entries: list[str], shown: int = _SHOWN) -> list[str]:
    more = [f"  ... and {len(entries) - shown:,} more in import.json"] if len(entries) > shown else []
    return [f"{title}: {len(entries) or 'none'}", *(f"  {_cut(entry)}" for entry in entries[:shown]), *more]


def _cut(line: str) -> str:
    return line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}..."


def _unused(pieces: list[Piece]) -> list[str]:
    """A line for each piece that may hold trains or times, and one for all others of a kind."""
    weighty = [f"{piece}: {piece.note}" for piece in pieces if piece.matters]
    lines = [f"Parts of the source not used: {len(pieces):,}", *_section("", weighty, 2 * _SHOWN)[1:]]
    others: dict[str, list[str]] = defaultdict(list)
    for piece in pieces:
        if not piece.matters:
            others[piece.kind].append(piece.name)
    return lines + [
        _cut(f"  {count(len(names), kind)}: {some(dict.fromkeys(names))}") for kind, names in others.items()
    ]


def _json(account: dict[str, Any]) -> str:
    """One entry a line, so that a train can be searched for."""
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def value(item: Any) -> str:
        if isinstance(item, list) and item:
            return "[\n    " + ",\n    ".join(map(encode, item)) + "\n  ]"
        return encode(item)

    text = "{\n" + ",\n".join(f"  {encode(key)}: {value(item)}" for key, item in account.items()) + "\n}\n"
    return text.encode(errors="replace").decode()
