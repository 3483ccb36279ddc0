"""Disruptions given on the command line, so that a first try needs no editor."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from itertools import islice, pairwise, takewhile
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, get_args

from typer.core import TyperCommand

from railsim.errors import InputError

if TYPE_CHECKING:
    from railsim.model.displib import Displib
    from railsim.model.scenario import Scenario

Keys = dict[str, Any]
S = TypeVar("S", bound="Scenario | Displib")


class Flag(NamedTuple):
    flag: str
    values: str
    help: str
    read: Callable[..., Iterator[Keys]]
    """From the scenario and the values to the keys of one or more disruptions."""


class GroupingCommand(TyperCommand):
    """Typer cannot repeat an option that takes several values, so they reach it joined into one."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        sizes = {own.flag: len(own.values.split()) for own in FLAGS.values()}
        grouped, rest = [], list(args)
        while rest:
            flag, _, first = rest[0].partition("=")
            if flag not in sizes:
                grouped.append(rest.pop(0))
                continue
            rest[:1] = [first] if first else []
            values = list(islice(takewhile(lambda arg: not arg.startswith("--"), rest), sizes[flag]))
            del rest[: len(values)]
            grouped += [flag, shlex.join(values)]
        return super().parse_args(ctx, grouped)


def disrupted(scenario: S, given: Mapping[str, list[str]]) -> S:
    """`given` has the texts of each option, under its name in `FLAGS`."""
    from railsim.model.scenario import Scenario

    changed: Any = scenario
    for name, texts in given.items():
        if not isinstance(scenario, Scenario):
            raise InputError.at(FLAGS[name].flag, "a DISPLIB problem has no stations to disrupt")
        for text in texts:
            changed = _with_one(changed, FLAGS[name], text)
    return changed


def _with_one(scenario: Scenario, option: Flag, text: str) -> Scenario:
    from railsim.io.schemas import validated
    from railsim.io.text import plain
    from railsim.model import schema
    from railsim.model.validation import Misfit

    values, source = shlex.split(plain(text)), f"{option.flag} {text}".strip()
    if len(values) != len(option.values.split()):
        quoted = "a name with a space" if option.values.startswith("TRAIN") else '"A>B"'
        raise InputError.at(source, f"write {option.flag} {option.values}, with quotes around {quoted}")
    kinds: dict[str, Any] = {kind.model_fields["kind"].default: kind for kind in get_args(schema.Disruption)}
    try:
        parts = list(option.read(scenario, *values))
    except ValueError as error:
        raise InputError.at(source, error) from None
    try:
        return scenario.with_disruptions(*(validated(kinds[keys["kind"]], keys, source) for keys in parts))
    except Misfit as misfit:
        raise InputError.at(source, misfit.cause) from None


def _station(scenario: Scenario, text: str, key: str | None = None) -> tuple[str, Keys]:
    """With the number that may follow the name, as in `Brook track 2` or `Brook (visit 2)`, under its key."""
    from railsim.importing.choices import station_called

    try:
        return station_called(scenario, text), {}
    except ValueError:
        if not key or not (match := re.fullmatch(rf"(.+?)[\s,(]+{key}\s*(\d{{1,9}})\)?\s*", text, re.IGNORECASE)):
            raise
    return station_called(scenario, match[1]), {key: int(match[2])}


def _segments(scenario: Scenario, place: str) -> Iterator[Keys]:
    """Every segment on the shortest way, if the two stations are no neighbours."""
    parts = re.split(r"(<>|>)", place)
    if len(parts) != 3:
        raise ValueError('write the line as "A>B", or "A<>B" for both ways, with the quotes')
    (source, _), (target, track) = _station(scenario, parts[0]), _station(scenario, parts[2], "track")
    way = [source, target]
    if (source, target) not in scenario.segment_between:
        import networkx

        if source == target or not networkx.has_path(scenario.network, *way):
            raise ValueError(f"no line joins {source!r} to {target!r}")
        way = networkx.shortest_path(scenario.network, *way, weight="km")
    return ({"from": a, "to": b, "both_directions": parts[1] == "<>", **track} for a, b in pairwise(way))


def _block(scenario: Scenario, place: str, start: str, end: str) -> Iterator[Keys]:
    if ">" in place and place not in scenario.station_named:
        for segment in _segments(scenario, place):
            yield {"kind": "segment_blockage", "start": start, "end": end, **segment}
        return
    station, track = _station(scenario, place, "track")
    if track:
        raise ValueError('a station is blocked whole; only a line has numbered tracks, as in "A>B track 2"')
    yield {"kind": "station_blockage", "station": station, "start": start, "end": end}


def _close(scenario: Scenario, place: str, start: str, end: str) -> Iterator[Keys]:
    for keys in _block(scenario, place, start, end):
        yield keys | {"announced": "00:00"} | ({} if "station" in keys else {"inside": "empty"})


def _speed_limit(scenario: Scenario, place: str, start: str, end: str, speed: str) -> Iterator[Keys]:
    from railsim.io.tables import parse_number

    limit = parse_number(speed.lower().removesuffix("km/h"))
    for segment in _segments(scenario, place):
        yield {"kind": "speed_limit", "start": start, "end": end, "speed": limit, **segment}


def _delay(scenario: Scenario, train: str, place: str, amount: str) -> Iterator[Keys]:
    station, visit = _station(scenario, place, "visit")
    yield {"kind": "delay", "train": train, "station": station, "amount": amount, **visit}


def _fail(_: Scenario, train: str, start: str, end: str) -> Iterator[Keys]:
    yield {"kind": "train_failure", "train": train, "start": start, "end": end}


FLAGS = {
    "blocks": Flag(
        "--block", "PLACE START END", 'Block a station, the line "A>B", both ways "A<>B", or "A>B track 2".', _block
    ),
    "closures": Flag("--close", "PLACE START END", "As --block, but planned: it is known from 00:00.", _close),
    "speed_limits": Flag(
        "--speed-limit", "A>B START END KM/H", 'Limit the speed on "A>B", "A<>B" or "A>B track 2".', _speed_limit
    ),
    "delays": Flag("--delay", "TRAIN STATION DURATION", 'Make a train leave a station, or "B visit 2", late.', _delay),
    "failures": Flag("--fail", "TRAIN START END", "Make a train stand wherever it is.", _fail),
}
