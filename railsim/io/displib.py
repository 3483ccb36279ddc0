"""DISPLIB's JSON files."""

import json
import re
from pathlib import Path

from railsim.errors import InputError
from railsim.io.schemas import validated
from railsim.io.text import read_text
from railsim.model.displib import Displib, ProblemData, SolutionData
from railsim.model.validation import MAX_TRAINS

MAX_OPERATIONS = 500_000
_COUNTED = {'"successors"': "operations", '"op_delay"': "objective components", '"time"': "events"}

_PLACE = re.compile(r": trains\[(\d+)\](?:\[(\d+)\])?(\.)?")


def _read(path: Path, key: str, kind: str) -> object:
    text = read_text(path)
    # Counted in the text, since parsing it is the work that the limit guards.
    for mark, things in _COUNTED.items():
        if text.count(mark) > MAX_OPERATIONS:
            raise InputError.at(path, f"is past the limit of {MAX_OPERATIONS:,} {things}")
    try:
        data = json.loads(text)
    except ValueError as error:
        raise InputError.at(path, f"is not valid JSON: {error}") from None
    except RecursionError:
        raise InputError.at(path, "is nested too deeply") from None
    if not isinstance(data, dict) or key not in data:
        raise InputError.at(path, f"has no `{key}`, so it is no DISPLIB {kind}")
    if isinstance(data.get("trains"), list) and len(data["trains"]) > MAX_TRAINS:
        raise InputError.at(path, f"is past the limit of {MAX_TRAINS:,} trains")
    return data


def read_displib(path: Path) -> Displib:
    data = _read(path, "objective", "problem; for a train graph, use `railsim import`")
    try:
        return Displib(validated(ProblemData, data, path), path.stem, str(path))
    except InputError as error:
        raise InputError(_PLACE.sub(_as_numbered_in_displib, str(error), 1)) from None


def _as_numbered_in_displib(place: re.Match[str]) -> str:
    """Trains and operations count from 0, as the file's own references do."""
    operation = f", operation {int(place[2]) - 1}" if place[2] else ""
    return f": train {int(place[1]) - 1}{operation}{': ' if place[3] else ''}"


def read_solution(path: Path) -> SolutionData:
    return validated(SolutionData, _read(path, "events", "solution"), path)


def solution_json(solution: SolutionData) -> str:
    events = ",\n".join(json.dumps(start.model_dump()) for start in solution.events)
    return f'{{"objective_value": {round(solution.objective_value or 0)}, "events": [\n{events}\n]}}\n'
