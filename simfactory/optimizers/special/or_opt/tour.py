"""Iterated local search on an asymmetric tour, by swaps of neighbouring segments.

A swap cuts the tour behind three nodes and joins the pieces in the only other way that reverses
none. Or-opt's move of a few jobs is the case of one short piece. Swaps are chained as in Lin and
Kernighan's search, and lengths are reduced ones, so that most arcs of a good tour count 0.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.model.records import record
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints

_LONGEST_CHAIN = 5
_SWAPS_PER_KICK = 3


class Status:
    length: int
    kept_length: int
    best_length: int
    kicks: int
    work: int
    pending: int
    temperature: float


class Walk(NamedTuple):
    """One thread's search."""

    status: Status
    rng: Rng
    lengths: Ints
    neighbours: Ints
    tour: Ints
    place: Ints
    """Each node's position in the tour."""
    kept: Ints
    """The tour to which a failed kick returns."""
    best: Ints
    stack: Ints
    """The nodes whose arcs have changed since a chain last began at them."""
    is_stacked: Ints
    chain: Ints
    spare: Ints


def new_walk(lengths: Ints, neighbours: Ints, tour: Ints, rng: Rng) -> Walk:
    status = record(Status)
    status.length = int(lengths[tour, np.roll(tour, -1)].sum())
    status.kept_length = status.best_length = status.length
    status.pending = len(tour)
    # A long tour has more places to go wrong at once, and less time to mend each.
    usual_step = lengths[np.arange(len(tour)), neighbours[:, neighbours.shape[1] // 2]].mean()
    status.temperature = min(0.3, 60 / len(tour)) * usual_step
    return Walk(
        status,
        rng,
        lengths,
        neighbours,
        tour=tour.copy(),
        place=tour.argsort(),
        kept=tour.copy(),
        best=tour.copy(),
        stack=tour.copy(),
        is_stacked=np.ones_like(tour),
        chain=np.zeros((_LONGEST_CHAIN, 3), np.int64),
        spare=tour.copy(),
    )


@kernel(allocates=False)
def kick_and_descend(walk: Walk, last_kick: int, work: int) -> None:
    """Go on until the kick of that number is done or the work is spent. Needs three nodes."""
    status = walk.status
    status.work = 0
    while status.work < work and (status.pending or status.kicks < last_kick):
        if not status.pending:
            _kick(walk)
        status.pending -= 1
        node = walk.stack[status.pending]
        walk.is_stacked[node] = False
        _improve_from(walk, node)
        if not status.pending:
            _keep_or_return(walk)


@kernel(allocates=False)
def _keep_or_return(walk: Walk) -> None:
    status = walk.status
    if status.length < status.best_length:
        status.best_length = status.length
        for position, node in enumerate(walk.tour):
            walk.best[position] = node
    if status.length - status.kept_length <= -status.temperature * np.log(1 - uniform(walk.rng)):
        status.kept_length = status.length
        for position in range(len(walk.tour)):
            walk.kept[position] = walk.tour[position]
    else:
        status.length = status.kept_length
        for position, node in enumerate(walk.kept):
            walk.tour[position], walk.place[node] = node, position
    status.work += len(walk.tour)


@kernel(allocates=False)
def _kick(walk: Walk) -> None:
    """Make a short chain of random swaps, each with two arcs from the neighbour lists if it can."""
    rng, nodes, width = walk.rng, len(walk.tour), walk.neighbours.shape[1]
    walk.status.kicks += 1
    first = below(rng, nodes)
    _revisit(walk, first)
    for _ in range(_SWAPS_PER_KICK):
        second = _before(walk, walk.neighbours[first, below(rng, width)])
        apart = _steps(walk, first, second)
        if 0 < apart < nodes - 1:
            third = _before(walk, walk.neighbours[second, below(rng, width)])
            if _steps(walk, first, third) <= apart:
                ahead = apart + 1 + below(rng, nodes - 1 - apart)
                third = walk.tour[(walk.place[first] + ahead) % nodes]
            _swap(walk, first, second, third)
            _revisit(walk, second)
            _revisit(walk, third)
            first = third


@kernel(allocates=False)
def _improve_from(walk: Walk, first: int) -> None:
    """Chain swaps, each replacing the arc that closed the last, and keep them if the tour gains."""
    status, chain = walk.status, walk.chain
    length, depth = status.length, 0
    while depth < _LONGEST_CHAIN and status.length >= length:
        gain = length - status.length + walk.lengths[first, _after(walk, first)]
        second, third = _best_swap(walk, first, gain, depth)
        if second == NOTHING:
            break
        _swap(walk, first, second, third)
        chain[depth, 0], chain[depth, 1], chain[depth, 2] = first, second, third
        first, depth = third, depth + 1
    is_shorter = status.length < length
    for link in range(depth - 1, -1, -1):
        if is_shorter:
            for node in chain[link]:
                _revisit(walk, node)
        else:
            _swap(walk, chain[link, 0], chain[link, 2], chain[link, 1])


@kernel(allocates=False)
def _best_swap(walk: Walk, first: int, gain: int, depth: int) -> tuple[int, int]:
    """Return the other cuts of a swap that shortens the tour, else of the one with most in hand."""
    lengths, closing = walk.lengths, _after(walk, first)
    most, best = 0, (NOTHING, NOTHING)
    walk.status.work += 50
    for one in walk.neighbours[first]:
        if lengths[first, one] >= gain:
            break
        second = _before(walk, one)
        if second == first or _is_new(walk, second, depth):
            continue
        apart, in_hand = (
            _steps(walk, first, second),
            gain - lengths[first, one] + lengths[second, one],
        )
        for other in walk.neighbours[second]:
            if lengths[second, other] >= in_hand:
                break
            walk.status.work += 5
            third = _before(walk, other)
            if _steps(walk, first, third) > apart:
                left = in_hand - lengths[second, other] + lengths[third, other]
                if left > lengths[third, closing]:
                    return second, third
                if left > most and not _is_new(walk, third, depth):
                    most, best = left, (second, third)
    return best


@kernel(allocates=False)
def _is_new(walk: Walk, node: int, depth: int) -> bool:
    """Whether the chain has made the arc that leaves this node."""
    found = False
    for link in range(depth):
        found |= node == walk.chain[link, 0] or node == walk.chain[link, 1]
    return found


@kernel(allocates=False)
def _swap(walk: Walk, first: int, second: int, third: int) -> None:
    """Give each of three nodes, in tour order, the successor of the next."""
    lengths, tour, nodes = walk.lengths, walk.tour, len(walk.tour)
    for node, following in ((first, second), (second, third), (third, first)):
        walk.status.length += lengths[node, _after(walk, following)]
        walk.status.length -= lengths[node, _after(walk, node)]
    front, back = _steps(walk, first, second), _steps(walk, second, third)
    rest = nodes - front - back
    # On a ring, any two of the three pieces may change places. The longest stays.
    if front > max(back, rest):
        first, front, back = second, back, rest
    elif back > rest:
        first, front, back = third, rest, front
    begin = walk.place[first] + 1
    for step in range(front + back):
        position = begin + step
        walk.spare[step] = tour[position - nodes if position >= nodes else position]
    for step in range(front + back):
        position = begin + (step + back if step < front else step - front)
        position -= nodes if position >= nodes else 0
        tour[position], walk.place[walk.spare[step]] = walk.spare[step], position
    walk.status.work += 2 * (front + back)


@kernel(allocates=False)
def _revisit(walk: Walk, node: int) -> None:
    if not walk.is_stacked[node]:
        walk.is_stacked[node] = True
        walk.stack[walk.status.pending] = node
        walk.status.pending += 1


@kernel(allocates=False)
def _after(walk: Walk, node: int) -> int:
    return int(walk.tour[walk.place[node] + 1 - len(walk.tour)])


@kernel(allocates=False)
def _before(walk: Walk, node: int) -> int:
    return int(walk.tour[walk.place[node] - 1])


@kernel(allocates=False)
def _steps(walk: Walk, source: int, target: int) -> int:
    steps = int(walk.place[target] - walk.place[source])
    return steps + len(walk.tour) if steps < 0 else steps
