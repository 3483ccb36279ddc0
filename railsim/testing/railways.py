"""Small generated railways, each with something that strategies tend to get wrong."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from railsim.model.displib import Displib, ProblemData
from railsim.model.scenario import Scenario
from railsim.model.schema import (
    Delay,
    Estimate,
    Objective,
    Segment,
    SegmentBlockage,
    SpeedLimit,
    Station,
    StationBlockage,
)
from railsim.testing.choices import choice_benchmark, choice_scenarios
from railsim.testing.parts import RULES, at, between, stations_named, train_over


def _line() -> Scenario:
    """The express is planned to overtake the local at B."""
    trains = (
        train_over("local", "ABCD", 0, 12, B=9, C=2),
        train_over("express", "ABCD", 7, 9, weight=2),
        train_over("second", "ABCD", 20, C=2),
        train_over("third", "ABCD", 29, 12, B=2),
        train_over("short", "CD", 66),
        train_over("last", "ABCD", 55, 9),
    )
    return Scenario(stations_named("ABCD"), trains, rules=RULES)


def _single_track() -> Scenario:
    trains = (
        train_over("down1", "ABCD", 0, B=14),
        train_over("up1", "DCBA", 0, B=2),
        train_over("down2", "ABCD", 40, C=3),
        train_over("up2", "DCBA", 47, C=6),
    )
    segments = tuple(between(Segment, ends, single_track=True) for ends in pairwise("ABCD"))
    blockage = between(SegmentBlockage, "BC", start=at(15), end=at(48))
    return Scenario(stations_named("ABCD"), trains, segments, RULES, disruptions=(blockage,))


def _junction() -> Scenario:
    trains = (
        train_over("main1", "AJCD", 0, J=2),
        train_over("branch1", "BJCD", 8, C=2),
        train_over("main2", "AJC", 18, weight=3),
        train_over("back", "DCJB", 14, C=2),
        train_over("branch2", "BJCD", 30, J=3),
    )
    segments = tuple(between(Segment, ends, km=30, capacity=2) for ends in ("AJ", "BJ", "JC", "CD"))
    stations = stations_named("ABJCD", arrive_depart_gap=60, depart_arrive_gap=90)
    delay = Delay(train="main1", station="J", amount=17 * 60 + 10)
    return Scenario(stations, trains, segments, RULES, disruptions=(delay,))


def _moving_block() -> Scenario:
    rules = RULES.model_copy(update={"signalling": "moving", "slow_speed": 120})
    blockage = between(SegmentBlockage, "CD", start=at(10), end=at(58), inside="clear")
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
    """The railways of the contract.

    Returns:
        Each by its name, ready for `railsim.run`, `solve` or `first_problem`.
    """
    line = _line()
    estimates = Estimate(at=at(12), end=at(25)), Estimate(at=at(24), end=at(60))
    one_track = (*line.stations[:2], Station(name="C", km=60.0, tracks=1), line.stations[3])
    scenarios = {
        "origin-blockage": line.with_disruptions(StationBlockage(station="A", start=at(-5), end=at(33))),
        "full-station": replace(line, stations=one_track).with_disruptions(
            StationBlockage(station="C", start=at(22), end=at(61))
        ),
        "revised-blockage": line.with_disruptions(
            between(SegmentBlockage, "BC", start=at(18), end=at(47), estimates=estimates)
        ),
        "speed-limit": line.with_disruptions(
            between(SpeedLimit, "AB", start=at(5), end=at(35), speed=70),
            Delay(train="short", station="C", amount=600),
        ),
        "single-track": _single_track(),
        "junction": _junction(),
        "moving-block": _moving_block(),
        "timetable-conflicts": replace(line, trains=(*line.trains, train_over("extra", "ABCD", 21, 8))),
        "nobody-affected": line.with_disruptions(StationBlockage(station="A", start=at(40), end=at(45))),
        "all-arrived": line,
    }
    named = {name: replace(scenario, name=name) for name, scenario in (scenarios | choice_scenarios()).items()}
    return named | {problem.name: problem for problem in (_benchmark(), choice_benchmark())}
