"""Finds the critical path of a run, as ``analysis/metrics`` does in a trace. It works on rows."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.layout import NOT_BLOCKED, Run
from simfactory.engine.summary import last_out, next_in_batch, work_end
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints

Cause = tuple[int, int, bool]
"""A time, the row that set it, and whether that did so by its end."""


@inlined
def _operation(run: Run, row: int) -> int:
    return run.options[run.activities[row].option].operation


@inlined
def _later(run: Run, cause: Cause, other: int) -> Cause:
    end = run.activities[other].finish
    return (end, other, True) if end >= cause[0] else cause


@routine
def _last_ready(run: Run, first: int) -> Cause:
    """Return what was ready last for a batch: a release, its machine or one of its parts."""
    activity, release, row = run.activities[first], 0, first
    while row != NOTHING:
        release = max(release, run.tasks[_operation(run, row)].release)
        row = next_in_batch(run, row)
    cause = (release, NOTHING, True)
    if activity.previous != NOTHING:
        last = last_out(run, activity.previous)
        previous = run.activities[last]
        is_early = activity.setup_work > 0 and not run.machines[activity.machine].setup_needs_part
        free = activity.setup_end if is_early else previous.departure
        if free >= cause[0]:
            was_blocked = previous.unblocked_by != NOT_BLOCKED
            cause = (free, previous.unblocked_by if was_blocked else last, not was_blocked)
    row = first
    while row != NOTHING:
        cause = _part_ready(run, cause, row)
        row = next_in_batch(run, row)
    return cause


@inlined
def _part_ready(run: Run, cause: Cause, row: int) -> Cause:
    operation, activity = _operation(run, row), run.activities[row]
    step = run.steps[operation]
    job, is_first = run.jobs[step.job], step.after_from == step.after_to
    is_first |= activity.came_from == NOTHING and run.terms[operation].has_chances
    for link in range(step.after_from, step.after_to):
        cause = _later(run, cause, run.links[link])
    for link in range(job.after_from, job.after_to * is_first):
        earlier = run.jobs[run.links[link]]
        for other in range(earlier.steps_from, earlier.steps_to):
            is_last = run.steps[other].followers_from == run.steps[other].followers_to
            if is_last or run.terms[other].has_chances:
                cause = _later(run, cause, run.tasks[other].row)
    for link in range(step.exclusive_from, step.exclusive_to):
        if run.activities[run.links[link]].turn < activity.turn:
            cause = _later(run, cause, run.links[link])
    if activity.came_from != NOTHING:
        source = run.activities[activity.came_from]
        way = activity.arrival - max(source.cleared, source.finish)
        time = source.finish + way * run.facts.has_planned_travel
        cause = (time, activity.came_from, True) if time >= cause[0] else cause
    return cause


@inlined
def _crews(run: Run, row: int) -> tuple[int, int]:
    step, team = run.steps[_operation(run, row)], run.activities[row].team
    if team == NOTHING:
        return step.crews_from, step.crews_to
    return run.teams[team].crews_from, run.teams[team].crews_to


@inlined
def _moment(run: Run, row: int, is_interval: bool) -> int:
    return run.activities[row].departure if is_interval else run.activities[row].finish


@routine
def _freed(run: Run, supply: int, time: int, is_interval: bool) -> int:
    """Return the last of the rows that gave some of a crew, tool or material at this instant.

    It is sought among the ends of intervals, which free only crews, or else of operations.
    """
    rows = run.interval_order if is_interval else run.finish_order
    count = run.counters.intervals_ended if is_interval else run.counters.finished
    low, high, found = 0, count, NOTHING
    while low < high:
        middle = (low + high) >> 1
        if _moment(run, rows[middle], is_interval) < time:
            low = middle + 1
        else:
            high = middle
    while low < count and _moment(run, rows[low], is_interval) == time:
        row = rows[low]
        crews, terms = _crews(run, row), run.terms[_operation(run, row)]
        frees_crews = run.activities[row].batch == row and work_end(run.activities[row]) == time
        for link in range(crews[0], crews[1] * frees_crews, 2):
            found = max(found, row) if run.links[link] == supply else found
        for link in range(terms.gives_from, terms.gives_to * (not is_interval), 2):
            found = max(found, row) if run.links[link] == supply else found
        low += 1
    return found


@routine
def _supplier(run: Run, first: int, needs_from: int, needs_to: int) -> int:
    for link in range(needs_from, needs_to, 2):
        supply, start = run.links[link], run.activities[first].start
        other = max(_freed(run, supply, start, False), _freed(run, supply, start, True))
        if other != NOTHING and other != first:
            return other
    return NOTHING


@routine
def _waited_for(run: Run, first: int) -> int:
    """Return the row whose end gave a batch a crew, tool or material as it started, or NOTHING."""
    crews, row = _crews(run, first), first
    found = _supplier(run, first, crews[0], crews[1])
    while found == NOTHING and row != NOTHING:
        terms = run.terms[_operation(run, row)]
        found = _supplier(run, first, terms.takes_from, terms.takes_to)
        row = next_in_batch(run, row)
    return found


@routine
def summarize_critical_path(run: Run, work: Ints) -> None:
    """Add to each machine its operations' time on the critical path. The others keep NOTHING."""
    row, counts, is_seen, next_start = 0, True, run.batch, NEVER
    for other in range(run.counters.rows):
        is_seen[other] = False
        is_void = run.facts.has_fates and run.fates[other].is_void
        if run.activities[other].start == NOTHING and not is_void:
            return
        if run.activities[other].finish > run.activities[row].finish:
            row = other
    while row != NOTHING and not is_seen[run.activities[row].batch]:
        row = run.activities[row].batch
        activity, is_seen[row] = run.activities[row], True
        if counts:
            so_far = max(work[activity.machine], 0)
            # A lot that runs out holds the path up only until the next row on it starts.
            end = min(activity.finish, max(work_end(activity), next_start))
            work[activity.machine], next_start = so_far + end - activity.start, activity.start
        time, cause, counts = _last_ready(run, row)
        supplier = _waited_for(run, row) if activity.start > time else NOTHING
        row, counts = (cause, counts) if supplier == NOTHING else (supplier, True)
