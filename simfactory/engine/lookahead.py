"""Times a no-wait route or a synchronized group: the first ``count`` members, each on its visit."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import (
    busy_time,
    end_of_work,
    next_opening,
    planned_travel,
    unbroken_time,
)
from simfactory.engine.layout import Run, Visit
from simfactory.model.shop import NOTHING

_MAX_TRIES = 400


@inlined
def _visit(run: Run, member: int) -> Visit:
    return run.visits[run.members[member].visit]


@routine
def earliest_start(run: Run, visit: Visit, free: int, ready: int, not_before: int) -> int:
    option = run.options[visit.option]
    machine = run.machines[option.machine]
    if visit.setup:
        free = max(free, ready) if machine.setup_needs_part else free
        free = end_of_work(run, machine.setup_hours, free, visit.setup)
    time = max(free, ready, not_before, run.steps[option.operation].pin)
    return next_opening(run, option.hours, time, unbroken_time(run, visit.option))


@routine
def finish(run: Run, option: int, start: int) -> int:
    """Return when the machine is done. Work that is booked has no interval, so it ends then."""
    return end_of_work(run, run.options[option].hours, start, busy_time(run, option))


@routine
def _start_to_reach(run: Run, option: int, end: int) -> int:
    """Return the first start from which the operation ends at ``end`` or later."""
    low, high = 0, end - run.options[option].time
    if run.options[option].hours == NOTHING:
        return high
    while low < high:
        middle = (low + high) >> 1
        if finish(run, option, middle) >= end:
            high = middle
        else:
            low = middle + 1
    return low


@routine
def _lag(run: Run, member: int) -> int:
    """Return the time that may pass after a member: the way, and a setup with the part."""
    here, following = run.options[_visit(run, member).option], _visit(run, member + 1)
    there = run.options[following.option].machine
    with_part = following.setup * run.machines[there].setup_needs_part
    return planned_travel(run, here.machine, there) + with_part


@routine
def _pass_through(run: Run, count: int, sets_off: int) -> int:
    """Time the route with the waits that it needs. Return the member before the first of those."""
    end, origin, first_wait = 0, NOTHING, NOTHING
    for position in range(count):
        member, visit = run.members[position], _visit(run, position)
        machine, free = run.options[visit.option].machine, visit.free
        for earlier in range(position):
            if run.options[_visit(run, earlier).option].machine == machine:
                free = max(free, run.members[earlier].end)
        ready = max(visit.ready, end + planned_travel(run, origin, machine))
        member.start = earliest_start(run, visit, free, ready, sets_off)
        if position and first_wait == NOTHING and member.start > end + _lag(run, position - 1):
            first_wait = position - 1
        end = member.end = finish(run, visit.option, member.start)
        origin = machine
    return first_wait


@routine
def fit_no_wait(run: Run, count: int) -> bool:
    """Find the earliest starts at which a part passes its route without waiting."""
    last_try = week = setups = not_before = 0
    has_hours = False
    for position in range(count):
        visit = _visit(run, position)
        last_try, setups = (
            max(last_try, visit.free + visit.setup, visit.ready),
            setups + visit.setup,
        )
        row = run.options[visit.option].hours
        if row != NOTHING:
            has_hours, hours = True, run.calendars[row]
            last_try, week = max(last_try, hours.settled), max(week, hours.week)
    for _ in range(_MAX_TRIES + count):
        position = _pass_through(run, count, not_before)
        if position == NOTHING:
            return True
        if not_before > last_try + 2 * week + setups:
            break
        position = position if has_hours else count - 2
        needed = run.members[position + 1].start
        for earlier in range(position, -1, -1):
            needed = _start_to_reach(run, _visit(run, earlier).option, needed - _lag(run, earlier))
        not_before = max(needed, run.members[0].start + 1)
    return False


@routine
def fit_together(run: Run, count: int) -> bool:
    """Find the earliest starts at which the members end at one instant."""
    end = 0
    for _ in range(_MAX_TRIES):
        latest, is_together = 0, True
        for position in range(count):
            member, visit = run.members[position], _visit(run, position)
            limit = max(0, _start_to_reach(run, visit.option, end))
            member.start = earliest_start(run, visit, visit.free, visit.ready, limit)
            member.end = finish(run, visit.option, member.start)
            latest = max(latest, member.end)
            is_together &= member.end == run.members[0].end
        if is_together:
            return True
        end = latest
    return False
