"""The state generation procedure: one more operation goes last on one of its machines."""

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NOTHING
from simfactory.optimizers.papers.multistage import problem as columns
from simfactory.optimizers.papers.multistage.problem import (
    FOLLOWERS,
    GROUP,
    PREDECESSORS,
    RIVALS,
    SETUP,
    Problem,
)
from simfactory.optimizers.papers.multistage.state import (
    COMMON_END,
    DONE,
    END,
    IDLE,
    MISSING,
    PENDING,
    VALUE,
    State,
    any_pending,
    family_label,
    is_barred,
    machine_free,
    setup_time,
    span,
)


@kernel(allocates=False)
def is_due(problem: Problem, state: State, operation: int) -> bool:
    """Whether an operation may be the next decision."""
    if state.ready[operation] < 0:
        return False
    group = problem.lists[span(problem, GROUP, operation)]
    interleaves = problem.operations[:, columns.INTERLEAVES]
    if ~state.row[MISSING] and not interleaves[operation] and not any_pending(state, group):
        return False
    for member in group:
        for earlier in problem.lists[span(problem, PREDECESSORS, member)]:
            can_come_later = member != operation and interleaves[member] and interleaves[earlier]
            if state.ready[earlier] >= 0 and not can_come_later:
                return False
    return True


@kernel(allocates=False)
def fits(problem: Problem, state: State, option: int) -> bool:
    """Whether the operation may take this machine.

    All that is placed while a group is open ends with it, so only work of no length can follow
    what is pending.
    """
    operation = problem.options[option, columns.OPERATION]
    machine, time = problem.options[option, columns.MACHINE], problem.options[option, columns.TIME]
    if is_barred(problem, state, problem.operations[operation, columns.JOB], machine):
        return False
    if state.free_at[machine] == PENDING:
        return bool(time + setup_time(problem, state, option) == 0)
    return time == 0 or not (
        any_pending(state, problem.lists[span(problem, PREDECESSORS, operation)])
        or any_pending(state, problem.lists[span(problem, RIVALS, operation)])
    )


@kernel(allocates=False)
def place(problem: Problem, state: State, option: int) -> bool:
    """Turn a copy of the parent into its child. Return False if that misses a deadline."""
    row, operation = state.row, problem.options[option, columns.OPERATION]
    machine, time = problem.options[option, columns.MACHINE], problem.options[option, columns.TIME]
    step = problem.operations[operation]
    free_at, setup = machine_free(state, machine), setup_time(problem, state, option)
    # Formula 8.
    end = max(state.ready[operation], free_at + setup) + time
    row[COMMON_END] = max(row[COMMON_END], end)
    row[IDLE] += row[COMMON_END] - free_at - step[columns.SHORTEST]
    if problem.criterion == SETUP:
        row[VALUE] += setup

    group = problem.lists[span(problem, GROUP, operation)]
    missing = ~row[MISSING] + (-1 if any_pending(state, group) else len(group) - 1)
    row[MISSING], row[END] = ~missing, NOTHING
    state.ready[operation] = state.free_at[machine] = PENDING
    if problem.machines[machine, columns.HAS_SETUPS]:
        state.family[machine] = family_label(step[columns.FAMILY])
    first_word = problem.jobs[step[columns.JOB], columns.VISITS]
    if first_word != NOTHING:
        word, bit = divmod(machine, columns.VISITS_PER_WORD)
        state.visited[first_word + word] &= ~(1 << bit)
    return missing > 0 or _close(problem, state)


@kernel(allocates=False)
def _close(problem: Problem, state: State) -> bool:
    """Give all that is pending its end, for which followers and rivals then wait."""
    end, ready = state.row[COMMON_END], state.ready
    state.row[COMMON_END], state.row[END] = 0, end
    for machine in range(len(state.free_at)):
        if state.free_at[machine] == PENDING:
            state.free_at[machine] = end
    for operation in range(len(ready)):
        if ready[operation] != PENDING:
            continue
        job = problem.operations[operation, columns.JOB]
        if end > problem.jobs[job, columns.DEADLINE]:
            return False
        ready[operation] = DONE
        state.job_end[job] = max(state.job_end[job], end)
        for kind in (FOLLOWERS, RIVALS):
            for other in problem.lists[span(problem, kind, operation)]:
                if ready[other] >= 0:
                    ready[other] = max(ready[other], end)
    return True
