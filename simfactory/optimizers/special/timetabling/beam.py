"""Beam search over the order in which jobs are placed.

A node is a timetable of as many jobs as its level. It is stored as its parent and its last job, and
only one is in the timetable at a time. The nodes of a level are sorted by parent, so going on to
the next one mostly undoes and places just a few jobs.

A node's *front* is the mean time at which its machines end, weighted by their loads. Each job has a
*price*, the time by which it is expected to advance the front. A node is ranked by the score that
it would have if the remaining jobs came in the reference order, that of the best timetable so far,
and took just their price.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import scramble
from simfactory.compiled.routines import by_reference, inlined
from simfactory.model.distribution import Floats
from simfactory.model.records import Table, table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import score
from simfactory.optimizers.special.timetabling.placement import place, released_at
from simfactory.optimizers.special.timetabling.timetable import Timetable, undo

_MOST_CHILDREN = 32
_EXCESS_WEIGHT = 1000.0
_EFFORT_PER_LEVEL = 3000


class Node:
    parent: int
    job: int
    earliest: int
    """No further job starts before this. Older gaps are given up, so that placing stays quick."""
    rank: float
    pattern: int
    """A hash of the jobs placed and of the machines' ends, counted from the latest start."""


class Level:
    """What the timetable holds."""

    node: int
    logged: int
    wanted: int


class Guide(NamedTuple):
    order: Ints
    """The jobs to place, in the reference order."""
    price: Floats
    length: Ints
    """For each job, the least time from its start to its end."""
    load: Floats
    """For each machine, its share of the work."""
    ends: Ints
    """Scratch space: the real or expected end of each job."""
    reach: int
    """How long before the latest start so far a job may start."""
    lead: int
    """How long after the front a job is expected to end."""


@inlined
def _go_to(timetable: Timetable, nodes: Table[Node], levels: Table[Level], last: int) -> None:
    """Make the timetable that of the node which is wanted on the level ``last``."""
    depth = last
    while levels[depth].node != levels[depth].wanted:
        levels[depth - 1].wanted = nodes[levels[depth].wanted].parent
        depth -= 1
    undo(timetable, levels[depth].logged)
    for deeper in range(depth + 1, last + 1):
        level = levels[deeper]
        node = nodes[level.wanted]
        place(timetable, node.job, nodes[node.parent].earliest, NEVER)
        level.node, level.logged = level.wanted, timetable.state[0].logged


@inlined
def _rate(timetable: Timetable, guide: Guide, child: Node) -> None:
    bookings, tails = timetable.bookings, len(timetable.steps) + len(guide.load)
    front, shape, ends = 0.0, np.uint64(0), guide.ends
    for machine in range(len(guide.load)):
        end = max(bookings[bookings[tails + machine].before].leaves, child.earliest)
        front += guide.load[machine] * end
        shape = scramble(shape ^ np.uint64(end - child.earliest))
    for job in range(len(ends)):
        ends[job] = timetable.completion[job]
    for job in guide.order:
        if ends[job] == NOTHING:
            front += guide.price[job]
            soonest = timetable.jobs[job].release + guide.length[job]
            ends[job] = max(int(front) + guide.lead, soonest)
            shape ^= scramble(np.uint64(job + 1))
    excess, value = score(timetable.criteria, timetable.jobs, ends, timetable.state[0].total_setup)
    # The last term is below one step of the objective, and so only breaks ties.
    child.rank = _EXCESS_WEIGHT * excess + value + front / (front + 100.0 * guide.lead + 1)
    child.pattern = np.int64(shape >> np.uint64(1))  # type: ignore[assignment]
    timetable.state[0].effort += len(ends) // 6


@kernel(allocates=False)
def expand(
    fields: Timetable,
    guide: Guide,
    nodes: Table[Node],
    levels: Table[Level],
    depth: int,
    parents: tuple[int, int],
    children: Table[Node],
    until: int,
) -> tuple[int, int]:
    """Rate the children of a range of nodes, until the effort is reached.

    Return the next node, and the number of children.
    """
    timetable, count = by_reference(fields), 0
    for parent in range(parents[0], parents[1]):
        levels[depth].wanted = parent
        _go_to(timetable, nodes, levels, depth)
        earliest, most = nodes[parent].earliest, count + _MOST_CHILDREN
        for index in guide.order:
            job = timetable.jobs[index]
            if timetable.completion[index] != NOTHING or released_at(timetable, job) == NEVER:
                continue
            if place(timetable, index, earliest, NEVER):
                child, start = children[count], timetable.bookings[job.steps_from].start
                child.parent, child.job = parent, index
                child.earliest = max(earliest, start - guide.reach)
                _rate(timetable, guide, child)
                undo(timetable, levels[depth].logged)
                count += 1
                if count == most:
                    break
        if timetable.state[0].effort >= until:
            return parent + 1, count
    return parents[1], count


class Beam:
    """One pass, which adds the guide's jobs to a timetable."""

    def __init__(self, timetable: Timetable, guide: Guide, width: int) -> None:
        self.width = width
        """May be lowered on the way, to end the pass soon."""
        self._timetable, self._guide = timetable, guide

    def run(self, until: Ints) -> Iterator[None]:
        """Yield whenever the effort is ``until[0]``. At the end the timetable is the best node."""
        timetable, guide, state = self._timetable, self._guide, self._timetable.state
        nodes: Any = table(Node, 1 + self.width * len(guide.order))
        children: Any = table(Node, self.width * _MOST_CHILDREN)
        levels = table(Level, len(guide.order) + 1, node=NOTHING)
        levels["node"][0], levels["logged"][0] = 0, state["logged"][0]
        first, last = 0, 1
        for depth in range(len(levels)):
            count = 0
            while first < last:
                first, more = expand(
                    timetable,
                    guide,
                    nodes,
                    levels,
                    depth,
                    (first, last),
                    children[count:],
                    until[0],
                )
                count += more
                if state["effort"][0] >= until[0]:
                    yield
            if not count:
                return
            width = self.width if depth + 1 < len(guide.order) else 1
            kept = _best(children[:count], width)
            last += len(kept)
            nodes[first:last] = children[kept]
            state["effort"] += _EFFORT_PER_LEVEL


def _best(children: Table[Node], width: int) -> Ints:
    """Return the best children in the order given, and of those of one shape only the first."""
    ranked = np.argsort(children["rank"], kind="stable")[: 4 * width]
    distinct = np.sort(np.unique(children["pattern"][ranked], return_index=True)[1])
    return np.sort(ranked[distinct[:width]])
