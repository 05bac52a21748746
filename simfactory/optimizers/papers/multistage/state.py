"""The state: what a partial schedule leaves behind for the decisions that follow it.

A state is one row of integers. After its header, a negative entry is a label, which two states
must share to be compared, and any other entry is a time, of which less is better.

A synchronized group is placed one member at a stage. Until its last member is placed the group is
*open*: its members and their machines are PENDING, and their common end may still rise.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.multistage import problem as columns
from simfactory.optimizers.papers.multistage.problem import LATENESS, Problem

VALUE, BOUND, IDLE, RANK, PARENT, OPTION, END, KEY, NEXT, HEADER = range(10)
"""The header. OPTION made the state from its PARENT, and ends at END unless a group is open.
IDLE is the machine time lost so far, and RANK the place in a beam. KEY is a hash of the labels,
and NEXT the following state in its bucket."""

COMMON_END, MISSING, SIGNATURE, BODY = range(HEADER, HEADER + 4)
"""MISSING counts the members that open groups lack. SIGNATURE can tell all schedules apart.
Both are labels, and so stored as their complements."""

DONE, PENDING = -1, -2
CLOSED = NEVER


class State(NamedTuple):
    """Views of one row."""

    row: Ints
    ready: Ints
    """By operation: its earliest start, or DONE or PENDING."""
    free_at: Ints
    """By machine; may be PENDING, or CLOSED if it takes no more work."""
    family: Ints
    """By machine, the `family_label` of its last operation."""
    job_end: Ints
    """By job: its earliest completion, or DONE once that counts in the value."""
    visited: Ints
    """The complement of a bit for each machine that a job may not visit again."""


@kernel(allocates=False)
def state_in(problem: Problem, row: Ints) -> State:
    """For kernels only: the views do not keep the row alive."""
    free_at = BODY + len(problem.operations)
    family = free_at + len(problem.machines)
    job_end = family + len(problem.machines)
    visited = job_end + len(problem.jobs)
    return State(
        row,
        row[BODY:free_at],
        row[free_at:family],
        row[family:job_end],
        row[job_end:visited],
        row[visited:],
    )


def initial_row(shop: Shop, problem: Problem) -> Ints:
    machines = shop.machines
    row = np.array(
        [
            *[0] * BODY,
            *shop.releases,
            *(machine.available_from for machine in machines),
            *(-2 - machine.initial_family for machine in machines),
            *[0] * len(shop.jobs),
            *[~0] * problem.visit_words,
        ],
        np.int64,
    )
    row[[VALUE, BOUND]] = -NEVER if problem.criterion == LATENESS else 0
    row[[MISSING, SIGNATURE]] = ~0
    return row


@kernel(allocates=False)
def family_label(family: int) -> int:
    """Return the label of a family, or the family of a label."""
    return -2 - family


@kernel(allocates=False)
def span(problem: Problem, kind: int, owner: int) -> slice:
    """Return where a list stands in ``problem.lists``."""
    return slice(problem.spans[kind, owner, 0], problem.spans[kind, owner, 1])


@kernel(allocates=False)
def setup_time(problem: Problem, state: State, option: int) -> int:
    """Return the setup that an option needs if it comes next on its machine."""
    machine = problem.options[option, columns.MACHINE]
    spec = problem.machines[machine]
    if not spec[columns.HAS_SETUPS]:
        return 0
    before = family_label(state.family[machine])
    after = problem.operations[problem.options[option, columns.OPERATION], columns.FAMILY]
    pair = before * problem.families + after
    low, high = spec[columns.FIRST_SETUP], spec[columns.LAST_SETUP]
    while low < high:
        middle = (low + high) // 2
        if problem.setups[middle, columns.PAIR] == pair:
            return int(problem.setups[middle, columns.LENGTH])
        if problem.setups[middle, columns.PAIR] < pair:
            low = middle + 1
        else:
            high = middle
    return 0 if before in (after, NOTHING) else int(spec[columns.DEFAULT_SETUP])


@kernel(allocates=False)
def is_barred(problem: Problem, state: State, job: int, machine: int) -> bool:
    if state.free_at[machine] == CLOSED:
        return True
    first = problem.jobs[job, columns.VISITS]
    if first == NOTHING:
        return False
    word = ~state.visited[first + machine // columns.VISITS_PER_WORD]
    return bool(word >> machine % columns.VISITS_PER_WORD & 1)


@kernel(allocates=False)
def any_pending(state: State, operations: Ints) -> bool:
    count = 0
    for operation in operations:
        count += state.ready[operation] == PENDING
    return count > 0


@kernel(allocates=False)
def machine_free(state: State, machine: int) -> int:
    free_at = state.free_at[machine]
    return int(state.row[COMMON_END] if free_at == PENDING else free_at)
