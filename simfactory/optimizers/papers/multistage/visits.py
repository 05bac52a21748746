"""Theorem 1, sharpened: a job that visits no machine twice needs one for each operation left."""

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.multistage import problem as columns
from simfactory.optimizers.papers.multistage.problem import Problem
from simfactory.optimizers.papers.multistage.state import State, is_barred

HOLDER, REACHED_FROM, QUEUE, MATCHING_ROWS = range(4)
"""The rows of a matching, which has a column for each machine."""

_UNREACHED = -2


@kernel(allocates=False)
def has_machines_left(problem: Problem, state: State, job: int, matching: Ints) -> bool:
    """Whether the job's remaining operations can each be matched with an unvisited machine."""
    spec = problem.jobs[job]
    if spec[columns.VISITS] == NOTHING:
        return True
    for machine in range(len(problem.machines)):
        matching[HOLDER, machine] = NOTHING
    for operation in range(spec[columns.FIRST_OPERATION], spec[columns.LAST_OPERATION]):
        if state.ready[operation] >= 0 and not _match(problem, state, operation, matching):
            return False
    return True


@kernel(allocates=False)
def _match(problem: Problem, state: State, newcomer: int, matching: Ints) -> bool:
    """Search breadth first for a chain of holders who can move aside, and move them."""
    holder, reached_from, queue = matching[HOLDER], matching[REACHED_FROM], matching[QUEUE]
    for machine in range(len(holder)):
        reached_from[machine] = _UNREACHED
    step, source, taken, queued = problem.operations[newcomer], NOTHING, 0, 0
    while True:
        for option in range(step[columns.FIRST_OPTION], step[columns.LAST_OPTION]):
            machine = problem.options[option, columns.MACHINE]
            if reached_from[machine] != _UNREACHED:
                continue
            if is_barred(problem, state, step[columns.JOB], machine):
                continue
            reached_from[machine], queue[queued] = source, machine
            queued += 1
            if holder[machine] == NOTHING:
                while reached_from[machine] != NOTHING:
                    holder[machine] = holder[reached_from[machine]]
                    machine = reached_from[machine]
                holder[machine] = newcomer
                return True
        if taken == queued:
            return False
        source = queue[taken]
        step = problem.operations[holder[source]]
        taken += 1
