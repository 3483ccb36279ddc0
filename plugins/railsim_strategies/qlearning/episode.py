"""The compiled part: playing an episode, and learning from it."""

from typing import NamedTuple

from railsim.kernels import NONE, Array, Instance, Table, Turns, kernel, let_go, let_wait, next_turn, record

GO, WAIT = 0, 1
EMPTY = 0
"""The key of a free slot. No state has it."""
KEY_MASK = (1 << 62) - 1
VISIT = record(state="i8", action="i8", minute="i8", reward="f8", known="?")


class Slots(NamedTuple):
    """A hash table with open addressing, whose size is a power of two."""

    keys: Array
    values: Array
    """For each slot, the values of going and of waiting."""


class Agent(NamedTuple):
    codes: Array
    """For each event, a hash that does not depend on its index."""
    dwell_limit: int
    counts_delay: bool
    delay: Array
    """One value: the seconds of delay in this episode so far, if they are part of the state."""
    waiting_since: Array
    """For each train, when it could first have made the move that it has put off; NONE if it has put off none."""


@kernel(inner=True, inline=True)
def _mixed(key: int, value: int) -> int:
    key = ((key ^ value) * 0x2545F4914F6CDD1D) & KEY_MASK
    return key ^ (key >> 31)


@kernel(inner=True, inline=True)
def _slot(keys: Array, key: int) -> int:
    """Where the key is, or else the free slot where it would go."""
    slot = (key >> 1) & (len(keys) - 1)
    while keys[slot] != key and keys[slot] != EMPTY:
        slot = (slot + 1) & (len(keys) - 1)
    return slot


@kernel(inner=True, inline=True)
def _state_key(instance: Instance, turns: Turns, agent: Agent) -> int:
    """A hash of where each train is, which one is asked about which rival, the minute, and any delay counted.

    Trains that have not left add nothing, so a state keeps its key when a horizon leaves them out.
    """
    turn, key = turns.turn[0], 0
    for train in range(len(turns.holds)):
        if turns.board.upcoming[train] > instance.trains[train].first:
            key ^= agent.codes[turns.board.upcoming[train] - 1]
    key = _mixed(_mixed(key, turn.clock // 60), agent.delay[0])
    return _mixed(_mixed(key, agent.codes[turn.step]), agent.codes[turn.rival]) | 1


@kernel
def play(
    instance: Instance, turns: Turns, slots: Slots, agent: Agent, epsilon: float, draws: Array, visits: Table
) -> tuple[int, bool]:
    """Take up to one turn for each draw, epsilon-greedily. Returns how many visits it noted, and whether it is done."""
    turn, count = turns.turn[0], 0
    for draw in draws:
        if not next_turn(instance, turns):
            return count, True
        waits = False
        if turn.may_wait:
            visit, count = visits[count], count + 1
            visit.state, visit.minute = _state_key(instance, turns, agent), turn.clock // 60
            slot = _slot(slots.keys, visit.state)
            visit.known = slots.keys[slot] != EMPTY
            waits = draw < epsilon / 2 if draw < epsilon else slots.values[slot, WAIT] > slots.values[slot, GO]
            if agent.waiting_since[turn.train] == NONE:
                agent.waiting_since[turn.train] = turn.time
            held = turn.wait_end - agent.waiting_since[turn.train]
            visit.action, visit.reward = WAIT if waits else GO, -1.0 if waits and held > agent.dwell_limit else 0.0
        if waits:
            let_wait(instance, turns)
        else:
            let_go(instance, turns, 0)
            agent.waiting_since[turn.train] = NONE
            if agent.counts_delay:
                agent.delay[0] += max(0, turn.time - instance.events[turn.step].planned)
    return count, False


@kernel
def learn(slots: Slots, room: int, visits: Table, discounts: Array, final: float, rate: float, backward: bool) -> int:
    """One Q-learning update for each visit of an episode. Returns how many states it added, at most `room`.

    `discounts` lead from each visit to the next, and from the last to the `final` reward. Going `backward`, that
    reward reaches the first visit at once, and an action that has no value yet takes its target in full.
    """
    added, last = 0, len(visits) - 1
    for place in range(len(visits)):
        index = last - place if backward else place
        visit, ahead = visits[index], final
        if index < last:
            following = slots.values[_slot(slots.keys, visits[index + 1].state)]
            ahead = max(following[GO], following[WAIT])
        slot, target = _slot(slots.keys, visit.state), visit.reward + discounts[index] * ahead
        if slots.keys[slot] == EMPTY:
            if target == 0 or added == room:
                continue
            slots.keys[slot], added = visit.state, added + 1
        old = slots.values[slot, visit.action]
        in_full = backward and old == 0 and rate > 0
        slots.values[slot, visit.action] = target if in_full else old + rate * (target - old)
    return added


@kernel
def fill(slots: Slots, keys: Array, values: Array) -> None:
    for row in range(len(keys)):
        if keys[row] != EMPTY:
            slot = _slot(slots.keys, keys[row])
            slots.keys[slot] = keys[row]
            slots.values[slot, GO], slots.values[slot, WAIT] = values[row, GO], values[row, WAIT]
