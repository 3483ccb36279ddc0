"""Kernels for steps that hold resources, one train at a time.

A train that keeps a resource over several steps has a node for each. They stand together in the list.
"""

from railsim.model.form import NONE, Table
from railsim.problem.instance import Instance
from railsim.problem.jit import inlined
from railsim.problem.timeline.lists import end_of, hold_node, release


@inlined
def hold_of(instance: Instance, index: int) -> Table:
    return instance.holds[index - hold_node(instance, 0)]


@inlined
def freed(instance: Instance, nodes: Table, leader: int, train: int) -> int:
    """The first key at which `train` may take a resource after the node `leader`, going by the newest keys."""
    owner, key = nodes[leader].train, 0
    if owner in (train, NONE):
        return key
    longest = instance.resources[nodes[leader].resource].clearance
    while nodes[leader].train == owner:
        end = end_of(nodes, nodes[leader].step).new
        if release(end, longest) <= key:
            break
        key, leader = max(key, release(end, hold_of(instance, leader).release)), nodes[leader].previous
    return key


@inlined
def next_holder(instance: Instance, nodes: Table, hold: int) -> int:
    """The step of another train that has to wait for this hold's release, or NONE."""
    own = nodes[hold_node(instance, hold)]
    follower = own.next
    while nodes[follower].train == own.train:
        if not instance.holds[hold].outlasts:
            return NONE
        follower = nodes[follower].next
    return NONE if nodes[follower].train == NONE else nodes[follower].step
