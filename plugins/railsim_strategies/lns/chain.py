"""One chain of simulated annealing, with its own timeline."""

from math import log
from typing import NamedTuple

import numpy as np

from railsim import Plan, Problem
from railsim.kernels import (
    NONE,
    SHIFT,
    Array,
    Instance,
    Snapshot,
    Table,
    Timeline,
    commit,
    kernel,
    load_snapshot,
    make_snapshot,
    record,
    save_snapshot,
    shorten_spans,
    table,
    undo,
)
from railsim_strategies.lns.chance import uniform
from railsim_strategies.lns.choosing import costly_train
from railsim_strategies.lns.moves import MOST_TRAINS, MOVES, RELINK, Tools, attempt, new_links
from railsim_strategies.lns.shapes import Wishes, make_wishes

TOLERANCE = 1e-6
_SCORE = record(least_share="f8", weight="f8", tries="f8", work="f8", gain="f8")
_MEMORY = 2000
"""Moves after which a score has faded by a factor of e."""
_LEAST_SHARE = 0.5
"""Every kind of move gets the effort of one that is this share as fruitful as the average, on top of its own."""
_RELINK_SHARE = 8.0
"""The same for relinking where units can turn. It is one kind against six, and its gains are rare but large."""
_LINK_TOLL = 2.0
"""Temperatures that an unplanned link must gain. Most swaps cost nothing, and would pile up in the way of good ones."""


class Chain(NamedTuple):
    tools: Tools
    wishes: Wishes | None
    scores: Table
    sunk: Array
    """For each train, the cost that no plan can change any more."""
    best: Snapshot


def make_chain(problem: Problem, start: Plan, seed: int) -> tuple[Timeline, Chain]:
    instance, timeline = problem.routes, problem.timeline(start, routes=True)
    events, trains, nodes = instance.events, instance.trains, timeline.nodes[: len(instance.events)]
    past = np.maximum(0, (nodes.key >> SHIFT) - events.due) * events.rate * ~nodes.live
    charges, times = instance.charges, np.where(nodes.live, NONE, nodes.key >> SHIFT)[instance.charges.event]
    paid = (charges.lump + charges.rate * (times - charges.threshold)) * (times >= charges.threshold)
    sunk = np.bincount(trains.head[events.train], past, len(trains)) * (not instance.measures) + TOLERANCE
    sunk += np.bincount(trains.head[events.train[charges.event]], np.maximum(0, paid), len(trains))
    # The last part of a train that runs has arrived.
    closing = np.where(np.append(timeline.trips.dropped, True)[trains.rest], np.arange(len(trains)), trains.rest)
    ends = timeline.trips.end[closing]
    arrived = (
        (timeline.trips.start[closing] != NONE) & ~nodes.live[ends] & (events.call[ends] == events.call[trains.last])
    )
    sunk[arrived | ((instance.upcoming > trains.last) & (timeline.trips.start == NONE))] = np.inf
    scores = table(_SCORE, len(MOVES) - (len(instance.handovers) == 0))
    scores.least_share = _LEAST_SHARE
    scores.least_share[RELINK:] = _RELINK_SHARE if (instance.handovers.pool != NONE).any() else _LEAST_SHARE
    scores.weight = scores.least_share
    wishes = make_wishes(instance, timeline.trips) if len(instance.handovers) else None
    tools = Tools(np.array([seed], np.uint64), np.zeros(len(trains) + MOST_TRAINS, np.int64))
    return timeline, Chain(tools, wishes, scores, sunk, make_snapshot(timeline))


@kernel
def restart_from(timeline: Timeline, chain: Chain, best: Snapshot) -> None:
    """Continue from the best plan of any chain."""
    load_snapshot(timeline, best)
    save_snapshot(timeline, chain.best)


@kernel(inner=True)
def _adapt(scores: Table, moves: int) -> None:
    """Share out the effort by what each kind of move has lately gained for its work."""
    gain, work = 0.0, 1.0
    for score in scores:
        gain, work = gain + score.gain, work + score.work
    fade = np.exp(-moves / _MEMORY)
    for score in scores:
        fruitful = min(3.0, score.gain / (score.work + 1) / (gain / work)) if gain > 0 else 1.0
        score.weight = (score.least_share + fruitful) * (score.tries + 1) / (score.work + 500)
        score.tries, score.work, score.gain = fade * score.tries, fade * score.work, fade * score.gain


@kernel(inner=True)
def _draw_kind(scores: Table, seed: Array) -> int:
    total, chosen = 0.0, 0
    for kind in range(len(scores)):
        total += scores[kind].weight
        if uniform(seed) * total < scores[kind].weight:
            chosen = kind
    return chosen


@kernel
def anneal(instance: Instance, timeline: Timeline, chain: Chain, moves: int, temperature: float, slack: float) -> None:
    """Try some moves. A retiming is given up once it is `slack` dearer than the move could be accepted at."""
    ledger, seed = timeline.ledger[0], chain.tools.seed
    shorten_spans(instance, timeline)
    for _ in range(moves):
        train, kind = costly_train(timeline.trips, chain.sunk, seed), _draw_kind(chain.scores, seed)
        if train == NONE:
            break
        score, cost, work = chain.scores[kind], ledger.cost, ledger.work
        acceptable = cost - temperature * log(1 - uniform(seed)) + TOLERANCE
        done = attempt(instance, timeline, chain.tools, chain.wishes, kind, train, acceptable + slack)
        score.tries += 1
        score.work += ledger.work - work + 50
        if not done or ledger.cost > acceptable - _LINK_TOLL * temperature * new_links(chain.wishes, kind):
            undo(timeline)
            continue
        # A best plan is copied only when the search is about to leave it.
        if ledger.cost > cost - TOLERANCE and cost < chain.best.cost[0] - TOLERANCE:
            save_snapshot(timeline, chain.best)
        commit(timeline)
        score.gain += max(0.0, cost - ledger.cost)
    if ledger.cost < chain.best.cost[0] - TOLERANCE:
        save_snapshot(timeline, chain.best)
    _adapt(chain.scores, moves)
