"""One pass over a plan's operations, in an order in which all that each waits for is timed."""

from typing import NamedTuple

from simfactory.analysis.states import DOWN, IDLE, OFF_SHIFT, SETUP, WORKING
from simfactory.analysis.tally import Runs
from simfactory.compiled.kernels import kernel
from simfactory.experiments.fast_replay.calendars import NEVER, Calendars, open_time, window
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints

NO_FAILURES, BY_WORK, BY_CLOCK = range(3)


class Layout(NamedTuple):
    """The plan. Arrays have an item for each operation, unless named for jobs or machines."""

    order: Ints
    machine: Ints
    job: Ints
    release: Ints
    not_before: Ints
    unbroken: Ints
    job_release: Ints
    job_first: Ints
    """Job ``j`` has operations ``job_first[j]:job_first[j + 1]``."""
    job_after: Ints
    """The last operations of the jobs that job ``j`` follows, from ``job_first_after[j]`` on."""
    job_first_after: Ints
    machine_needs_part: Ints
    machine_failures: Ints
    calendars: Calendars


class Draws(NamedTuple):
    """A row for each replication."""

    work: Ints
    setup: Ints
    travel: Ints
    uptime: Ints
    """By replication, machine and failure."""
    repair: Ints


class Scratch(NamedTuple):
    start: Ints
    finish: Ints
    cause: Ints
    machine_last: Ints
    up_since: Ints
    uptime_left: Ints
    failures: Ints
    failed_at: Ints


class Run(NamedTuple):
    layout: Layout
    draws: Draws
    scratch: Scratch
    row: int


@kernel(allocates=False)
def _fail(run: Run, machine: int, time: int) -> None:
    """Once the draws run out the machine stops failing, and the caller draws more and repeats."""
    scratch, count = run.scratch, run.scratch.failures[machine]
    scratch.failed_at[machine, count] = time
    scratch.up_since[machine] = time + run.draws.repair[run.row, machine, count]
    scratch.failures[machine] = count + 1
    scratch.uptime_left[machine] = NEVER
    if count + 1 < run.draws.uptime.shape[2]:
        scratch.uptime_left[machine] = max(1, run.draws.uptime[run.row, machine, count + 1])


@kernel(allocates=False)
def _up_at(run: Run, machine: int, time: int) -> int:
    scratch = run.scratch
    while run.layout.machine_failures[machine] == BY_CLOCK:
        fails_at = scratch.up_since[machine] + scratch.uptime_left[machine]
        if fails_at > time:
            break
        _fail(run, machine, fails_at)
    return int(max(time, scratch.up_since[machine]))


@kernel(allocates=False)
def _resume(run: Run, machine: int, time: int, unbroken: int) -> tuple[int, int]:
    """Return when the machine is next both up and open, and when that window closes."""
    while True:
        opens, closes = window(run.layout.calendars, machine, _up_at(run, machine, time))
        while closes - opens < unbroken:
            opens, closes = window(run.layout.calendars, machine, closes)
        if opens == time:
            return opens, closes
        time = opens


@kernel(allocates=False)
def _work(run: Run, machine: int, time: int, length: int) -> int:
    scratch, failures = run.scratch, run.layout.machine_failures[machine]
    while length:
        time, closes = _resume(run, machine, time, 0)
        lasts = scratch.uptime_left[machine]
        if failures == BY_CLOCK:
            lasts += scratch.up_since[machine] - time
        stretch = min(length, closes - time, lasts)
        time, length = time + stretch, length - stretch
        if failures == BY_WORK:
            scratch.uptime_left[machine] -= stretch
            if not scratch.uptime_left[machine]:
                _fail(run, machine, time)
    return time


@kernel(allocates=False)
def _part_ready(run: Run, operation: int) -> tuple[int, int]:
    """Return when the predecessors let the operation start, and the last of them."""
    layout, finish, job = run.layout, run.scratch.finish, run.layout.job[operation]
    if operation > layout.job_first[job]:
        return finish[operation - 1] + run.draws.travel[run.row, operation], operation - 1
    time, cause = NOTHING, NOTHING
    for position in range(layout.job_first_after[job], layout.job_first_after[job + 1]):
        earlier = layout.job_after[position]
        if finish[earlier] >= time:
            time, cause = finish[earlier], earlier
    return time, cause


