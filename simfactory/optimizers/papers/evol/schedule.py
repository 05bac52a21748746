"""Procedure SCHEDULE as a kernel, and the loop that lets it drive the search."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER
from simfactory.optimizers.common.scoring import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_TARDINESS,
)
from simfactory.optimizers.papers.evol.operators import Order
from simfactory.optimizers.papers.evol.steps import EvolState, accept, is_paused, propose


class Line(NamedTuple):
    """A flow line. A skipped stage is simply no operation; an option is a machine with its time."""

    objective: int
    first_operation: NDArray[np.uint32]
    """By job, with one more item to end the last."""
    due: NDArray[np.int64]
    weight: NDArray[np.int64]
    first_option: NDArray[np.uint32]
    """By operation, likewise."""
    release: NDArray[np.int64]
    machine: NDArray[np.uint32]
    """By option, lowest machine first."""
    time: NDArray[np.int64]
    available_from: NDArray[np.int64]


class Loading(NamedTuple):
    """What SCHEDULE works on and leaves behind. Each thread needs its own."""

    free_at: NDArray[np.int64]
    """By machine."""
    chosen: NDArray[np.uint32]
    """The machine of each operation."""


def new_loading(line: Line) -> Loading:
    # The spare items keep other threads' data off these cache lines.
    free_at = np.empty(len(line.available_from) + 32, np.int64)[16:-16]
    return Loading(free_at, line.machine[line.first_option[:-1]])


@kernel(allocates=False)
def schedule(line: Line, order: Order, loading: Loading) -> int:
    """Return the objective of an order of the jobs."""
    free_at = loading.free_at
    for machine in range(len(line.available_from)):
        free_at[machine] = line.available_from[machine]
    has_choice = len(line.machine) > len(line.release)
    value = -NEVER if line.objective == MAX_LATENESS else 0
    for position in range(len(order)):
        job, end = order[position], 0
        for operation in range(line.first_operation[job], line.first_operation[job + 1]):
            ready = max(end, line.release[operation])
            if has_choice:
                machine, end = _earliest_end(line, operation, ready, free_at)
                loading.chosen[operation], free_at[machine] = machine, end
            else:
                end = max(ready, free_at[line.machine[operation]]) + line.time[operation]
                free_at[line.machine[operation]] = end
        value = _add_job(line.objective, value, end, line.due[job], line.weight[job])
    return value


@kernel(allocates=False)
def _earliest_end(
    line: Line, operation: int, ready: int, free_at: NDArray[np.int64]
) -> tuple[int, int]:
    chosen, earliest = line.machine[0], NEVER
    for option in range(line.first_option[operation], line.first_option[operation + 1]):
        machine = line.machine[option]
        end = max(ready, free_at[machine]) + line.time[option]
        if end < earliest:
            chosen, earliest = machine, end
    return chosen, earliest


@kernel(allocates=False)
def _add_job(objective: int, value: int, end: int, due: int, weight: int) -> int:
    if objective == MAKESPAN:
        return max(value, end)
    if objective == TOTAL_COMPLETION:
        return value + end
    if objective == MAX_LATENESS:
        return max(value, end - due)
    if objective == TOTAL_TARDINESS:
        return value + weight * max(0, end - due)
    if objective == TARDY_JOBS:
        return value + (end > due)
    # The total setup, of a line that has no setups.
    return 0


@kernel(allocates=False)
def search_line(search: EvolState, line: Line, loading: Loading, last_step: int) -> None:
    """Run the search up to a step, or until it pauses."""
    while search.status.steps < last_step and not is_paused(search.status):
        if propose(search):
            accept(search, schedule(line, search.candidate, loading))
