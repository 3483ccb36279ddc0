"""The files that a run or a solve leaves in its folder."""

from __future__ import annotations

import json
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from railsim.control.results import Result
from railsim.errors import InputError
from railsim.io.displib import solution_json
from railsim.io.output import ensure_writable, write_files
from railsim.io.scenarios import scenario_texts
from railsim.io.sources import as_path
from railsim.io.timetables import plan_csv
from railsim.model.displib import Displib, SolutionData
from railsim.model.refusals import expect
from railsim.model.scenario import Scenario
from railsim.report.view import NO_DIAGRAM, Parts, View

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("railsim")
_DIAGRAMS = ("diagram.svg", "diagram.png")
_ALL_NAMES = ("result.json", "actual.csv", "plan.csv", "solution.json", "report.html", *_DIAGRAMS)


def _plan_name(scenario: Scenario | Displib, command: str) -> str:
    return "solution.json" if isinstance(scenario, Displib) else "actual.csv" if command == "run" else "plan.csv"


def ensure_room(
    out: Path | None,
    scenario: Scenario | Displib,
    command: str,
    *,
    pictures: bool = True,
    path: Parts = None,
    period: Parts = None,
) -> None:
    """Refuse what `save` would refuse before the work, rather than after it."""
    _view(scenario, pictures and out is not None, path, period)
    names = ["result.json", _plan_name(scenario, command)]
    if pictures:
        names += ["report.html", *(_DIAGRAMS if isinstance(scenario, Scenario) else ())]
    if out is not None:
        ensure_writable(out, names)


def _view(scenario: Scenario | Displib, pictures: bool, path: Parts, period: Parts) -> View:
    if not pictures and (path is not None or period is not None):
        raise InputError("a path or a period is for the pictures, which need --out and cannot go with --no-pictures")
    return View.checked(scenario, path, period)


def save(
    result: Result | Scenario,
    out: str | os.PathLike[str],
    *,
    pictures: bool = True,
    path: Parts = None,
    period: Parts = None,
) -> list[Path]:
    """Write a result's files, replacing only those that railsim wrote there before.

    Args:
        result: A result; or a scenario, which is written as `scenario.toml` and `timetable.csv`.
        out: The folder. It is made if need be.
        pictures: Write the diagram and the report too.
        path: As for `diagram`.
        period: As for `diagram`.

    Returns:
        The paths of the files.

    Raises:
        InputError: If another file is in the way, the folder cannot be written to, or the path or period is bad.
    """
    expect("save", result, Result, Scenario)
    out = as_path("out", out)
    files: dict[str, str | bytes] = {}
    if isinstance(result, Scenario):
        files |= scenario_texts(result)
    else:
        view = _view(result.scenario, pictures, path, period)
        files |= _data(result) | (_pictures(result, view) if pictures else {})
    write_files(Path(out), files, outdated=_ALL_NAMES if isinstance(result, Result) else ())
    return [Path(out, name) for name in files]


def diagram(result: Result, *, path: Parts = None, period: Parts = None) -> Figure:
    """Draw the time-distance diagram. A notebook shows it inline.

    Args:
        result: Of `run` or `solve`.
        path: Stations to draw through, as `"A>B>C"` or a list. By default, the path through the disruptions.
        period: Such as `"09:00-12:00"`. By default, as long as the disruptions' effects last.

    Returns:
        A Matplotlib figure.

    Raises:
        InputError: For a bad path or period, or the result of a DISPLIB problem, which has no distances.
    """
    from railsim.report.diagram import draw

    if not isinstance(result, Result):
        raise InputError(f"a diagram shows a Result, not a {type(result).__name__}; `railsim.run` gives one")
    if isinstance(result.scenario, Displib):
        raise InputError(NO_DIAGRAM)
    return draw(result, result.scenario, View.checked(result.scenario, path, period))


def _data(result: Result) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    scenario, name = result.scenario, _plan_name(result.scenario, result.command)
    if result.plan is not None and isinstance(scenario, Displib):
        files[name] = solution_json(
            SolutionData(objective_value=result.objective, events=tuple(scenario.starts(result.plan)))
        )
    elif result.plan is not None:
        files[name] = plan_csv(result.rows())
    files["result.json"] = json.dumps(result.to_dict(waits=True), ensure_ascii=False, indent=1) + "\n"
    return files


def _pictures(result: Result, view: View) -> dict[str, str | bytes]:
    from railsim.report.run_page import run_page

    files: dict[str, str | bytes] = {}
    if isinstance(result.scenario, Scenario):
        from railsim.report.diagram import diagram_files

        files |= diagram_files(result, result.scenario, view)
    else:
        log.warning(NO_DIAGRAM)
    files["report.html"] = run_page(result, view)
    return files