@kernel(allocates=False)
def _time_operation(run: Run, operation: int, runs: Runs) -> None:
    layout, scratch, row = run.layout, run.scratch, run.row
    machine, job = layout.machine[operation], layout.job[operation]
    previous, setup = scratch.machine_last[machine], run.draws.setup[row, operation]
    free = 0 if previous == NOTHING else scratch.finish[previous]
    arrives, source = _part_ready(run, operation)
    ready = max(arrives, layout.release[operation])
    time, entry = free, NOTHING
    if setup:
        needs_part = layout.machine_needs_part[machine]
        begin = _resume(run, machine, max(free, ready) if needs_part else free, 0)[0]
        time = _work(run, machine, begin, setup)
        free, entry = (free, begin) if needs_part else (time, NOTHING)
    time = max(time, ready, layout.not_before[operation])
    start = _resume(run, machine, time, layout.unbroken[operation])[0]
    finish = _work(run, machine, start, run.draws.work[row, operation])
    scratch.start[operation], scratch.finish[operation] = start, finish
    scratch.machine_last[machine] = operation

    cause, latest = NOTHING, layout.release[operation]
    if previous != NOTHING and free >= latest:
        cause, latest = previous, free
    scratch.cause[operation] = source if arrives >= latest else cause
    if operation == layout.job_first[job]:
        runs.entry[row, job] = start if entry == NOTHING else entry
        runs.waiting[row, job] = -runs.release[row, job]
    runs.waiting[row, job] += start - runs.completion[row, job]
    runs.completion[row, job] = finish
    runs.machine_times[row, machine, WORKING] += run.draws.work[row, operation]
    runs.machine_times[row, machine, SETUP] += setup


@kernel(allocates=False)
def _close_books(run: Run, runs: Runs) -> None:
    layout, scratch, row = run.layout, run.scratch, run.row
    last = 0
    for operation in range(len(layout.order)):
        if scratch.finish[operation] > scratch.finish[last]:
            last = operation
    end = scratch.finish[last]
    while last != NOTHING:
        machine = layout.machine[last]
        so_far = max(0, runs.critical_work[row, machine])
        runs.critical_work[row, machine] = so_far + scratch.finish[last] - scratch.start[last]
        last = scratch.cause[last]
    for machine in range(len(scratch.up_since)):
        _up_at(run, machine, end)
        down = 0
        for failure in range(scratch.failures[machine]):
            begin = scratch.failed_at[machine, failure]
            until = min(end, begin + run.draws.repair[row, machine, failure])
            down += open_time(layout.calendars, machine, begin, until)
        times, is_open = runs.machine_times, open_time(layout.calendars, machine, 0, end)
        times[row, machine, DOWN], times[row, machine, OFF_SHIFT] = down, end - is_open
        busy = times[row, machine, WORKING] + times[row, machine, SETUP]
        times[row, machine, IDLE] = is_open - down - busy


@kernel(allocates=False)
def replay(layout: Layout, draws: Draws, scratch: Scratch, runs: Runs) -> bool:
    """Fill ``runs``, which starts as zeros. Return False if too few failures were drawn."""
    for row in range(len(draws.work)):
        run = Run(layout, draws, scratch, row)
        for machine in range(len(scratch.up_since)):
            scratch.machine_last[machine] = runs.critical_work[row, machine] = NOTHING
            scratch.up_since[machine] = scratch.failures[machine] = 0
            can_fail = layout.machine_failures[machine] != NO_FAILURES
            scratch.uptime_left[machine] = (
                max(1, draws.uptime[row, machine, 0]) if can_fail else NEVER
            )
        for operation in layout.order:
            _time_operation(run, operation, runs)
        _close_books(run, runs)
        for machine in range(len(scratch.up_since)):
            if scratch.failures[machine] == draws.uptime.shape[2]:
                return False
    return True
