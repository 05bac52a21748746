"""The genetic operators, on permutations of 0 .. n-1. They know nothing of scheduling.

A crossover writes one child; the second comes from the same call with the parents exchanged.
``scratch`` is working space of the same length, and a segment is ``begin`` up to ``end``.
"""

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel

# Unsigned, so that the compiled code need not test for negative indices.
Order = NDArray[np.uint32]


@kernel(allocates=False)
def copy_order(source: Order, target: Order) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@kernel(allocates=False)
def pmx(donor: Order, other: Order, begin: int, end: int, child: Order, scratch: Order) -> None:
    """Partially matched crossover: the donor's segment, and the other's positions elsewhere."""
    position_of = scratch
    for position in range(len(other)):
        child[position] = other[position]
        position_of[other[position]] = position
    for position in range(begin, end):
        wanted, displaced = donor[position], child[position]
        child[position_of[wanted]] = displaced
        position_of[displaced] = position_of[wanted]
        child[position] = wanted


@kernel(allocates=False)
def ox(donor: Order, other: Order, begin: int, end: int, child: Order, scratch: Order) -> None:
    """Order crossover: the donor's segment, then the rest in the other's order from its end on."""
    size, is_taken = len(donor), scratch
    for position in range(size):
        is_taken[donor[position]] = begin <= position < end
        child[position] = donor[position]
    free = end
    for position in range(end, end + size):
        item = other[position if position < size else position - size]
        if not is_taken[item]:
            child[free if free < size else free - size] = item
            free += 1


@kernel(allocates=False)
def cx(donor: Order, other: Order, begin: int, child: Order, scratch: Order) -> None:
    """Cycle crossover: the donor's items on the cycle through ``begin``, the other's elsewhere."""
    position_of = scratch
    for position in range(len(donor)):
        child[position] = other[position]
        position_of[donor[position]] = position
    position = begin
    while child[position] != donor[position]:
        child[position] = donor[position]
        position = position_of[other[position]]


@kernel(allocates=False)
def swap(order: Order, one: int, other: int) -> None:
    """Mutation M1, and the move of LO."""
    order[one], order[other] = order[other], order[one]


@kernel(allocates=False)
def shift(order: Order, source: int, target: int) -> None:
    """Mutation M2: one item jumps to another position, and those between close the gap."""
    item = order[source]
    step = 1 if source < target else -1
    for position in range(source, target, step):
        order[position] = order[position + step]
    order[target] = item
