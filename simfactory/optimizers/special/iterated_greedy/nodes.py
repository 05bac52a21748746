"""The data of a beam search, which the kernels for plain lines and for all others share."""

from typing import NamedTuple

from simfactory.compiled.lanes import Numbers, bits, load, lowest_bit
from simfactory.compiled.routines import spliced

OPEN = -1


class Level(NamedTuple):
    """Nodes with the same number of jobs. The back counts time and machines from the end."""

    position: Numbers
    """By node and job; OPEN until it is placed."""
    end: Numbers
    """By node, side and machine."""
    work: Numbers
    """Likewise, the part of ``end`` that is not idle."""
    fronted: Numbers
    """By node, how many jobs are at the front."""
    kind: Numbers
    """By node, that of its last job. Only profile fitting keeps it."""
    cost: Numbers
    """By node and side, what its children's guides inherit: idle shares, or the sum of ends."""


class Status:
    depth: int
    children: int
    ceiling: float
    """The value to beat."""
    threshold: float
    """A child whose guide is not below this will not be among the best."""
    idle_weight: float


class Beam(NamedTuple):
    status: Status
    jobs: int
    is_makespan: bool
    time: Numbers
    """By side, machine and job, padded to whole vectors."""
    total: Numbers
    """By side and machine."""
    urgency: Numbers
    """Likewise, how much idle time matters: more on a machine with more work."""
    rest: Numbers
    """Likewise, what must follow the next start at the node in hand."""
    bound: Numbers
    """By side and job, for the children of the node in hand."""
    guide: Numbers
    """By child."""
    origin: Numbers
    """By child: its parent, job and side."""
    lanes: Numbers


@spliced
def list_children(beam: Beam, lanes: int, node: int, block: int, side: int) -> None:
    """List the lanes, given as bits, whose guide in ``beam.lanes`` may be among the best."""
    status = beam.status
    lanes &= bits(load(beam.lanes, 0) < status.threshold)
    while lanes:
        lane, child = lowest_bit(lanes), status.children
        beam.guide[child], beam.origin[child, 0] = beam.lanes[lane], node
        beam.origin[child, 1], beam.origin[child, 2] = block + lane, side
        status.children += 1
        lanes &= lanes - 1
