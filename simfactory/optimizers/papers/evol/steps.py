"""Steps 1 to 4 of the paper: the first population, and the iterations of a train.

The search never calls an objective. `propose` leaves an order in ``candidate``, the caller
finds its value in any way it likes, and `accept` takes that value. So the kernel, the plant and
a Python function all drive this one algorithm, and can stop it after any evaluation.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, shuffle, two_below, uniform
from simfactory.optimizers.papers.evol.operators import Order, copy_order, cx, ox, pmx, shift, swap
from simfactory.optimizers.papers.evol.population import Population, holds, replace

OPERATORS = ("pmx", "ox", "cx", "swap", "shift", "local")
PMX, OX, CX, SWAP, SHIFT, LOCAL = range(6)
# The phases. An iteration runs from FIRST_CHILD to NEIGHBOUR.
FILL, FIRST_CHILD, SECOND_CHILD, SWAP_MUTANT, SHIFT_MUTANT, ELITE, NEIGHBOUR = range(7)


class Status:
    """The search's single numbers, as the fields of a kernel record."""

    elite_size: int
    target: int
    """The search ends at this value."""
    last_iteration: int
    """Where the current train ends."""
    phase: int
    filled: int
    starters: int
    """How many of the first members are taken from ``EvolState.starters``."""
    steps: int
    iterations: int
    evaluations: int
    duplicates: int
    best_value: int
    best_step: int
    operator: int
    rank: int
    """The member that is being mutated or improved."""
    value_to_beat: int
    """The better parent's value, until a child beats it."""
    alpha: float
    left: int
    right: int
    """The positions that LO has swapped."""
    neighbours_left: int


class EvolState(NamedTuple):
    status: Status
    rng: Rng
    population: Population
    starters: NDArray[np.uint32]
    candidate: Order
    sibling: Order
    scratch: Order
    best_order: Order
    probabilities: NDArray[np.float64]
    """By operator, as are the next two."""
    uses: NDArray[np.int64]
    successes: NDArray[np.int64]


@kernel(allocates=False)
def is_paused(status: Status) -> bool:
    """Whether the train is over or the target is met."""
    is_over = status.phase == FIRST_CHILD and status.iterations >= status.last_iteration
    return is_over or status.best_value <= status.target


@kernel(allocates=False)
def propose(search: EvolState) -> bool:
    """Take one step. True asks for the candidate's value, which must go to `accept` next."""
    status = search.status
    status.steps += 1
    if status.phase == FILL:
        _draw_member(search)
        return True
    if status.phase == NEIGHBOUR:
        _next_neighbour(status, search.candidate)
        return True
    if status.phase == ELITE:
        _begin_local_search(search)
        return False
    if status.phase == FIRST_CHILD:
        _cross(search)
    elif status.phase == SECOND_CHILD:
        copy_order(search.sibling, search.candidate)
    elif not _mutate(search):
        status.phase += 1
        return False
    if holds(search.population, search.candidate):
        status.duplicates += 1
        status.phase += 1
        return False
    return True


@kernel(allocates=False)
def accept(search: EvolState, value: int) -> None:
    status, population, candidate = search.status, search.population, search.candidate
    status.evaluations += 1
    if value < status.best_value:
        status.best_value, status.best_step = value, status.steps
        copy_order(candidate, search.best_order)
    if status.phase == NEIGHBOUR:
        _judge_neighbour(search, value)
        return
    worst = len(population.values) - 1
    if status.phase == FILL:
        replace(population, worst, candidate, value)
        status.filled += 1
        if status.filled > worst:
            status.phase = FIRST_CHILD
        return
    if value < status.value_to_beat:
        search.successes[status.operator] += 1
        # An iteration counts once, even if both children beat their parents.
        status.value_to_beat = status.target
    if status.phase > SECOND_CHILD:
        replace(population, status.rank, candidate, value)
    elif value <= population.values[population.row_of_rank[worst]]:
        replace(population, worst, candidate, value)
    status.phase += 1


@kernel(allocates=False)
def _draw_member(search: EvolState) -> None:
    if search.status.filled < search.status.starters:
        copy_order(search.starters[search.status.filled], search.candidate)
    else:
        shuffle(search.rng, search.candidate)


