"""Whole railways from a seed: a line, a single track or a junction, with three classes of train."""

from itertools import accumulate, pairwise
from random import Random
from typing import Annotated, Literal, NamedTuple

from pydantic import Field, ValidationError

from railsim.errors import InputError
from railsim.generating.services import Service
from railsim.generating.timetable import generate_timetable, seeded
from railsim.model.refusals import expect
from railsim.model.scenario import Scenario
from railsim.model.schema import Part, Positive, Rules, Segment, Station
from railsim.model.units import LONGEST
from railsim.model.validation import MAX_TRAINS

Layout = Literal["line", "single-track", "junction"]
_OPENING = 6 * 3600


class _Request(Part):
    layout: Layout
    stations: Annotated[int, Field(ge=2, le=1000, strict=True)]
    trains: Annotated[int, Field(ge=1, le=MAX_TRAINS, strict=True)]
    per_hour: Positive | None


class _Class(NamedTuple):
    name: str
    speed: float
    """As a share of the line's."""
    stop_share: float
    longest_wait: int
    weight: float


class _Style(NamedTuple):
    speed: float
    shortest_km: int
    per_hour: float
    """Each way."""


_CLASSES = (_Class("E", 1.0, 0.15, 600, 3), _Class("R", 0.85, 0.5, 900, 2), _Class("L", 0.7, 1.0, 1500, 1))
_STYLES = {"line": _Style(300, 20, 6), "single-track": _Style(120, 6, 1), "junction": _Style(200, 12, 6)}


def generate(
    layout: Layout = "line",
    *,
    stations: int = 10,
    trains: int = 40,
    both_ways: bool = True,
    per_hour: float | None = None,
    seed: int = 0,
) -> Scenario:
    """Make a random railway, with a timetable that breaks no rule.

    Args:
        layout: `"line"` for double track, `"single-track"`, or `"junction"` for a line with a branch.
        stations: How many. They are named `S1`, `S2` and so on.
        trains: How many. They leave from 06:00 on, and more of them make a longer timetable, not a fuller one.
        both_ways: Half of the trains run the other way.
        per_hour: Trains each way. By default 6, or 1 on single track.
        seed: The same seed gives the same scenario.

    Returns:
        A scenario with no disruption.

    Raises:
        InputError: For an unknown layout, or a number that is out of range.
    """
    try:
        _Request.model_validate({"layout": layout, "stations": stations, "trains": trains, "per_hour": per_hour})
    except ValidationError as error:
        raise InputError.at(error.errors()[0]["loc"][0], error.errors()[0]["msg"].lower()) from None
    if layout == "junction" and stations < 4:
        raise InputError("stations: a junction needs at least 4")
    style = _STYLES[layout]
    expect("both_ways", both_ways, bool, int)
    end = _OPENING + round(min(LONGEST, 3600 * trains / (1 + both_ways) / (per_hour or style.per_hour)))
    if end > LONGEST:
        raise InputError(f"trains: {trains:,} do not fit into {LONGEST // 3600} hours; raise `per_hour`")
    places, segments, routes = _network(layout, stations, seeded(seed))
    groups = [(kind, route) for kind in _CLASSES for route in routes]
    services = [
        Service(
            **kind._replace(speed=round(kind.speed * style.speed))._asdict(),
            route=route,
            trains=count,
            both_ways=both_ways,
            start=_OPENING,
            end=end,
        )
        for (kind, route), count in zip(groups, _shares(trains, len(groups), 1 + both_ways), strict=True)
        if count
    ]
    rules = Rules(min_dwell=60, start_supplement=60, stop_supplement=60, recovery_percent=5, top_speed=style.speed)
    return generate_timetable(places, services, segments=segments, rules=rules, seed=seed, name=f"generated-{layout}")


def _shares(trains: int, groups: int, batch: int) -> list[int]:
    """Dealt out a batch at a time, so that both directions get as many."""
    shares = [0] * groups
    for train in range(trains):
        shares[train // batch % groups] += 1
    return shares


def _network(layout: Layout, size: int, random: Random) -> tuple[list[Station], list[Segment], list[tuple[str, str]]]:
    """The stations, the segments, and the ends of each route."""
    names, single = [f"S{number + 1}" for number in range(size)], layout == "single-track"
    lengths = [round(_STYLES[layout].shortest_km * (1 + 1.5 * random.random())) for _ in names[1:]]
    links, routes = list(pairwise(names)), [(names[0], names[-1])]
    kms: list[int | None] = [0, *accumulate(lengths)]
    if layout == "junction":
        trunk = size - max(1, size // 4)
        links[trunk - 1] = names[trunk // 2], names[trunk]
        routes.insert(0, (names[0], names[trunk - 1]))
        kms = [None] * size
    places = [
        Station(name=name, km=km, tracks=2 + (random.random() < 0.3), per_direction=not single)
        for name, km in zip(names, kms, strict=True)
    ]
    segments = [
        Segment.model_validate({"from": source, "to": target, "km": km, "single_track": single})
        for (source, target), km in zip(links, lengths, strict=True)
    ]
    return places, [] if layout == "line" else segments, routes
