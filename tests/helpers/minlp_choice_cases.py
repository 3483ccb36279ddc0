"""Tiny problems with choices, and exhaustive searches that share nothing with the model of `minlp`."""

import json
from itertools import permutations, product
from math import inf
from random import Random

import numpy as np

import railsim
from railsim import Call, Diversion, Objective, Plan, Rules, Scenario, Segment, SegmentBlockage, Station, Train
from railsim.kernels import NONE, WITHDRAW, can_move, earliest_time, move, unit_order, withdraw
from railsim.model.plan import State
from railsim.model.routes import project
from railsim.problem.dispatch.board import copy_board

EIGHT = 8 * 3600


def shuttle(name, stations, leaves, **keys):
    """A train that leaves so many minutes after 08:00, takes 10 min for each segment, and stands 1 min between."""
    times = [EIGHT + 60 * (leaves + 11 * index) for index in range(len(stations))]
    return Train(name, tuple(Call(at, time - 60, time) for at, time in zip(stations, times, strict=True)), **keys)


def line(trains, *disruptions, stations="ABCD", station=None, rules=None, **objective):
    """Stations 10 km apart. Only the delay at a train's end counts."""
    places = [Station(name=name, km=10 * index, **station or {}) for index, name in enumerate(stations)]
    goal = Objective(events="destination", **objective)
    return Scenario(places, trains, rules=Rules(**rules or {}), objective=goal, disruptions=disruptions)


def blockage(ends, minutes, **keys):
    period = {"start": EIGHT, "end": EIGHT + 60 * minutes, "announced": EIGHT - 3600}
    return SegmentBlockage(source=ends[0], target=ends[1], **period, **keys)


def tiny_with_choices(seed):
    """Two trains that meet on three stations, and perhaps a third that one of them forms."""
    draw = Random(seed)

    def some(chance=0.5, **keys):
        return {key: value for key, value in keys.items() if draw.random() < chance}

    back = [shuttle("back", "CBA", draw.randint(22, 30))] * draw.choice([0, 1, 1])
    down = shuttle("down", "ABC", 0, forms="back" * len(back), weight=draw.choice([1, 3]))
    trains = [down, shuttle("up", draw.choice(["CBA", "CBA", "ABC", "BC"]), draw.randint(4, 12)), *back]
    stations = [
        Station(name=name, tracks=draw.choice([1, 2]), turnback=name in "BC", **some(0.2, sidings=True))
        for name in "ABCX"
    ]
    own = draw.choice([{}, {"reversible": True}, {"single_track": True}, {"parallel_tracks": 2, "track_choice": True}])
    segments = [Segment(source="A", target="B", km=10), Segment(source="B", target="C", km=10, **own)]
    segments += [Segment(source=a, target=b, km=9, min_run=480, single_track=True) for a, b in ("BX", "XC")]
    ends = draw.choice(["AB", "BC", "BC", "CB"])
    disruptions = [
        blockage(ends, draw.randint(20, 70), both_directions=draw.random() < 0.4),
        railsim.TrainFailure(train="down", start=EIGHT + 900, end=EIGHT + 2400, announced=EIGHT - 3600),
        railsim.Delay(train="down", station="A", amount=1500, announced=EIGHT - 3600),
    ]
    rules = some(0.3, origin_dwell=120, terminus_dwell=300, wrong_track_speed=40, stop_supplement=30)
    goal = some(cancel_penalty=60, change_penalty=2, events="destination") | some(0.7, cut_penalty=8)
    return Scenario(
        stations,
        trains,
        segments,
        Rules(min_turn=240, **rules),
        Objective(**goal),
        disruptions[:1] + draw.choice([[], [], disruptions[1:2], disruptions[2:]]),
        diversions=[Diversion(via=("B", "X", "C"))] * (draw.random() < 0.3),
    )


def _all_chains(routes):
    """Each choice of ways, cuts, links and cancellations that the projection accepts."""
    events, parts = routes.events, routes.trains

    def ways(start):
        ends = events.resource[start] == NONE or (events.arrival[start] and start in routes.handovers.event)
        onward = routes.arcs.event[(routes.arcs.source == start) & (events.role[routes.arcs.event] != WITHDRAW)]
        return [[start]] * bool(ends) + [[start, *way] for row in onward.tolist() for way in ways(row)]

    entries = routes.arcs.event[routes.arcs.source == NONE]
    options = [
        [way for row in entries[events.train[entries] == part] for way in ways(row)] for part in range(len(parts))
    ]
    unfinished = ((events.resource != NONE) | (events.call < events.call[parts.last][events.train])).tolist()
    whole = [next(way for way in own if not unfinished[way[-1]]) for own in options]
    station, heads, formed = events.station.tolist(), routes.heads.tolist(), parts.formed.tolist()
    for chosen in product(*([None, *own] for own in options)):
        running = [part for part, way in enumerate(chosen) if way]
        takers, must = [part for part in running if formed[part]], {p for p in running if unfinished[chosen[p][-1]]}
        gone = set(heads) - {heads[part] for part in running}
        for givers in permutations(running, len(takers)):
            forms = dict(zip(givers, takers, strict=True))
            if must - set(givers) or any(station[chosen[a][-1]] != station[chosen[b][0]] for a, b in forms.items()):
                continue
            listed = sorted([*running, *gone], key=unit_order(len(parts), forms).__getitem__)
            cancelled = np.array([part in gone for part in listed])
            try:
                chain = project(routes, np.concatenate([chosen[part] or whole[part] for part in listed]), cancelled)
            except ValueError:
                continue
            if np.isfinite(chain.trains.cancel_cost[cancelled]).all():
                yield chain, cancelled


