"""What a walk remembers: the moves that are tabu, and the best move of this iteration."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below
from simfactory.optimizers.special.tabu.graph import Node
from simfactory.optimizers.special.tabu.network import Records

_ARC_BITS = 15
ARC_SLOTS = 2**_ARC_BITS


class State:
    iteration: int
    value: int
    workload: int
    """The sum of all times, less what it was at the start."""
    best_value: int
    best_workload: int
    improved_at: int
    arc_tenure: int
    """The fewest iterations for which a shift may not be undone."""
    option_tenure: int
    """The same for a change of machine."""
    workload_weight: float
    """What a unit of added work costs a move, against a unit of its estimate."""


class Choice:
    """A move: the operation goes behind ``after``, on the machine of ``option``."""

    operation: int
    after: int
    option: int
    cost: float
    """Infinite while every move so far was tabu."""
    ties: int
    """The moves seen at that cost."""


class Memory(NamedTuple):
    state: State
    choice: Choice
    arc_until: NDArray[np.int64]
    """Up to which iteration one operation may not go before another. Pairs may share a slot."""
    option_until: NDArray[np.int64]
    rng: Rng


@kernel(allocates=False)
def arc_slot(earlier: Node, later: Node) -> np.uint64:
    pair = np.uint64(earlier) << np.uint64(32) | np.uint64(later)
    return np.uint64(np.multiply(pair, np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(64 - _ARC_BITS))


@kernel(allocates=False)
def is_shift_tabu(nodes: Records, memory: Memory, operation: Node, past: Node) -> bool:
    """Whether taking an operation past another on its machine restores an order that is tabu."""
    is_forward = nodes[operation].rank < nodes[past].rank
    other = operation
    while other != past:
        other = nodes[other].machine_succ if is_forward else nodes[other].machine_pred
        slot = arc_slot(other, operation) if is_forward else arc_slot(operation, other)
        if memory.arc_until[slot] > memory.state.iteration:
            return True
    return False


@kernel(allocates=False)
def forbid_return(nodes: Records, memory: Memory, operation: Node, after: Node, until: int) -> None:
    """Make the orders tabu that a shift behind a node is about to reverse."""
    is_forward = nodes[operation].rank < nodes[after].rank
    past = after if is_forward else nodes[after].machine_succ
    other = operation
    while other != past:
        other = nodes[other].machine_succ if is_forward else nodes[other].machine_pred
        slot = arc_slot(operation, other) if is_forward else arc_slot(other, operation)
        memory.arc_until[slot] = until


@kernel(allocates=False)
def offer(choice: Choice, rng: Rng, cost: float, operation: Node, after: Node, option: int) -> None:
    """Keep the cheapest move, drawn evenly from those that tie."""
    if cost <= choice.cost:
        choice.ties = choice.ties + 1 if cost == choice.cost else 1
        if choice.ties == 1 or below(rng, choice.ties) == 0:
            choice.cost, choice.operation = cost, int(operation)
            choice.after, choice.option = int(after), option
