"""The compiled part: ants that walk through the turns, choosing times and orders by roulette."""

from typing import NamedTuple

from railsim.kernels import (
    NONE,
    Array,
    Instance,
    Table,
    Turns,
    board_cost,
    kernel,
    let_go,
    let_wait,
    next_turn,
    record,
    start_turns,
)

WIDEST_WINDOW = 240
"""The most minutes that an event chooses from."""
_BITS = 20
_MASK = (1 << _BITS) - 1
WALK = record(ants="i8", length="i8", best_cost="f8")


class Scent(NamedTuple):
    """What an ant smells: the pheromone to the power alpha."""

    edges: Array
    """Those that have had a deposit, sorted."""
    strengths: Array
    elsewhere: float
    beta: float
    from_earliest: bool
    """Durations count from a minute before the earliest time, not from the last event."""


class Walker(NamedTuple):
    walk: Table
    """One row: the ants still to finish, the edges of the one under way, and the cost to beat."""
    route: Array
    """The edges that the ant has chosen. Any that do not fit get no deposit."""
    weights: Array


@kernel(inline=True)
def time_edge(event: int, last_minute: int, next_minute: int) -> int:
    """The edge on which a train, after its last event in one minute, has this event in another."""
    return (event << _BITS | last_minute & _MASK) << _BITS | next_minute & _MASK


@kernel(inline=True)
def order_edge(first: int, second: int) -> int:
    """The edge on which one step enters a resource before another."""
    return -1 - (first << 31 | second)


@kernel(inner=True, inline=True)
def _weight(scent: Scent, edge: int, seconds: int) -> float:
    low, high = 0, len(scent.edges)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if scent.edges[middle] < edge else (low, middle)
    strength = scent.strengths[low] if low < len(scent.edges) and scent.edges[low] == edge else scent.elsewhere
    return strength * (60 / max(60, seconds)) ** scent.beta


@kernel(inner=True, inline=True)
def _note(walker: Walker, edge: int) -> None:
    if walker.walk[0].length < len(walker.route):
        walker.route[walker.walk[0].length] = edge
        walker.walk[0].length += 1


@kernel(inner=True, inline=True)
def _gives_way(turn: Table, scent: Scent, walker: Walker, draw: float) -> bool:
    """Choose who leaves first. The duration of either order is the time that the other train loses by it."""
    ahead, behind = order_edge(turn.step, turn.rival), order_edge(turn.rival, turn.step)
    going, waiting = _weight(scent, ahead, turn.hindrance), _weight(scent, behind, turn.sacrifice)
    waits = draw * (going + waiting) > going
    _note(walker, behind if waits else ahead)
    return waits


@kernel(inner=True, inline=True)
def _chosen_time(instance: Instance, turns: Turns, scent: Scent, walker: Walker, draw: float) -> int:
    """Choose from the earliest time and the whole minutes after it, up to the end of the planned run or dwell."""
    turn = turns.turn[0]
    event = turns.board.upcoming[turn.train]
    if event == instance.trains[turn.train].first:
        return turn.time
    last = turns.board.steps[event - 1].time
    latest = last + instance.events[event].planned - instance.events[event - 1].planned
    options, total = min((latest - turn.time) // 60 + 1, WIDEST_WINDOW), 0.0
    if options <= 1:
        return turn.time
    since = turn.time - 60 if scent.from_earliest else last
    for option in range(options):
        time = turn.time + 60 * option
        total += _weight(scent, time_edge(event, last // 60, time // 60), time - since)
        walker.weights[option] = total
    option = 0
    while option < options - 1 and walker.weights[option] < draw * total:
        option += 1
    _note(walker, time_edge(event, last // 60, turn.time // 60 + option))
    return turn.time + 60 * option


@kernel
def walk(instance: Instance, turns: Turns, scent: Scent, walker: Walker, draws: Array) -> bool:
    """Walk one ant after another, with two draws a turn, until the draws or the ants run out.

    Returns True early when an ant has beaten `best_cost`. Its plan is then on the board and its edges in `route`.
    """
    state, turn = walker.walk[0], turns.turn[0]
    for index in range(0, len(draws) - 1, 2):
        if state.length == NONE:
            state.length = 0
            start_turns(instance, turns)
        if not next_turn(instance, turns):
            cost = board_cost(instance, turns.board)
            state.ants -= 1
            if cost < state.best_cost:
                state.best_cost = cost
                return True
            state.length = NONE
            if state.ants == 0:
                break
        elif turn.may_wait and _gives_way(turn, scent, walker, draws[index]):
            let_wait(instance, turns)
        else:
            let_go(instance, turns, _chosen_time(instance, turns, scent, walker, draws[index + 1]))
    return False
