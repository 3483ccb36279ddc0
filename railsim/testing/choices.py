"""Small generated railways with choices of track and way, failures, closures and units of rolling stock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from railsim.model.displib import Displib, ProblemData
from railsim.model.plan import Plan
from railsim.model.scenario import Scenario
from railsim.model.schema import (
    Diversion,
    Estimate,
    Objective,
    Segment,
    SegmentBlockage,
    Station,
    StationBlockage,
    TrainFailure,
)
from railsim.problem.problem import Problem
from railsim.problem.turning import Turn
from railsim.strategy.interface import Budget, Solution, Strategy
from railsim.testing.parts import RULES, at, between, stations_named, train_over


def _both_ways(**rules: Any) -> Scenario:
    trains = (
        train_over("down1", "ABCD", 0, B=2),
        train_over("up1", "DCBA", 4, C=2),
        train_over("down2", "ABCD", 16, weight=2),
        train_over("up2", "DCBA", 24, B=2),
        train_over("down3", "ABCD", 36, C=2),
    )
    goal = Objective(change_penalty=2, skip_penalty=10)
    return Scenario(stations_named("ABCD"), trains, rules=RULES.model_copy(update=rules), objective=goal)


def _blocked(start: float, end: float, *guesses: tuple[float, float], **keys: Any) -> SegmentBlockage:
    """Between B and C. Each guess is when it is made, and the end that it expects."""
    estimates = [Estimate(at=at(made), end=at(expected)) for made, expected in guesses]
    return between(SegmentBlockage, "BC", start=at(start), end=at(end), estimates=estimates, **keys)


def _parallel_tracks() -> Scenario:
    segments = between(Segment, "AB"), between(Segment, "BC", parallel_tracks=2), between(Segment, "CD")
    return replace(_both_ways(track_choice=True), segments=segments, disruptions=(_blocked(8, 60, track=1),))


def _diversion() -> Scenario:
    line = _both_ways()
    branch = [between(Segment, ends, km=20, min_run=480, single_track=True) for ends in ("BM", "MD")]
    return replace(
        line,
        stations=(*line.stations, Station(name="M", tracks=2)),
        segments=(*(between(Segment, ends) for ends in ("AB", "BC", "CD")), *branch),
        diversions=(Diversion(via=("B", "M", "D")),),
        disruptions=(_blocked(2, 70, both_directions=True),),
    )


def _tracks_at_the_ends() -> Scenario:
    """Each terminus has one track, which a train needs before it leaves and after it arrives."""
    line = _both_ways(origin_dwell=240, terminus_dwell=180)
    stations = [s.model_copy(update={"tracks": 1}) if s.name in "AD" else s for s in line.stations]
    trains = line.trains[:3]
    blockage = StationBlockage(station="A", start=at(14), end=at(41))
    return replace(line, stations=tuple(stations), trains=trains, disruptions=(blockage,))


def _units(**goal: Any) -> Scenario:
    """Three units, each of which goes out and back."""
    trains = []
    for name, route, leaves in (("1", "ABCD", 0), ("2", "DCBA", 0), ("3", "ABCD", 20)):
        trains.append(replace(train_over(f"out{name}", route, leaves, B=1, C=1), forms=f"back{name}"))
        trains.append(train_over(f"back{name}", route[::-1], leaves + 40, B=1, C=1))
    rules = RULES.model_copy(update={"min_turn": 300})
    return Scenario(stations_named("ABCD", turnback=True), tuple(trains), rules=rules, objective=Objective(**goal))


def choice_scenarios() -> dict[str, Scenario]:
    guesses = Estimate(at=at(5), end=at(15)), Estimate(at=at(14), end=at(45))
    return {
        # Both blockages are revised while a choice is under way, and end before they were expected to.
        "other-track": _both_ways(reversible=True, wrong_track_speed=120).with_disruptions(
            _blocked(8, 44, (8, 70), (30, 80))
        ),
        "parallel-tracks": _parallel_tracks(),
        "diversion": _diversion(),
        "train-failure": _both_ways().with_disruptions(
            TrainFailure(train="down1", start=at(5), end=at(34), estimates=guesses)
        ),
        "planned-closure": _both_ways().with_disruptions(
            _blocked(30, 55, announced=at(-10), inside="empty", both_directions=True)
        ),
        "tracks-at-the-ends": _tracks_at_the_ends(),
        "units": _units(cancel_penalty=150).with_disruptions(TrainFailure(train="out1", start=at(15), end=at(50))),
        "short-turns": _units(cut_penalty=20).with_disruptions(
            _blocked(5, 28, (5, 45), (13, 50), both_directions=True)
        ),
    }


def choice_benchmark() -> Displib:
    """Trains pass on a short or a long track. Both need the points at each end, which are released late."""

    def operation(seconds: int, successors: list[int], *held: str, **bounds: int) -> dict[str, Any]:
        resources = [{"resource": name, "release_time": 20 * name.endswith("points")} for name in held]
        return {"min_duration": seconds, "successors": successors, "resources": resources, **bounds}

    trains, objective = [], []
    for train, start in enumerate((0, 30, 60, 200)):
        near, far = ("east", "west") if train % 2 else ("west", "east")
        on_the_track = [] if train else [near]
        trains.append(
            [
                operation(0, [1], *on_the_track, start_ub=0),
                operation(100, [2, 3], near, f"{near} points", start_lb=start),
                operation(60, [4], "short track"),
                operation(90, [4], "long track"),
                operation(100, [5], far, f"{far} points"),
                operation(0, []),
            ]
        )
        cost = {"type": "op_delay", "train": train}
        objective += [cost | {"operation": 5, "threshold": start + 260, "coeff": 1 + train % 2}]
        objective += [cost | {"operation": 3, "increment": 15}]
    data = ProblemData.model_validate({"trains": trains, "objective": objective})
    return Displib(data, "displib-routes", "displib-routes")


OPENINGS: dict[str, Callable[[Problem], Plan]] = {
    "other-track": lambda problem: problem.schedule([], reroute=True),
    "short-turns": lambda problem: problem.schedule([], turns=[Turn("out1", "B", "out2"), Turn("out2", "C", "out1")]),
}
"""By railway, a first plan that makes choices."""


class Relief:
    """Makes the first decision by `opening`, and then hands over to `strategy`."""

    def __init__(self, strategy: Strategy, opening: Callable[[Problem], Plan]) -> None:
        self.name, self._strategy, self._opening = strategy.name, strategy, opening
        self._has_opened = False

    def prepare(self, problem: Problem) -> None:
        getattr(self._strategy, "prepare", lambda problem: None)(problem)

    def solve(self, problem: Problem, budget: Budget, rng: np.random.Generator) -> Plan | Solution:
        if self._has_opened:
            return self._strategy.solve(problem, budget, rng)
        self._has_opened = True
        return self._opening(problem)
