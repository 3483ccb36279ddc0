"""Cases small enough to work out by hand, for the methods that decide go or wait."""

import json

import numpy as np

import railsim
from railsim import Budget, Call, Delay, Rules, Scenario, Station, Train


def at(minutes):
    """Minutes after 08:00."""
    return round(8 * 3600 + 60 * minutes)


def minutes(plan):
    return ((plan.times - at(0)) / 60).tolist()


def stations(names, **tracks):
    return [Station(name=name, km=20 * index, tracks=tracks.get(name)) for index, name in enumerate(names)]


def late_stopper():
    """`Slow` is ready at 08:13:30, just ahead of `Fast`, which counts double. Headways are 3 min.

    If it goes, it runs 13.5 to 33.5, and Fast 16.5 to 36.5: 2 * 13.5 + 2 * (1.5 + 11.5) = 53.
    If it goes a minute later, all four events are a minute later: 59.
    If it lets Fast go first, it runs 18 to 38: 36.
    """
    slow = Train("Slow", (Call("A", None, at(0)), Call("B", at(20), None)))
    fast = Train("Fast", (Call("A", None, at(15)), Call("B", at(25), None)), 2)
    return Scenario(stations("AB"), [slow, fast]).with_disruptions(Delay(train="Slow", station="A", amount=810))


def late_stoppers(count):
    """The trains of `late_stopper` every 40 min, with `Slow` a minute later. Going costs 59 and one wait 36."""
    trains, delays = [], []
    for number in range(count):
        start = 40 * number
        trains.append(Train(f"Slow{number}", (Call("A", None, at(start)), Call("B", at(start + 20), None))))
        trains.append(Train(f"Fast{number}", (Call("A", None, at(start + 15)), Call("B", at(start + 25), None)), 2))
        delays.append(Delay(train=f"Slow{number}", station="A", amount=870))
    return Scenario(stations("AB"), trains).with_disruptions(*delays)


def blocked_pair():
    """The trains of `late_stopper`, held at A until 09:00.

    If Slow goes first, it runs 60 to 80, and Fast 63 to 83: 2 * 60 + 2 * (48 + 58) = 332.
    If Fast goes first, it runs 60 to 70, and Slow 63 to 83: 2 * 63 + 2 * (45 + 45) = 306.
    """
    blockage = railsim.StationBlockage(station="A", start=at(0), end=at(60))
    return Scenario(stations("AB"), late_stopper().trains).with_disruptions(blockage)


def overtaking(tracks):
    """`Slow`, 10 min late, is to pass B at 08:20. `Fast` follows it there at 08:23, and would catch it up before C."""
    slow = Train("Slow", (Call("A", None, at(0)), Call("B", at(10), at(10)), Call("C", at(40), None)))
    fast = Train("Fast", (Call("A", None, at(13)), Call("B", at(23), at(23)), Call("C", at(43), None)))
    scenario = Scenario(stations("ABC", B=tracks), [slow, fast], rules=Rules(min_dwell=60))
    return scenario.with_disruptions(Delay(train="Slow", station="A", amount=600))


def queue_after_blockage():
    """Ten trains of mixed speed and weight, held at their origin for an hour and a half."""
    trains = []
    for number in range(10):
        leaves, run = 9 * number, (14, 12, 13)[number % 3]
        calls = [Call("A", None, at(leaves), min_run=60 * (run - 2))]
        for index, name in enumerate("BC", 1):
            time = leaves + index * (run + 2)
            calls.append(Call(name, at(time - 2), at(time), min_run=60 * (run - 2)))
        calls.append(Call("D", at(leaves + 3 * run + 4), None))
        trains.append(Train(f"T{number}", tuple(calls), (1, 3, 1, 2)[number % 4]))
    scenario = Scenario(stations("ABCD"), trains)
    return scenario.with_disruptions(railsim.StationBlockage(station="A", start=at(0), end=at(90)))


class FixedDraws:
    """Stands in for a random generator."""

    def __init__(self, value):
        self.value = value

    def random(self, size):
        return np.full(size, self.value)


def solved(strategy, scenario, rng, budget=None):
    """The cost and the solution, which must be valid."""
    problem = railsim.first_problem(scenario)
    solution = strategy.solve(problem, budget or Budget(), np.random.default_rng(rng) if isinstance(rng, int) else rng)
    assert problem.check(solution.plan)
    return problem.cost(solution.plan), solution


def with_gaps(second, delay):
    """`First`, which counts double, is to leave B at 08:20. Arrivals there keep 3 min from departures."""
    first = Train("First", (Call("A", None, at(0)), Call("B", at(10), at(20)), Call("C", at(30), None)), 2)
    rules = Rules(arrive_depart_gap=180, depart_arrive_gap=180)
    return Scenario(stations("ABC"), [first, Train("Second", second)], rules=rules).with_disruptions(delay)


def with_a_deadline(folder):
    """A DISPLIB problem. Train 0 is ready first and needs the track for 600 s, but train 1 must take it by second 60.

    So train 1 has it from 30 to 40, and train 0 ends at 640, which is the objective.
    """

    def train(**limits):
        track = {"resources": [{"resource": "track"}], "successors": [2], **limits}
        return [{"start_ub": 0, "min_duration": 0, "successors": [1]}, track, {"min_duration": 0, "successors": []}]

    trains = [train(min_duration=600), train(min_duration=10, start_lb=30, start_ub=60)]
    objective = [{"type": "op_delay", "train": 0, "operation": 2, "coeff": 1}]
    (folder / "deadline.json").write_text(json.dumps({"trains": trains, "objective": objective}))
    return folder / "deadline.json"
