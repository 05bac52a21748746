"""How a job that is partly inserted bears on the schedule, which itself is not changed yet.

A node lists its *sources*, the operations that it waits for, and its *targets*, which wait for it,
each with the delay that it suffers. A target that leads to a source of the same node or an earlier
one would be a deadlock. One that leads to a later source passes on what the slack between them
leaves of its delay.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.optimizers.general.reinsertion.layout import FAR, Node, Walk
from simfactory.optimizers.general.reinsertion.slack import slack_between

_NEAR = float(FAR) / 2


@routine
def add_source(walk: Walk, node: Node, source: int) -> None:
    if source != NOTHING:
        walk.arcs[node.sources_to] = walk.visits[source].position
        node.sources_to += 1


@routine
def add_target(walk: Walk, node: Node, target: int, time: int) -> None:
    """Note that an operation cannot be taken before a time."""
    if target != NOTHING:
        walk.arcs[node.targets_to] = walk.visits[target].position
        walk.arcs[node.targets_to + 1] = time - walk.visits[target].taken
        node.targets_to += 2


@inlined
def gather_path(walk: Walk, index: int, is_no_wait: bool) -> None:
    """List the sources and targets of a node and those before it, with their delays up to date.

    A target's third column says whether a later start of the node would move it too.
    """
    status, arcs, targets = walk.status[0], walk.arcs, walk.targets
    sources, count, shift, is_rigid = 0, 0, 0, True
    while index != NOTHING:
        node = walk.nodes[index]
        for arc in range(node.sources_from, node.sources_to):
            walk.sources[sources] = arcs[arc]
            sources += 1
        for arc in range(node.targets_from, node.targets_to, 2):
            targets[count, 0], targets[count, 1] = arcs[arc], arcs[arc + 1] + shift
            targets[count, 2] = is_rigid
            count += is_rigid or targets[count, 1] > 0
        index, shift, is_rigid = node.parent, node.shift + shift * is_no_wait, is_no_wait
    status.sources, status.targets = sources, count


@routine
def leads_to(walk: Walk, target: int, source: int) -> bool:
    if target == NOTHING or source == NOTHING:
        return False
    return slack_between(walk, walk.visits[target].position, walk.visits[source].position) < _NEAR


@routine
def is_barred(walk: Walk, target: int) -> bool:
    """Whether an operation cannot wait for the job: it lies before the window or leads to it."""
    status, position = walk.status[0], walk.visits[target].position
    if target == NOTHING:
        return False
    for index in range(status.sources):
        if slack_between(walk, position, walk.sources[index]) < _NEAR:
            return True
    return position < status.window_from


@routine
def delay_of(walk: Walk, operation: int, shift: int) -> int:
    """Return by how much the job's operations so far put off another."""
    position, delay, targets = walk.visits[operation].position, 0.0, walk.targets
    for index in range(walk.status[0].targets if operation != NOTHING else 0):
        own = targets[index, 1] + shift * targets[index, 2]
        delay = max(delay, own - slack_between(walk, targets[index, 0], position))
    return int(delay)
