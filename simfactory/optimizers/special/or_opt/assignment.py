"""The assignment relaxation: each node gets a successor, but they may form several cycles.

SciPy's solver gives no prices and cannot be stopped, and 2,500 jobs keep it busy for seconds.
This is the same method, shortest augmenting paths, whose prices give a bound at any moment.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.or_opt.matrices import FORBIDDEN

_SETTLED = 2**61
_WORK_PER_SLICE = 10_000_000
_ROWS_AT_ONCE = 256


class Matching(NamedTuple):
    successor: Ints
    predecessor: Ints
    price: Ints
    """Of entering each node. A matched arc is its row's shortest after prices are taken off."""


class Relaxation(NamedTuple):
    bound: int
    reduced: Ints
    """Never negative. Every tour is longer than the bound by the sum of these over its arcs."""
    entering_price: Ints
    leaving_price: Ints
    successor: Ints
    """NOTHING for the nodes that there was no time for."""


def relax(lengths: Ints, budget: Budget, share: float) -> Relaxation:
    """Solve the relaxation, or as much of it as a share of the remaining time allows."""
    nodes, deadline = len(lengths), budget.elapsed + share * budget.remaining
    matching = Matching(
        np.full(nodes, NOTHING), np.full(nodes, NOTHING), _first_prices(lengths, budget, share)
    )
    matched = match_rows(lengths, matching, 0, _WORK_PER_SLICE)
    while matched < nodes and budget.elapsed < deadline and not budget.is_spent():
        matched = match_rows(lengths, matching, matched, _WORK_PER_SLICE)
        budget.report(None)
    reduced = lengths - matching.price
    least = reduced.min(axis=1)
    reduced -= least[:, None]
    bound = int((least + matching.price).sum())
    return Relaxation(bound, reduced, matching.price, least, matching.successor)


def _first_prices(lengths: Ints, budget: Budget, share: float) -> Ints:
    """The prices of a sample of the nodes are near the final ones, and keep the paths short."""
    leaving = np.zeros((len(lengths), 1), np.int64)
    if len(lengths) > _ROWS_AT_ONCE:
        sample = relax(np.ascontiguousarray(lengths[::2, ::2]), budget, share)
        lengths, leaving = lengths[::2], sample.leaving_price[:, None]
    prices: Ints = (lengths - leaving).min(axis=0)
    return prices


@kernel
def match_rows(lengths: Ints, matching: Matching, row: int, work: int) -> int:
    """Match the rows from this one on until the work is spent. Return the next row."""
    nodes = len(lengths)
    distance, via, mark = (
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.int64),
    )
    while row < nodes and work > 0:
        for node in range(nodes):
            distance[node] = 2 * FORBIDDEN
            mark[node] = matching.predecessor[node] != NOTHING
        leader, offset = row, 0
        while leader != NOTHING:
            nearest = _scan(lengths[leader], matching.price, leader, offset, distance, via, mark)
            mark[nearest], leader = _SETTLED, matching.predecessor[nearest]
            offset = distance[nearest] - lengths[leader, nearest] + matching.price[nearest]
            work -= nodes
        for node in range(nodes):
            if mark[node] == _SETTLED:
                matching.price[node] += distance[node] - distance[nearest]
        while nearest != NOTHING:
            leader = matching.predecessor[nearest] = via[nearest]
            matching.successor[leader], nearest = nearest, matching.successor[leader]
        row += 1
    return row


@kernel(allocates=False)
def _scan(
    arcs: Ints, price: Ints, leader: int, offset: int, distance: Ints, via: Ints, mark: Ints
) -> int:
    """Take a step of Dijkstra's search. Return the nearest open node, a free one if any ties."""
    least = _SETTLED
    for node in range(len(arcs)):
        known, through = distance[node], offset + arcs[node] - price[node]
        via[node] = leader if through < known else via[node]
        distance[node] = min(known, through)
        least = min(least, 2 * min(known, through) + mark[node])
    node = 0
    while 2 * distance[node] + mark[node] != least:
        node += 1
    return node


def patched(relaxation: Relaxation) -> Ints:
    """Return a tour by Karp's patching: join the smallest cycle to another at the least cost."""
    reduced, successor = relaxation.reduced, _completed(relaxation)
    label = np.full(len(successor), NOTHING)
    for node in range(len(successor)):
        if label[node] == NOTHING:
            label[cycle_from(successor, node)] = node
    while (label != label[0]).any():
        sizes = np.bincount(label)
        is_inside = label == np.where(sizes, sizes, len(label)).argmin()
        inside, outside = np.flatnonzero(is_inside)[:_ROWS_AT_ONCE], np.flatnonzero(~is_inside)
        change = (
            reduced[np.ix_(inside, successor[outside])]
            + reduced[np.ix_(outside, successor[inside])].T
            - reduced[inside, successor[inside], None]
            - reduced[outside, successor[outside]]
        )
        row, column = divmod(int(change.argmin()), len(outside))
        one, other = inside[row], outside[column]
        successor[[one, other]] = successor[[other, one]]
        label[is_inside] = label[other]
    return np.array(cycle_from(successor, 0))


def _completed(relaxation: Relaxation) -> Ints:
    successor = relaxation.successor.copy()
    free = np.setdiff1d(np.arange(len(successor)), successor)
    for node in np.flatnonzero(successor == NOTHING):
        nearest = relaxation.reduced[node, free].argmin()
        successor[node], free = free[nearest], np.delete(free, nearest)
    return successor


def cycle_from(successor: Ints, first: int) -> list[int]:
    nodes = [first]
    while (node := int(successor[nodes[-1]])) != first:
        nodes.append(node)
    return nodes


def neighbours_of(reduced: Ints, count: int) -> Ints:
    """Return each node's most promising successors, best first."""
    count = min(count, len(reduced) - 1)
    # Without a random tie-break, all copies of a job would share the same few successors.
    noise = np.random.default_rng(0).random(2 * len(reduced)) / 2
    lists = np.empty((len(reduced), count), np.int64)
    for node, row in enumerate(reduced):
        keys = row + noise[node : node + len(row)]
        nearest = keys.argpartition(count - 1)[:count]
        lists[node] = nearest[np.lexsort((keys[nearest], row[nearest]))]
    return lists