def best_of_all_choices(problem, below):
    """The least cost under `below`, from every order of moves on every chain; else `below`. No train has left yet."""
    for chain, cancelled in _all_chains(problem.model.routes):
        blank = Plan(np.full(len(chain.events), NONE), np.zeros(len(chain.events), bool), cancelled & False)
        own = railsim.Problem(chain, State(problem.now, blank), blank)
        instance, events, board = own.instance, chain.events, own.board()
        withdraw(instance, board, cancelled)
        runs = ~cancelled[events.train]
        fixed = chain.trains.cancel_cost[cancelled].sum() + chain.charges.lump[runs[chain.charges.event]].sum()
        boards, seen, rates, due = [board], set(), events.rate * runs, events.due
        while boards:
            board = boards.pop()
            times = board.steps["time"]
            cost = fixed + (rates * np.maximum(0, times - due)).sum()
            if cost >= below or (key := times.tobytes() + board.steps["stop"].tobytes()) in seen:
                continue
            seen.add(key)
            waiting = np.flatnonzero(board.upcoming <= chain.trains.last)
            below = below if len(waiting) else cost
            for train, stop in product(waiting.tolist(), (False, True)):
                if stop <= events.passing[board.upcoming[train]] and can_move(instance, board, train, stop):
                    boards.append(copy_board(board))
                    move(
                        instance, boards[-1], train, stop, False, earliest_time(instance, board, train, stop, False, 0)
                    )
    return below


def tiny_displib(seed, folder):
    """Up to three trains with branches and short cuts, over four resources, with every feature of the format."""
    draw, trains, objective = Random(seed), [], []
    releases = draw.choice([[0], [0], [0, 3], [2, 9]])
    for train in range(draw.choice([2, 3, 3])):
        count, operations = draw.randint(4, 6), []
        for index in range(count):
            further = [later for later in range(index + 2, count) if draw.random() < 0.2]
            names = draw.sample("abcd", draw.choice([0, 1, 1, 1, 2]) * (0 < index < count - 1))
            keys = {"start_lb": draw.choice([0, 0, draw.randint(0, 15)]), "min_duration": draw.choice([0, 5, 5, 10])}
            keys |= {"start_ub": draw.randint(15, 60)} if draw.random() < 0.08 else {}
            usages = [{"resource": name, "release_time": draw.choice(releases)} for name in names]
            operations.append(keys | {"resources": usages, "successors": [index + 1] * (index < count - 1) + further})
            if index == count - 1 or draw.random() < 0.3:
                cost = {"threshold": draw.randint(0, 25), "coeff": draw.randint(0, 3), "increment": draw.choice([0, 7])}
                objective.append({"type": "op_delay", "train": train, "operation": index} | cost)
        if draw.random() < 0.4:
            operations[0] |= {"start_lb": 0, "start_ub": 0, "resources": [{"resource": "abcd"[train]}]}
        if train == 0 and draw.random() < 0.15:
            operations[-1]["resources"] = [{"resource": "d"}]
        trains.append(operations)
    path, data = folder / f"problem-{seed}.json", {"trains": trains, "objective": objective}
    path.write_text(json.dumps(data))
    return path, data


def best_displib(data):
    """The least cost over every list of events, straight from the benchmark's rules. Infinite if there is none."""
    trains, best, seen = data["trains"], inf, set()
    # A state: the time, each train's operation and its start, when each train's releases run out, and the cost.
    states = [(0, ((None, 0),) * len(trains), frozenset(), 0)]

    def usages(train, index):
        own = [] if index is None else trains[train][index]["resources"]
        return {usage["resource"]: usage.get("release_time", 0) for usage in own}

    while states:
        now, places, releases, cost = state = states.pop()
        if cost >= best or state in seen:
            continue
        seen.add(state)
        if all(index == len(own) - 1 for (index, _), own in zip(places, trains, strict=True)):
            best = cost
        for train, (index, since) in enumerate(places):
            taken = {name for other, (at, _) in enumerate(places) if other != train for name in usages(other, at)}
            ready = 0 if index is None else since + trains[train][index]["min_duration"]
            for later in [0] if index is None else trains[train][index]["successors"]:
                operation, wanted = trains[train][later], usages(train, later)
                waits = [until for other, name, until in releases if other != train and name in wanted]
                time = max(now, ready, operation["start_lb"], *waits)
                if taken & wanted.keys() or time > operation.get("start_ub", inf):
                    continue
                parts = [p for p in data["objective"] if (p["train"], p["operation"]) == (train, later)]
                price = sum(
                    p["coeff"] * (time - p["threshold"]) + p["increment"] for p in parts if time >= p["threshold"]
                )
                freed = releases | {(train, name, time + release) for name, release in usages(train, index).items()}
                moved = (*places[:train], (later, time), *places[train + 1 :])
                states.append((time, moved, frozenset(each for each in freed if each[2] > time), cost + price))
    return best
