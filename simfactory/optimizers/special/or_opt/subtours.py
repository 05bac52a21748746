"""Tightens the assignment relaxation with the rule that a tour must leave every set of nodes.

The linear program only suggests prices. The bound is worked out from them in whole numbers, so
it holds whatever the rounding, and however early the work was stopped.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.or_opt.assignment import neighbours_of

_SCALE = 1024
"""Prices count in these parts of a tick."""

_COUNTABLE = 2**62
_MAX_ROUNDS = 40
_NEW_ARCS_PER_NODE = 6
_CAPACITY = 10_000

Flags = NDArray[np.bool_]


class Prices(NamedTuple):
    """In parts of ``_SCALE``, each tour is at least the floor plus the slack of its arcs."""

    floor: int
    slack: Ints

    @property
    def bound(self) -> int:
        return -(-self.floor // _SCALE)

    def arcs_below(self, limit: int) -> Ints:
        """Return the pairs of nodes that a tour shorter than the limit may join, by first node."""
        may_serve = self.slack <= (limit - 1) * _SCALE - self.floor
        np.fill_diagonal(may_serve, False)
        return np.argwhere(may_serve)


def tighten(lengths: Ints, tour: Ints, budget: Budget) -> Iterator[Prices]:
    """Yield prices after each round of adding arcs and sets. ``lengths`` are reduced ones."""
    nodes = np.arange(len(tour))
    upper = int(lengths[tour, np.roll(tour, -1)].sum())
    if upper * _SCALE * lengths.size >= _COUNTABLE:
        return
    # An arc that is longer than the known tour is as useless at any length.
    scaled = np.minimum(lengths, upper + 1) * _SCALE
    is_used = np.zeros(lengths.shape, bool)
    is_used[tour, np.roll(tour, -1)] = True
    is_used[nodes[:, None], neighbours_of(lengths, _NEW_ARCS_PER_NODE)] = True
    sets = np.zeros((0, len(nodes)), bool)
    for _ in range(_MAX_ROUNDS):
        tails, heads = np.nonzero(is_used)
        ends = np.concatenate([tails, heads + len(nodes)]), np.tile(np.arange(len(tails)), 2)
        solved = linprog(
            scaled[tails, heads] / _SCALE,
            A_ub=-sparse.csr_array(sets[:, tails] & ~sets[:, heads], dtype=float),
            b_ub=-np.ones(len(sets)),
            A_eq=sparse.csr_array((np.ones(2 * len(tails)), ends)),
            b_eq=np.ones(2 * len(nodes)),
            options={"time_limit": budget.remaining},
        )
        if not solved.success:
            return
        leave, enter = np.rint(_SCALE * solved.eqlin.marginals).astype(np.int64).reshape(2, -1)
        tolls = np.rint(-_SCALE * solved.ineqlin.marginals).astype(np.int64).clip(0)
        slack = scaled - leave[:, None] - enter
        for inside, toll in zip(sets[tolls > 0], tolls[tolls > 0], strict=True):
            slack[inside] -= toll * ~inside
        np.fill_diagonal(slack, (upper + 1) * _SCALE)
        least = slack.min(axis=1)
        yield Prices(int((leave + enter + least).sum() + tolls.sum()), slack - least[:, None])

        cheapest = nodes[:, None], neighbours_of(slack, _NEW_ARCS_PER_NODE)
        is_new = (slack[cheapest] < 0) & ~is_used[cheapest]
        is_used[cheapest] |= is_new
        flow = sparse.csr_array((np.rint(solved.x * _CAPACITY).astype(np.int32), (tails, heads)))
        unmet = _sets_left_too_little(flow, budget)
        if not unmet and not is_new.any():
            return
        sets = np.vstack([sets, *unmet])


def _sets_left_too_little(flow: sparse.csr_array, budget: Budget) -> list[Flags]:
    flow.eliminate_zeros()
    count, label = connected_components(flow)
    if count > 1:
        return [label == each for each in range(count)]
    # Nodes that a whole arc joins can stay on one side, which leaves few cuts to try.
    count, label = connected_components(flow >= _CAPACITY)
    arcs = flow.tocoo()
    shrunk = sparse.csr_array((arcs.data, (label[arcs.row], label[arcs.col])))
    sets, is_cut_off = [], np.zeros(count, bool)
    for sink in range(1, count):
        if is_cut_off[sink] or budget.is_spent():
            continue
        most = maximum_flow(shrunk, 0, sink)
        if most.flow_value < 0.99 * _CAPACITY:
            beyond = np.zeros(count, bool)
            beyond[breadth_first_order((shrunk - most.flow).T > 0, sink)[0]] = True
            is_cut_off |= beyond
            sets.append(beyond[label])
    return sets
