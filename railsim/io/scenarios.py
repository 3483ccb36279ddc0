"""Scenario files."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from railsim.errors import InputError
from railsim.io.schemas import read_toml, read_toml_text, validated
from railsim.io.sources import is_file
from railsim.io.timetables import read_timetable, timetable_csv
from railsim.model.scenario import Scenario
from railsim.model.schema import Disruption, Diversion, Objective, Part, Rules, Segment, Station
from railsim.model.units import format_clock, format_duration
from railsim.model.validation import MAX_DISRUPTIONS, Misfit

FORMAT = 1
MAX_CHAIN = 100
_DISRUPTION = re.compile(r"^[ \t]*\[\[ *disruptions *\]\]|[{,] *kind *=", re.MULTILINE)
_CLOCKS = {"start", "end", "announced", "at"}
_COUNTS = {"tracks", "capacity", "parallel_tracks", "track", "visit"}


class _File(Part):
    format: Annotated[int, Field(ge=1, strict=True)] = FORMAT
    extends: str | None = None
    timetable: str | None = None
    stations: tuple[Station, ...] | None = None
    segments: tuple[Segment, ...] | None = None
    diversions: tuple[Diversion, ...] | None = None
    rules: Rules = Rules()
    objective: Objective = Objective()
    disruptions: tuple[Annotated[Disruption, Field(discriminator="kind")], ...] = ()


def _chain(path: Path) -> list[tuple[Path, _File]]:
    """The file and all that it extends, the base first."""
    chain: list[tuple[Path, _File]] = []
    while True:
        text = read_toml_text(path)
        if len(_DISRUPTION.findall(text)) > MAX_DISRUPTIONS:  # counted first, since parsing so many takes long
            raise InputError.at(path, f"is past the limit of {MAX_DISRUPTIONS:,} disruptions")
        data = read_toml(path, text)
        if isinstance(data.get("format"), int) and data["format"] > FORMAT:
            raise InputError.at(path, "format", f"{data['format']} is newer than this railsim reads ({FORMAT})")
        file = validated(_File, data, path)
        chain.append((path, file))
        if file.extends is None:
            return chain[::-1]
        base = path.parent / file.extends
        if not is_file(base):
            raise InputError.at(path, "extends", f"there is no file {base}")
        if any(base.samefile(seen) for seen, _ in chain):
            cycle = " -> ".join(step.name for step in [*(seen for seen, _ in chain), base])
            raise InputError.at(path, "extends", f"the files extend each other in a cycle: {cycle}")
        if len(chain) == MAX_CHAIN:
            raise InputError.at(chain[0][0], "extends", f"the chain is past the limit of {MAX_CHAIN} files")
        path = base


def scenario_files(path: Path) -> list[Path]:
    """Every file that a scenario names, itself included."""
    chain = _chain(path)
    return [own for own, _ in chain] + [own.parent / file.timetable for own, file in chain if file.timetable]


def read_infrastructure(
    path: Path,
) -> tuple[tuple[Station, ...], tuple[Segment, ...], tuple[Diversion, ...], Rules, Objective]:
    """All that a scenario file states but its trains and disruptions. It needs no timetable."""
    stations: tuple[Station, ...] = ()
    segments: tuple[Segment, ...] = ()
    diversions: tuple[Diversion, ...] = ()
    rules: dict[str, Any] = {}
    objective: dict[str, Any] = {}
    for _, file in _chain(path):
        diversions = diversions if file.diversions is None else file.diversions
        objective |= file.objective.model_dump(exclude_unset=True)
        stations, segments = file.stations or stations, file.segments or segments
        rules |= file.rules.model_dump(exclude_unset=True)
    try:
        Scenario(stations, (), segments, Rules(**rules), diversions=diversions)
    except Misfit as misfit:
        if misfit.part != "timetable":
            raise InputError.at(path, misfit) from None
    return stations, segments, diversions, Rules(**rules), Objective(**objective)


def read_scenario(path: Path) -> Scenario:
    parts: dict[str, Any] = {}
    origin: dict[str, Path] = {}
    rules: dict[str, Any] = {}
    objective: dict[str, Any] = {}
    disruptions: list[tuple[Path, int, Disruption]] = []
    for own, file in _chain(path):
        for key in ("timetable", "stations", "segments", "diversions"):
            if getattr(file, key) is not None:
                parts[key], origin[key] = getattr(file, key), own
        rules |= file.rules.model_dump(exclude_unset=True)
        objective |= file.objective.model_dump(exclude_unset=True)
        disruptions += [(own, index, disruption) for index, disruption in enumerate(file.disruptions)]
    for key in ("stations", "timetable"):
        if key not in parts:
            raise InputError.at(path, key, "is missing")
    timetable = origin["timetable"].parent / parts.pop("timetable")
    if not is_file(timetable):
        raise InputError.at(origin["timetable"], "timetable", f"there is no file {timetable}")
    try:
        return Scenario(
            **parts,
            trains=read_timetable(timetable),
            rules=Rules(**rules),
            objective=Objective(**objective),
            disruptions=tuple(disruption for _, _, disruption in disruptions),
            name=(path.name == "scenario.toml" and path.absolute().parent.name) or path.stem,
        )
    except Misfit as misfit:
        if misfit.part == "disruptions" and misfit.index is not None:
            source, misfit.index, _ = disruptions[misfit.index]
        else:
            source = timetable if misfit.part == "timetable" else origin[misfit.part]
        raise InputError.at(source, misfit) from None


def _value(key: str, value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(_inline(item) if isinstance(item, Part) else _value(key, item) for item in value)}]"
    if isinstance(value, float):
        return repr(int(value) if value.is_integer() else value)
    if type(value) is int and key not in _COUNTS:
        value = format_clock(value, short=True) if key in _CLOCKS else format_duration(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _pairs(part: Part) -> list[str]:
    fields = type(part).model_fields
    # What a thing is and where come before when.
    names = sorted(fields, key=lambda name: (name != "kind", name in _CLOCKS or name == "estimates"))
    shown = [name for name in names if name == "kind" or getattr(part, name) != fields[name].default]
    return [f"{fields[name].alias or name} = {_value(name, getattr(part, name))}" for name in shown]


def _inline(part: Part) -> str:
    return f"{{ {', '.join(_pairs(part))} }}"


def disruption_toml(disruption: Disruption) -> str:
    return "\n".join(["[[disruptions]]", *_pairs(disruption)])


def scenario_texts(scenario: Scenario, *, stem: str = "scenario", timetable: str = "timetable.csv") -> dict[str, str]:
    """The scenario's two files, by name. Keys at their default are left out."""
    blocks = [f"format = {FORMAT}\ntimetable = {_value('timetable', timetable)}"]
    for key in ("stations", "segments", "diversions"):
        if places := getattr(scenario, key):
            blocks.append("\n".join([f"{key} = [", *(f"  {_inline(place)}," for place in places), "]"]))
    for key, part in (("rules", scenario.rules), ("objective", scenario.objective)):
        if part != type(part)():
            blocks.append("\n".join([f"[{key}]", *_pairs(part)]))
    blocks += map(disruption_toml, scenario.disruptions)
    return {f"{stem}.toml": "\n\n".join(blocks) + "\n", timetable: timetable_csv(scenario.trains)}
