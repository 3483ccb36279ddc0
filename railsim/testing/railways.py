"""Small generated railways, each with something that strategies tend to get wrong."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from railsim.model.displib import Displib, ProblemData
from railsim.model.scenario import Scenario
from railsim.model.schema import (
    Delay,
    Estimate,
    Objective,
    Rules,
    Segment,
    SegmentBlockage,
    SpeedLimit,
    Station,
    StationBlockage,
)
from railsim.model.timetable import Call, Train

_RULES = Rules(min_dwell=60, start_supplement=45, stop_supplement=30, recovery_percent=7)


def _at(minutes: float) -> int:
    """Minutes after 08:00."""
    return round(8 * 3600 + 60 * minutes)


def _train(name: str, route: str, leaves: float, run: float = 10, weight: float = 1, **dwells: float) -> Train:
    """Each letter of the route is a station, passed unless it is given a dwell. All in minutes."""
    calls, clock = [Call(route[0], None, _at(leaves))], leaves + run
    for station in route[1:-1]:
        leaves = clock + dwells.get(station, 0)
        calls.append(Call(station, _at(clock), _at(leaves)))
        clock = leaves + run
    return Train(name, (*calls, Call(route[-1], _at(clock), None)), weight)


def _stations(names: str, **common: Any) -> tuple[Station, ...]:
    return tuple(Station(name=name, km=30.0 * index, tracks=2, **common) for index, name in enumerate(names))


def _between(kind: Any, ends: Sequence[str], **values: Any) -> Any:
    return kind.model_validate({"from": ends[0], "to": ends[1], **values})


def _line() -> Scenario:
    """The express is planned to overtake the local at B."""
    trains = (
        _train("local", "ABCD", 0, 12, B=9, C=2),
        _train("express", "ABCD", 7, 9, weight=2),
        _train("second", "ABCD", 20, C=2),
        _train("third", "ABCD", 29, 12, B=2),
        _train("short", "CD", 66),
        _train("last", "ABCD", 55, 9),
    )
    return Scenario(_stations("ABCD"), trains, rules=_RULES)


def _single_track() -> Scenario:
    trains = (
        _train("down1", "ABCD", 0, B=14),
        _train("up1", "DCBA", 0, B=2),
        _train("down2", "ABCD", 40, C=3),
        _train("up2", "DCBA", 47, C=6),
    )
    segments = tuple(_between(Segment, ends, single_track=True) for ends in pairwise("ABCD"))
    blockage = _between(SegmentBlockage, "BC", start=_at(15), end=_at(48))
    return Scenario(_stations("ABCD"), trains, segments, _RULES, disruptions=(blockage,))


def _junction() -> Scenario:
    trains = (
        _train("main1", "AJCD", 0, J=2),
        _train("branch1", "BJCD", 8, C=2),
        _train("main2", "AJC", 18, weight=3),
        _train("back", "DCJB", 14, C=2),
        _train("branch2", "BJCD", 30, J=3),
    )
    segments = tuple(_between(Segment, ends, km=30, capacity=2) for ends in ("AJ", "BJ", "JC", "CD"))
    stations = _stations("ABJCD", arrive_depart_gap=60, depart_arrive_gap=90)
    delay = Delay(train="main1", station="J", amount=17 * 60 + 10)
    return Scenario(stations, trains, segments, _RULES, disruptions=(delay,))


def _moving_block() -> Scenario:
    rules = _RULES.model_copy(update={"signalling": "moving", "slow_speed": 120})
    blockage = _between(SegmentBlockage, "CD", start=_at(10), end=_at(58), inside="clear")
    goal = Objective(kind="measures", cancel_penalty=900)
    return replace(_line(), rules=rules, objective=goal, disruptions=(blockage,))


def _benchmark() -> Displib:
    """Single track with two loops, in which a careless dispatcher deadlocks and events share seconds."""
    places: list[list[str]] = [["west"], ["loop1a", "loop1b"], ["middle"], ["loop2a", "loop2b"], ["east"]]
    trains, objective = [], []
    for train, start in enumerate((0, 0, 100, 120, 300)):
        operations: list[dict[str, Any]] = [{"start_ub": 0}]
        group = operations[:]
        for tracks in [*(places[::-1] if train % 2 else places), [""]]:
            for operation in group:
                operation["successors"] = list(range(len(operations), len(operations) + len(tracks)))
            timing = {"start_lb": start, "min_duration": 200 + 40 * train if len(tracks) == 1 else 0, "successors": []}
            group = [timing | {"resources": [{"resource": name}] if name else []} for name in tracks]
            operations += group
        trains.append(operations)
        cost = {"type": "op_delay", "threshold": start + 800, "coeff": 1 + train % 3}
        objective.append(cost | {"train": train, "operation": len(operations) - 1})
    return Displib(ProblemData.model_validate({"trains": trains, "objective": objective}), "displib", "displib")


def situations() -> dict[str, Scenario | Displib]:
    """The railways of the contract, by name. Each is ready for `railsim.run`, `solve` or `first_problem`."""
    line = _line()
    estimates = Estimate(at=_at(12), end=_at(25)), Estimate(at=_at(24), end=_at(60))
    one_track = (*line.stations[:2], Station(name="C", km=60.0, tracks=1), line.stations[3])
    scenarios = {
        "origin-blockage": line.with_disruptions(StationBlockage(station="A", start=_at(-5), end=_at(33))),
        "full-station": replace(line, stations=one_track).with_disruptions(
            StationBlockage(station="C", start=_at(22), end=_at(61))
        ),
        "revised-blockage": line.with_disruptions(
            _between(SegmentBlockage, "BC", start=_at(18), end=_at(47), estimates=estimates)
        ),
        "speed-limit": line.with_disruptions(
            _between(SpeedLimit, "AB", start=_at(5), end=_at(35), speed=70),
            Delay(train="short", station="C", amount=600),
        ),
        "single-track": _single_track(),
        "junction": _junction(),
        "moving-block": _moving_block(),
        "timetable-conflicts": replace(line, trains=(*line.trains, _train("extra", "ABCD", 21, 8))),
        "nobody-affected": line.with_disruptions(StationBlockage(station="A", start=_at(40), end=_at(45))),
        "all-arrived": line,
    }
    return {name: replace(scenario, name=name) for name, scenario in scenarios.items()} | {"displib": _benchmark()}
