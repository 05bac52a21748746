"""Boils a run down to what risk analysis keeps, as ``analysis/metrics`` does with a trace."""

from simfactory.compiled.calendars import open_time
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import planned_travel
from simfactory.engine.flow import travel
from simfactory.engine.layout import IN_INPUT, NOT_BLOCKED, UNDER_WAY, Results, Run
from simfactory.engine.workstation import up_at
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import BLOCKED, DOWN, IDLE, OFF_SHIFT, SETUP, WORKING, Ints


@routine
def close(run: Run) -> int:
    """Record the parts that a deadlock leaves in input stores, and return when the run ended."""
    end = 0
    for row in range(len(run.parts)):
        part = run.parts[row]
        if part.place == IN_INPUT or part.place == UNDER_WAY:
            option = run.open_routes[part.routes_from]
            activity = run.activities[run.options[option].operation]
            activity.machine = run.options[option].machine
            activity.arrival = part.left_at + travel(run, part, option)
    for row in range(len(run.activities)):
        activity = run.activities[row]
        end = max(end, activity.finish, activity.setup_end, activity.arrival)
    for machine in range(len(run.stations)):
        up_at(run, machine, end)
    return end


@routine
def summarize_jobs(run: Run, results: Results, row: int) -> None:
    entry, completion, waiting = results.entry[row], results.completion[row], results.waiting[row]
    setups = slip = 0
    for job in range(len(run.jobs)):
        first, last, is_done = NEVER, 0, True
        for operation in range(run.jobs[job].steps_from, run.jobs[job].steps_to):
            activity = run.activities[operation]
            first = first if activity.loaded == NOTHING else min(first, activity.loaded)
            last, is_done = max(last, activity.departure), is_done and activity.finish != NOTHING
            setups += activity.setup_work
        entry[job] = NOTHING if first == NEVER else first
        completion[job] = last if is_done else NOTHING
        waiting[job] = last - run.lots[job].release if is_done else NOTHING
    for turn in range(run.counters.started):
        operation = run.order[turn]
        activity, job = run.activities[operation], run.steps[operation].job
        lot = run.lots[job]
        if completion[job] != NOTHING:
            waiting[job] -= max(0, activity.finish - max(activity.start, lot.covered_until))
        lot.covered_until = max(lot.covered_until, activity.finish)
        slip += _slip(run, operation)
    results.total_setup[row], results.slip[row] = setups, slip


@routine
def _slip(run: Run, operation: int) -> int:
    step, activity = run.steps[operation], run.activities[operation]
    slip = 0 if step.pin == NOTHING else activity.start - step.pin
    for link in range(step.synchronized_from, step.synchronized_to):
        slip = max(slip, run.activities[run.links[link]].finish - activity.finish)
    if run.jobs[step.job].no_wait and activity.came_from != NOTHING:
        source = run.activities[activity.came_from]
        arrives = source.finish + planned_travel(run, source.machine, activity.machine)
        with_part = activity.setup_work * run.machines[activity.machine].setup_needs_part
        slip += max(0, activity.start - with_part - arrives)
    return slip


@routine
def _up_time(run: Run, machine: int, hours: int, begin: int, end: int) -> int:
    """Return how much of a period is within the hours, and free of the machine's repairs."""
    if begin == NOTHING or end <= begin:
        return 0
    total = open_time(run.calendars, run.links, hours, begin, end)
    count = run.stations[machine].failures
    failure, high = 0, count
    while failure < high:
        middle = (failure + high) >> 1
        if run.failed_at[machine, middle] + run.repairs[machine, middle] > begin:
            high = middle
        else:
            failure = middle + 1
    while failure < count and run.failed_at[machine, failure] < end:
        failed = run.failed_at[machine, failure]
        repaired = min(end, failed + run.repairs[machine, failure])
        total -= open_time(run.calendars, run.links, hours, max(begin, failed), repaired)
        failure += 1
    return total


@routine
def summarize_machines(run: Run, times: Ints, end: int) -> None:
    """Fill in each machine's time in each state."""
    for operation in range(len(run.activities)):
        done = run.activities[operation]
        if done.option != NOTHING and done.batch == operation:
            machine, spec = done.machine, run.machines[done.machine]
            hours, left, other = run.options[done.option].hours, 0, operation
            while other != NOTHING:
                departure = run.activities[other].departure
                left = max(left, end if departure == NOTHING else departure)
                other = run.decisions[other].next_in_batch
            times[machine, WORKING] += _up_time(run, machine, hours, done.start, done.finish)
            setup = _up_time(run, machine, spec.setup_hours, done.setup_start, done.setup_end)
            times[machine, SETUP] += setup
            # A paced line carries its last units off after the last work has ended.
            blocked = _up_time(run, machine, spec.hours, done.finish, min(left, end))
            times[machine, BLOCKED] += blocked + max(left - end, 0)
    for machine in range(len(run.stations)):
        hours = run.machines[machine].hours
        on_shift = open_time(run.calendars, run.links, hours, 0, end)
        is_up = _up_time(run, machine, hours, 0, end)
        times[machine, OFF_SHIFT], times[machine, DOWN] = end - on_shift, on_shift - is_up
        busy = times[machine, WORKING] + times[machine, SETUP] + times[machine, BLOCKED]
        times[machine, IDLE] = is_up - busy


