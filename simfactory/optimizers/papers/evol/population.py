"""The population: orders kept sorted by value, the best first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import scramble
from simfactory.optimizers.papers.evol.operators import Order, copy_order

NO_VALUE = 2**63 - 1
"""Worse than any order's value."""


class Population(NamedTuple):
    """An order stays in its row while its rank changes."""

    row_of_rank: NDArray[np.uint32]
    orders: NDArray[np.uint32]
    values: NDArray[np.int64]
    fingerprints: NDArray[np.uint64]
    is_local_optimum: NDArray[np.bool_]


def new_population(size: int, items: int) -> Population:
    return Population(
        np.arange(size, dtype=np.uint32),
        np.zeros((size, items), np.uint32),
        np.full(size, NO_VALUE, np.int64),
        np.zeros(size, np.uint64),
        np.zeros(size, np.bool_),
    )


@kernel(allocates=False)
def fingerprint(order: Order) -> np.uint64:
    """Return a 64-bit hash. A collision would cost the search one candidate and no more."""
    total = np.uint64(0)
    for position in range(len(order)):
        word = np.uint64(position) << np.uint64(32) | np.uint64(order[position])
        total = np.add(total, scramble(word))
    return total


@kernel(allocates=False)
def holds(population: Population, order: Order) -> bool:
    wanted, matches = fingerprint(order), 0
    for row in range(len(population.fingerprints)):
        matches += population.fingerprints[row] == wanted
    return matches > 0


@kernel(allocates=False)
def replace(population: Population, rank: int, order: Order, value: int) -> None:
    """Put an order in place of the member at ``rank``, and sort it in ahead of its equals."""
    rows, values = population.row_of_rank, population.values
    row = rows[rank]
    copy_order(order, population.orders[row])
    values[row] = value
    population.fingerprints[row] = fingerprint(order)
    population.is_local_optimum[row] = False
    while rank > 0 and values[rows[rank - 1]] >= value:
        rows[rank] = rows[rank - 1]
        rank -= 1
    while rank < len(rows) - 1 and values[rows[rank + 1]] < value:
        rows[rank] = rows[rank + 1]
        rank += 1
    rows[rank] = row
