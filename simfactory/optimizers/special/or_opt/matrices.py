"""A line's jobs as the nodes of a tour. The last node is the origin, where the tour closes."""

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.setup_matrix import setup_matrix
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
        table = setup_matrix(machine, families)
        table[:, -1] = 0  # The way back to the origin needs no setup.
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


def tour_length(lengths: Ints, order: Ints) -> int:
    return int(lengths[np.append(-1, order), np.append(order, -1)].sum())


def order_of(tour: Ints) -> Ints:
    """Return the jobs of a tour, from the origin on."""
    return np.roll(tour, -int(tour.argmax()))[1:]
