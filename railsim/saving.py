"""The files that a run or a solve leaves in its folder."""

import json
import os
from pathlib import Path

from railsim.control.results import Result
from railsim.io.displib import solution_json
from railsim.io.output import ensure_writable, write_files
from railsim.io.timetables import plan_csv
from railsim.model.displib import Displib, SolutionData
from railsim.model.scenario import Scenario

_ALL_NAMES = ("result.json", "actual.csv", "plan.csv", "solution.json")


def _plan_name(scenario: Scenario | Displib, command: str) -> str:
    return "solution.json" if isinstance(scenario, Displib) else "actual.csv" if command == "run" else "plan.csv"


def ensure_room(folder: Path, scenario: Scenario | Displib, command: str) -> None:
    """Refuse a folder before the work, rather than after it."""
    ensure_writable(folder, ["result.json", _plan_name(scenario, command)])


def save(result: Result, out: str | os.PathLike[str]) -> list[Path]:
    """Write a result's files, replacing only those that railsim wrote there before. Returns their paths."""
    files: dict[str, str | bytes] = {}
    scenario, name = result.scenario, _plan_name(result.scenario, result.command)
    if result.plan is not None and isinstance(scenario, Displib):
        files[name] = solution_json(
            SolutionData(objective_value=result.objective, events=tuple(scenario.starts(result.plan)))
        )
    elif result.plan is not None:
        files[name] = plan_csv(result.rows())
    files["result.json"] = json.dumps(result.to_dict(waits=True), ensure_ascii=False, indent=1) + "\n"
    write_files(Path(out), files, outdated=_ALL_NAMES)
    return [Path(out, name) for name in files]
