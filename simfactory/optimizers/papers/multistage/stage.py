"""Generates the states of a stage from those of the one before, and applies the three rules."""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.multistage import problem as columns
from simfactory.optimizers.papers.multistage.bounding import Scratch, look_ahead
from simfactory.optimizers.papers.multistage.generation import fits, is_due, place
from simfactory.optimizers.papers.multistage.problem import Problem
from simfactory.optimizers.papers.multistage.state import (
    BOUND,
    CLOSED,
    END,
    HEADER,
    KEY,
    NEXT,
    OPTION,
    PARENT,
    RANK,
    SIGNATURE,
    VALUE,
    state_in,
)
from simfactory.optimizers.papers.multistage.visits import has_machines_left

_MIXER = 0x2545F4914F6CDD1D


class Status:
    """The fields of a `record`."""

    exhausting: bool
    domination: bool
    keeps_schedules_apart: bool
    """Lets a state dominate only those that hold the very same schedule."""
    ignores_times: bool
    """Lets the value alone decide between states with the same labels."""
    best: int
    """The value to beat; NEVER switches fathoming off."""
    parent: int
    option: int
    """With ``parent``, the decision to try next."""
    filled: int
    """Rows of the stage in use. One whose state was dominated has the rank NEVER."""
    worst_rank: int
    """From this rank on, a state has no place in the beam."""
    lost_bound: int
    """The least bound of the states that this pass had no room for."""
    work: int
    """Roughly, the entries read so far."""
    generated: int
    exhausted: int
    dominated: int
    fathomed: int
    outside_beam: int


class Stage(NamedTuple):
    status: Status
    rows: Ints
    buckets: Ints
    """The first state for each hash of the labels. Their number is a power of two."""
    scratch: Scratch


@kernel(allocates=False)
def expand(problem: Problem, parents: Ints, stage: Stage, last_work: int, last_state: int) -> None:
    """Try decisions until the parents are through, the rows are full, or a limit is reached."""
    status = stage.status
    while status.parent < len(parents):
        parent = state_in(problem, parents[status.parent])
        while status.option < len(problem.options):
            is_full = status.filled == len(stage.rows)
            if is_full or status.work >= last_work or status.generated >= last_state:
                return
            option = status.option
            operation = problem.options[option, columns.OPERATION]
            status.work += 4
            if not is_due(problem, parent, operation):
                status.option = problem.operations[operation, columns.LAST_OPTION]
                continue
            if fits(problem, parent, option):
                _generate(problem, parent.row, stage, option)
            status.option += 1
        status.parent += 1
        status.option = 0


@kernel(allocates=False)
def _generate(problem: Problem, parent: Ints, stage: Stage, option: int) -> None:
    status, row = stage.status, stage.rows[stage.status.filled]
    status.work += 2 * len(row) + 4 * len(problem.options) + len(problem.lists)
    for column in range(len(row)):
        row[column] = parent[column]
    state = state_in(problem, row)
    if not place(problem, state, option):
        return
    status.generated += 1
    row[PARENT], row[OPTION] = status.parent, option
    if status.keeps_schedules_apart:
        # A sum, since the order of decisions on different machines changes nothing.
        row[SIGNATURE] = (row[SIGNATURE] + _mix(_mix(1 + option) + row[END])) | -NEVER
    job = problem.operations[problem.options[option, columns.OPERATION], columns.JOB]
    is_viable = look_ahead(problem, row, stage.scratch, status.best)
    if status.exhausting and not (
        is_viable and has_machines_left(problem, state, job, stage.scratch.matching)
    ):
        status.exhausted += 1
    elif row[BOUND] >= status.best:
        status.fathomed += 1
    elif row[RANK] >= status.worst_rank:
        status.outside_beam += 1
        status.lost_bound = min(status.lost_bound, row[BOUND])
    elif status.domination and not _enter(stage, row):
        status.dominated += 1
    else:
        status.filled += 1


@kernel(allocates=False)
def _mix(number: int) -> int:
    """Return a hash of 60 bits, to which a label or a time can be added without overflow."""
    product: int = np.multiply(number, _MIXER) & (NEVER - 1)
    return product ^ (product >> 29)


@kernel(allocates=False)
def _enter(stage: Stage, row: Ints) -> bool:
    """File a new state and strike those that it dominates, unless it is dominated itself."""
    status, key = stage.status, 0
    for column in range(HEADER, len(row)):
        key = _mix(key + min(row[column], 0) + 1)
    bucket = key & (len(stage.buckets) - 1)
    previous, position = NOTHING, stage.buckets[bucket]
    while position != NOTHING:
        other = stage.rows[position]
        status.work += len(row)
        if other[KEY] == key and _dominates(other, row, status.ignores_times):
            return False
        if other[KEY] == key and _dominates(row, other, status.ignores_times):
            status.dominated += 1
            other[RANK] = NEVER
            if previous == NOTHING:
                stage.buckets[bucket] = other[NEXT]
            else:
                stage.rows[previous, NEXT] = other[NEXT]
        else:
            previous = position
        position = other[NEXT]
    row[KEY], row[NEXT] = key, stage.buckets[bucket]
    stage.buckets[bucket] = status.filled
    return True


@kernel(allocates=False)
def _dominates(one: Ints, other: Ints, ignores_times: bool) -> bool:
    """Theorem 2, mended: the same labels, and no later time or greater value."""
    if one[VALUE] > other[VALUE]:
        return False
    for column in range(HEADER, len(one)):
        mine, theirs = one[column], other[column]
        is_worse = mine > theirs and (mine == CLOSED or not ignores_times)
        if is_worse or (mine != theirs and min(mine, theirs) < 0):
            return False
    return True


@kernel(allocates=False)
def keep_only(stage: Stage, kept: Ints) -> None:
    """Move these states, given in rising order, to the front of the stage and file them anew."""
    for bucket in range(len(stage.buckets)):
        stage.buckets[bucket] = NOTHING
    for position in range(len(kept)):
        row = stage.rows[position]
        for column in range(len(row)):
            row[column] = stage.rows[kept[position], column]
        bucket = row[KEY] & (len(stage.buckets) - 1)
        row[NEXT], stage.buckets[bucket] = stage.buckets[bucket], position
    stage.status.filled = len(kept)
