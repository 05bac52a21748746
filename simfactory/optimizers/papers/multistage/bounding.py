"""What lies ahead of a state: its value, a bound on its schedules, and whether it has any.

Looking ahead also rewrites the state without changing its future: times rise to what they imply,
and what no remaining operation can notice is erased. More states then dominate each other.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.multistage import problem as columns
from simfactory.optimizers.papers.multistage.pools import (
    DEMAND_COLUMNS,
    TAKERS,
    add_demand,
    clear_demand,
    places_left,
    pool_lateness,
    sort_levels,
)
from simfactory.optimizers.papers.multistage.problem import (
    COMPLETION,
    GROUP,
    LATENESS,
    PREDECESSORS,
    SETUP,
    TARDINESS,
    TARDY_JOBS,
    Problem,
)
from simfactory.optimizers.papers.multistage.state import (
    BOUND,
    CLOSED,
    COMMON_END,
    DONE,
    IDLE,
    PENDING,
    RANK,
    VALUE,
    State,
    any_pending,
    family_label,
    is_barred,
    machine_free,
    setup_time,
    span,
    state_in,
)
from simfactory.optimizers.papers.multistage.visits import MATCHING_ROWS


class Scratch(NamedTuple):
    end: Ints
    """By operation, its earliest end; 0 once it is done."""
    work: Ints
    """By operation, the least machine time that it needs, setup included."""
    demand: Ints
    levels: Ints
    """When the machines of a pool come free, earliest first."""
    matching: Ints


def new_scratch(problem: Problem) -> Scratch:
    operations, machines = len(problem.operations), len(problem.machines)
    demand, matching = (machines, DEMAND_COLUMNS), (MATCHING_ROWS, machines)
    shapes = (operations, operations, demand, machines, matching)
    return Scratch(*(np.zeros(shape, np.int64) for shape in shapes))


@kernel(allocates=False)
def look_ahead(problem: Problem, row: Ints, scratch: Scratch, best: int) -> bool:
    """Set the value, bound and rank. Return False if the state is exhausted.

    Only schedules better than ``best`` count, so the bound holds up to that value.
    """
    state, is_viable, setups, waiting = state_in(problem, row), True, 0, 0
    clear_demand(scratch.demand)
    for operation in problem.order:
        if state.ready[operation] >= 0:
            setup = _time_operation(problem, state, scratch, operation, best)
            is_viable &= setup != NEVER
            setups += 0 if setup == NEVER else setup
            waiting += 1
        else:
            scratch.end[operation] = row[COMMON_END] if state.ready[operation] == PENDING else 0

    to_come, is_in_time = _count_jobs(problem, state, scratch)
    to_come += setups if problem.criterion == SETUP else 0
    is_viable &= is_in_time
    if is_viable and places_left(state, scratch.demand) < waiting:
        row[BOUND] = best
    for pool in range(problem.pools):
        count = sort_levels(problem, state, pool, scratch.demand, scratch.levels)
        if count:
            lateness = pool_lateness(problem, state, pool, scratch.work, scratch.levels[:count])
            row[VALUE] = max(row[VALUE], lateness)
    row[BOUND] = max(row[BOUND], row[VALUE] + to_come)
    # Bounds alone tie too often, and overlook the time that machines have already lost.
    row[RANK] = row[BOUND] + row[IDLE] // len(problem.machines)
    _forget(problem, state, scratch.demand)
    return is_viable


@kernel(allocates=False)
def _time_operation(
    problem: Problem, state: State, scratch: Scratch, operation: int, best: int
) -> int:
    """Find the earliest start and end. Return the least setup, or NEVER if no machine is left."""
    step, head = problem.operations[operation], state.ready[operation]
    for earlier in problem.lists[span(problem, PREDECESSORS, operation)]:
        head = max(head, scratch.end[earlier])
    group = problem.lists[span(problem, GROUP, operation)]
    is_awaited = len(group) > 1 and any_pending(state, group)
    is_urgent = problem.criterion == LATENESS and best < NEVER and step[columns.TAIL] > -NEVER
    latest = best - 1 - step[columns.TAIL] if is_urgent else NEVER
    start = end = work = least_setup = NEVER
    for option in range(step[columns.FIRST_OPTION], step[columns.LAST_OPTION]):
        machine = problem.options[option, columns.MACHINE]
        time = problem.options[option, columns.TIME]
        is_taken = is_awaited and state.free_at[machine] == PENDING and time > 0
        if is_taken or is_barred(problem, state, step[columns.JOB], machine):
            continue
        # Setups obey no triangle inequality, so a detour through other work may be quicker.
        direct = setup_time(problem, state, option)
        indirect = problem.options[option, columns.LEAST_SETUP]
        wait = min(direct, problem.machines[machine, columns.QUICKEST] + indirect)
        begin = max(head, machine_free(state, machine) + wait)
        least_setup = min(least_setup, direct, indirect)
        if begin + time <= latest:
            start, end = min(start, begin), min(end, begin + time)
            work = min(work, min(direct, indirect) + time)
            add_demand(scratch.demand, machine, min(direct, indirect) + time, latest)
    if start == NEVER:
        start, end, work = head, head, 0
        if least_setup != NEVER:
            state.row[BOUND] = best
    state.ready[operation], scratch.work[operation] = start, work
    scratch.end[operation] = max(end, state.row[COMMON_END]) if is_awaited else end
    return least_setup


@kernel(allocates=False)
def _count_jobs(problem: Problem, state: State, scratch: Scratch) -> tuple[int, bool]:
    """Update the value. Return the least cost still to come, and whether deadlines can be met."""
    row, to_come, is_in_time = state.row, 0, True
    for job in range(len(state.job_end)):
        if state.job_end[job] == DONE:
            continue
        end, is_complete = _time_job(problem, state, scratch, job)
        is_in_time &= end <= problem.jobs[job, columns.DEADLINE]
        cost = _cost(problem, job, end)
        if problem.criterion == LATENESS:
            # A maximum can take in an unfinished job's cost at once, and needs its end no more.
            row[VALUE], end = max(row[VALUE], cost), 0
        elif is_complete:
            row[VALUE] += cost
        else:
            to_come += cost
        state.job_end[job] = DONE if is_complete else end
    return to_come, is_in_time


@kernel(allocates=False)
def _time_job(problem: Problem, state: State, scratch: Scratch, job: int) -> tuple[int, bool]:
    """Return a job's earliest completion, and whether it is complete."""
    spec = problem.jobs[job]
    end, head, work, is_complete = state.job_end[job], NEVER, 0, True
    for operation in range(spec[columns.FIRST_OPERATION], spec[columns.LAST_OPERATION]):
        end = max(end, scratch.end[operation])
        is_complete &= state.ready[operation] == DONE
        if state.ready[operation] >= 0:
            head = min(head, state.ready[operation])
            work += problem.operations[operation, columns.SHORTEST]
    if spec[columns.ONE_AT_A_TIME] and head != NEVER:
        end = max(end, head + work)
    return end, is_complete


@kernel(allocates=False)
def _cost(problem: Problem, job: int, end: int) -> int:
    due = problem.jobs[job, columns.DUE]
    if problem.criterion == LATENESS:
        return int(end - due)
    if problem.criterion == TARDINESS:
        return int(problem.jobs[job, columns.WEIGHT] * max(0, end - due))
    if problem.criterion == TARDY_JOBS:
        return int(end > due)
    return end if problem.criterion == COMPLETION else 0


@kernel(allocates=False)
def _forget(problem: Problem, state: State, demand: Ints) -> None:
    """Close the machines that are of no more use, and mark as visited what no job can reach."""
    for machine in range(len(state.free_at)):
        if not demand[machine, TAKERS]:
            state.free_at[machine], state.family[machine] = CLOSED, family_label(NOTHING)
    for job in range(len(state.job_end)):
        if problem.jobs[job, columns.VISITS] == NOTHING:
            continue
        for machine in range(len(state.free_at)):
            if state.job_end[job] == DONE or state.free_at[machine] == CLOSED:
                word, bit = divmod(machine, columns.VISITS_PER_WORD)
                state.visited[problem.jobs[job, columns.VISITS] + word] &= ~(1 << bit)
