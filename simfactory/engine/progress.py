"""Moves each lot along its route: what is due next, on which part, and from when."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.assigning import queue_up
from simfactory.engine.backlog import close_job, complete, open_job
from simfactory.engine.controller import offer, route
from simfactory.engine.events import alert
from simfactory.engine.flow import leave, send
from simfactory.engine.layout import UNDER_WAY, Run
from simfactory.engine.stock import give, write_off
from simfactory.model.arrays import SEQUENCE
from simfactory.model.shop import NEVER, NOTHING


@inlined
def wait_began(run: Run, operation: int) -> int:
    """Return when the operation's wait began, or NEVER if that is not known."""
    terms = run.terms[operation]
    return terms.since if terms.origin == NOTHING else run.tasks[terms.origin].ended


@inlined
def _route(run: Run, first: int, count: int) -> int:
    operation = run.due[first]
    if run.facts.is_factory and run.terms[operation].least and wait_began(run, operation) != NEVER:
        earliest = wait_began(run, operation) + run.terms[operation].least
        run.tasks[operation].not_before = max(run.tasks[operation].not_before, earliest)
    return route(run, first, count)


@routine
def _release(run: Run, count: int) -> None:
    """Let parts that are outside the plant come in for the operations that are due."""
    shares_part = count > 1 and run.tasks[run.due[0]].part == run.tasks[run.due[1]].part
    size = count if shares_part else 1
    for first in range(0, count, size):
        offer(run, _route(run, first, size))


@routine
def _next_attempt(run: Run, job: int, row: int) -> int:
    """List the operation of this row, or of the next that is not left out. Return how many."""
    while row != NOTHING:
        operation = run.fates[row].operation
        task, decision = run.tasks[operation], run.decisions[operation]
        if decision.options_from < decision.options_to:
            task.row, task.draws_from = row, run.fates[row].attempt * run.facts.draws_per_attempt
            run.due[0] = operation
            if row != operation and run.facts.is_following:
                task.given = decision.options_from
                queue_up(run, task.given)
                alert(run, run.options[task.given].machine)
            elif row != operation:
                task.given = NOTHING
            return 1
        row = run.fates[row].following
    close_job(run, job)
    return 0


@routine
def open_jobs(run: Run) -> None:
    while run.counters.opened:
        run.counters.opened -= 1
        job = run.opened[run.counters.opened]
        first = run.jobs[job].steps_from
        if run.facts.has_fates and run.terms[first].has_chances:
            while first != NOTHING and run.fates[first].is_void:
                first = first + 1 if first + 1 < run.jobs[job].steps_to else NOTHING
            if first == NOTHING:
                run.lots[job].passed_at = max(run.lots[job].release, run.lots[job].opened_at)
            _release(run, _next_attempt(run, job, first))
        else:
            _release(run, open_job(run, job))


@routine
def _follow_fate(run: Run, operation: int) -> int:
    fate, job = run.fates[run.tasks[operation].row], run.steps[operation].job
    if fate.is_first_pass:
        give(run, operation)
    if not fate.good:
        write_off(run, job)
    count = _next_attempt(run, job, fate.following)
    for passed_by in range(operation + 1, run.due[0] * count):
        run.tasks[passed_by].ended = run.counters.now
    return count


@routine
def hand_on(run: Run, operation: int, source: int) -> None:
    """Send a lot, or its first transfer lot, from a row to an operation with another part."""
    part = run.parts[run.tasks[operation].part]
    part.place, part.last, part.left_at = UNDER_WAY, source, run.counters.now
    part.origin, run.due[0] = run.activities[source].machine, operation
    _release(run, 1)


@inlined
def finish(run: Run, operation: int, machine: int, has_fed: bool) -> None:
    """End an operation, and send its part on."""
    task, counters = run.tasks[operation], run.counters
    row, is_sequence = task.row, run.jobs[run.steps[operation].job].routing == SEQUENCE
    run.activities[row].finish = task.ended = counters.now
    run.finish_order[counters.finished] = run.parts[task.part].last = row
    counters.finished += 1
    if run.facts.has_fates and run.terms[operation].has_chances:
        count, is_gap = _follow_fate(run, operation), False
    else:
        if run.facts.is_scarce:
            give(run, operation)
        count = complete(run, operation)
        is_gap = count > 0 and is_sequence and run.due[0] != operation + 1
    if count > 0 and not is_gap and run.tasks[run.due[0]].part == task.part:
        _route(run, 0, count)
        send(run, task.part, machine)
        offer(run, task.part)
        return
    leave(run, run.parts[task.part], machine)
    if is_gap or not is_sequence:
        _release(run, count)
    elif count > 0 and not has_fed:
        hand_on(run, run.due[0], row)
