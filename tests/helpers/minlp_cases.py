"""Small railways for the tests of `minlp`, and an exhaustive search that shares nothing with its model."""

import json
from itertools import combinations_with_replacement, product
from math import inf
from random import Random

import numpy as np
import pytest
from railsim_strategies.minlp import Minlp

import railsim
from railsim import Call, Delay, Objective, Plan, Rules, Scenario, Segment, SegmentBlockage, Station, Train

EIGHT = 8 * 3600
BRUTE_HORIZON = 8
"""The exhaustive search tries every delay up to so many seconds."""

VARIANTS = [{"backend": backend, "form": form} for backend in ("gurobi", "open") for form in ("linear", "nonlinear")]
every_variant = pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: "-".join(variant.values()))
both_backends = pytest.mark.parametrize("backend", ["gurobi", "open"])


def proven(scenario, variant):
    result = railsim.solve(scenario, Minlp(**variant), iterations=20)
    assert result.feasible and result.optimal
    assert result.bound == pytest.approx(result.objective)
    assert result.decisions[0].info["backend"] == variant["backend"]
    return result


def queue(trains=3, *, stations=3, blocked=30, weights=(), announced=None, rules=None, objective=None):
    """Trains leave S0 every 5 min from 08:00 and take 10 min for each 30 km. The last segment is blocked."""
    names = [f"S{number}" for number in range(stations)]
    start = EIGHT + 600 * (stations - 2)

    def train(number):
        times = [EIGHT + 300 * number + 600 * index for index in range(stations)]
        calls = tuple(Call(name, time, time) for name, time in zip(names, times, strict=True))
        return Train(f"T{number}", calls, weights[number] if weights else 1)

    blockage = SegmentBlockage(
        source=names[-2], target=names[-1], start=start, end=start + 60 * blocked, announced=announced or EIGHT
    )
    return Scenario(
        [Station(name=name, km=30 * index, tracks=3) for index, name in enumerate(names)],
        [train(number) for number in range(trains)],
        rules=Rules(**rules or {}),
        objective=Objective(**{"events": "destination"} | (objective or {})),
        disruptions=[blockage],
    )


def tiny(seed):
    """Two or three trains on three stations, where everything takes a few seconds, under a random mix of the rules."""
    draw = Random(seed)

    def some(**keys):
        return {key: value for key, value in keys.items() if draw.random() < 0.4}

    single = draw.random() < 0.35
    rules = {"departure_headway": draw.randint(0, 2), "arrival_headway": draw.randint(0, 2), "clearance": 1}
    rules |= some(min_dwell=2, start_supplement=1, stop_supplement=1, recovery_percent=40, early_arrival=1)
    rules |= some(depart_arrive_gap=2, arrive_depart_gap=1, signalling="moving", slow_speed=36)
    goal = some(kind="measures", events="destination", cancel_penalty=draw.choice([0.1, 1]), arrival_weight=0)
    goal |= draw.choice([{}, {}, {"slow_rate": 30}])

    def train(number):
        time, dwell = 20 + 2 * number + draw.randint(0, 2), draw.choice([0, 0, 1])
        names = "CBA" if number == 1 and draw.random() < 0.5 else draw.choice(["ABC", "ABC", "AB", "BC"])
        calls = []
        for name in names:
            calls.append(Call(name, time, time + dwell))
            time += dwell + draw.randint(2, 3)
        return Train(f"T{number}", tuple(calls), draw.choice([1, 1, 3]))

    trains, start = [train(number) for number in range(draw.choice([2, 2, 3]))], draw.randint(20, 25)
    link = dict(zip(("source", "target"), draw.choice(["AB", "BC"]), strict=True))
    period = {"start": start, "end": start + draw.randint(2, 5), "announced": draw.choice([10, start])}
    disruptions = [
        SegmentBlockage(inside=draw.choice(["hold", "clear"]), **link, **period),
        railsim.SpeedLimit(speed=15, **link, **period),
        railsim.StationBlockage(station="B", **period),
        Delay(train="T0", station=trains[0].calls[0].station, amount=draw.randint(2, 4)),
    ]
    return Scenario(
        [Station(name=name, tracks=draw.choice([1, 1, 2])) for name in "ABC"],
        trains,
        [Segment(source=a, target=b, km=0.03, single_track=single, **some(capacity=1)) for a, b in ("AB", "BC")],
        Rules(top_speed=72, deceleration=10, **rules),
        Objective(**goal),
        draw.sample(disruptions, draw.choice([1, 2])),
    )


def brute_force(problem, below=inf):
    """The least cost under `below` of all plans within the horizon, as the checker judges them; else `below`."""
    model = problem.model
    size, count = len(model.events), len(model.trains)

    def judged(paths):
        """Trains without a path are left out, which the checker takes for a cancellation."""
        plan = Plan(np.full(size, -1), np.zeros(size, bool), np.ones(count, bool))
        for train, path in paths.items():
            if path is not None:
                own = model.events_of(train)
                plan.times[own], plan.slow[own], plan.cancelled[train] = *path, False
        return plan, all(violation.rule == "cancellation" for violation in problem.check(plan).violations)

    def options(train):
        events, found = model.events[model.events_of(train)], []
        speeds = list(product(*([False, True] if step.slow_duration else [False] for step in events)))
        least = np.where(events.passing, 0, events.duration)[:-1]
        alone = railsim.Problem(model.only(np.arange(count) == train), None, None)
        for times in combinations_with_replacement(
            range(events.earliest[0], events.planned[-1] + BRUTE_HORIZON + 1), len(events)
        ):
            if (np.diff(times) < least).any() or (times > events.planned + BRUTE_HORIZON).any():
                continue
            for slow in speeds:
                cost = alone.cost(Plan(np.array(times), np.array(slow), np.zeros(1, bool)))
                if cost < below and judged({train: (times, slow)})[1]:
                    found.append((cost, (times, slow)))
        if problem.trains[train].cancellable:
            found.append((model.trains[train].cancel_cost, None))
        return sorted(found, key=lambda option: option[0])

    choices = [options(train) for train in range(count)]
    if not all(choices):
        return below

    def best(paths, cost, limit):
        train = len(paths)
        if train == count:
            return cost
        rest = sum(own[0][0] for own in choices[train + 1 :])
        for price, path in choices[train]:
            if cost + price + rest >= limit - 1e-9:
                break
            if judged(paths | {train: path})[1]:
                limit = best(paths | {train: path}, cost + price, limit)
        return limit

    return best({}, 0.0, below)


def displib_file(folder, routes, tracks=()):
    """Each route is (start, names of resources). A resource takes 10 s, and a second of lateness at the end costs 1."""
    trains, objective = [], []
    for number, (start, route) in enumerate(routes):
        layers = [[{"start_lb": start}]]
        for name in route:
            names = [f"{name}{track}" for track in range(dict(tracks).get(name, 1))]
            layers.append([{"min_duration": 10, "resources": [{"resource": each}]} for each in names])
        layers.append([{}])
        operations = []
        for layer, following in zip(layers, [*layers[1:], []], strict=True):
            after = len(operations) + len(layer)
            operations += [own | {"successors": list(range(after, after + len(following)))} for own in layer]
        trains.append(operations)
        due = {"operation": len(operations) - 1, "threshold": start + 10 * len(route), "coeff": 1}
        objective.append({"type": "op_delay", "train": number} | due)
    path = folder / "problem.json"
    path.write_text(json.dumps({"trains": trains, "objective": objective}))
    return path