@kernel(allocates=False)
def _cross(search: EvolState) -> None:
    """Begin an iteration: make two children, in ``candidate`` and ``sibling``."""
    status, population, rng = search.status, search.population, search.rng
    one, other = two_below(rng, len(population.values))
    mother, father = population.orders[one], population.orders[other]
    status.value_to_beat = min(population.values[one], population.values[other])
    first_cut, second_cut = two_below(rng, len(mother) + 1)
    begin, end = min(first_cut, second_cut), max(first_cut, second_cut)
    draw = uniform(rng)
    if draw < search.probabilities[PMX]:
        status.operator = PMX
        pmx(mother, father, begin, end, search.candidate, search.scratch)
        pmx(father, mother, begin, end, search.sibling, search.scratch)
    elif draw < search.probabilities[PMX] + search.probabilities[OX]:
        status.operator = OX
        ox(mother, father, begin, end, search.candidate, search.scratch)
        ox(father, mother, begin, end, search.sibling, search.scratch)
    else:
        status.operator = CX
        begin = _first_difference(mother, father)
        cx(mother, father, begin, search.candidate, search.scratch)
        cx(father, mother, begin, search.sibling, search.scratch)
    search.uses[status.operator] += 1
    status.iterations += 1
    status.alpha = uniform(rng)


@kernel(allocates=False)
def _first_difference(one: Order, other: Order) -> int:
    """A cycle through a position on which the parents agree would only give the parents back."""
    for position in range(len(one)):
        if one[position] != other[position]:
            return position
    return 0


@kernel(allocates=False)
def _take_member(search: EvolState, operator: int, rank: int) -> None:
    status, population = search.status, search.population
    row = population.row_of_rank[rank]
    copy_order(population.orders[row], search.candidate)
    status.operator, status.rank, status.value_to_beat = operator, rank, population.values[row]
    search.uses[operator] += 1


@kernel(allocates=False)
def _mutate(search: EvolState) -> bool:
    """Make a mutant of a member outside the elite, if this iteration's draw calls for one."""
    status, rng = search.status, search.rng
    operator = SWAP if status.phase == SWAP_MUTANT else SHIFT
    if status.alpha >= search.probabilities[operator]:
        return False
    others = len(search.population.values) - status.elite_size
    _take_member(search, operator, status.elite_size + below(rng, others))
    source, target = two_below(rng, len(search.candidate))
    if operator == SWAP:
        swap(search.candidate, source, target)
    else:
        shift(search.candidate, source, target)
    return True


@kernel(allocates=False)
def _begin_local_search(search: EvolState) -> None:
    status, population, size = search.status, search.population, len(search.candidate)
    status.phase = FIRST_CHILD
    if status.alpha >= search.probabilities[LOCAL]:
        return
    rank = below(search.rng, status.elite_size)
    if population.is_local_optimum[population.row_of_rank[rank]]:
        return
    status.phase = NEIGHBOUR
    _take_member(search, LOCAL, rank)
    one, other = two_below(search.rng, size)
    status.left, status.right = min(one, other), max(one, other)
    status.neighbours_left = size * (size - 1) // 2


@kernel(allocates=False)
def _next_neighbour(status: Status, order: Order) -> None:
    """Make the next swap. The pairs of positions form a ring, which LO enters anywhere."""
    status.right += 1
    if status.right == len(order):
        status.left = (status.left + 1) % (len(order) - 1)
        status.right = status.left + 1
    status.neighbours_left -= 1
    swap(order, status.left, status.right)


@kernel(allocates=False)
def _judge_neighbour(search: EvolState, value: int) -> None:
    status, population, candidate = search.status, search.population, search.candidate
    if value < status.value_to_beat and not holds(population, candidate):
        replace(population, status.rank, candidate, value)
        search.successes[LOCAL] += 1
        status.phase = FIRST_CHILD
        return
    swap(candidate, status.left, status.right)
    if not status.neighbours_left:
        population.is_local_optimum[population.row_of_rank[status.rank]] = True
        status.phase = FIRST_CHILD
