"""What the evaluators share: the order that they change, and how they choose among lanes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import WIDTH, Numbers
from simfactory.model.records import aligned

Order = NDArray[np.int64]


whole: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widens an argument, so that a kernel is not compiled again for a narrow or a constant one."""


def narrowest(largest: int, *kinds: type[np.integer[Any]]) -> DTypeLike:
    """Return the first of the types that holds a number, or else 64 bits."""
    return next((kind for kind in kinds if largest < np.iinfo(kind).max), np.int64)


def new_lanes(kind: DTypeLike, *shape: int) -> Numbers:
    return aligned((*shape, WIDTH), kind)


@kernel(allocates=False)
def shift(order: Order, source: int, target: int) -> None:
    """Move one job to another position. Those between close up."""
    job = order[source]
    for position in range(source, target):
        order[position] = order[position + 1]
    for position in range(source, target, -1):
        order[position] = order[position - 1]
    order[target] = job


@kernel(allocates=False)
def best_lane(values: Numbers, ties: Numbers) -> int:
    best = 0
    for lane in range(1, WIDTH):
        if values[lane] < values[best] or (
            values[lane] == values[best] and ties[lane] < ties[best]
        ):
            best = lane
    return best