Cause = tuple[int, int, bool]
"""A time, the operation that set it, and whether that did so by its end."""


@inlined
def _later(run: Run, cause: Cause, other: int) -> Cause:
    end = run.activities[other].finish
    return (end, other, True) if end >= cause[0] else cause


@routine
def _last_ready(run: Run, first: int) -> Cause:
    """Return what was ready last for a batch: a release, its machine or one of its parts."""
    activity, release, operation = run.activities[first], 0, first
    while operation != NOTHING:
        release = max(release, run.tasks[operation].release)
        operation = run.decisions[operation].next_in_batch
    cause = (release, NOTHING, True)
    if activity.previous != NOTHING:
        last_out = operation = activity.previous
        while operation != NOTHING:
            if run.activities[operation].departure > run.activities[last_out].departure:
                last_out = operation
            operation = run.decisions[operation].next_in_batch
        previous = run.activities[last_out]
        is_early = activity.setup_work > 0 and not run.machines[activity.machine].setup_needs_part
        free = activity.setup_end if is_early else previous.departure
        if free >= cause[0]:
            was_blocked = previous.unblocked_by != NOT_BLOCKED
            cause = (free, previous.unblocked_by if was_blocked else last_out, not was_blocked)
    operation = first
    while operation != NOTHING:
        cause = _part_ready(run, cause, operation)
        operation = run.decisions[operation].next_in_batch
    return cause


@inlined
def _part_ready(run: Run, cause: Cause, operation: int) -> Cause:
    step, activity = run.steps[operation], run.activities[operation]
    job = run.jobs[step.job]
    for link in range(step.after_from, step.after_to):
        cause = _later(run, cause, run.links[link])
    for link in range(job.after_from, job.after_to * (step.after_from == step.after_to)):
        earlier = run.jobs[run.links[link]]
        for other in range(earlier.steps_from, earlier.steps_to):
            if run.steps[other].followers_from == run.steps[other].followers_to:
                cause = _later(run, cause, other)
    for link in range(step.exclusive_from, step.exclusive_to):
        if run.activities[run.links[link]].turn < activity.turn:
            cause = _later(run, cause, run.links[link])
    if activity.came_from != NOTHING:
        source = run.activities[activity.came_from]
        time = source.finish + (activity.arrival - source.cleared) * (len(run.travel) > 1)
        cause = (time, activity.came_from, True) if time >= cause[0] else cause
    return cause


@routine
def _freed_crew(run: Run, crew: int, time: int) -> int:
    """Return the last listed of the operations that gave some of a crew back at this instant."""
    low, high, found = 0, run.counters.finished, NOTHING
    while low < high:
        middle = (low + high) >> 1
        if run.activities[run.finish_order[middle]].finish < time:
            low = middle + 1
        else:
            high = middle
    while low < run.counters.finished and run.activities[run.finish_order[low]].finish == time:
        step = run.steps[run.finish_order[low]]
        is_first = run.activities[run.finish_order[low]].batch == run.finish_order[low]
        for link in range(step.crews_from, step.crews_to * is_first, 2):
            found = max(found, run.finish_order[low]) if run.links[link] == crew else found
        low += 1
    return found


@routine
def summarize_critical_path(run: Run, work: Ints) -> None:
    """Add to each machine its operations' time on the critical path. The others keep NOTHING."""
    if run.counters.started < len(run.activities):
        return
    operation, counts = 0, True
    for other in range(len(run.activities)):
        run.tasks[other].is_seen = False
        if run.activities[other].finish > run.activities[operation].finish:
            operation = other
    while operation != NOTHING and not run.tasks[run.activities[operation].batch].is_seen:
        operation = run.activities[operation].batch
        activity, step = run.activities[operation], run.steps[operation]
        run.tasks[operation].is_seen = True
        if counts:
            so_far = max(work[activity.machine], 0)
            work[activity.machine] = so_far + activity.finish - activity.start
        time, cause, counts = _last_ready(run, operation)
        for link in range(step.crews_from, step.crews_to * (activity.start > time), 2):
            other = _freed_crew(run, run.links[link], activity.start)
            if other != NOTHING and other != operation:
                cause, counts = other, True
                break
        operation = cause
