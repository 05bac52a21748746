"""Balas and Vazacopoulos's estimate of a move, in constant time.

The estimate is the longest path through the operations that change places, with the heads and
tails of all others as they are. Four numbers sum up a run of operations on one machine for that
purpose, and those of two runs give those of both together.
"""

from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.optimizers.special.tabu.graph import Node
from simfactory.optimizers.special.tabu.network import Records


class Stretch(NamedTuple):
    work: int
    end: int
    """When it ends if the machine is free from the start."""
    tail: int
    """The longest path from its start that leaves along one of its jobs."""
    through: int
    """The longest path that both enters and leaves along jobs."""


@kernel(allocates=False)
def stretch_of(nodes: Records, operation: Node) -> Stretch:
    node = nodes[operation]
    end = max(node.release, nodes[node.job_pred].end) + node.time
    rest = max(node.delivery, nodes[node.job_succ].tail)
    return Stretch(node.time, end, node.time + rest, end + rest)


@kernel(allocates=False)
def joined(first: Stretch, second: Stretch) -> Stretch:
    return Stretch(
        first.work + second.work,
        max(first.end + second.work, second.end),
        max(first.tail, first.work + second.tail),
        max(first.through, second.through, first.end + second.tail),
    )


@kernel(allocates=False)
def estimate(free_from: int, first: Stretch, second: Stretch, tail: int) -> int:
    """Return the longest path through two runs, between the machine's work before and after."""
    both = joined(first, second)
    end = max(free_from + both.work, both.end)
    return max(both.through, free_from + both.tail, end + tail)
