"""Kernels for the timeline's lists: one for each resource, and one for each site, sorted by key."""

from railsim.model.form import NONE, Table
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined, inner
from railsim.problem.rules import between_trains, entry_headway
from railsim.problem.timeline.edits import edit
from railsim.problem.timeline.records import FREE, HELD, SHARED, SHIFT, Timeline


@inlined
def list_head(instance: Instance, queue: int) -> int:
    """The node before all others in a list. Its tail, after them all, is the next node."""
    return len(instance.events) + 2 * queue


@inlined
def site_head(instance: Instance, event: int) -> int:
    return list_head(instance, len(instance.resources) + instance.events[event].site)


@inlined
def hold_node(instance: Instance, hold: int) -> int:
    return list_head(instance, len(instance.resources) + len(instance.sites)) + hold


@inlined
def release(key: int, gap: int) -> int:
    """The first key that lies `gap` seconds after another."""
    return key + 1 if gap == 0 else ((key >> SHIFT) + gap) << SHIFT


@inlined
def start_of(nodes: Table, index: int) -> Table:
    """The event at which a list's node begins to use its resource."""
    return nodes[nodes[index].step]


@inlined
def end_of(nodes: Table, step: int) -> Table:
    """The event that ends a step."""
    return nodes[nodes[step].after]


@inlined
def last_before(nodes: Table, start: int, key: int) -> int:
    """The last node of a list whose key is below `key`, searching from one that is or was in that list."""
    while not nodes[start].linked or start_of(nodes, start).key >= key:
        start = nodes[start].previous
    while start_of(nodes, nodes[start].next).key < key:
        start = nodes[start].next
    return start


@inlined
def last_at_site_before(nodes: Table, start: int, key: int) -> int:
    while not nodes[start].site_linked or nodes[start].key >= key:
        start = nodes[start].site_previous
    while nodes[nodes[start].site_next].key < key:
        start = nodes[start].site_next
    return start


@inlined
def note_span(timeline: Timeline, head: int, seconds: int) -> None:
    if seconds > timeline.nodes[head].span:
        edit(timeline, head).span = min(seconds, 0x7FFFFFFF)


@inlined
def note_stay(instance: Instance, timeline: Timeline, step: int) -> None:
    """Call it when a step's start or end has changed."""
    node = timeline.nodes[step]
    if node.linked and node.kind == SHARED:
        stay = (end_of(timeline.nodes, step).key >> SHIFT) - (node.key >> SHIFT)
        note_span(timeline, list_head(instance, node.resource), stay)


@inlined
def _insert(timeline: Timeline, index: int, near: int) -> None:
    nodes = timeline.nodes
    leader = last_before(nodes, near, start_of(nodes, index).key)
    node, follower = edit(timeline, index), nodes[leader].next
    node.previous, node.next, node.linked = leader, follower, True
    edit(timeline, leader).next = edit(timeline, follower).previous = index


@inlined
def _remove(timeline: Timeline, index: int) -> None:
    if timeline.nodes[index].linked:
        node = edit(timeline, index)
        node.linked = False
        edit(timeline, node.previous).next, edit(timeline, node.next).previous = node.next, node.previous


@inner
def _link_holds(instance: Instance, timeline: Timeline, step: int) -> None:
    for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
        _insert(timeline, hold_node(instance, hold), timeline.nodes[hold_node(instance, hold)].previous)


@inlined
def link(instance: Instance, timeline: Timeline, step: int, near: int) -> None:
    """Put a step into its list, or its holds into theirs, where its key belongs."""
    kind = timeline.nodes[step].kind
    if kind == HELD:
        _link_holds(instance, timeline, step)
    elif kind != FREE:
        _insert(timeline, step, near)
        note_stay(instance, timeline, step)


@inlined
def unlink(instance: Instance, timeline: Timeline, step: int) -> None:
    if timeline.nodes[step].kind == HELD:
        for hold in range(instance.joints[step].first_hold, instance.joints[step].end_hold):
            _remove(timeline, hold_node(instance, hold))
    else:
        _remove(timeline, step)


@inner
def link_site(timeline: Timeline, event: int, near: int) -> None:
    nodes = timeline.nodes
    leader = last_at_site_before(nodes, near, nodes[event].key)
    # Ties go by index, which keeps the two halves of a pass together.
    while nodes[nodes[leader].site_next].key == nodes[event].key and nodes[leader].site_next < event:
        leader = nodes[leader].site_next
    node, follower = edit(timeline, event), timeline.nodes[leader].site_next
    node.site_previous, node.site_next, node.site_linked = leader, follower, True
    edit(timeline, leader).site_next = edit(timeline, follower).site_previous = event


@inner
def unlink_site(timeline: Timeline, event: int) -> None:
    if timeline.nodes[event].site_linked:
        node = edit(timeline, event)
        node.site_linked = False
        edit(timeline, node.site_previous).site_next = node.site_next
        edit(timeline, node.site_next).site_previous = node.site_previous


@inlined
def _neighbour(nodes: Table, index: int, forward: bool) -> int:
    return nodes[index].next if forward else nodes[index].previous


@inlined
def same_way(instance: Instance, nodes: Table, start: int, resource: int, forward: bool) -> int:
    """From `start` on, the nearest step on the resource itself, and not on its opposite.

    It gives a list's head or tail if there is none, or if the opposing trains between take longer than any headway.
    """
    row = instance.resources[resource]
    if row.opposite == NONE:
        return start
    reach = max(row.entry_headway, row.exit_headway, row.slow_headway)
    spacing = min(
        entry_headway(instance.resources[row.opposite], False), entry_headway(instance.resources[row.opposite], True)
    )
    while nodes[start].resource == row.opposite:
        if instance.events[start].duration >= reach:
            return list_head(instance, 0) + forward
        train, start = nodes[start].train, _neighbour(nodes, start, forward)
        reach -= between_trains(train, nodes[start].train, spacing)
    return start


@inlined
def opposer(instance: Instance, nodes: Table, start: int, resource: int, train: int, forward: bool) -> int:
    """From `start` on, the step of another train that meets `train` on a single track, if it is next; or NONE.

    A train going the same way shields it from all but that train's own runs.
    """
    opposite = instance.resources[resource].opposite
    if opposite == NONE:
        return NONE
    while nodes[start].train == train:
        start = _neighbour(nodes, start, forward)
    while nodes[start].resource == resource and nodes[_neighbour(nodes, start, forward)].train == nodes[start].train:
        start = _neighbour(nodes, start, forward)
    return start if nodes[start].resource == opposite else NONE


@inlined
def track_away(nodes: Table, start: int, capacity: int, forward: bool) -> int:
    """In an ordered list, the step that shares a track with the one next to `start`, as trains take them in turn."""
    for _ in range(capacity - 1):
        if nodes[start].resource == NONE:
            break
        start = _neighbour(nodes, start, forward)
    return start
