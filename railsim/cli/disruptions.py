"""Disruptions given on the command line, so that a first try needs no editor."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Iterator
from itertools import islice, pairwise, takewhile
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Option
from typer.core import TyperCommand

from railsim.errors import InputError, suggest

if TYPE_CHECKING:
    from railsim.model.displib import Displib
    from railsim.model.scenario import Scenario

_VALUES = {"--block": "PLACE START END", "--speed-limit": "A>B START END KM/H", "--delay": "TRAIN STATION DURATION"}
Keys = dict[str, Any]


def _option(flag: str, text: str) -> Any:
    return Option(flag, metavar=_VALUES[flag], help=text, rich_help_panel="Disruptions, on top of the scenario's")


Blocks = Annotated[list[str] | None, _option("--block", 'Block a station, or the line "A>B", or both ways "A<>B".')]
SpeedLimits = Annotated[list[str] | None, _option("--speed-limit", 'Limit the speed on "A>B" or "A<>B".')]
Delays = Annotated[list[str] | None, _option("--delay", "Make a train leave a station late.")]


class GroupingCommand(TyperCommand):
    """Typer cannot repeat an option that takes several values, so they reach it joined into one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        grouped, rest = [], list(args)
        while rest:
            flag, _, first = rest[0].partition("=")
            if flag not in _VALUES:
                grouped.append(rest.pop(0))
                continue
            rest[:1] = [first] if first else []
            values = list(islice(takewhile(lambda arg: not arg.startswith("--"), rest), len(_VALUES[flag].split())))
            del rest[: len(values)]
            grouped += [flag, shlex.join(values)]
        return super().parse_args(ctx, grouped)


def disrupted(
    scenario: Scenario | Displib, blocks: list[str] | None, speed_limits: list[str] | None, delays: list[str] | None
) -> Scenario | Displib:
    from railsim.model.scenario import Scenario

    given = [
        (flag, text)
        for flag, texts in zip(_VALUES, (blocks, speed_limits, delays), strict=True)
        for text in texts or ()
    ]
    for flag, text in given:
        if not isinstance(scenario, Scenario):
            raise InputError.at(flag, "a DISPLIB problem has no stations to disrupt")
        scenario = _with_one(scenario, flag, text)
    return scenario


def _with_one(scenario: Scenario, flag: str, text: str) -> Scenario:
    from railsim.io.schemas import validated
    from railsim.io.text import plain
    from railsim.model import schema
    from railsim.model.validation import Misfit

    values, source = shlex.split(plain(text)), f"{flag} {text}".strip()
    if len(values) != len(_VALUES[flag].split()):
        raise InputError.at(source, f'write {flag} {_VALUES[flag]}, with quotes around "A>B"')
    kinds: dict[str, Any] = {kind.model_fields["kind"].default: kind for kind in get_args(schema.Disruption)}
    try:
        parts = list(_READERS[flag](scenario, *values))
    except ValueError as error:
        raise InputError.at(source, error) from None
    try:
        return scenario.with_disruptions(*(validated(kinds[keys["kind"]], keys, source) for keys in parts))
    except Misfit as misfit:
        raise InputError.at(source, misfit.cause) from None


def _station(scenario: Scenario, name: str) -> str:
    """In any letter case."""
    names, name = scenario.station_named, name.strip()
    found = [name] if name in names else [other for other in names if other.casefold() == name.casefold()]
    if len(found) != 1:
        raise ValueError(f"unknown station {name!r}{suggest(name, names)}")
    return found[0]


def _segments(scenario: Scenario, place: str) -> Iterator[Keys]:
    """Every segment on the shortest way, if the two stations are no neighbours."""
    parts = re.split(r"(<>|>)", place)
    if len(parts) != 3:
        raise ValueError('write the line as "A>B", or "A<>B" for both ways, with the quotes')
    way = [_station(scenario, parts[0]), _station(scenario, parts[2])]
    if (way[0], way[1]) not in scenario.segment_between:
        import networkx

        if way[0] == way[1] or not networkx.has_path(scenario.network, *way):
            raise ValueError(f"no line joins {way[0]!r} to {way[1]!r}")
        way = networkx.shortest_path(scenario.network, *way, weight="km")
    return ({"from": a, "to": b, "both_directions": parts[1] == "<>"} for a, b in pairwise(way))


def _block(scenario: Scenario, place: str, start: str, end: str) -> Iterator[Keys]:
    if ">" in place and place not in scenario.station_named:
        for segment in _segments(scenario, place):
            yield {"kind": "segment_blockage", "start": start, "end": end, **segment}
    else:
        yield {"kind": "station_blockage", "station": _station(scenario, place), "start": start, "end": end}


def _speed_limit(scenario: Scenario, place: str, start: str, end: str, speed: str) -> Iterator[Keys]:
    from railsim.io.tables import parse_number

    limit = parse_number(speed.lower().removesuffix("km/h"))
    for segment in _segments(scenario, place):
        yield {"kind": "speed_limit", "start": start, "end": end, "speed": limit, **segment}


def _delay(scenario: Scenario, train: str, station: str, amount: str) -> Iterator[Keys]:
    yield {"kind": "delay", "train": train, "station": _station(scenario, station), "amount": amount}


_READERS: dict[str, Callable[..., Iterator[Keys]]] = {
    "--block": _block,
    "--speed-limit": _speed_limit,
    "--delay": _delay,
}
