"""Tracks which operations have their predecessors behind them, and lists them in ``due``."""

from simfactory.compiled.routines import routine
from simfactory.engine.layout import Run
from simfactory.model.arrays import ANY_ORDER, SEQUENCE


@routine
def close_job(run: Run, job: int) -> None:
    counters, run.lots[job].left = run.counters, 0
    counters.in_plant -= run.lots[job].has_entered
    for link in range(run.jobs[job].followers_from, run.jobs[job].followers_to):
        later = run.links[link]
        run.lots[later].unmet -= 1
        run.lots[later].opened_at = max(
            run.lots[later].opened_at, counters.now, run.lots[job].passed_at
        )
        if not run.lots[later].unmet:
            run.opened[counters.opened] = later
            counters.opened += 1


@routine
def _strike(run: Run, operation: int, count: int) -> int:
    """Count an operation as done. List what that frees behind ``count``, and return the sum."""
    step = run.steps[operation]
    lot = run.lots[step.job]
    for link in range(step.followers_from, step.followers_to):
        follower = run.links[link]
        run.tasks[follower].unmet -= 1
        if not run.tasks[follower].unmet:
            run.due[count], count = follower, count + 1
    lot.left -= 1
    if not lot.left:
        close_job(run, step.job)
    return count


@routine
def _settle(run: Run, job: int, count: int) -> int:
    """Let operations that the plan leaves out be done as soon as due, and return what is left."""
    place = kept = 0
    while place < count:
        operation, place = run.due[place], place + 1
        if run.decisions[operation].options_from == run.decisions[operation].options_to:
            count = _strike(run, operation, count)
        else:
            run.due[kept], kept = operation, kept + 1
    if run.jobs[job].routing == ANY_ORDER:
        run.lots[job].undone = kept
        for place in range(kept):
            run.undone[run.jobs[job].steps_from + place] = run.due[place]
    return kept


@routine
def open_job(run: Run, job: int) -> int:
    """List the operations with which a job can begin, and return their number."""
    spec, count = run.jobs[job], 0
    last = spec.steps_from + 1 if spec.routing == SEQUENCE else spec.steps_to
    for operation in range(spec.steps_from, last):
        if not run.tasks[operation].unmet:
            run.due[count], count = operation, count + 1
    return _settle(run, job, count)


@routine
def complete(run: Run, operation: int) -> int:
    """List what can follow: for an any-order job all that is due, else what is newly due."""
    job = run.steps[operation].job
    count, first = _strike(run, operation, 0), run.jobs[job].steps_from
    for place in range(first, first + run.lots[job].undone):
        if run.undone[place] != operation:
            run.due[count], count = run.undone[place], count + 1
    return _settle(run, job, count)
