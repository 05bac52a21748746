"""A line's jobs as the nodes of a tour. The last node is the origin, where the tour closes."""

from itertools import chain

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NOTHING, Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.no_wait.line import Line, cells_of, machines_in_line

FORBIDDEN = 2**58
"""The length of the arc from a node to itself."""

_WORK_PER_SLICE = 20_000_000


def matrices_of(shop: Shop, line: Line, budget: Budget) -> tuple[Ints, Ints | None] | None:
    """Return the delays between starts and the summed setups, or None if time runs out first.

    The delay from the origin is a job's start if it goes first; that to the origin is its length.
    """
    nodes, enters = len(line.release), np.ascontiguousarray(line.enters.T)
    delays, setups = np.zeros((nodes, nodes), np.int64), None
    rows = 1 + _WORK_PER_SLICE // enters.size
    for first in range(0, nodes, rows):
        if budget.is_spent():
            return None
        widen(delays[first : first + rows], line.leaves[first : first + rows], enters)
    for column, families, machine in _machines_with_setups(shop, line):
        if budget.is_spent():
            return None
        table = _setup_table(machine, families)
        setups = table.copy() if setups is None else np.add(setups, table, out=setups)
        table += line.leaves[:, column, None]
        table -= enters[column]
        np.maximum(delays, table, out=delays)
    delays[-1] = np.maximum(delays[-1], line.release)
    np.fill_diagonal(delays, FORBIDDEN)
    if setups is not None:
        np.fill_diagonal(setups, FORBIDDEN)
    return delays, setups


@kernel(allocates=False)
def widen(delays: Ints, leaves: Ints, enters: Ints) -> None:
    """Raise each delay until the follower enters no machine before the leader leaves it."""
    for leader in range(len(delays)):
        row = delays[leader]
        for machine in range(len(enters)):
            free, arrivals = leaves[leader, machine], enters[machine]
            for follower in range(len(row)):
                row[follower] = max(row[follower], free - arrivals[follower])


def _machines_with_setups(shop: Shop, line: Line) -> list[tuple[int, Ints, ShopMachine]]:
    """Return each one's column and the nodes' families on it."""
    if not any(machine.has_setups for machine in shop.machines):
        return []
    machines = [shop.machines[machine] for machine in machines_in_line(shop)]
    families = np.zeros_like(line.enters)
    families[cells_of(shop)] = [step.family for step in shop.operations]
    families[-1] = [machine.initial_family for machine in machines]
    return [(k, families[:, k], each) for k, each in enumerate(machines) if each.has_setups]


def _setup_table(machine: ShopMachine, families: Ints) -> Ints:
    used, kind = np.unique(families, return_inverse=True)
    table = np.full((len(used), len(used)), machine.default_setup)
    np.fill_diagonal(table, 0)
    table[used == NOTHING] = 0
    pairs = np.fromiter(chain.from_iterable(machine.setups), np.int64).reshape(-1, 2)
    applies = np.isin(pairs, used).all(axis=1)
    before, after = used.searchsorted(pairs[applies]).T
    table[before, after] = np.fromiter(machine.setups.values(), np.int64)[applies]
    by_node = table.take(kind, axis=0).take(kind, axis=1)
    by_node[:, -1] = 0
    return by_node


def tour_length(lengths: Ints, order: Ints) -> int:
    return int(lengths[np.append(-1, order), np.append(order, -1)].sum())


def order_of(tour: Ints) -> Ints:
    """Return the jobs of a tour, from the origin on."""
    return np.roll(tour, -int(tour.argmax()))[1:]
