"""The tables of a timeline, on which its kernels work."""

from typing import NamedTuple

from railsim.model.form import Array, Table, record
from railsim.problem.instance import NEVER

SHIFT = 24
FIRST_TICK = 1 << (SHIFT - 1)
TICK = 256
"""Events that follow each other within a second are this far apart, which leaves room to put others between."""
LAST_KEY = NEVER << SHIFT
MAX_SLOTS = 128
MAX_LABELS = 128
"""For each step of a path search. Beyond them it may miss a path, which the ledger counts as `crowded`."""
WHOLE = 256
"""A share of a squeeze that leaves everything as it is."""

FREE, ORDERED, SHARED, HELD = range(4)
"""How a step meets other trains: not at all, in the order they entered, on several tracks, or through its holds."""

NODE = record(
    key="i8",  # NONE while the event is off the timeline
    new="i8",  # the key that retiming has found, until it is written to `key`
    floor="i8",  # retiming keeps the event from this time on
    previous="i4",  # in its list; for a node that is in none, a place to start looking
    next="i4",
    site_previous="i4",  # the same among the events at its site
    site_next="i4",
    before="i4",  # the step that it ends, or NONE
    after="i4",  # the event that ends its step, or NONE
    step="i4",  # itself; for a hold, the step that holds it
    train="i4",
    resource="i4",
    saved="i4",  # the edit in which it was last saved for undo
    span="i4",  # in a list's head: its longest stay or push, beyond which nothing need be searched
    kind="i1",
    linked="?",
    site_linked="?",
    live="?",  # on the timeline and still to come
    loose="?",
    through="?",  # a planned pass that stays one, sharing its key with the next event
    stop="?",  # a planned pass made a stop
    slow="?",
    woken="?",  # queued for retiming
    moved="?",
)
TRIP = record(
    cost="f8",  # with that of its tail
    start="i4",  # its first event on the timeline, or NONE
    end="i4",  # its last one; one before its first row if it has none
    saved="i4",
    forms="i4",  # the train that its unit is to work next, or NONE
    fed_by="i4",  # the other way round
    begins_at="i4",  # the calls at which it is to begin, and to hand its unit over
    ends_at="i4",
    turn="i4",  # the least time before the train that it forms leaves
    dropped="?",  # it is off the timeline on purpose: cancelled, or a part that does not run
    stale="?",
)
LEDGER = record(
    cost="f8",
    saved_cost="f8",
    edit="i8",
    nodes="i8",  # how many are saved for undo
    trips="i8",
    woken="i8",
    slots="i8",  # how many the last search used
    labels="i8",
    work="i8",
    past_key="i8",
    crowded="i8",
)
SEARCH = record(
    number="i8",
    window="i8",  # from here to `avoid_key`: its `Terms`
    not_before="i8",
    max_push="i8",
    push_price="f8",
    slowed="i8",
    avoid="i8",
    avoid_key="i8",
    gaps="i8",  # its `Squeeze`
    pace="i8",
    whim="f8",
    seed="i8",
    may_push="?",
)
STAGE = record(
    search="i8",  # the one that last reached this step
    low="i8",  # the least key, and the latest time, at which the search enters the step
    until="i8",
    horizon="i8",  # a time by which it has left
    stub_end="i8",  # the key of its loose end, while that is replaced
    stay="i8",  # the least time that it spends there
    first_label="i4",
    end_label="i4",
    first_slot="i4",
    first_slow_slot="i4",
    end_slot="i4",
    barred="?",  # no search may use the step
)
APPROACH = record(
    first_label="i4",
    end_label="i4",
    via="i4",  # the slot of a station that is passed in the same instant, or NONE
    supplement="i4",  # these two are handed to its labels
    after_stop="?",
    same_train="?",  # it does not begin a train
)
SLOT = record(
    enter_from="i8",  # times within which no other train is disturbed
    enter_by="i8",
    leave_from="i8",
    leave_by="i8",
    enter_after="i8",  # keys within which the slot's order holds, half open
    enter_before="i8",
    leave_after="i8",
    leave_before="i8",
    step="i4",
    leader="i4",
    follower="i4",
    first_label="i4",  # of those that enter it, or NONE
    slow="?",
)
LABEL = record(
    time="i8",
    latest="i8",  # for a train that is only slowed
    key="i8",  # the least that keeps the path's orders
    before="i8",  # a key that it must stay below
    late="f8",  # under `measures`, the train's largest delay so far
    cost="f8",
    push="i8",  # how far the train `pushed` has been pushed, and paid for
    pushed="i4",
    parent="i4",
    slot="i4",
    via="i4",
    sibling="i4",  # the next label in the same slot, or NONE
    supplement="i4",  # for an unplanned stop before the step
    after_stop="?",
)


class Timeline(NamedTuple):
    nodes: Table
    """One for each event, a head and a tail for each list, one for each hold, and a blank one that NONE indexes."""
    trips: Table
    ledger: Table
    slopes: Array
    """For each event, what it costs its train to be a second later from there on."""
    saved_nodes: Table
    saved_trips: Table
    saved_node_ids: Array
    saved_trip_ids: Array
    heap: Table
    scratch: Array
    slots: Table
    labels: Table
    search: Table = None
    stages: Table = None
    """For each event, what the search found there. The one that NONE indexes is where a train comes from."""
    approaches: Table = None
